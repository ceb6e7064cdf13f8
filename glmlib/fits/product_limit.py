"""Survival with no model: Kaplan and Meier's curves, and the log-rank test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.design.rows.data import Data, as_data
from glmlib.design.rows.sample import Sample
from glmlib.errors import FormulaError, ModelError
from glmlib.fits.synonyms import WithSynonyms
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test, critical_value
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Chain, is_call
from glmlib.language.values import Columns, as_factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Times, and shares, that are as near as this are the same, as in R.
_ALIKE = np.sqrt(np.finfo(float).eps)


@dataclass(frozen=True)
class _Group:
    """Each array is sorted."""

    entries: Array
    exits: Array
    events: Array

    def at_risk(self, times: Array) -> Array:
        return np.searchsorted(self.entries, times) - np.searchsorted(self.exits, times)


def _equal_to(times: Array, among: Array) -> Array:
    return np.searchsorted(among, times, "right") - np.searchsorted(among, times)


@documented
@dataclass(frozen=True, repr=False)
class KaplanMeier:
    """A survival curve for each group."""

    _groups: dict[str, _Group]
    _level: float

    def __repr__(self) -> str:
        lines = [self.glance().to_string()]
        if len(self._groups) > 1:
            test = self.log_rank
            lines.append(
                f"Log-rank χ² {test.statistic:.2f} on {test.df:g} df, p = {test.p_value:.3g}"
            )
        return "\n".join(lines)

    def tidy(self) -> pd.DataFrame:
        """A row for each group and time, as broom gives for `survfit`.

        :returns: A frame of `time`, `n_risk`, `n_event`, `n_censor`, `estimate`, `std_error` (of
            its logarithm), `conf_high`, `conf_low` and, with several groups, `strata`.
        """
        curves = [self._curve(own).assign(strata=name) for name, own in self._groups.items()]
        table = pd.concat(curves, ignore_index=True)
        return WithSynonyms(table.drop(columns="strata" if len(curves) < 2 else []))

    def _curve(self, group: _Group) -> pd.DataFrame:
        times, leaving = np.unique(group.exits, return_counts=True)
        risk, events = group.at_risk(times), _equal_to(times, group.events)
        survival = np.cumprod(1 - events / risk)
        with np.errstate(divide="ignore"):
            error = np.sqrt(np.cumsum(events / risk / (risk - events)))
        spread = np.exp(critical_value(self._level) * np.where(survival > 0, error, np.nan))
        counts = {"time": times, "n_risk": risk, "n_event": events, "n_censor": leaving - events}
        limits = {"conf_high": np.minimum(survival * spread, 1), "conf_low": survival / spread}
        return pd.DataFrame(counts | {"estimate": survival, "std_error": error} | limits)

    def glance(self) -> pd.DataFrame:
        """A row for each group, as R prints a `survfit`.

        :returns: A frame of `n`, `events`, and the `median` with its limits `low` and `high`, each
            of which is NaN if its curve stays above a half.
        """
        rows = {}
        for name, group in self._groups.items():
            curve = self._curve(group)
            columns = {"median": "estimate", "low": "conf_low", "high": "conf_high"}
            halves = {key: _halfway(curve["time"], curve[own]) for key, own in columns.items()}
            rows[name] = {"n": len(group.exits), "events": len(group.events), **halves}
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="group"))

    @property
    def median(self) -> pd.Series:
        """Each group's median time."""
        return self.glance()["median"]

    @property
    def log_rank(self) -> Test:
        """The test that the groups have one curve, with its `statistic`, `df` and `p_value`."""
        if len(groups := list(self._groups.values())) < 2:
            raise ModelError("the log-rank test needs two groups or more")
        times = np.unique(np.concatenate([group.events for group in groups]))
        risk = np.array([group.at_risk(times) for group in groups], dtype=float)
        events = np.array([_equal_to(times, group.events) for group in groups])
        total, deaths = risk.sum(axis=0), events.sum(axis=0)
        shares, weights = risk / total, deaths * (total - deaths) / np.maximum(total - 1, 1)
        variance = np.diag(shares @ weights) - (shares * weights) @ shares.T
        gap = events.sum(axis=1) - shares @ deaths
        statistic = gap @ np.linalg.pinv(variance, 1e-10, hermitian=True) @ gap
        return Test.chi_squared(float(statistic), int(np.count_nonzero(shares @ deaths)) - 1)

    def at_risk(self, times: Sequence[float]) -> pd.DataFrame:
        """How many of each group are still under watch.

        :param times: Just before which to count them.
        :returns: A frame with a row for each group, and a column for each time.
        """
        counts = [group.at_risk(np.asarray(times, dtype=float)) for group in self._groups.values()]
        return pd.DataFrame(counts, pd.Index(list(self._groups), name="group"), list(times))

    def plot(self, ax: Axes | None = None) -> Axes:
        """The curves with their limits and censored times, and the numbers at risk under them."""
        from glmlib.plots.survival import observed_survival

        curves = {name: self._curve(own) for name, own in self._groups.items()}
        return observed_survival(curves, self.at_risk, ax)


def _halfway(times: pd.Series, curve: pd.Series) -> float:
    """Where a curve is level at just a half, the middle of that stretch."""
    reached, passed = (times[curve < 0.5 + side * _ALIKE] for side in (1, -1))
    if reached.empty:
        return np.nan
    return float(reached.iloc[0] + passed.iloc[0]) / 2 if len(passed) else float(reached.iloc[0])


@documented
def kaplan_meier(formula: str, data: Data, level: float = 0.95) -> KaplanMeier:
    """Survival curves with no model, as R's `survfit` and `survdiff` give them.

    :param formula: Such as ``Surv(t, e) ~ g``, or ``Surv(t, e) ~ 1`` for one curve.
    :returns: An object with `tidy()`, `glance()`, `median`, `log_rank`, `at_risk()` and `plot()`.

    >>> times = {"t": [1, 2, 3, 4], "e": [1, 0, 1, 1]}
    >>> glmlib.kaplan_meier("Surv(t, e) ~ 1", times).tidy().estimate.tolist()
    [0.75, 0.75, 0.375, 0.0]
    """
    left, _, right = (part.strip() for part in formula.partition("~"))
    tree = parse(right or "1")
    is_sum = isinstance(tree, Chain) and set(tree.operators) == {"+"}
    terms = [own for own in (tree.operands if is_sum else [tree]) if own.text != "1"]  # type: ignore[attr-defined]
    if any(is_call(own, "strata", "cluster") or isinstance(own, Chain) for own in terms):
        raise FormulaError("the groups of kaplan_meier are plain variables, as in ~ a + I(b > 2)")
    sample = Sample.of(as_data(data), [left, *(own.text for own in terms)], [], {})
    response, *ways = (sample.on_rows(own) for own in sample.variables.values())
    if not (isinstance(response, Columns) and response.is_survival):
        raise FormulaError(f"the response must be Surv(time, event), not {left}")
    entries, exits, highs = response.values
    if not (np.isfinite(exits) & ((highs == exits) | (highs == np.inf))).all():
        raise ModelError("kaplan_meier takes times that are observed or right-censored")
    is_event, factors = highs == exits, [as_factor(own).used() for own in ways]  # type: ignore[arg-type]
    distinct = np.unique(exits)
    distinct = distinct[np.diff(distinct, prepend=-np.inf) > _ALIKE * np.abs(distinct).mean()]
    exits = distinct[np.searchsorted(distinct, exits, "right") - 1]
    codes = np.column_stack([np.zeros(len(exits), int), *(own.codes for own in factors)])
    kinds, kind_of = np.unique(codes, axis=0, return_inverse=True)
    groups = {}
    for place, (_, *levels) in enumerate(kinds):
        each, rows = zip(terms, factors, levels, strict=True), kind_of.ravel() == place
        name = ", ".join(f"{term.text}={own.levels[k]}" for term, own, k in each) or "All"
        groups[name] = _Group(*map(np.sort, (entries[rows], exits[rows], exits[rows & is_event])))
    return KaplanMeier(groups, level)

"""Average effects: how the predictions for the fitted rows move when one variable does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import product

import numpy as np
import pandas as pd

from glmlib.catalogue.declarations import Names, listed
from glmlib.catalogue.documenting import documented
from glmlib.design.rows.scenario import Scenario
from glmlib.errors import ModelError, collected, name_rows, require, warn
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import check_level, critical_values, two_sided_p
from glmlib.foundation.parallel import map_blocks, serial_blas
from glmlib.marginal import shifts
from glmlib.marginal.inputs import (
    Levels,
    Number,
    Settings,
    as_fitted,
    extremes_of,
    input_of,
    movable_columns,
    offset_columns,
    places_holding,
    refuse_strata,
    settings_of,
    subgroups,
)
from glmlib.marginal.quantities import (
    Quantities,
    apart,
    assessed,
    combinations_of,
    finished,
    outcome_keys,
    shares,
    totals,
)
from glmlib.marginal.slopes import bracket
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of
from glmlib.models.contract.prediction import Predictor

SLOPE, ONE_MORE = "slope", "+1"
_MANY_ROWS = 100_000


@dataclass(frozen=True)
class _Averager:
    """Averages over the rows of a scenario, in subgroups."""

    fit: Estimate
    scenario: Scenario
    groups: Array
    scale: str
    #: For each column so far, the average at each of its levels.
    known: dict[str, list[Quantities]] = field(default_factory=dict)

    def predictors(self, column: str, values: object) -> list[Predictor]:
        return self.fit.model.predictors(self.fit.solution, self.scenario.setting(column, values))

    @property
    def weights(self) -> Array:
        return self.fit.model.weights[self.scenario.rows]

    @cached_property
    def _shares(self) -> Array:
        return shares(self.weights, self.groups)

    def average(self, predictors: Sequence[Predictor]) -> Quantities:
        return totals(self.fit, predictors, self._shares, self.groups, self.scale)

    def _at_each_level(self, variable: Levels) -> list[Quantities]:
        def at(level: int) -> list[Predictor]:
            return self.predictors(
                variable.column, variable.values(np.full(len(self.groups), level))
            )

        levels, is_long = np.arange(len(variable.labels)), len(self.groups) > _MANY_ROWS
        is_whole = self.scale == "response" and not self.groups.any()
        if is_long and is_whole and shifts.only_shifts(self.fit, variable.column):
            one_row = replace(self, scenario=self.scenario.take(0 * levels))
            each = one_row.predictors(variable.column, variable.values(levels))
            if len(each) == 1:
                return shifts.averages(self.fit, at(0)[0], each[0], self._shares)
        return list(
            (map_blocks if is_long else map)(lambda k: self.average(at(k)), levels.tolist())
        )

    def contrasts(self, variable: Levels, as_ratio: bool) -> Iterator[tuple[str, Quantities]]:
        labels = variable.labels
        if variable.column not in self.known:
            with serial_blas():
                self.known[variable.column] = self._at_each_level(variable)
        averages = self.known[variable.column]
        base = averages[variable.baseline]
        for level in (k for k in range(len(labels)) if k != variable.baseline):
            name = f"{labels[level]} {'/' if as_ratio else '-'} {labels[variable.baseline]}"
            yield name, averages[level].over(base) if as_ratio else averages[level] - base

    def one_more(self, variable: Number) -> Quantities:
        x = variable.numbers_in(self.scenario)
        after, before = (self.predictors(variable.column, variable.values(v)) for v in (x + 1, x))
        return self.average(after).over(self.average(before))

    def slope(self, variable: Number) -> Quantities:
        model, column = self.fit.model, variable.column
        using = [name for name, v in model.variables.items() if column in v.expression.columns]
        has_no_link = model.outcome.link.name == "identity" and not model.outcome.predictor_names
        is_bent = using != [column] or column in offset_columns(model)
        with collected():  # A trial step may leave a term's domain, and is then shortened.
            ends = bracket(
                variable,
                variable.numbers_in(self.scenario),
                lambda x: self.predictors(column, variable.values(x)),
                is_bent=is_bent,
                is_linked=self.scale == "response" and not has_no_link,
                magnitude=float(self.fit.column_sizes @ np.abs(self.fit.solution.params))
                if is_bent
                else 0,
            )
        if not ends.is_smooth.all():
            rows = name_rows(model.index[self.scenario.rows], ~ends.is_smooth)
            warn(
                f"the prediction jumps, or is infinitely steep, at the {column} of "
                f"{rows}; the average slope is that of the other rows, without any jump"
            )
        weights = shares(self.weights * ends.is_smooth, self.groups) / ends.width
        after, before = (
            totals(self.fit, at, weights, self.groups, self.scale) for at in (ends.high, ends.low)
        )
        found = after - before
        if self.fit.solution.free_space is not None and self.scale == "response":
            # Where the curve has become a step, its slope is nothing or infinite.
            is_flat = ~found.gradient.any(axis=1) & found.linear.any(axis=1)
            found = replace(found, values=np.where(is_flat, np.nan, found.values))
        return found


def _averagers(
    fit: Estimate, by: Names, at: Settings, scale: str, most_rows: int | None = None
) -> tuple[list[_Averager], pd.DataFrame]:
    """One for each combination of the settings, and a row of keys for each average."""
    require("scale", scale, ["response", "link"])
    model, settings, by = fit.model, settings_of(fit.model, at), listed(by)
    if both := [column for column in by if column in settings]:
        raise ModelError(f"{both[0]} is in both `by` and `at`; it can only be in one")
    base, (groups, group_keys) = as_fitted(model), subgroups(model, by)
    if (outside := groups[base.rows] < 0).any():
        rows = name_rows(model.index[base.rows], outside)
        warn(f"a `by` column is missing in {rows}, so no subgroup has them")
    if most_rows and len(base.rows) > most_rows:
        drawn = np.random.default_rng(0).choice(len(base.rows), most_rows, replace=False)
        firsts = pd.Series(groups[base.rows]).drop_duplicates().index
        base = base.take(np.union1d(drawn, firsts))
    combinations, found = list(product(*settings.values())), []
    for values in combinations:
        scenario = base
        for column, value in zip(settings, values, strict=True):
            scenario = scenario.setting(column, value)
        found.append(_Averager(fit, scenario, groups[base.rows], scale))
    outcomes = outcome_keys(fit, scale)
    keys = combinations_of(pd.DataFrame(combinations, columns=list(settings)), group_keys)
    keys = apart(keys[[*by, *settings]], outcomes, pd.DataFrame(columns=["variable", "contrast"]))
    return found, combinations_of(keys, outcomes)


class Averages:
    """They rest on the estimates alone, so they serve each comparison and each kind of error."""

    def __init__(
        self,
        fit: Estimate,
        by: Names = None,
        at: Settings = None,
        scale: str = "response",
        extremes: Names = None,
    ) -> None:
        self._averagers, self._keys = _averagers(fit, by, at, scale)
        ends = {column: extremes_of(fit.model, column) for column in listed(extremes)}
        self._scale, self._beside = scale, [*listed(by), *(at or ())]
        self.input_of = cache(lambda column: ends.get(column) or input_of(fit.model, column))

    def effects(
        self, fit: Estimate, variables: Names, comparison: str = "difference", level: float = 0.95
    ) -> pd.DataFrame:
        """With the errors of `fit`."""
        require("comparison", comparison, ["difference", "ratio"])
        as_ratio, level = comparison == "ratio", check_level(level)
        names, parts = [], []
        columns = movable_columns(fit.model) if variables is None else listed(variables)
        refuse_strata(fit.model, columns)
        for column in columns:
            variable = self.input_of(column)
            if isinstance(variable, Levels):
                each = [
                    dict(averager.contrasts(variable, as_ratio)) for averager in self._averagers
                ]
            elif as_ratio:
                each = [{ONE_MORE: averager.one_more(variable)} for averager in self._averagers]
            else:
                each = [{SLOPE: averager.slope(variable)} for averager in self._averagers]
            names += [(column, contrast) for contrast in each[0]]
            parts += [found[contrast] for contrast in each[0] for found in each]
        if not parts:
            raise ModelError(f"{fit.formula!r} has no variable whose effect could be given")
        keys = combinations_of(pd.DataFrame(names, columns=["variable", "contrast"]), self._keys)
        estimate, se = assessed(fit, effect := Quantities.stacked(parts), keys)
        df = fit.df_of(effect.gradient, fit.reference_df)
        with np.errstate(all="ignore"):
            reach, gap = (
                critical_values(level, df) * np.array([-se, se]),
                (estimate - as_ratio) / se,
            )
            limits = estimate + reach
            if (
                as_ratio
            ):  # The logarithm of a ratio is nearer to normal, and its limits stay positive.
                limits = np.where(estimate > 0, estimate * np.exp(reach / estimate), limits)
                gap = np.where(estimate > 0, np.log(estimate) * estimate / se, gap)
        results = estimate, se, *limits, two_sided_p(gap, df)
        table = finished(fit, keys, results, level, scale=self._scale, comparison=comparison)
        if interactions := dict(self._interactions(fit, columns)):
            table.attrs["interactions"] = interactions
        return table

    def _interactions(self, fit: Estimate, columns: Sequence[str]) -> Iterator[tuple[str, float]]:
        """Wald's p-value for the terms that let a variable's effect differ among the rows."""
        for column in columns:
            beside = [other for other in self._beside if other != column]
            places = places_holding(fit.model, column, beside) if beside else []
            if places and np.isfinite(p := fit.test_of_zeros(places).p_value):
                yield column, float(p)


@documented
def effects(
    fit: Fitted,
    variables: Names = None,
    by: Names = None,
    at: Settings = None,
    scale: str = "response",
    comparison: str = "difference",
    level: float = 0.95,
    extremes: Names = None,
) -> pd.DataFrame:
    """Each variable's effect through all of its terms, averaged over the fitted rows.

    A number gets its slope; a factor or a 0/1 column, each level against the first.

    :param variables: A column, or several. The default is all that the model uses.
    :param comparison: 'difference', or the 'ratio' of the average predictions, which for a number
        is for one unit more.
    :param extremes: Numbers whose greatest value is compared with their least, in place of a slope.
    :returns: A frame of `variable`, `contrast`, any columns of `by` and `at`, `estimate`, `se`,
        `low`, `high` and `p_value`.

    >>> glmlib.effects(counts).estimate.round(6).tolist()
    [4.0]
    """
    fit = estimate_of(fit)
    return Averages(fit, by, at, scale, extremes).effects(fit, variables, comparison, level)


@documented
def average_predictions(
    fit: Fitted, at: Settings = None, by: Names = None, most_rows: int | None = None
) -> pd.DataFrame:
    """What the fitted rows would average at each setting, with 95% limits.

    :param most_rows: Past so many rows, a fixed sample of them stands in.
    :returns: A frame of the columns of `at` and `by`, `estimate`, `se`, `low` and `high`.

    >>> glmlib.average_predictions(counts, {"g": ["a", "b"]}).estimate.round(6).tolist()
    [2.0, 6.0]
    """
    fit = estimate_of(fit)
    averagers, keys = _averagers(fit, by, at, "response", most_rows)
    keys = keys[sorted(keys, key=lambda name: name not in (at or ()))]
    model = fit.model
    each = (model.predictors(fit.solution, averager.scenario) for averager in averagers)
    if most_rows and np.count_nonzero(model.weights) > most_rows:
        # The errors of a sample's own absorbed levels are not those of all the rows' levels.
        each = ([replace(at, levels=None) for at in own] for own in each)
    parts = [averager.average(own) for averager, own in zip(averagers, each, strict=True)]
    estimate, se = assessed(fit, found := Quantities.stacked(parts), keys)
    reach = critical_values(0.95, fit.df_of(found.gradient, fit.reference_df)) * np.array([-se, se])
    low, high = model.outcome.bounds
    with np.errstate(all="ignore"):
        if (low, high) == (0, 1):
            odds = estimate / (1 - estimate) * np.exp(reach / (estimate * (1 - estimate)))
            limits = 1 / (1 + 1 / odds)
        elif low == 0 and (estimate > 0).all():
            limits = estimate * np.exp(reach / estimate)
        else:
            limits = estimate + reach
    return finished(fit, keys, (estimate, se, *limits, np.nan * se), 0.95).drop(columns="p_value")


def is_straight(fit: Estimate, variable: Number) -> bool:
    """Whether every linear predictor is a straight line in the variable."""
    base = as_fitted(fit.model)
    base = base.take(np.unique(np.linspace(0, len(base.rows) - 1, 50).astype(int)))
    low, high = np.quantile(variable.numbers, [0, 1])
    averager, places = _Averager(fit, base, np.zeros(len(base.rows), int), "link"), (0, 0.37, 1)
    mixture = np.sqrt(np.arange(len(fit.solution.params)) + np.pi)
    values = (np.full(len(base.rows), low + share * (high - low)) for share in places)
    first, middle, last = (
        np.array([at.gradient.dot(mixture) for at in averager.predictors(variable.column, v)])
        for v in map(variable.values, values)
    )
    bend = np.abs(middle - (0.63 * first + 0.37 * last)).max()
    return bool(bend <= 1e-8 * (np.abs(first).max() + np.abs(last).max()))

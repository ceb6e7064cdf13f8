"""Cox's proportional hazards: a row's hazard is exp(X beta) times its stratum's baseline."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import special

from glmlib.design.formulas.formula import term_name
from glmlib.design.rows.data import Data, as_data
from glmlib.design.survival import Times
from glmlib.engine.linalg import solve
from glmlib.engine.solution import Solution
from glmlib.engine.survival.risk_sets import RiskSets
from glmlib.errors import DataError, FormulaError, listing
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test, critical_value
from glmlib.links import LINKS
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.in_r import ArgumentsInR, RCall
from glmlib.models.contract.prediction import Outcome
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.troubles import Finding
from glmlib.models.survival.partial import RiskSetModel
from glmlib.text.formatting import p_phrase, plural

GLOBAL = "GLOBAL"


class Cox(RiskSetModel):
    title = "Cox proportional hazards model"
    outcome = Outcome("hazard", LINKS["log"], (0, np.inf), ratio_name="hazard ratio")

    @property
    def traits(self) -> Traits:
        plots = ("residuals", "proportional_hazards", "survival", "influence")
        return super().traits.but(diagnostic_plots=plots)

    def _times(self) -> Times:
        response, times = self.design.formula.response, Times.of(self.design)
        if times is None:
            raise FormulaError(f"the response must be as in Surv(time, event), not {response}")
        if not times.is_right_censored:
            raise DataError(f"{response} has left or interval censoring; use glmlib.censored")
        return times

    def _unit_deviance(self, seen: Array, expected: Array) -> Array:
        return np.maximum(special.kl_div(seen, expected), 0)

    def share_failed(self) -> Array:
        """One less the Kaplan-Meier estimate, just before each event: a clock with no outliers."""
        pooled = RiskSets(
            self.entry, self.y, self.likelihood.is_event > 0, np.zeros(len(self.y), int)
        )
        surviving = np.cumprod(1 - pooled.tied / pooled.over_rows(1.0 * (self.weights > 0)))
        return 1 - np.append(1, surviving)[pooled.last[self.sets.events]]

    def drift(self, fit: Estimate) -> pd.DataFrame:
        """Scaled Schoenfeld residuals: at each event, a rough estimate of each coefficient then."""
        (eta, x), root = self.state(fit.solution), fit.solution.root
        gaps = self.likelihood.schoenfeld(self.likelihood.hazards(eta, x), x)
        local = fit.coef.to_numpy() + gaps @ root @ root.T * self.likelihood.mass.sum()
        clocks = {
            "time": self.sets.times[self.sets.set_of_event],
            "share failed": self.share_failed(),
        }
        index = pd.MultiIndex.from_frame(pd.DataFrame(clocks))
        return pd.DataFrame(local, index, self.names).sort_index(kind="stable")

    def proportional_hazards(self, solution: Solution) -> dict[str, Test]:
        """Grambsch and Therneau's score tests that coefficients change with time."""
        if not self.terms or solution.free_space is not None or len(self.sets) < 3:
            raise self.cannot("test proportional hazards without finite terms and several times")
        (eta, x), likelihood, clock = self.state(solution), self.likelihood, self.share_failed()
        kept = np.delete(np.arange(x.shape[1]), solution.aliased)
        x, clock = x[:, kept] / x[:, kept].std(axis=0), clock - clock.mean()
        at = likelihood.hazards(eta, x)
        fixed, cross, varying = (likelihood.information(at, x, clock**k)[1] for k in range(3))
        gaps = likelihood.schoenfeld(at, x) * self.weights[self.sets.events, None]
        explained = np.linalg.solve(fixed, cross).T
        score, information = (
            clock @ gaps - explained @ gaps.sum(axis=0),
            varying - explained @ cross,
        )
        own = {term_name(term): np.isin(kept, self.design.columns_of(term)) for term in self.terms}
        tests = {}
        for name, which in (own | {GLOBAL: kept >= 0}).items():
            step = solve(information[np.ix_(which, which)], score[which])
            tests[name] = Test.chi_squared(step @ score[which], int(which.sum()))
        return tests

    def survival_curves(
        self, fit: Estimate, new: Data | None, times: Sequence[float] | None, level: float
    ) -> pd.DataFrame:
        """As R's survfit gives them, with limits from the scale of the logarithm."""
        curves, critical = [], critical_value(level)
        for about, x, offset, stratum in self._subjects(new):
            with np.errstate(all="ignore"):
                at, hazard, error = self._cumulative_hazard(fit, x, offset, stratum)
                if times is not None:
                    # Nothing is known past the end of the follow-up.
                    places, at = np.searchsorted(at, times, "right"), np.array(times, dtype=float)
                    is_known = at <= self.y[self.likelihood.strata == stratum].max()
                    hazard, error = (
                        np.where(is_known, np.append(0, v)[places], np.nan) for v in (hazard, error)
                    )
                survival, reach = np.exp(-hazard), np.exp(critical * error)
                limits = {"low": survival / reach, "high": np.minimum(survival * reach, 1)}
            curves.append(
                pd.DataFrame(
                    {**about, "time": at, "survival": survival, "se": survival * error, **limits}
                )
            )
        return pd.concat(curves, ignore_index=True)

    def _subjects(self, new: Data | None) -> Iterator[tuple[dict[str, object], Array, float, int]]:
        """Each curve's labels, X, offset and stratum. Rows that name no stratum get every one."""
        rows, strata = None if new is None else as_data(new), self.strata
        x, offset = self.reference[None], np.full(1, self.offset.mean())
        if rows is not None:
            matrix, offset = self.design.encode(rows)
            x = matrix.dense()
        own = [range(len(strata.levels) if strata else 1)] * len(x)
        if strata and rows is not None and set(strata.columns) <= set(map(str, rows)):
            codes, others = strata.on(rows)
            if others:
                raise DataError(f"{strata.name} has no baseline for {listing(others)}")
            own = [range(code, code + 1) for code in codes]
        for k, codes_of_row in enumerate(own):
            for code in codes_of_row:
                about = {} if rows is None else {"row": rows.index[k]}
                yield (
                    about | ({"stratum": strata.levels[code]} if strata else {}),
                    x[k],
                    offset[k],
                    code,
                )

    def _cumulative_hazard(
        self, fit: Estimate, x: Array, offset: float, stratum: int
    ) -> tuple[Array, Array, Array]:
        """For one row: the times of its stratum's events, its hazard so far, and the error."""
        params, own = fit.solution.params, self.likelihood.strata == stratum
        centre = self.design.matrix.dense()[own].mean(axis=0)
        fitted, x = self.design.matrix.dense() - centre, x - centre
        at = self.likelihood.hazards(fitted @ params + self.offset - self.offset.mean(), fitted)
        events = self.sets.strata[self.sets.set_of_event] == stratum
        steps, times = at.steps[events], self.sets.times[self.sets.set_of_event[events]]
        risk = np.exp(x @ params + offset - self.offset.mean())
        gradient = np.cumsum(steps[:, None] * (x - at.means[events]), axis=0)
        variance = np.cumsum(steps / at.at_risk[events]) + fit.covariance.se(gradient) ** 2
        last = np.append(np.diff(times) > 0, True)[: len(times)]
        return times[last], risk * np.cumsum(steps)[last], risk * np.sqrt(variance)[last]

    # In words.

    def _counts(self) -> str:
        strata = (
            f" in {plural(len(self.strata.levels), 'stratum', 'strata')}" if self.strata else ""
        )
        has_ties = len(self.sets) < self.n_events
        method = "the exact" if self.ties == "exact" else f"{self.ties.capitalize()}'s"
        ties = f", ties by {method} method" if has_ties else ""
        return plural(self.n_events, "event") + strata + ties

    def _idle_strata(self) -> str:
        if self.strata is None:
            return ""
        idle = np.delete(self.strata.levels, self.sets.strata).tolist()
        some = plural(len(idle), "stratum has", "strata have")
        return f"{some} no event ({listing(idle)})" if idle else ""

    def findings(self, fit: Estimate) -> Iterator[Finding]:
        if fit.rank and self.n_events < 10 * fit.rank:
            text = f"There {'is' if self.n_events == 1 else 'are'} {plural(self.n_events, 'event')}"
            yield Finding(
                "few events",
                f"{text} for {plural(fit.rank, 'coefficient')}. With under ten for each, estimates "
                "tend to be too large and Wald's intervals are rough.",
            )
        tests = self.proportional_hazards(fit.solution)
        whole = tests.pop(GLOBAL)
        failing = [f"{n} ({p_phrase(t.p_value)})" for n, t in tests.items() if t.p_value < 0.05]
        if whole.p_value < 0.05:
            text = f"The hazards are not proportional ({p_phrase(whole.p_value)})"
            text += f": the effect of {listing(failing)} changes with time" if failing else ""
            text += ". A hazard ratio is then an average over the follow-up; consider strata()."
        else:
            text = "There is no clear sign that the hazard ratios change with time"
            text += f" ({p_phrase(whole.p_value)})"
            text += f", though taken alone {listing(failing)} does." if failing else "."
        yield Finding("proportional hazards", text, whole.p_value < 0.05)

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        given = given.with_offset_as_term()
        arguments = given.rows | ({} if self.ties == "efron" else {"ties": f'"{self.ties}"'})
        return RCall("coxph", given.formula, arguments, ("survival",))

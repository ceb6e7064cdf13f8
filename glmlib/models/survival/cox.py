"""Cox's proportional hazards: a row's hazard is exp(X beta) times its stratum's baseline."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
from scipy import special

from glmlib.design.formulas.formula import Formula, Term
from glmlib.design.matrices import Dense
from glmlib.design.rows.groups import Grouping
from glmlib.design.rows.scenario import NewRows, Scenario
from glmlib.design.survival import Times, clusters_in, strata_of, with_plain_terms, with_specials
from glmlib.design.terms import Design, Slopes
from glmlib.engine.linalg import quick_basis
from glmlib.engine.newton import Point
from glmlib.engine.solution import Solution
from glmlib.engine.survival.partial import PartialLikelihood
from glmlib.engine.survival.risk_sets import RiskSets
from glmlib.errors import DataError, FormulaError, ModelError, SeparationWarning, listing
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.in_r import ArgumentsInR, RCall
from glmlib.models.contract.model import (
    Held,
    Model,
    Predictor,
    Rowwise,
    free_places,
    linear_predictor,
)
from glmlib.models.contract.troubles import Finding, Trouble, named
from glmlib.models.means.glm import plain
from glmlib.models.survival.baseline import GLOBAL, HazardOverTime
from glmlib.text.formatting import count, number, p_phrase, plural


class Cox(HazardOverTime):
    outcome_name = "hazard"
    outcome_bounds = (0.0, np.inf)
    ratio_name = "hazard ratio"
    adjusts_for_clusters = False
    influence_by_scores = True
    diagnostic_plots: tuple[str, ...] = (
        "residuals",
        "proportional_hazards",
        "survival",
        "influence",
    )
    observed: Array

    def __init__(self, design: Design, ties: str) -> None:
        self.ties = ties
        self._take(design)

    def _take(self, design: Design) -> None:
        formula = with_specials(design.formula, list(design.frame.columns))
        self.design = plain(Slopes(formula, design.frame))
        self.weights = design.sample.weights
        times = self._times()
        self.y, self.observed = times.low, times.observed
        self.entry, events = times.entry, self.observed & (self.weights > 0)
        if not events.any():
            raise DataError(f"no usable rows: {formula.response} has no event")
        if self.ties == "exact" and not np.isin(self.weights, (0, 1)).all():
            raise ModelError(
                "the exact likelihood takes no weights, other than 0 to leave rows out"
            )
        names = strata_of(formula)
        self.strata = Grouping.of(tuple(names), design.frame) if names else None
        codes = self.strata.codes if self.strata else np.zeros(len(self.y), dtype=int)
        self.sets = RiskSets(times.entry, self.y, events, codes)
        self.likelihood = PartialLikelihood(self.sets, self.weights, codes, self.ties)
        # As in R, weights that are not counts are taken for sampling weights.
        is_sampled = bool(self.dependent_groups()) or (self.weights % 1 != 0).any()
        self.own_vcov = "HC0" if is_sampled else None

    def _times(self) -> Times:
        response, times = self.design.formula.response, Times.of(self.design)
        if times is None:
            raise FormulaError(f"the response must be as in Surv(time, event), not {response}")
        if not times.is_right_censored:
            raise DataError(f"{response} has left or interval censoring; use glmlib.censored")
        return times

    @property
    def title(self) -> str:
        return "Cox proportional hazards model"

    @property
    def distribution(self) -> str:
        # Other risk sets, or another treatment of ties, make another likelihood.
        strata = f" by {self.strata.name}" if self.strata else ""
        return f"{self.ties} partial likelihood{strata}"

    @property
    def likelihood_of(self) -> str:
        return self.distribution

    @property
    def n_events(self) -> int:
        return len(self.sets.events)

    @property
    def sample_size(self) -> int:
        return self.n_events

    def with_terms(self, terms: Sequence[Term]) -> Self:
        return self.changed(design=with_plain_terms(self.design, terms))

    def with_formula(self, formula: Formula) -> Self:
        return self.with_design(Design(formula, self.design.frame))

    def dependent_groups(self) -> dict[str, Array]:
        return clusters_in(self.design)

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        free, params = free_places(len(self.names), held)
        x = self.design.matrix.dense()
        with np.errstate(all="ignore"):
            found = self.likelihood.maximise(
                x[:, free], self.offset + x @ params, None if start is None else start[free]
            )
        return found.embedded(free, params)

    def predictor(self, solution: Solution, new: NewRows | None = None) -> Predictor:
        x, offset = (self.design.matrix, self.offset) if new is None else self.design.encode(new)
        relative = Dense(x.dense() - self.reference), offset - self.offset.mean()
        return linear_predictor(solution, *relative, new=False)

    def predictors(self, solution: Solution, scenario: Scenario) -> list[Predictor]:
        return [self.predictor(solution, scenario)]

    def mean(self, eta: Array) -> Array:
        return np.exp(eta)

    mean_slope = mean

    def rowwise(self, solution: Solution) -> Rowwise:
        """The response residual is the martingale residual: events less those expected."""
        eta, x = self.state(solution)
        with np.errstate(all="ignore"):
            gap, seen = self.likelihood.evaluate(eta, x[:, :0])[1], self.likelihood.is_event
            expected, root = np.maximum(seen - gap, 1e-300), np.sqrt(self.weights)
            deviance = np.sign(gap) * root * np.sqrt(2 * self._unit_deviance(seen, expected))
            at, pearson = self.predictor(solution).eta, root * gap / np.sqrt(expected)
            score, weight = self.weights * gap, self.weights * expected
            return Rowwise(
                self.y, np.exp(at), at, deviance, pearson, gap / expected, score, weight, gap
            )

    def _unit_deviance(self, seen: Array, expected: Array) -> Array:
        return np.maximum(special.kl_div(seen, expected), 0)

    def leverage(self, solution: Solution) -> Array:
        """Each row's share of the information."""
        (eta, x), likelihood = self.state(solution), self.likelihood
        x = x @ solution.root
        at = likelihood.hazards(eta, x)
        cross = np.vecdot(x, likelihood.exposure(at.steps[:, None] * at.means))
        squares = likelihood.exposure(at.steps * np.vecdot(at.means, at.means))
        spread = np.vecdot(x, x) * likelihood.exposure(at.steps) - 2 * cross + squares
        return self.weights * at.risk * spread

    def row_scores(self, solution: Solution) -> Array:
        with np.errstate(all="ignore"):
            return self.likelihood.row_scores(*self.state(solution))

    def observed_information(self, solution: Solution) -> Array:
        return np.eye(solution.root.shape[1])

    def point_at(self, smaller: Model, solution: Solution) -> Point:
        assert isinstance(smaller, Cox)
        x = self.likelihood.centred(self.design.matrix.dense())
        with np.errstate(all="ignore"):
            axes = x @ quick_basis(Dense(x), self.weights).change
            return self.likelihood.evaluate(smaller.state(solution)[0], axes)[0]

    # In words.

    def concordance(self, solution: Solution) -> float:
        return self.sets.concordance(self.state(solution)[0], self.weights)

    @property
    def scope(self) -> str:
        return f"There are {self._counts()}."

    def measures(self, fit: Estimate) -> dict[str, float]:
        return {"events": self.n_events, "concordance": self.concordance(fit.solution)}

    def overall_test(self, fit: Estimate) -> Test:
        if fit.errors.is_robust:
            return fit.test_of_zeros(range(len(self.names)))
        return Test.chi_squared(fit.null_deviance - fit.deviance, fit.rank)

    def facts(self, fit: Estimate) -> list[str]:
        facts = [f"{self._counts()}; concordance {number(self.concordance(fit.solution), 3)}"]
        if fit.rank and np.isfinite((test := self.overall_test(fit)).statistic):
            name = "Wald" if fit.errors.is_robust else "Likelihood ratio"
            found = f"{number(test.statistic, 2)} on {count(test.df)} df, {p_phrase(test.p_value)}"
            facts.append(f"{name} test {found}")
        return facts

    def _counts(self) -> str:
        strata = (
            f" in {plural(len(self.strata.levels), 'stratum', 'strata')}" if self.strata else ""
        )
        has_ties = len(self.sets) < self.n_events
        method = "the exact" if self.ties == "exact" else f"{self.ties.capitalize()}'s"
        return plural(self.n_events, "event") + strata + f", ties by {method} method" * has_ties

    def _idle_strata(self) -> str:
        """Those that take no part in the likelihood, in words."""
        if self.strata is None:
            return ""
        idle = np.delete(self.strata.levels, self.sets.strata).tolist()
        some = plural(len(idle), "stratum has", "strata have")
        return f"{some} no event ({listing(idle)})" if idle else ""

    def troubles(self, solution: Solution) -> list[Trouble]:
        found = []
        if idle := self._idle_strata():
            words = f"{idle}; such rows say nothing about the coefficients"
            found.append(Trouble("strata", (words,), None))
        if solution.free_space is not None:
            parts = (
                "the likelihood rises for ever, as when a group has no events, so there is no "
                "finite estimate of ",
                named(self, solution.infinite),
                "; the other estimates are at their limits",
            )
            found.append(Trouble("separation", parts, SeparationWarning))
        return found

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
            text += f": the effect of {listing(failing)} changes with time" * bool(failing)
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

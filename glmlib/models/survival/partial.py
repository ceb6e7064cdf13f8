"""What Cox's model and conditional logistic regression share: the partial likelihood."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from glmlib.design.matrices import Dense
from glmlib.design.rows.groups import Grouping
from glmlib.design.rows.scenario import NewRows
from glmlib.design.survival import Times, strata_of, with_specials
from glmlib.design.terms import Design, Slopes
from glmlib.engine.linalg import quick_basis
from glmlib.engine.newton import Point
from glmlib.engine.solution import Solution
from glmlib.engine.survival.partial import PartialLikelihood
from glmlib.engine.survival.risk_sets import RiskSets
from glmlib.errors import DataError, ModelError, SeparationWarning
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.models.contract.common_troubles import named
from glmlib.models.contract.designs import plain_design
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.model import Held, Model, Rowwise, free_places
from glmlib.models.contract.prediction import Predictor, linear_predictor
from glmlib.models.contract.traits import BOTH, Traits
from glmlib.models.contract.troubles import Trouble
from glmlib.models.survival.specials import WithSpecials
from glmlib.text.formatting import count, number, p_phrase


class RiskSetModel(WithSpecials):
    observed: Array

    def __init__(self, design: Design, ties: str) -> None:
        self.ties = ties
        self._take(design)

    def _take(self, design: Design) -> None:
        formula = with_specials(design.formula, list(design.frame.columns))
        self.design = plain_design(Slopes(formula, design.frame))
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
        self._is_sampled = bool(self.dependent_groups()) or (self.weights % 1 != 0).any()

    @abstractmethod
    def _times(self) -> Times: ...

    @abstractmethod
    def _unit_deviance(self, seen: Array, expected: Array) -> Array: ...

    @abstractmethod
    def _counts(self) -> str:
        """Its events and strata, in words."""

    @abstractmethod
    def _idle_strata(self) -> str:
        """Those that take no part in the likelihood, in words."""

    @property
    def traits(self) -> Traits:
        # Other risk sets, or another treatment of ties, make another likelihood.
        strata = f" by {self.strata.name}" if self.strata else ""
        likelihood = f"{self.ties} partial likelihood{strata}"
        return Traits(
            distribution=likelihood,
            likelihood_of=likelihood,
            sample_size=self.n_events,
            information=BOTH,
            own_vcov="HC0" if self._is_sampled else None,
            adjusts_for_clusters=False,
            influence_by_scores=True,
        )

    @property
    def n_events(self) -> int:
        return len(self.sets.events)

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        free, params = free_places(len(self.names), held)
        x, offset = self.design.matrix.dense(), self.offset
        if held:
            x, offset = x[:, free], offset + x @ params
        with np.errstate(all="ignore"):
            found = self.likelihood.maximise(x, offset, None if start is None else start[free])
        return found.embedded(free, params)

    @property
    def reference(self) -> Array:
        """The row whose hazard is the baseline: as in R, means, but zero for a 0/1 column."""
        x = self.design.matrix.dense()
        is_indicator = ((x == 0) | (np.abs(x) == 1)).all(axis=0)
        return np.where(is_indicator, 0, self.weights @ x / self.weights.sum())

    def state(self, solution: Solution) -> tuple[Array, Array]:
        """The predictor, finite even if coefficients are not, and X; both centred by stratum."""
        x = self.likelihood.centred(self.design.matrix.dense())
        return x @ solution.params + self.likelihood.centred(self.offset), x

    def predictors(self, solution: Solution, new: NewRows | None = None) -> list[Predictor]:
        x, offset = (self.design.matrix, self.offset) if new is None else self.design.encode(new)
        relative = Dense(x.dense() - self.reference), offset - self.offset.mean()
        return [linear_predictor(solution, *relative)]

    def rowwise(self, solution: Solution) -> Rowwise:
        """The response residual is the martingale residual: events less those expected."""
        eta, x = self.state(solution)
        with np.errstate(all="ignore"):
            gap, seen = self.likelihood.evaluate(eta, x[:, :0])[1], self.likelihood.is_event
            expected, root = np.maximum(seen - gap, 1e-300), np.sqrt(self.weights)
            deviance = np.sign(gap) * root * np.sqrt(2 * self._unit_deviance(seen, expected))
            at, pearson = self.predictors(solution)[0].eta, root * gap / np.sqrt(expected)
            score, weight = self.weights * gap, self.weights * expected
            return Rowwise(
                self.y, np.exp(at), at, deviance, pearson, gap / expected, score, weight, gap
            )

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

    def point_of(self, params: Array) -> Point:
        x = self.likelihood.centred(self.design.matrix.dense())
        return self.likelihood.evaluate(x @ params + self.likelihood.centred(self.offset), x)[0]

    def point_at(self, smaller: Model, solution: Solution) -> Point:
        assert isinstance(smaller, RiskSetModel)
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

"""Models of a family's mean through a link: what GLMs, GAMs and nonlinear models share."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Self

import numpy as np

from glmlib.design.matrices import Matrix, Rebased
from glmlib.design.response import Response
from glmlib.design.terms import Design
from glmlib.engine.glm.theta import family_at, fit_theta
from glmlib.engine.linalg import find_basis
from glmlib.engine.newton import Point
from glmlib.engine.solution import Solution
from glmlib.families import FAMILIES, Family, NegativeBinomial
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import blocks_of, row_by_row, sum_blocks
from glmlib.links import Link
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.model import Model, Rowwise, rows_of
from glmlib.models.contract.prediction import Outcome
from glmlib.models.contract.traits import Traits
from glmlib.models.means.rows import MeanRows
from glmlib.text.formatting import count, number


class MeanModel(Model):
    kind = "regression"
    family: Family
    link: Link

    def __init__(
        self, design: Design, response: Response, family: Family, link: Link, max_iter: int
    ) -> None:
        self.design, self.family, self.link, self.max_iter = design, family, link, max_iter
        self._take_response(response)

    def _take_response(self, response: Response) -> None:
        self.y, self.weights, self.trials = response.y, response.weights, response.trials
        self.success = response.success

    @property
    def title(self) -> str:
        family = self.family.name.replace("_", " ").replace("quasi", "quasi-").rstrip("-")
        family = family.replace("poisson", "Poisson").replace("gaussian", "Gaussian")
        return f"{family} {self.kind}, {self.link.name} link"

    @property
    def traits(self) -> Traits:
        family = self.family
        theta = getattr(family, "theta", np.nan)
        return Traits(
            distribution=family.name if math.isnan(theta) else f"{family.name}({theta:g})",
            has_likelihood=family.has_likelihood,
            has_normal_errors=(family.name, self.link.name) == ("gaussian", "identity"),
            estimates_dispersion=family.estimates_dispersion,
            estimates_theta=self.estimates_theta,
            means_df="residual" if family.name in ("gaussian", "gamma") else "infinite",
        )

    @property
    def outcome(self) -> Outcome:
        name = "probability" if self.family.bounds == (0, 1) else "mean"
        return Outcome(name, self.link, self.family.bounds, success=self.success)

    @property
    def estimates_theta(self) -> bool:
        return isinstance(self.family, NegativeBinomial) and math.isnan(self.family.theta)

    def family_at(self, solution: Solution) -> Family:
        return family_at(solution.nuisance["theta"]) if self.estimates_theta else self.family

    def with_theta(self, solve: Callable[[Self, Array | None], Solution]) -> Solution:
        def refit(family: Family, start: Array | None) -> tuple[Solution, Array]:
            model = self.changed(family=family)
            solution = solve(model, start)
            return solution, self.outcome.mean(model.fitted_eta(solution))

        return fit_theta(refit, self.y, self.weights)

    def fitted_eta(self, solution: Solution) -> Array:
        return self.predictors(solution)[0].eta

    def theta(self, solution: Solution) -> float | None:
        return solution.nuisance.get("theta", getattr(self.family, "theta", None))

    def measures(self, fit: Estimate) -> dict[str, float]:
        shared = ("null_deviance", "df_null", "dispersion", "r_squared")
        theta = self.theta(fit.solution)
        return {name: getattr(fit, name) for name in shared} | ({"theta": theta} if theta else {})

    def facts(self, fit: Estimate) -> list[str]:
        return [
            f"Deviance {number(fit.deviance, digits=5)} on {count(fit.df_resid)} df; "
            f"null deviance {number(fit.null_deviance, digits=5)} on {count(fit.df_null)} df",
            *self.family_facts(fit),
        ]

    def family_facts(self, fit: Estimate) -> list[str]:
        facts = []
        if self.success not in (None, "True"):
            facts.append(f"A success is {self.success!r}")
        if self.traits.estimates_dispersion:
            facts.append(f"Dispersion {number(fit.dispersion, digits=5)}")
        theta, se = self.theta(fit.solution), fit.solution.nuisance.get("theta_se")
        if theta == np.inf:
            facts.append(
                "Theta is unbounded: there is no overdispersion, and this is the Poisson fit"
            )
        elif theta is not None:
            error = "fixed" if se is None else f"std. error {number(se)}"
            facts.append(f"Theta {number(theta, digits=4)} ({error})")
        return facts

    def rowwise(self, solution: Solution) -> Rowwise:
        family, eta = self.family_at(solution), self.fitted_eta(solution)
        return MeanRows(self.y, eta, self.weights, family, self.outcome)

    def dispersion(self, solution: Solution) -> float:
        """Pearson's estimate, as in R."""
        if not self.traits.estimates_dispersion:
            return 1.0
        df, pearson = self.df_resid(solution), rows_of(self, solution).pearson
        return float(pearson @ pearson / df) if df > 0 else np.nan

    def loglik(self, solution: Solution) -> float:
        family, deviance = self.family_at(solution), self.deviance(solution)
        columns = self.y, self.fitted_eta(solution), self.weights, self.trials
        y, eta, weights, trials = (
            columns if self.weights.all() else (own[self.weights > 0] for own in columns)
        )

        def of_block(rows: slice) -> tuple[float]:
            return (
                family.loglik(
                    y[rows], self.outcome.mean(eta[rows]), weights[rows], trials[rows], deviance
                ),
            )

        # A dispersion comes from all the rows together.
        blocks = [slice(None)] if family.estimates_dispersion else blocks_of(len(y))
        with np.errstate(all="ignore"):
            return sum_blocks(of_block, blocks)[0]

    def n_params(self, solution: Solution) -> float:
        return self.rank(solution) + self.traits.estimates_dispersion + self.estimates_theta


class FamilyModel(MeanModel):
    """Each row has the family's whole distribution, and not only its mean and variance."""

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        eta = self.fitted_eta(solution)
        used = self.weights > 0
        responses = np.tile(self.y, (count, 1))
        stacked = np.broadcast_to(eta[used], (count, used.sum()))
        responses[:, used] = self.new_response(solution, rng, stacked, self._sizes[used])
        return responses

    @property
    def _sizes(self) -> Array:
        """A count's weight repeats its row; any other is a precision or a number of trials."""
        return (
            self.trials
            if self.family.bounds == (0, np.inf) and self.family.discrete
            else self.weights
        )

    def new_response(
        self, solution: Solution, rng: np.random.Generator, eta: Array, weights: Array
    ) -> Array:
        family = self.family_at(solution)
        mu = np.clip(self.outcome.mean(eta), *family.bounds)
        return family.sample(rng, mu, weights, self.dispersion(solution))

    def count_chances(self, solution: Solution, count: int) -> Array:
        family, one = self.family_at(solution), np.ones(1)
        if not (family.discrete and family.has_likelihood and family.bounds[1] == np.inf):
            raise self.cannot("give the probabilities of counts")
        mu = self.outcome.mean(self.fitted_eta(solution))
        with np.errstate(divide="ignore"):
            return np.exp(family.log_density(count * one, mu, one, 1))

    def probability_range(self, solution: Solution) -> tuple[Array, Array]:
        family, dispersion = self.family_at(solution), self.dispersion(solution)

        def ends(y: Array, eta: Array, weights: Array, sizes: Array) -> tuple[Array, Array]:
            mu, size = self.outcome.mean(eta), np.where(weights > 0, sizes, 1)
            upper = family.cdf(y, mu, size, dispersion)
            if not family.discrete:
                return upper, upper
            return family.cdf(y - 1 / size, mu, size, dispersion), upper

        below, upto = row_by_row(ends, self.y, self.fitted_eta(solution), self.weights, self._sizes)
        return below, upto


class IndependentRows(FamilyModel):
    """Given the predictor, the rows are independent."""

    def with_free_dispersion(self) -> Model:
        if (quasi := FAMILIES.get(f"quasi{self.family.name}")) is None:
            raise self.cannot("estimate a dispersion")
        return self.changed(family=quasi)


class KnownGradient(IndependentRows):
    """The predictor's gradient is at hand for all the parameters, and with it the curvature."""

    def other_information(self, solution: Solution) -> Array:
        at = self.predictors(solution)[0]
        with np.errstate(all="ignore"):
            weight = self.family_at(solution).local(self.y, at.eta, self.link, True).weight
            weight = np.where(np.isfinite(at.eta) & (self.weights > 0), self.weights * weight, 0)
        return Rebased(at.gradient, solution.root).gram(weight)

    def point_at(self, smaller: Model, solution: Solution) -> Point:
        rows = smaller.rowwise(solution)
        matrix = self.gradient_at(smaller, solution)
        axes = Rebased(matrix, find_basis(matrix, rows.weight).change)
        return Point(solution.objective, axes.tdot(rows.score), np.eye(axes.shape[1]))

    def gradient_at(self, smaller: Model, solution: Solution) -> Matrix:
        return self.design.matrix

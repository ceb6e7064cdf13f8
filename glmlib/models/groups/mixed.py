"""Normal linear mixed models, y = X beta + Z b + e, by REML or maximum likelihood."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.linalg import block_diag

from glmlib.design.response import response_of
from glmlib.design.terms import Design
from glmlib.engine.groups.grouped import without_specks
from glmlib.engine.groups.variances import Variances
from glmlib.engine.linalg import Basis, quick_basis
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError
from glmlib.families import Family, Gaussian
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import serial_blas
from glmlib.links import Link
from glmlib.models.contract.in_r import ArgumentsInR, RCall
from glmlib.models.contract.model import Held, Rowwise, free_places
from glmlib.models.contract.traits import Traits
from glmlib.models.groups.generalised_mixed import GeneralisedMixed
from glmlib.models.groups.random_effects import RandomEffects
from glmlib.models.means.glm import family_and_link


def mixed_model(
    design: Design, reml: bool, family: str | Family, link: str | Link | None, n_quadrature: int
) -> RandomEffects:
    family, link = family_and_link(family, link)
    if (family.name, link.name) == ("gaussian", "identity"):
        return Mixed(design, reml)
    return GeneralisedMixed(design, family, link, n_quadrature)


class Mixed(RandomEffects):
    def __init__(self, design: Design, reml: bool) -> None:
        self.reml = reml
        self._take(design)

    def _take(self, design: Design) -> None:
        self._take_random(design)
        self.weights, self.y = design.sample.weights, response_of(design, Gaussian()).y
        self.refuse_a_row_a_group("the residual")

    @property
    def title(self) -> str:
        return f"linear mixed model by {'REML' if self.reml else 'maximum likelihood'}"

    @property
    def traits(self) -> Traits:
        return super().traits.but(distribution="gaussian")

    def by_maximum_likelihood(self) -> Self:
        # Restricted likelihoods of different fixed effects describe different data.
        return self.changed(reml=False) if self.reml else self

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        arguments = given.rows | ({} if self.reml else {"REML": "FALSE"})
        return RCall("lmerTest::lmer", given.formula, arguments, ("lmerTest",))

    def _system(self, held: Held | None = None) -> tuple[Variances, Basis, Array]:
        """With the weights scaled to average one, so that theta does not depend on their units."""
        free, params = free_places(len(self.names), held)
        matrix = self.design.matrix.columns(free) if held else self.design.matrix
        weights = self.weights / self._unit
        basis = quick_basis(matrix, weights)
        x, y = (basis.change.T @ matrix.dense().T).T, self.y - self.offset
        y = y - self.design.matrix.dot(params) if held else y
        return Variances(self.grouped, x, y, weights, self.reml), basis, x

    @property
    def _unit(self) -> float:
        return float(self.weights.sum() / self.n_obs)

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        with np.errstate(all="ignore"), serial_blas():
            system, basis, _ = self._system(held)
            whole = (self.weights * self.y) @ self.y / (unit := self._unit)
            if not system.gram[-1, -1] > 1e-26 * whole:
                raise ModelError("the fixed terms fit every row exactly, leaving no variance")
            best = system.minimum()
            theta = without_specks(best.params)
            at = system(theta)
        uneven = self.weights[self.weights != unit]
        constant = -np.log(uneven[uneven > 0] / unit).sum()
        constant -= 2 * self.reml * np.linalg.slogdet(basis.change[basis.kept])[1]
        sigma = np.sqrt(at.sigma2)
        solution = Solution(
            basis.change @ (at.beta + system.least_squares),
            basis.change @ at.root * sigma,
            float(at.criterion + constant),
            best.iterations,
            best.converged,
            basis.aliased,
            basis.null_space if basis.aliased else None,
            boundary=int(np.count_nonzero(theta[self.grouped.on_diagonal] == 0)),
            nuisance={
                "lambda": (theta * sigma).tolist(),
                "sigma2": float(at.sigma2 * unit),
                "effects": self.grouped.scaled(at.factors, at.spherical).tolist(),
            },
        )
        return solution.embedded(*free_places(len(self.names), held))

    def sigma(self, solution: Solution) -> float:
        return float(np.sqrt(solution.nuisance["sigma2"]))

    def _theta(self, solution: Solution) -> Array:
        return np.array(solution.nuisance["lambda"]) * np.sqrt(self._unit) / self.sigma(solution)

    def contrast_df(self, solution: Solution, gradient: Array) -> Array:
        """Satterthwaite's."""
        return _satterthwaite(self, tuple(self._theta(solution)))(np.nan_to_num(gradient))

    def variance_steps(self, solution: Solution, step: float) -> list[tuple[Solution, Solution]]:
        system, theta = self._system()[0], self._theta(solution)

        def moved(shift: Array) -> Solution:
            sigma2 = system(own := theta + shift[:-1]).sigma2 * np.exp(shift[-1])
            scaled = {"lambda": (own * np.sqrt(sigma2)).tolist(), "sigma2": sigma2 * self._unit}
            return replace(solution, nuisance=scaled)

        # Sigma's gap from its best value at each theta is independent of theta.
        of_theta = self._axes(lambda own: system.score(system(own)), theta)
        axes = step * block_diag(of_theta, np.sqrt(2 / system.df))
        return [(moved(axis), moved(-axis)) for axis in axes.T]

    def rowwise(self, solution: Solution) -> Rowwise:
        eta, precision = self.fitted_eta(solution), self.weights / solution.nuisance["sigma2"]
        gap = self.y - eta
        scaled = gap * np.sqrt(precision)
        return Rowwise(self.y, eta, eta, scaled, scaled, gap, gap * precision, precision)

    def leverage(self, solution: Solution) -> Array:
        """The diagonal of d fitted / d y, random effects included."""
        with serial_blas():
            (system, _, x), grouped = self._system(), self.grouped
            at = system(self._theta(solution))
            fixed = (x - grouped.z @ grouped.scaled(at.factors, at.solved[:, :-1])) @ at.root
            random = grouped.row_variances(at.factors, grouped.inverse(at.factor))
        return self.weights / self._unit * (np.vecdot(fixed, fixed) + random)

    def simulate(self, solution: Solution, rng: np.random.Generator, count: int) -> Array:
        spread = self.sigma(solution) / np.sqrt(np.where(self.weights > 0, self.weights, 1))
        return rng.normal(self.new_predictors(solution, rng, count), spread)

    def probability_range(self, solution: Solution) -> tuple[Array, Array]:
        below = Gaussian().cdf(self.rowwise(solution).pearson, np.zeros(1), np.ones(1), 1.0)
        return below, below


@lru_cache(maxsize=2)
def _satterthwaite(model: Mixed, theta: tuple[float, ...]) -> Callable[[Array], Array]:
    with np.errstate(all="ignore"), serial_blas():
        system, basis, _ = model._system()
        df = system.satterthwaite(np.array(theta))
    return lambda gradient: df(gradient @ basis.change)

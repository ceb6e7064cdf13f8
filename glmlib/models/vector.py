"""Regressions in which each row's distribution depends on several linear predictors."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from glmlib.arrays import Array
from glmlib.design.matrices import Dense
from glmlib.design.scenario import NewRows, Scenario
from glmlib.engine.linalg import find_basis, inverse_root, is_positive_definite
from glmlib.engine.newton import Control, Point, minimise
from glmlib.engine.separation import find_separation
from glmlib.engine.solution import Solution
from glmlib.models.base import Held, Model, Predictor, free_places


@dataclass(frozen=True)
class Part:
    """One predictor: matrix @ params[places] + offset. Predictors may share parameters."""

    matrix: Array
    places: Array
    offset: Array | float = 0.0


class Derivatives(NamedTuple):
    """Each row's log-likelihood, its score for the k predictors, and its k by k information."""

    loglik: Array
    score: Array
    information: Array


class VectorModel(Model):
    """A subclass gives the predictors and the rows' derivatives; the engine does the rest."""

    max_iter = 200

    @abstractmethod
    def parts(self, x: Array, offset: Array) -> list[Part]:
        """The predictors for rows whose model matrix is `x`."""

    @abstractmethod
    def derivatives(self, eta: Array, expected: bool = False) -> Derivatives:
        """At unit weight. The information is observed unless `expected` is asked for."""

    @abstractmethod
    def starting_eta(self) -> Array:
        """Rough predictors, n by k, from which the start is found by least squares."""

    def escapes(self, eta: Array) -> tuple[Array, Array, Array] | None:
        """Where separation is possible: rows, contrasts of their predictors, and which are suspect.

        The likelihood cannot fall along a direction in which no contrast falls.
        """
        return None

    def rank_order(self) -> Array:
        """The order in which parameters are tried: the later of two aliased ones is dropped."""
        return np.arange(len(self.names))

    def covariates(self, new: NewRows | None = None) -> tuple[Array, Array]:
        """The model matrix and offset, of the fitted rows or of new ones."""
        if new is None:
            return self.design.matrix.dense(), self.design.offset()
        matrix, offset = self.design.encode(new)
        return matrix.dense(), offset

    def own_parts(self) -> list[Part]:
        return self.parts(*self.covariates())

    def etas(self, params: Array, parts: list[Part] | None = None) -> Array:
        return np.column_stack(
            [p.matrix @ params[p.places] + p.offset for p in parts or self.own_parts()]
        )

    def predictors(self, solution: Solution, scenario: Scenario) -> list[Predictor]:
        found = []
        for part in self.parts(*self.covariates(scenario)):
            gradient = np.zeros((len(part.matrix), len(solution.params)))
            gradient[:, part.places] = part.matrix
            found.append(Predictor(gradient @ solution.params + part.offset, Dense(gradient)))
        return found

    def _stacked(self, parts: list[Part]) -> Array:
        """d eta / d params: n by k by p."""
        stacked = np.zeros((len(parts[0].matrix), len(parts), len(self.names)))
        for k, part in enumerate(parts):
            stacked[:, k, part.places] = part.matrix
        return stacked

    def _point(self, eta: Array, gradient: Array, expected: bool = False) -> Point:
        used = (self.weights > 0)[:, None]
        loglik, score, information = self.derivatives(eta, expected)
        score = np.where(used, score * self.weights[:, None], 0)
        information = np.where(used[..., None], information * self.weights[:, None, None], 0)
        flat = gradient.reshape(score.size, -1)
        return Point(
            -2 * float(self.weights @ np.where(used[:, 0], loglik, 0)),
            score.ravel() @ flat,
            flat.T @ (information @ gradient).reshape(flat.shape),
        )

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        parts = self.own_parts()
        free, params = free_places(len(self.names), held)
        free = self.rank_order()[np.isin(self.rank_order(), free)]
        offset = self.etas(params, parts)
        gradient = self._stacked(parts)[:, :, free]
        flat, mass = gradient.reshape(offset.size, -1), np.repeat(self.weights, len(parts))
        basis = find_basis(Dense(flat), mass)
        axes = gradient @ basis.change

        def likelihood(shift: Array) -> Point:
            eta = offset + axes @ shift
            point = self._point(eta, axes)
            if (
                np.isfinite(point.objective)
                and len(shift)
                and not is_positive_definite(point.information)
            ):
                return self._point(eta, axes, expected=True)
            return point

        with np.errstate(all="ignore"):
            targets = [self.starting_eta()]
            if start is not None:
                targets.append(self.etas(start, parts))
            flat_axes = axes.reshape(offset.size, -1)
            starts = [(mass * (target - offset).ravel()) @ flat_axes for target in targets]
            if start is not None:
                starts.append((mass * (flat @ start[free])) @ flat_axes)
            values = np.nan_to_num(
                [likelihood(s).objective for s in starts], nan=np.inf, posinf=np.inf
            )
            if values.min() == np.inf:
                raise self.cannot("find a start with a finite likelihood")
            control = Control(
                float(self.weights.sum()),
                max_iter=self.max_iter,
                floor=1e-14 * min(self.weights.max(), 1),
            )
            best = minimise(likelihood, starts[values.argmin()], control)
            solution = Solution(
                basis.change @ best.params,
                np.zeros(0),
                best.point.objective,
                best.iterations,
                best.converged,
                basis.aliased,
                basis.null_space if basis.aliased else None,
            )
            eta = offset + axes @ best.params
            solution = self._with_covariance(solution, eta, gradient, basis.kept)
        return solution.embedded(free, params)

    def _with_covariance(
        self, solution: Solution, eta: Array, gradient: Array, kept: Array
    ) -> Solution:
        """The covariance from observed information, over what separation leaves finite."""
        finite = kept
        if (escapes := self.escapes(eta)) is not None and escapes[2].any():
            rows, contrasts, suspect = escapes
            matrix = Dense(np.einsum("ik,ikp->ip", contrasts, gradient[rows][:, :, kept]))
            reach = np.einsum("ik,ik->i", contrasts, eta[rows])
            if (found := find_separation(matrix, suspect.astype(float), reach)) is not None:
                steady = np.delete(np.arange(len(rows)), found[0])
                limit = find_basis(matrix.rows(steady), np.ones(len(steady)))
                embed = np.eye(gradient.shape[2])[:, kept]
                solution = replace(
                    solution, free_space=embed @ limit.null_space, direction=embed @ found[1]
                )
                finite = kept[limit.kept]
        mass = np.repeat(self.weights, eta.shape[1])
        change = find_basis(Dense(gradient[:, :, finite].reshape(len(mass), -1)), mass).change
        information = self._point(eta, gradient[:, :, finite] @ change).information
        inner = inverse_root(information, 1e12)
        root = np.zeros((gradient.shape[2], len(finite)))
        root[finite] = np.nan if inner is None else change @ inner
        return replace(solution, root=root, converged=solution.converged and inner is not None)

    def _information(self, solution: Solution, expected: bool) -> Array:
        axes = self._stacked(self.own_parts()) @ solution.root
        with np.errstate(all="ignore"):
            return self._point(self.etas(solution.params), axes, expected).information

    def expected_information(self, solution: Solution) -> Array:
        return self._information(solution, expected=True)

    def observed_information(self, solution: Solution) -> Array:
        return self._information(solution, expected=False)

    def row_scores(self, solution: Solution) -> Array:
        with np.errstate(all="ignore"):
            score = self.derivatives(self.etas(solution.params)).score * self.weights[:, None]
        return np.einsum("ik,ikp->ip", np.nan_to_num(score), self._stacked(self.own_parts()))

    def point_at(self, smaller: Model, solution: Solution) -> Point:
        if not isinstance(smaller, type(self)):
            raise self.cannot("give a score test against another kind of model")
        gradient = self._stacked(self.own_parts())
        mass = np.repeat(self.weights, gradient.shape[1])
        change = find_basis(Dense(gradient.reshape(len(mass), -1)), mass).change
        with np.errstate(all="ignore"):
            return self._point(smaller.etas(solution.params), gradient @ change, expected=True)

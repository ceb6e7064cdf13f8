"""Regressions in which each row's distribution depends on several linear predictors."""

from __future__ import annotations

import copy
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from glmlib.design.matrices import Dense, Rebased
from glmlib.design.rows.scenario import NewRows
from glmlib.engine.glm.separation import find_separation
from glmlib.engine.linalg import Basis, find_basis, inverse_root, is_positive_definite, orthonormal
from glmlib.engine.newton import Control, Point, minimise
from glmlib.engine.solution import Solution
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import serial_blas
from glmlib.models.contract.model import Held, TermsModel, free_places
from glmlib.models.contract.prediction import Predictor
from glmlib.models.contract.traits import Traits

#: Few enough that a block's derivatives stay in the cache.
_BLOCK_ROWS = 8192


@dataclass(frozen=True)
class Part:
    """One predictor: matrix @ params[places] + offset. Predictors may share parameters."""

    matrix: Array
    places: Array
    offset: Array | float = 0.0
    #: The rows whose likelihood depends on it, if not all do.
    used: Array | None = None


class Derivatives(NamedTuple):
    """Each row's log-likelihood, its score for the k predictors, and its k by k information."""

    loglik: Array
    score: Array
    information: Array


class _Axes:
    """Predictors as functions of a shift along some directions in the parameters.

    Sums over rows are taken in each matrix's own orthonormal columns, once for each pair of
    predictors, and only then mapped to the directions.
    """

    def __init__(self, parts: list[Part], weights: Array, count: int) -> None:
        self.columns: list[Array] = []
        #: From the parameters to the coefficients of each predictor's `columns`.
        self.maps: list[Array] = []
        made: dict[tuple[int, int], tuple[Array, Array]] = {}
        for part in parts:
            key = id(part.matrix), id(part.used)
            if key not in made:
                mass = weights if part.used is None else weights * part.used
                made[key] = orthonormal(part.matrix, mass)
            columns, triangle = made[key]
            self.columns.append(columns)
            self.maps.append(np.zeros((len(triangle), count)))
            self.maps[-1][:, part.places] = triangle

    def along(self, directions: Array) -> _Axes:
        other = copy.copy(self)
        other.maps = [own @ directions for own in self.maps]
        return other

    def rows(self, block: slice) -> _Axes:
        other = copy.copy(self)
        other.columns = [x[block] for x in self.columns]
        return other

    def basis(self) -> Basis:
        stacked = np.vstack(self.maps)
        return find_basis(Dense(stacked), np.ones(len(stacked)))

    def dot(self, shift: Array) -> Array:
        return np.array(
            [x @ (own @ shift) for x, own in zip(self.columns, self.maps, strict=True)]
        ).T

    def tdot(self, values: Array) -> Array:
        each = zip(values.T, self.columns, self.maps, strict=True)
        return np.sum([column @ x @ own for column, x, own in each], axis=0)

    def gram(self, information: Array) -> Array:
        total = np.zeros((self.maps[0].shape[1],) * 2)
        for j, k in zip(*np.tril_indices(len(self.maps)), strict=True):
            if information[:, j, k].any():
                inner = (self.columns[j].T * information[:, j, k]) @ self.columns[k]
                block = self.maps[j].T @ inner @ self.maps[k]
                total += block if j == k else block + block.T
        return total


def _is_firm(information: Array) -> bool:
    """Whether the likelihood curves along every axis, as it cannot where estimates run off."""
    bends = np.linalg.eigvalsh(information)
    return bool(bends.min(initial=np.inf) > 1e-4 * bends.max(initial=1.0))


class VectorModel(TermsModel):
    """A subclass gives the predictors and the rows' derivatives; the engine does the rest."""

    max_iter = 200

    @property
    def traits(self) -> Traits:
        return super().traits.but(information=("observed",))

    @abstractmethod
    def parts(self, x: Array, offset: Array) -> list[Part]:
        """The predictors for rows whose model matrix is `x`."""

    @abstractmethod
    def derivatives(self, eta: Array, expected: bool = False) -> Derivatives:
        """At unit weight. The information is observed unless `expected` is asked for."""

    @abstractmethod
    def starting_eta(self) -> Array:
        """Rough predictors, n by k, from which the start is found by least squares."""

    def rows(self, block: slice) -> Self:
        """As much of the model as `derivatives` needs for these rows."""
        return self.changed(y=self.y[block], weights=self.weights[block])

    def escapes(self, eta: Array) -> tuple[Array, Array, Array] | None:
        """Where separation is possible: rows, contrasts of their predictors, and which are suspect.

        The likelihood cannot fall along a direction in which no contrast falls.
        """
        return None

    def rank_order(self) -> Array:
        """The order in which parameters are tried: the later of two aliased ones is dropped."""
        return np.arange(len(self.parameters))

    def covariates(self, new: NewRows | None = None) -> tuple[Array, Array]:
        """The model matrix and offset, of the fitted rows or of new ones."""
        if new is None:
            return self.design.matrix.dense(), self.design.offset()
        matrix, offset = self.design.encode(new)
        return matrix.dense(), offset

    def own_parts(self) -> list[Part]:
        return self.parts(*self.covariates())

    def etas(self, params: Array, parts: list[Part] | None = None) -> Array:
        return np.array(
            [p.matrix @ params[p.places] + p.offset for p in parts or self.own_parts()]
        ).T

    def predictors(self, solution: Solution, new: NewRows | None = None) -> list[Predictor]:
        params, unit = solution.params, np.eye(len(solution.params))
        return [
            Predictor(
                p.matrix @ params[p.places] + p.offset, Rebased(Dense(p.matrix), unit[p.places])
            )
            for p in self.parts(*self.covariates(new))
        ]

    def _stacked(self, parts: list[Part]) -> Array:
        """d eta / d params: n by k by p."""
        stacked = np.zeros((len(parts[0].matrix), len(parts), len(self.parameters)))
        for k, part in enumerate(parts):
            stacked[:, k, part.places] = part.matrix
        return stacked

    def _axes(self, parts: list[Part] | None = None) -> _Axes:
        return _Axes(parts or self.own_parts(), self.weights, len(self.parameters))

    def _point(self, eta: Array, axes: _Axes, expected: bool = False) -> Point:
        if len(eta) <= _BLOCK_ROWS:
            return self._sums(eta, axes, expected)
        blocks = [slice(first, first + _BLOCK_ROWS) for first in range(0, len(eta), _BLOCK_ROWS)]
        sums = [self.rows(rows)._sums(eta[rows], axes.rows(rows), expected) for rows in blocks]
        return Point(*map(sum, zip(*sums, strict=True)))  # type: ignore[arg-type]

    def _sums(self, eta: Array, axes: _Axes, expected: bool) -> Point:
        loglik, score, information = self.derivatives(eta, expected)
        if (self.weights != 1).any():
            loglik, score, information = (
                np.where(self.weights > 0, values.T * self.weights, 0).T
                for values in (loglik, score, information)
            )
        return Point(-2 * float(loglik.sum()), axes.tdot(score), axes.gram(information))

    @serial_blas()
    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        parts = self.own_parts()
        free, params = free_places(len(self.parameters), held)
        free = self.rank_order()[np.isin(self.rank_order(), free)]
        offset, chosen = self.etas(params, parts), np.eye(len(params))[:, free]
        whole = self._axes(parts).along(chosen)
        basis = whole.basis()
        axes = whole.along(basis.change)

        def likelihood(shift: Array) -> Point:
            eta = offset + axes.dot(shift)
            point = self._point(eta, axes)
            if (
                np.isfinite(point.objective)
                and len(shift)
                and not is_positive_definite(point.information)
            ):
                return self._point(eta, axes, expected=True)
            return point

        with np.errstate(all="ignore"):
            targets = [self.starting_eta() - offset]
            if start is not None:
                targets += [self.etas(start, parts) - offset, whole.dot(start[free])]
            starts = [axes.tdot(self.weights[:, None] * target) for target in targets]
            points = list(map(likelihood, starts))
            values = np.nan_to_num([at.objective for at in points], nan=np.inf, posinf=np.inf)
            if values.min() == np.inf:
                raise self.cannot("find a start with a finite likelihood")
            control = Control(
                float(self.weights.sum()),
                max_iter=self.max_iter,
                floor=1e-14 * min(self.weights.max(), 1),
            )
            best = minimise(likelihood, starts[values.argmin()], control, points[values.argmin()])
            solution = Solution(
                basis.change @ best.params,
                np.zeros(0),
                best.point.objective,
                best.iterations,
                best.converged,
                basis.aliased,
                basis.null_space if basis.aliased else None,
            )
            eta = offset + axes.dot(best.params)
            finite = basis.kept
            if not (best.converged and _is_firm(best.point.information)):
                solution, finite = self._with_escapes(solution, eta, parts, free, finite)
            change = np.eye(len(free))[:, finite]
            change = change @ whole.along(change).basis().change
            inner = inverse_root(self._point(eta, whole.along(change)).information, 1e12)
        root = change * np.nan if inner is None else change @ inner
        converged = solution.converged and inner is not None
        return replace(solution, root=root, converged=converged).embedded(free, params)

    def _with_escapes(
        self, solution: Solution, eta: Array, parts: list[Part], free: Array, kept: Array
    ) -> tuple[Solution, Array]:
        """With any separation noted; and which of the free parameters it leaves finite."""
        escapes = self.escapes(eta)
        if escapes is None or not escapes[2].any():
            return solution, kept
        rows, contrasts, suspect = escapes
        gradient = np.zeros((len(rows), len(self.parameters)))
        for part, share in zip(parts, contrasts.T, strict=True):
            gradient[:, part.places] += share[:, None] * part.matrix[rows]
        matrix, reach = Dense(gradient[:, free[kept]]), np.einsum("ik,ik->i", contrasts, eta[rows])
        if (found := find_separation(matrix, suspect.astype(float), reach)) is None:
            return solution, kept
        steady = np.delete(np.arange(len(rows)), found[0])
        limit, embed = (
            find_basis(matrix.rows(steady), np.ones(len(steady))),
            np.eye(len(free))[:, kept],
        )
        solution = replace(
            solution, free_space=embed @ limit.null_space, direction=embed @ found[1]
        )
        return solution, kept[limit.kept]

    def row_scores(self, solution: Solution) -> Array:
        with np.errstate(all="ignore"):
            score = self.derivatives(self.etas(solution.params)).score * self.weights[:, None]
        return np.einsum("ik,ikp->ip", np.nan_to_num(score), self._stacked(self.own_parts()))

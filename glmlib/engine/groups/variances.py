"""The normal mixed model's criterion, with beta and sigma at their best for each theta."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from glmlib.engine.groups.elimination import Elimination
from glmlib.engine.groups.grouped import Grouped, bounded
from glmlib.engine.newton import Control, Optimum, Point, differentiate, minimise
from glmlib.foundation.arrays import Array, crossed

#: Average information has converged by then, unless it is far from the true curvature.
_QUICK_STEPS = 15


@dataclass(frozen=True)
class Profiled:
    factors: list[Array]
    factor: Elimination
    #: A^-1 Lambda' Z' W [X y].
    solved: Array
    criterion: float
    beta: Array
    #: Of beta's covariance, in units of sigma.
    root: Array
    sigma2: float

    @property
    def spherical(self) -> Array:
        return self.solved[:, -1] - self.solved[:, :-1] @ self.beta


class Variances:
    """The cross-products are formed once, so an evaluation costs no pass over the rows.

    X is orthonormal under the weights.
    """

    def __init__(self, grouped: Grouped, x: Array, y: Array, weights: Array, reml: bool) -> None:
        self.grouped, self.reml = grouped, reml
        self.df = np.count_nonzero(weights != 0) - reml * x.shape[1]
        # Least squares comes out first, so that a large mean costs the sums of squares no digits.
        self.least_squares = (weights * y) @ x
        left = y - x @ self.least_squares
        of_x, of_y = (x.T, left) if (weights == 1).all() else (x.T * weights, left * weights)
        self.totals, across = grouped.totals([*of_x, of_y]), (of_y @ x)[None]
        self.gram = np.block([[crossed(of_x, x), across.T], [across, of_y @ left]])
        self.products = grouped.cross_products(weights)
        self._times, self._mass = grouped.times(self.products), weights.sum()

    def __call__(self, theta: Array) -> Profiled:
        grouped, factors = self.grouped, self.grouped.factors(theta)
        factor = grouped.factor(factors, self.products)
        projected = grouped.scaled(factors, self.totals, transposed=True)
        solved = factor.solve(projected)
        reduced = self.gram - projected.T @ solved
        root = np.linalg.inv(np.linalg.cholesky(reduced[:-1, :-1])).T
        beta = root @ (reduced[-1, :-1] @ root)
        sigma2 = (reduced[-1, -1] - reduced[-1, :-1] @ beta) / self.df
        criterion = factor.log_determinant + self.df * (1 + np.log(2 * np.pi * sigma2))
        criterion -= 2 * self.reml * np.log(root.diagonal()).sum()
        return Profiled(factors, factor, solved, criterion, beta, root, sigma2)

    def _slopes(self, at: Profiled) -> tuple[list[Array], Array, Array]:
        """Half the criterion's derivative in Lambda; with Z' V^-1 of the residual, and of X."""
        grouped = self.grouped
        left = self.totals - self._times(grouped.scaled(at.factors, at.solved))
        pulls, of_x = left[:, -1] - left[:, :-1] @ at.beta, left[:, :-1] @ at.root
        slopes = grouped.determinant_slopes(at.factors, self.products, grouped.inverse(at.factor))
        gains = np.column_stack([pulls / np.sqrt(at.sigma2), *[of_x] * self.reml])
        each = zip(slopes, grouped.outer(gains, gains), at.factors, strict=True)
        return [slope - gain @ own for slope, gain, own in each], pulls, of_x

    def score(self, at: Profiled) -> Array:
        return -self.grouped.packed(self._slopes(at)[0])

    def _by_average_information(self, theta: Array) -> Point:
        """The mean of the observed and the expected needs no traces (Gilmour and others 1995)."""
        grouped, at = self.grouped, self(theta)
        slopes, pulls, of_x = self._slopes(at)
        moves = grouped.stretches(at.factors, pulls)
        spread = self._times(moves)
        scaled, by_x = grouped.scaled(at.factors, spread, transposed=True), of_x.T @ moves
        average = moves.T @ spread - scaled.T @ at.factor.solve(scaled) - by_x.T @ by_x
        average -= np.outer(pulls @ moves, pulls @ moves) / (self.df * at.sigma2)
        information = average / (2 * at.sigma2) + grouped.bend(at.factors, slopes)
        return Point(at.criterion, -grouped.packed(slopes), information)

    def _by_differences(self, theta: Array) -> Point:
        at = self(theta)
        bend = differentiate(lambda moved: self.score(self(moved)), theta, _steps(theta))
        return Point(at.criterion, self.score(at), -(bend + bend.T) / 2)

    def minimum(self) -> Optimum:
        total = self.gram[-1, -1] / self.df
        variances = np.maximum(
            self.grouped.first_guess(self.totals[:, -1], self.products, total), 0
        )
        noise = max(total - variances.sum() * self._mass / self.df, total / 10)
        theta = np.zeros(len(self.grouped.entries))
        theta[self.grouped.on_diagonal] = np.sqrt(
            np.fmax(variances / noise, 0.02 * self.df / self._mass)
        )
        control = Control(100.0 * self.df, tolerance=0, max_iter=_QUICK_STEPS, floor=1e-11)
        quick = minimise(_guarded(self._by_average_information), theta, control)
        if quick.converged:
            return quick
        best = minimise(
            _guarded(self._by_differences), quick.params, replace(control, max_iter=200)
        )
        return best._replace(iterations=quick.iterations + best.iterations)

    def satterthwaite(self, theta: Array) -> Callable[[Array], Array]:
        """The degrees of freedom of each row of contrasts of beta, as in lmerTest."""
        count = len(theta)

        def parts(moved: Array) -> Array:
            at = self(moved)
            return np.append(self.score(at), at.sigma2 * at.root @ at.root.T)

        at, slopes = self(theta), differentiate(parts, theta, _steps(theta))
        values, vectors = np.linalg.eigh(-(slopes[:count] + slopes[:count].T) / 2)
        known = values > 1e-8
        changes = slopes[count:] @ vectors[:, known] / np.sqrt(values[known])
        changes = changes.T.reshape(known.sum(), *at.root.shape)

        def df(contrasts: Array) -> Array:
            variance = at.sigma2 * np.sum((contrasts @ at.root) ** 2, axis=1)
            shifts = np.vecdot(contrasts @ changes, contrasts) / np.where(variance > 0, variance, 1)
            return 2 / (2 / self.df + np.sum(shifts**2, axis=0))

        return df


def _steps(theta: Array) -> Array:
    return 1e-4 * (np.abs(theta) + 0.05)


def _guarded(likelihood: Callable[[Array], Point]) -> Callable[[Array], Point]:
    def guarded(theta: Array) -> Point:
        try:
            objective, score, information = likelihood(theta)
        except np.linalg.LinAlgError:
            return Point(np.nan, 0 * theta, np.eye(len(theta)))
        score = np.nan_to_num(score)
        return Point(objective, score, bounded(information, score, 1 + np.abs(theta).max()))

    return guarded

"""Working correlations within groups, estimated by moments as in R's geepack."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from glmlib.errors import ModelError
from glmlib.foundation.arrays import Array

_MOST_WAVES = 200


class Correlation(ABC):
    """Rows come group by group, and in a group by wave. Waves count from zero."""

    def __init__(self, groups: Array, waves: Array, weights: Array) -> None:
        self.groups, self.waves, self.weights = groups, waves, weights
        self.sizes = np.bincount(groups)

    @abstractmethod
    def estimate(self, residuals: Array) -> Array:
        """Its parameters, from residuals of unit variance times their weights."""

    @abstractmethod
    def whiten(self, alpha: Array, columns: Array) -> Array:
        """Raises `LinAlgError` if alpha is no correlation."""

    @abstractmethod
    def matrix(self, alpha: Array, size: int) -> Array: ...


class Independence(Correlation):
    def estimate(self, residuals: Array) -> Array:
        return np.zeros(0)

    def whiten(self, alpha: Array, columns: Array) -> Array:
        return columns

    def matrix(self, alpha: Array, size: int) -> Array:
        return np.eye(size)


class Exchangeable(Correlation):
    def estimate(self, residuals: Array) -> Array:
        products, pairs = (
            np.sum(np.bincount(self.groups, values) ** 2) - values @ values
            for values in (residuals, self.weights)
        )
        return np.array([products / pairs if self.sizes.max() > 1 else 0.0])

    def whiten(self, alpha: Array, columns: Array) -> Array:
        within, between = 1 - alpha[0], 1 + (self.sizes - 1) * alpha[0]
        if not min(within, between.min()) > 0:
            raise np.linalg.LinAlgError
        totals = np.add.reduceat(columns, np.cumsum(self.sizes) - self.sizes)
        shrunk = totals * ((1 - np.sqrt(within / between)) / self.sizes)[:, None]
        return (columns - shrunk[self.groups]) / np.sqrt(within)

    def matrix(self, alpha: Array, size: int) -> Array:
        return np.where(np.eye(size), 1, alpha[0])


class Autoregressive(Correlation):
    def estimate(self, residuals: Array) -> Array:
        """Least squares of the products at every lag on alpha ** lag."""
        from scipy.optimize import brentq

        sums, counts = np.zeros((2, self.waves.max() + 1))
        for apart in range(1, self.sizes.max()):
            rows = np.flatnonzero(self.groups[apart:] == self.groups[:-apart])
            lags = self.waves[rows + apart] - self.waves[rows]
            sums += np.bincount(lags, residuals[rows + apart] * residuals[rows], len(sums))
            counts += np.bincount(lags, self.weights[rows + apart] * self.weights[rows], len(sums))
        if not len(lags := np.flatnonzero(counts)):
            return np.zeros(1)
        sums, counts, grid = sums[lags], counts[lags], np.linspace(1.005, -1.005, 202)
        powers = grid[:, None] ** lags
        best = int(np.argmin((powers**2 @ counts - 2 * powers @ sums).round(10)))

        def slope(alpha: float) -> float:
            return float(lags * alpha ** (lags - 1) @ (sums - counts * alpha**lags))

        ends = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        is_inside = slope(ends[0]) * slope(ends[1]) < 0
        return np.array([brentq(slope, *ends, xtol=1e-15) if is_inside else grid[best]])

    def whiten(self, alpha: Array, columns: Array) -> Array:
        if not abs(alpha[0]) < 1:
            raise np.linalg.LinAlgError
        follows = np.diff(self.groups, prepend=-1) == 0
        link = (follows * alpha[0] ** np.abs(np.diff(self.waves, prepend=0)))[:, None]
        return (columns - link * np.roll(columns, 1, axis=0)) / np.sqrt(1 - link**2)

    def matrix(self, alpha: Array, size: int) -> Array:
        return alpha[0] ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


class Unstructured(Correlation):
    def __init__(self, groups: Array, waves: Array, weights: Array) -> None:
        super().__init__(groups, waves, weights)
        self.count = int(waves.max()) + 1
        if self.count > _MOST_WAVES:
            raise ModelError(
                f"an unstructured correlation of {self.count:,} waves has too many parameters"
            )
        seen = self._by_wave(weights).toarray()
        self._pairs = (seen.T @ seen)[np.triu_indices(self.count, 1)]
        patterns, which = np.unique(seen > 0, axis=0, return_inverse=True)
        #: Each set of waves that occurs, and the rows of the groups that have it.
        self._patterns = [
            (np.flatnonzero(pattern), np.flatnonzero(which.ravel()[groups] == k))
            for k, pattern in enumerate(patterns)
        ]

    def _by_wave(self, values: Array) -> sparse.csr_array:
        return sparse.csr_array((values, (self.groups, self.waves)), (len(self.sizes), self.count))

    def estimate(self, residuals: Array) -> Array:
        table = self._by_wave(residuals)
        return (table.T @ table).toarray()[np.triu_indices(self.count, 1)] / np.maximum(
            self._pairs, 1e-300
        )

    def whiten(self, alpha: Array, columns: Array) -> Array:
        whole, white = self.matrix(alpha, self.count), np.empty_like(columns)
        for waves, rows in self._patterns:
            factor = np.linalg.cholesky(whole[np.ix_(waves, waves)])
            inverse = solve_triangular(factor, np.eye(len(waves)), lower=True)
            white[rows] = (
                inverse @ columns[rows].reshape(-1, len(waves), columns.shape[1])
            ).reshape(len(rows), -1)
        return white

    def matrix(self, alpha: Array, size: int) -> Array:
        upper = np.zeros((self.count, self.count))
        upper[np.triu_indices(self.count, 1)] = alpha
        return (upper + upper.T + np.eye(self.count))[:size, :size]


CORRELATIONS: dict[str, type[Correlation]] = {
    "independence": Independence,
    "exchangeable": Exchangeable,
    "ar1": Autoregressive,
    "unstructured": Unstructured,
}

"""Model matrices. The fitter needs three products from one, and never the matrix itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from glmlib.errors import ModelError
from glmlib.foundation import limits
from glmlib.foundation.arrays import Array, crossed
from glmlib.foundation.parallel import map_blocks, sum_blocks

Rows = slice | Array

#: 8 MB: read from memory once and then from cache, yet long enough that threads seldom queue.
_BLOCK_CELLS = 1_000_000
_BLOCK_ROWS = 32_768
_MOST_STACKED = 8 * _BLOCK_CELLS
_CACHE_CELLS = 200_000  # A scaled copy of this much is still in cache when it is multiplied.


class Matrix(ABC):
    shape: tuple[int, ...]

    @abstractmethod
    def rows(self, which: Rows) -> Matrix: ...

    @abstractmethod
    def columns(self, which: Array) -> Matrix: ...

    @abstractmethod
    def dot(self, beta: Array) -> Array:
        """X beta."""

    @abstractmethod
    def tdot(self, values: Array) -> Array:
        """X' values."""

    @abstractmethod
    def gram(self, weights: Array) -> Array:
        """X' diag(weights) X."""

    @abstractmethod
    def dense(self) -> Array: ...

    def _slices(self, size: int) -> list[slice]:
        return [slice(start, start + size) for start in range(0, max(self.shape[0], 1), size)]

    def _dense_rows(self) -> int:
        width = max(self.shape[1], 1)
        return min(max(_BLOCK_CELLS // width, 2 * width), _BLOCK_ROWS)

    def blocks(self) -> list[slice]:
        """Fixed by the shape alone, so that sums do not depend on the number of threads."""
        return self._slices(self._dense_rows())

    def dense_blocks(self) -> Iterator[tuple[slice, Array]]:
        for block in self._slices(self._dense_rows()):
            yield block, self.rows(block).dense()

    def times(self, beta: Array) -> Array:
        """X beta for one beta, on threads."""
        if len(blocks := self.blocks()) == 1:
            return self.dot(beta)
        found = np.empty(self.shape[0])
        list(map_blocks(lambda rows: np.copyto(found[rows], self.rows(rows).dot(beta)), blocks))
        return found

    def column(self, position: int) -> Array:
        return self.dot(np.eye(1, self.shape[1], position)[0])

    def row_norms(self, root: Array) -> Array:
        """The diagonal of X (root root') X', without the cancellation of forming it."""

        found = np.empty(self.shape[0])

        def of_block(rows: slice) -> None:
            np.einsum("ij,ij->i", part := self.rows(rows).dot(root), part, out=found[rows])

        list(map_blocks(of_block, self._slices(self._dense_rows())))
        return found


class Dense(Matrix):
    def __init__(self, values: Array) -> None:
        self.values, self.shape = values, values.shape
        # `@` keeps the interpreter's lock when its result is small, which would leave one thread
        # working. np.dot frees the lock, but copies a strided block first.
        contiguous = values.flags.c_contiguous or values.flags.f_contiguous
        self._times: Callable[[Array, Array], Array] = np.ndarray.dot if contiguous else np.matmul

    def rows(self, which: Rows) -> Dense:
        if isinstance(which, slice) or which.dtype == bool or not self.values.flags.f_contiguous:
            return Dense(self.values[which])
        return Dense(self.values.T.take(which, axis=1).T)  # A column at a time is far quicker.

    def columns(self, which: Array) -> Dense:
        return Dense(self.values[:, which])

    def dot(self, beta: Array) -> Array:
        return self._times(self.values, beta)

    def tdot(self, values: Array) -> Array:
        return self._times(values, self.values)

    def gram(self, weights: Array) -> Array:
        if self.shape[1] < 16 and self.shape[0] > 2 * _BLOCK_ROWS:  # No scaled copy of it all.
            parts = ((self.values[rows], weights[rows]) for rows in self.blocks())
            return np.sum([crossed(x.T * own, x) for x, own in parts], axis=0)
        if self.shape[1] < 16 or weights.min(initial=0) < 0:
            return self._times(self.values.T * weights, self.values)
        total, roots = np.zeros((self.shape[1],) * 2), np.sqrt(weights)[:, None]
        for rows in self._slices(max(_CACHE_CELLS // self.shape[1], 4 * self.shape[1])):
            scaled = self.values[rows] * roots[rows]
            total += np.dot(scaled.T, scaled)  # NumPy sees the symmetry and does half the work.
        return total

    def dense(self) -> Array:
        return self.values


@dataclass(frozen=True)
class Indicators:
    """One column a level, kept as each row's level code, optionally times a covariate."""

    codes: Array
    levels: int
    values: Array | None = None

    def rows(self, which: Rows) -> Indicators:
        values = None if self.values is None else self.values[which]
        return Indicators(self.codes[which], self.levels, values)

    def scaled(self, vector: Array) -> Array:
        return vector if self.values is None else (vector.T * self.values).T

    def totals(self, vector: Array) -> Array:
        return np.bincount(self.codes, self.scaled(vector), self.levels)


class Coded(Matrix):
    """X = [numeric, indicators...] @ contrasts, worked from the factors' integer codes.

    `contrasts` is a sparse matrix.
    """

    def __init__(self, numeric: Matrix, factors: Sequence[Indicators], contrasts: Any) -> None:
        self.numeric, self.factors, self.contrasts = numeric, factors, contrasts
        self.shape = (numeric.shape[0], contrasts.shape[1])
        ends = np.cumsum([numeric.shape[1], *(factor.levels for factor in factors)])
        self._spans = [slice(start, stop) for start, stop in zip(ends, ends[1:], strict=False)]

    def blocks(self) -> list[slice]:
        # Each block pays for a whole cross-product matrix, so wide designs want long blocks.
        return self._slices(max(2 * _BLOCK_ROWS, self.contrasts.shape[0] ** 2 // 2))

    def rows(self, which: Rows) -> Coded:
        return Coded(
            self.numeric.rows(which), [f.rows(which) for f in self.factors], self.contrasts
        )

    def columns(self, which: Array) -> Coded:
        return Coded(self.numeric, self.factors, self.contrasts[:, which])

    def dot(self, beta: Array) -> Array:
        effects = self.contrasts @ beta
        total = self.numeric.dot(effects[: self.numeric.shape[1]])
        for factor, span in zip(self.factors, self._spans, strict=True):
            total += factor.scaled(effects[span].take(factor.codes, axis=0))
        return total

    def tdot(self, values: Array) -> Array:
        totals = [self.numeric.tdot(values), *(factor.totals(values) for factor in self.factors)]
        return self.contrasts.T @ np.concatenate(totals)

    def gram(self, weights: Array) -> Array:
        if len(blocks := self.blocks()) > 1:
            return sum_blocks(lambda rows: [self.rows(rows).gram(weights[rows])], blocks)[0]
        width, count = self.contrasts.shape[0], self.numeric.shape[1]
        full = np.zeros((width, width))
        weighted = (numeric := self.numeric.dense()).T * weights
        full[:count, :count] = weighted.dot(numeric)
        for place, (factor, span) in enumerate(zip(self.factors, self._spans, strict=True)):
            for row, column in enumerate(weighted):
                full[row, span] = full[span, row] = factor.totals(column)
            own = factor.scaled(weights)
            np.fill_diagonal(full[span, span], factor.totals(own))
            for other, other_span in zip(self.factors[:place], self._spans, strict=False):
                cells = factor.codes * other.levels + other.codes
                table = np.bincount(cells, other.scaled(own), factor.levels * other.levels)
                full[span, other_span] = table.reshape(factor.levels, other.levels)
                full[other_span, span] = full[span, other_span].T
        return self.contrasts.T @ (self.contrasts.T @ full).T

    def dense(self) -> Array:
        check_dense_size(*self.shape)
        return self.dot(np.eye(self.shape[1]))


class _ByBlocks(Matrix):
    """Formed a block at a time, so that no second copy of a large X is held."""

    def dot(self, beta: Array) -> Array:
        return np.concatenate([block @ beta for _, block in self.dense_blocks()])

    def tdot(self, values: Array) -> Array:
        return np.sum([values[rows] @ block for rows, block in self.dense_blocks()], axis=0)

    def gram(self, weights: Array) -> Array:
        return np.sum([Dense(x).gram(weights[rows]) for rows, x in self.dense_blocks()], axis=0)


class Unstacked(_ByBlocks):
    """Columns, left where the data have them."""

    def __init__(self, parts: Sequence[Array]) -> None:
        self.parts, self.shape = parts, (len(parts[0]), len(parts))

    def rows(self, which: Rows) -> Matrix:
        take = map if isinstance(which, slice) else map_blocks
        return side_by_side(list(take(lambda column: column[which], self.parts)))

    def columns(self, which: Array) -> Matrix:
        chosen = [self.parts[place] for place in np.arange(len(self.parts))[which]]
        return side_by_side(chosen) if chosen else Dense(np.zeros((self.shape[0], 0)))

    @cached_property
    def _whole(self) -> Array:
        return np.array(self.parts, float).T

    def dense(self) -> Array:
        return self._whole


def side_by_side(columns: Sequence[Array]) -> Matrix:
    matrix = Unstacked(columns)
    is_large = matrix.shape[0] * matrix.shape[1] > _MOST_STACKED
    return matrix if is_large and len(matrix.blocks()) > 1 else Dense(matrix.dense())


class Rebased(_ByBlocks):
    """X @ change."""

    def __init__(self, base: Matrix, change: Array) -> None:
        self.base, self.change = base, change
        self.shape = (base.shape[0], change.shape[1])

    def rows(self, which: Rows) -> Matrix:
        part = self.base.rows(which)
        if part.shape[0] > self._dense_rows():
            return Rebased(part, self.change)
        return Dense(part.dot(self.change))

    def columns(self, which: Array) -> Rebased:
        return Rebased(self.base, self.change[:, which])

    def dense(self) -> Array:
        check_dense_size(*self.shape)
        return self.base.dot(self.change)


def check_dense_size(rows: int, columns: int) -> None:
    if rows * columns > limits.DENSE_CELLS:
        raise ModelError(
            f"this needs a full matrix of {rows:,} rows by {columns:,} columns, over the limit of "
            f"{limits.DENSE_CELLS:,} cells; group identical rows and weight them, or use a sample"
        )

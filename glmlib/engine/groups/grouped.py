"""The random effects' matrix Z, and the algebra of A = Lambda' Z' W Z Lambda + I.

As in lme4 (Bates and others 2015), the effects are b = Lambda u with u standard normal, and theta
holds the entries of each grouping's lower-triangular block of Lambda. Their signs are free, so a
variance of zero is an ordinary interior minimum.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, pairwise

import numpy as np
import pandas as pd
from scipy import sparse

from glmlib.engine.groups.elimination import Elimination, plan
from glmlib.foundation.arrays import Array, summing

_FEW = 8


@dataclass(frozen=True)
class Block:
    """One grouping's effects."""

    codes: Array
    groups: int
    #: What multiplies each effect: k by n.
    values: Array
    #: The entries of its Lambda that are not zero: k by k.
    free: Array

    @property
    def width(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class _Cells:
    """The pairs of groups, of two groupings or of one with itself, that some row is in."""

    first: int
    second: int
    of_row: Array
    count: int
    #: The pairs of effects, of which a grouping with itself needs only a triangle.
    effects: tuple[Array, Array]


class Grouped:
    """The blocks come largest first."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        ends = np.cumsum([0, *(block.width * block.groups for block in blocks)]).tolist()
        self.size, self.spans = ends[-1], [slice(*pair) for pair in pairwise(ends)]
        self._cells, rows, columns = list[_Cells](), [], []
        for g, h in combinations_with_replacement(range(len(blocks)), 2):
            left, right = blocks[g], blocks[h]
            if g == h:
                of_row, pair = left.codes, [np.arange(left.groups)] * 2
            else:
                of_row, distinct = pd.factorize(left.codes * right.groups + right.codes)
                pair = list(np.divmod(distinct, right.groups))
            every = np.ones((left.width, right.width))
            a, b = np.nonzero(np.triu(every) if g == h else every)
            self._cells.append(_Cells(g, h, of_row, len(pair[0]), (a, b)))
            rows.append((self.spans[g].start + a[:, None] * left.groups + pair[0]).ravel())
            columns.append((self.spans[h].start + b[:, None] * right.groups + pair[1]).ravel())
        self._places = np.concatenate(rows), np.concatenate(columns)
        self._ends = np.cumsum(list(map(len, rows)))[:-1]
        self._identity = self._places[0] == self._places[1]

    @cached_property
    def z(self) -> sparse.csr_array:
        places = [
            span.start + a * block.groups + block.codes
            for block, span in zip(self.blocks, self.spans, strict=True)
            for a in range(block.width)
        ]
        values, n = np.vstack([block.values for block in self.blocks]), len(places[0])
        layout = values.T.ravel(), np.column_stack(places).ravel(), np.arange(n + 1) * len(places)
        return sparse.csr_array(layout, (n, self.size))

    @cached_property
    def zt(self) -> sparse.csc_array:
        return self.z.T

    def totals(self, vectors: Sequence[Array]) -> Array:
        """Z' times each of them. For a few, that is done before Z could be formed."""
        if len(vectors) > _FEW:
            return self.zt @ np.transpose(vectors)
        each = (summing(b.codes, b.groups, values) for b in self.blocks for values in b.values)
        return np.hstack([[adding @ own for own in vectors] for adding in each]).T

    @cached_property
    def _plan(self) -> Elimination:
        return plan(*self._places, [(block.width, block.groups) for block in self.blocks])

    # Lambda, as a list of its blocks.

    @cached_property
    def entries(self) -> list[tuple[int, int, int]]:
        """For each of theta: its block, row and column."""
        return [
            (g, r, c) for g, b in enumerate(self.blocks) for r, c in np.argwhere(b.free).tolist()
        ]

    @cached_property
    def on_diagonal(self) -> Array:
        return np.array([r == c for _, r, c in self.entries])

    def factors(self, theta: Array) -> list[Array]:
        found = [np.zeros(block.free.shape) for block in self.blocks]
        for (g, r, c), value in zip(self.entries, theta, strict=True):
            found[g][r, c] = value
        return found

    def packed(self, factors: Sequence[Array]) -> Array:
        return np.array([factors[g][r, c] for g, r, c in self.entries])

    def split(self, values: Array) -> Iterator[Array]:
        """Each grouping's part of a vector or matrix, with a row for each of its k effects."""
        for block, span in zip(self.blocks, self.spans, strict=True):
            yield values[span].reshape(block.width, -1)

    def scaled(self, factors: Sequence[Array], values: Array, transposed: bool = False) -> Array:
        """Lambda @ values, or Lambda' @ values."""
        pairs = zip(factors, self.split(values), strict=True)
        parts = [((own.T if transposed else own) @ part).ravel() for own, part in pairs]
        return np.concatenate(parts).reshape(values.shape)

    def outer(self, left: Array, right: Array) -> list[Array]:
        """Each grouping's k by k sum, over its groups, of left right'."""
        return [a @ b.T for a, b in zip(self.split(left), self.split(right), strict=True)]

    # Z' W Z, as a list of arrays that are k by k' by cells.

    def cross_products(self, weights: Array) -> list[Array]:
        found = []
        for cells in self._cells:
            left, right = self.blocks[cells.first].values, self.blocks[cells.second].values
            pairs = zip(*cells.effects, strict=True)
            left = weights * left
            sums = [np.bincount(cells.of_row, left[a] * right[b], cells.count) for a, b in pairs]
            found.append(self._whole(cells, np.array(sums)))
        return found

    def _whole(self, cells: _Cells, listed: Array) -> Array:
        whole = np.empty(
            (self.blocks[cells.first].width, self.blocks[cells.second].width, cells.count)
        )
        whole[cells.effects] = listed = listed.reshape(-1, cells.count)
        if cells.first == cells.second:
            whole[cells.effects[::-1]] = listed
        return whole

    def _listed(self, arrays: Sequence[Array]) -> Array:
        pairs = zip(self._cells, arrays, strict=True)
        return np.concatenate([array[cells.effects].ravel() for cells, array in pairs])

    def _between(self, factors: Sequence[Array], arrays: Sequence[Array]) -> list[Array]:
        """F M F', cell by cell."""
        return [
            factors[c.second]
            @ (factors[c.first] @ array.reshape(len(array), -1)).reshape(array.shape)
            for c, array in zip(self._cells, arrays, strict=True)
        ]

    def times(self, products: Sequence[Array]) -> Callable[[Array], Array]:
        """Multiplication by Z' W Z."""
        halved = self._listed(products) / (1 + self._identity)
        upper = sparse.coo_array((halved, self._places), (self.size,) * 2).tocsr()
        lower = upper.T
        return lambda values: upper @ values + lower @ values

    def factor(self, factors: Sequence[Array], products: Sequence[Array]) -> Elimination:
        scaled = self._between([own.T for own in factors], products)
        return self._plan.factored(self._listed(scaled) + self._identity)

    def inverse(self, factor: Elimination) -> list[Array]:
        """Of A, in the cells."""
        return list(map(self._whole, self._cells, np.split(factor.inverse(), self._ends)))

    def row_variances(self, factors: Sequence[Array], inverse: Sequence[Array]) -> Array:
        """The diagonal of Z Lambda A^-1 Lambda' Z'."""
        total = np.zeros(self.z.shape[0])
        for cells, array in zip(self._cells, self._between(factors, inverse), strict=True):
            left, right = self.blocks[cells.first].values, self.blocks[cells.second].values
            for a, b in zip(*cells.effects, strict=True):
                twice = 1 + (cells.first != cells.second or a != b)
                total += (twice * array[a, b]).take(cells.of_row) * left[a] * right[b]
        return total

    def determinant_slopes(
        self, factors: Sequence[Array], products: Sequence[Array], inverse: Sequence[Array]
    ) -> list[Array]:
        """Half the derivative of log |A| in each block of Lambda, at fixed weights."""
        slopes = [np.zeros_like(own) for own in factors]
        for cells, product, own in zip(self._cells, products, inverse, strict=True):
            g, h = cells.first, cells.second
            sums = product.reshape(-1, cells.count) @ own.reshape(-1, cells.count).T
            sums = sums.reshape(2 * product.shape[:2])
            slopes[g] += np.einsum("abcd,bd->ac", sums, factors[h])
            if g != h:
                slopes[h] += np.einsum("abcd,ac->bd", sums, factors[g])
        return slopes

    # Finding theta.

    def first_guess(self, totals: Array, products: Sequence[Array], noise: float) -> Array:
        """Each effect's variance by moments, from Z' W r and the variance of W^(1/2) r."""
        sizes = self._listed(products)[self._identity]
        excess = totals**2 / np.maximum(sizes, 1e-300) - (sizes > 0) * noise
        pairs = zip(self.split(excess), self.split(sizes), strict=True)
        return np.concatenate([own.sum(axis=1) / mass.sum(axis=1) for own, mass in pairs])

    def stretches(self, factors: Sequence[Array], pulls: Array) -> Array:
        """d(Lambda Lambda') / d theta @ pulls, with a column for each of theta."""
        found, own = np.zeros((len(self.entries), self.size)), list(self.split(pulls))
        for column, (g, r, c) in zip(found, self.entries, strict=True):
            part = column[self.spans[g]].reshape(own[g].shape)
            part += np.outer(factors[g][:, c], own[g][r])
            part[r] += factors[g][:, c] @ own[g]
        return found.T

    def bend(self, factors: Sequence[Array], slopes: Sequence[Array]) -> Array:
        """The curvature in theta that comes of the variances' being squares of it.

        It is all that is left as a variance nears zero.
        """
        inner = []
        for own, slope in zip(factors, slopes, strict=True):
            solved = np.linalg.solve((own + 1e-30 * np.eye(len(own))).T, slope.T)
            inner.append((solved + solved.T) / 2)
        return np.array(
            [
                [inner[g][r, s] if (g, c) == (h, d) else 0 for h, s, d in self.entries]
                for g, r, c in self.entries
            ]
        )


def bounded(information: Array, score: Array, reach: float) -> Array:
    """Made positive definite, and steep enough that no step is much longer than `reach`."""
    values, vectors = np.linalg.eigh(np.nan_to_num(information))
    values = np.maximum(np.abs(values), np.abs(score @ vectors) / reach + 1e-12)
    return (vectors * values) @ vectors.T


def without_specks(theta: Array) -> Array:
    """lme4's threshold for a singular fit."""
    return np.where(np.abs(theta) < 1e-4, 0, theta)

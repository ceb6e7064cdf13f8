"""The equations of absorbed factors, in bands of rows that hold whole levels of the largest.

A band stays in cache while that factor is eliminated from it, and bands can go to threads. They
depend on the codes alone, so the number of threads changes no bit.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import combinations, pairwise

import numpy as np
from scipy import sparse

from glmlib.errors import ModelError
from glmlib.foundation.arrays import Array, order_of
from glmlib.foundation.parallel import map_blocks

_BAND_ROWS = 65_536
_FLAT = 1e-12
_MOST_STEPS = 20_000


class Band:
    """Its effects are those of its own `levels` of the first factor, and then all the others'."""

    def __init__(
        self, rows: Array, levels: slice, ends: Array, codes: Sequence[Array], sizes: Sequence[int]
    ) -> None:
        self.rows, self.levels, self.lead, count = rows, levels, sizes[0], len(ends) - 1
        self._counts, self._shape = np.diff(ends), (count, sum(sizes[1:]))
        starts = np.cumsum([0, *sizes[1:]])
        #: Each row's place among the other factors' levels, for each of those factors.
        self._others = np.empty((len(rows), len(codes) - 1), dtype=np.intp)
        for k, own in enumerate(codes[1:]):
            self._others[:, k] = own.take(rows) + starts[k]
        self._openings, self._ends = ends[:-1][self._counts > 0], ends * (len(codes) - 1)

    def spread(self, effects: Array) -> Array:
        """From every level's effect, to the sum of those of each of its rows."""
        others = (effects[self.lead :].take(places) for places in self._others.T)
        return sum(others, np.repeat(effects[self.levels], self._counts))

    def totals(self, columns: Sequence[Array]) -> Array:
        count, rest = self._shape
        found = np.zeros((count + rest, len(columns)))
        for own, column in zip(found.T, columns, strict=True):
            own[:count][self._counts > 0] = np.add.reduceat(column, self._openings)
            own[count:] = sum(np.bincount(places, column, rest) for places in self._others.T)
        return found

    def link(self, weights: Array) -> sparse.csr_array:
        """Its part of D'WD between the first factor and the others."""
        repeated = np.repeat(weights, width) if (width := self._others.shape[1]) > 1 else weights
        return sparse.csr_array((repeated, self._others.ravel(), self._ends), self._shape)

    def among(self, weights: Array) -> list[sparse.coo_array]:
        """And for each pair of the others."""
        pairs = combinations(self._others.T, 2)
        return [sparse.coo_array((weights, pair), (self._shape[1],) * 2) for pair in pairs]


class Bands:
    def __init__(self, codes: Sequence[Array], sizes: Sequence[int]) -> None:
        self.lead, self.rest = sizes[0], sum(sizes[1:])
        order, ends = (
            order_of(codes[0]),
            np.append(0, np.bincount(codes[0], None, self.lead).cumsum()),
        )
        # Each band pays for totals over all the other factors' levels.
        marks = np.arange(0, len(order), max(_BAND_ROWS, 8 * self.rest))
        cuts = np.unique(np.searchsorted(ends, marks, "right") - 1)

        def band(levels: tuple[int, int]) -> Band:
            own = ends[levels[0] : levels[1] + 1]
            return Band(order[own[0] : own[-1]], slice(*levels), own - own[0], codes, sizes)

        self.each = list(map_blocks(band, list(pairwise([0, *cuts[1:], self.lead]))))

    def joined(self, totals: Sequence[Array]) -> Array:
        """Each band's totals, as those of all the rows."""
        firsts, others = zip(
            *(np.split(own, [len(own) - self.rest]) for own in totals), strict=True
        )
        return np.concatenate([*firsts, sum(others)])

    def solve(
        self,
        weights: Sequence[Array],
        sizes: Array,
        totals: Array,
        tolerance: float,
        start: Array | None = None,
    ) -> Array:
        """Effects with D'WD effects = totals, from each band's weights and each level's total.

        The first factor is eliminated, and conjugate gradients do the rest: this is alternating
        projections with the best possible acceleration.
        """
        lead, sizes = self.lead, sizes[:, None]
        inverse = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
        if not self.rest:
            return totals * inverse
        parts = [
            _Weighted(band, own, inverse[band.levels])
            for band, own in zip(self.each, weights, strict=True)
        ]

        def through_first(values: Array, given: Array | None = None) -> Array:
            return reduce(np.add, map_blocks(lambda part: part.through_first(values, given), parts))

        goal = tolerance**2 * np.sum(totals**2 * inverse, axis=0)
        found = np.zeros_like(totals[lead:]) if start is None else start[lead:].copy()
        left = totals[lead:] - sizes[lead:] * found - through_first(found, totals)
        way = left * inverse[lead:]
        size = np.sum(left * way, axis=0)
        for _ in range(_MOST_STEPS):
            if not len(open_ := np.flatnonzero(size > goal)):
                return np.vstack(
                    [*map_blocks(lambda part: part.first(found, totals), parts), found]
                )
            moved = sizes[lead:] * way[:, open_] + through_first(way[:, open_])
            bend = np.sum(way[:, open_] * moved, axis=0)
            # A way that changes no row is all that is left of totals that were rounding error.
            is_real = bend > _FLAT * np.sum(sizes[lead:] * way[:, open_] ** 2, axis=0)
            length = np.where(is_real, size[open_] / bend, 0)
            found[:, open_] += length * way[:, open_]
            left[:, open_] -= length * moved
            scaled = left[:, open_] * inverse[lead:]
            now = np.sum(left[:, open_] * scaled, axis=0) * is_real
            way[:, open_], size[open_] = scaled + now / size[open_] * way[:, open_], now
        raise ModelError(
            "the absorbed factors are too weakly connected to tell their effects apart"
        )


class _Weighted:
    """A band's part of D'WD. `inverse` is one over the weight of each of its levels."""

    def __init__(self, band: Band, weights: Array, inverse: Array) -> None:
        self.levels, self.inverse, self.link = band.levels, inverse, band.link(weights)
        self.link_back = self.link.T
        self.among = [each for pair in band.among(weights) for each in (pair, pair.T)]

    def first(self, others: Array, totals: Array | None) -> Array:
        """The first factor's effects that go with the others'."""
        return self.inverse * ((0 if totals is None else totals[self.levels]) - self.link @ others)

    def through_first(self, others: Array, totals: Array | None) -> Array:
        """What all the effects add to the other factors' totals, but each level's own."""
        added = self.link_back @ self.first(others, totals)
        return added + sum(pair @ others for pair in self.among)

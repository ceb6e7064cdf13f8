"""Least squares on the dummies D of some factors, from their codes alone."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from glmlib.errors import ModelError
from glmlib.foundation.arrays import Array

_FLAT = 1e-12
_MOST_STEPS = 20_000
#: Beside the two largest factors, the most levels whose rank is found exactly.
EXACT_LEVELS = 5_000


class Factors:
    """They come largest first. Effects are one array, with a row for each level of each."""

    def __init__(self, codes: Sequence[Array], sizes: Sequence[int]) -> None:
        self.codes, self.sizes = codes, sizes
        self.starts = np.cumsum([0, *sizes])
        n, count = len(codes[0]), len(codes)
        places = np.empty((n, count), dtype=np.int32 if n * count < 2**31 else np.int64)
        for k, own in enumerate(codes):
            places[:, k] = own + self.starts[k]
        layout = np.ones(places.size), places.ravel(), np.arange(n + 1, dtype=places.dtype) * count
        self.dummies, self._places = sparse.csr_array(layout, (n, self.starts[-1])), places

    def rows(self, which: Array) -> Factors:
        return Factors([own[which] for own in self.codes], self.sizes)

    def totals(self, values: Array) -> Array:
        return self.dummies.T @ values

    @cached_property
    def _pairs(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Where each row's weight goes in D'WD: beside the first factor, and among the others."""
        first, others = self._places[:, 0], (self._places[:, 1:] - self.sizes[0]).T
        among = np.array(list(combinations(range(len(others)), 2)), dtype=int).reshape(-1, 2).T
        return (np.tile(first, len(others)), others.ravel()), (
            others[among[0]].ravel(),
            others[among[1]].ravel(),
        )

    def solve(
        self, weights: Array, totals: Array, tolerance: float = 1e-13, start: Array | None = None
    ) -> Array:
        """Effects with D'WD effects = totals, for a matrix of totals.

        The first factor is eliminated, and conjugate gradients do the rest: this is alternating
        projections with the best possible acceleration.
        """
        lead, sizes = self.sizes[0], self.totals(weights)[:, None]
        inverse = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
        if len(self.sizes) == 1:
            return totals * inverse
        rest = len(sizes) - lead
        link, among = (
            sparse.coo_array((np.tile(weights, len(pair[0]) // len(weights)), pair), (height, rest))
            for pair, height in zip(self._pairs, (lead, rest), strict=True)
        )
        link_back, among_back = link.T, among.T

        def times(values: Array) -> Array:
            within = sizes[lead:] * values + among @ values + among_back @ values
            return within - link_back @ (inverse[:lead] * (link @ values))

        goal = tolerance**2 * np.sum(totals**2 * inverse, axis=0)
        left = totals[lead:] - link_back @ (inverse[:lead] * totals[:lead])
        found = np.zeros_like(left) if start is None else start[lead:].copy()
        left -= 0 if start is None else times(found)
        way = left * inverse[lead:]
        size = np.sum(left * way, axis=0)
        for _ in range(_MOST_STEPS):
            if not len(open_ := np.flatnonzero(size > goal)):
                return np.vstack([inverse[:lead] * (totals[:lead] - link @ found), found])
            moved = times(way[:, open_])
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

    def project(self, weights: Array, columns: Array) -> Array:
        """The effects that best fit each column."""
        return self.solve(weights, self.totals(columns * weights[:, None]))

    # Rank.

    def _graph(self, g: int, h: int) -> sparse.coo_array:
        """The levels of two factors, joined by the rows."""
        ends = self.codes[g], self.codes[h] + self.sizes[g]
        return sparse.coo_array((np.ones(len(ends[0])), ends), (self.sizes[g] + self.sizes[h],) * 2)

    def _pair_rank(self, g: int, h: int) -> int:
        """Each connected set of levels has one constant to spare."""
        parts = csgraph.connected_components(self._graph(g, h), directed=False)[0]
        return int(self.sizes[g] + self.sizes[h] - parts)

    @cached_property
    def rank(self) -> tuple[int, bool]:
        """Of D, and whether that is exact; if not, it may be a little too large."""
        used = [int(np.count_nonzero(np.bincount(own))) for own in self.codes]
        if len(used) < 3:
            return (self._pair_rank(0, 1) if len(used) == 2 else used[0]), True
        # What each factor adds to each of the earlier ones.
        adds = [min(self._pair_rank(g, h) - used[g] for g in range(h)) for h in range(1, len(used))]
        if 0 in adds:
            kept = [0, *(h for h, added in enumerate(adds, 1) if added)]
            return Factors([self.codes[k] for k in kept], [self.sizes[k] for k in kept]).rank
        if sum(self.sizes[2:]) > EXACT_LEVELS:
            return used[0] + sum(adds), False
        left = self._beyond_the_first_two()
        return used[0] + adds[0] + int(lapack.dpstrf((left.T @ left).toarray(), 1e-6)[2]), True

    def _beyond_the_first_two(self) -> sparse.csr_array:
        """The other dummies, less their exact fit by the first two factors on a spanning forest."""
        (first, second), count = self.codes[:2], self.sizes[0] + self.sizes[1]
        others, graph = self.dummies[:, count:], self._graph(0, 1)
        roots = np.unique(
            csgraph.connected_components(graph, directed=False)[1], return_index=True
        )[1]
        ends = np.append(graph.row, np.full(len(roots), count)), np.append(graph.col, roots)
        joined = sparse.csr_array((np.ones(len(ends[0])), ends), (count + 1,) * 2)
        parent = csgraph.breadth_first_order(joined, count, directed=False)[1]
        parent[count], row, sign = count, np.zeros(count + 1, dtype=int), np.zeros(count + 1)
        for child, other, way in ((graph.row, graph.col, 1), (graph.col, graph.row, -1)):
            leads_up = np.flatnonzero(parent[child] == other)
            row[child[leads_up]], sign[child[leads_up]] = leads_up, way
        # A level's effect is a signed sum of rows on its way to the root, found by doubling.
        effects = sparse.diags_array(sign) @ others[row]
        while (parent != count).any():
            effects, parent = effects + effects[parent], parent[parent]
        return others - effects[first] + effects[second + self.sizes[0]]

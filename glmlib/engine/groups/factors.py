"""Least squares on the dummies D of some factors, from their codes alone."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from glmlib.engine.groups.bands import Bands
from glmlib.foundation.arrays import Array

#: Beside the two largest factors, the most levels whose rank is found exactly.
EXACT_LEVELS = 5_000


class Factors:
    """They come largest first. Effects are one array, with a row for each level of each."""

    def __init__(self, codes: Sequence[Array], sizes: Sequence[int]) -> None:
        self.codes, self.sizes = codes, sizes
        self.starts = np.cumsum([0, *sizes])

    @cached_property
    def dummies(self) -> sparse.csr_array:
        n, count = len(self.codes[0]), len(self.codes)
        places = np.empty((n, count), dtype=np.int32 if n * count < 2**31 else np.int64)
        for k, own in enumerate(self.codes):
            places[:, k] = own + self.starts[k]
        layout = np.ones(places.size), places.ravel(), np.arange(n + 1, dtype=places.dtype) * count
        return sparse.csr_array(layout, (n, self.starts[-1]))

    @cached_property
    def bands(self) -> Bands:
        return Bands(self.codes, self.sizes)

    def rows(self, which: Array) -> Factors:
        return Factors([own[which] for own in self.codes], self.sizes)

    def totals(self, values: Array) -> Array:
        if values.ndim > 1:
            return self.dummies.T @ values
        pairs = zip(self.codes, self.sizes, strict=True)
        return np.concatenate([np.bincount(own, values, size) for own, size in pairs])

    def solve(self, weights: Array, totals: Array, tolerance: float = 1e-13) -> Array:
        """Effects with D'WD effects = totals, for a matrix of totals."""
        banded = [weights[band.rows] for band in self.bands.each]
        return self.bands.solve(banded, self.totals(weights), totals, tolerance)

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

"""Cholesky's method for a sparse matrix, as a tree of small dense fronts (Duff and Reid 1983).

SuperLU supplies the order that keeps the fill small. The arithmetic is here, because the gradient
needs chosen entries of the inverse, which SciPy's factorisations do not give.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from glmlib.foundation.arrays import Array

#: A front takes in enough columns that LAPACK's work outweighs that of handing on its remainder.
_NARROWEST, _WIDEST = 48, 400


@dataclass(frozen=True)
class _Front:
    #: The run of columns that it eliminates, and the later ones that they are joined to.
    own: slice
    later: Array
    #: Its entries, among the matrix's in sorted order.
    entries: slice

    @property
    def width(self) -> int:
        return self.own.stop - self.own.start

    @property
    def size(self) -> int:
        return self.width + len(self.later)

    def places(self, columns: Array) -> Array:
        is_own = columns < self.own.stop
        return np.where(
            is_own, columns - self.own.start, self.width + self.later.searchsorted(columns)
        )


#: For each front: the inverse of its own block, and that times its border.
Parts = list[tuple[Array, Array]]


class Fronts:
    """The plan for one set of places. A symmetric matrix is listed as in `elimination`."""

    def __init__(self, rows: Array, columns: Array, size: int) -> None:
        distinct, which = np.unique(rows * size + columns, return_inverse=True)
        rows, columns = np.divmod(distinct, size)
        self.rank, self.parents = _order(rows, columns, size)
        rows, columns = np.sort([self.rank[rows], self.rank[columns]], axis=0)
        order = np.argsort(rows, kind="stable")
        self.rows, self.columns, self.which = rows[order], columns[order], np.argsort(order)[which]
        self.fronts: list[_Front] = []
        self.children: list[list[int]] = []
        # Each front hands what it leaves to the one that holds its first later column.
        waiting, start = dict[int, list[int]](), 0
        while start < size:
            front, children = self._front(start, min(start + _NARROWEST, size), waiting)
            if (wider := min(len(front.later) // 2, _WIDEST)) > _NARROWEST:
                front, children = self._front(start, start + wider, waiting)
            if len(front.later):
                waiting.setdefault(front.later[0], []).append(len(self.fronts))
            self.fronts.append(front)
            self.children.append(children)
            start = front.own.stop

    def _front(
        self, start: int, stop: int, waiting: dict[int, list[int]]
    ) -> tuple[_Front, list[int]]:
        # It ends with a branch, or one branch's remainder would be carried through the next.
        parents = self.parents[start:stop]
        stop = start + 1 + int(np.flatnonzero(parents == parents.max())[-1])
        entries = slice(*self.rows.searchsorted([start, stop]))
        children = [child for column in range(start, stop) for child in waiting.get(column, ())]
        met = np.concatenate([self.columns[entries], *(self.fronts[k].later for k in children)])
        return _Front(slice(start, stop), np.unique(met[met >= stop]), entries), children

    @property
    def largest(self) -> int:
        return max(front.size for front in self.fronts)

    @property
    def work(self) -> float:
        """In the units in which a dense matrix takes the cube of its size."""
        return sum(front.size**3 - len(front.later) ** 3 for front in self.fronts)

    @cached_property
    def _layouts(self) -> list[tuple[Array, list[tuple[int, tuple[Array, ...]]]]]:
        """For each front, where its entries go, and where each child's remainder does."""
        return [
            (
                front.places(self.rows[front.entries]) * front.size
                + front.places(self.columns[front.entries]),
                [(k, np.ix_(*2 * [front.places(self.fronts[k].later)])) for k in children],
            )
            for front, children in zip(self.fronts, self.children, strict=True)
        ]

    def factor(self, values: Array) -> tuple[Parts, float]:
        """With the log of the determinant."""
        values = np.bincount(self.which, values)
        parts, remainders, total = [], dict[int, Array](), 0.0
        for number, (front, (places, children)) in enumerate(
            zip(self.fronts, self._layouts, strict=True)
        ):
            matrix, k = np.zeros((front.size, front.size)), front.width
            matrix.put(places, values[front.entries])
            for child, where in children:
                matrix[where] += remainders.pop(child)
            upper, failed = lapack.dpotrf(matrix[:k, :k])
            if failed:
                raise np.linalg.LinAlgError
            total += 2 * float(np.log(upper.diagonal()).sum())
            root = lapack.dtrtri(upper)[0]
            border = root.T @ matrix[:k, k:]
            remainders[number] = matrix[k:, k:] - border.T @ border
            parts.append((root @ root.T, root @ border))
        return parts, total

    def solve(self, parts: Parts, right: Array) -> Array:
        found, steps = np.empty_like(right), list(zip(self.fronts, parts, strict=True))
        found[self.rank] = right
        for front, (_, reduced) in steps:
            found[front.later] -= reduced.T @ found[front.own]
        for front, (inverse, reduced) in reversed(steps):
            found[front.own] = inverse @ found[front.own] - reduced @ found[front.later]
        return found[self.rank]

    def inverse(self, parts: Parts) -> Array:
        """Its entries at the matrix's places, from the last front back."""
        found, corners = np.empty(len(self.rows)), dict[int, Array]()
        for number in reversed(range(len(self.fronts))):
            (inverse, reduced), (places, children) = parts[number], self._layouts[number]
            corner = corners.pop(number, np.empty((0, 0)))
            cross = -reduced @ corner
            whole = np.block([[inverse - cross @ reduced.T, cross], [cross.T, corner]])
            found[self.fronts[number].entries] = whole.take(places)
            corners |= {child: whole[where] for child, where in children}
        return found[self.which]


def _order(rows: Array, columns: Array, size: int) -> tuple[Array, Array]:
    """Each column's place by minimum degree, branch by branch, and each place's parent."""
    from scipy.sparse.linalg import spilu

    upper = sparse.csc_array((np.ones(len(rows)), (rows, columns)), (size, size))
    dominant = upper + upper.T + size * sparse.eye_array(size)
    # Only the order is wanted, so the incomplete factor may drop all that it can.
    rank = spilu(dominant.tocsc(), drop_tol=1, permc_spec="MMD_AT_PLUS_A").perm_c.astype(np.int64)
    earlier, later = np.sort([rank[rows], rank[columns]], axis=0)
    parents = _elimination_tree(earlier, later, size)
    tree = sparse.csr_array((np.ones(size), (parents, np.arange(size))), (size + 1,) * 2)
    visits = csgraph.depth_first_order(tree, size, return_predecessors=False)
    places = np.argsort(visits[::-1])
    return places[rank], places[parents[visits[:0:-1]]]


def _elimination_tree(earlier: Array, later: Array, size: int) -> Array:
    """Each column's parent is the first later one that its branch is joined to (Liu 1990)."""
    graph = sparse.csr_array((later + 1.0, (later, earlier)), (size, size))
    forest = csgraph.minimum_spanning_tree(graph).tocoo()
    parents, tops = np.full(size, size), list(range(size))
    for column, branch in sorted(zip(*np.sort(forest.coords, axis=0)[::-1].tolist(), strict=True)):
        while tops[branch] != branch:
            tops[branch], branch = column, tops[branch]
        parents[branch] = tops[branch] = column
    return parents

"""Factoring the equations of grouped effects, a grouping at a time with the largest first.

The groups of one grouping share no row, so its block is itself a row of small blocks, which are
inverted together. Eliminating it leaves the next grouping so too if that holds it nested (Bates and
others, MixedModels.jl). What is crossed is factored sparsely, or densely if it would fill in.

A symmetric matrix is a list of entries of its upper triangle, among which repeats add up. Effect a
of group j, in a grouping of m groups, is at a * m + j.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from glmlib.engine.groups.fronts import Fronts
from glmlib.errors import ModelError
from glmlib.foundation import limits
from glmlib.foundation.arrays import Array

#: The number of effects in a group, and of groups.
Shape = tuple[int, int]
#: How many times faster a product is within a matrix multiplication than picked from a list.
_BLAS_ADVANTAGE = 100
#: Up to this size a dense factor is done before a sparse one is planned.
_ALWAYS_DENSE = 600


class Elimination(ABC):
    """Planned once for the places of the entries, and then `factored` for each set of values."""

    log_determinant: float

    def factored(self, values: Array) -> Self:
        """Raises `LinAlgError` unless the matrix is positive definite."""
        other = copy.copy(self)
        other._factor(values)
        return other

    @abstractmethod
    def _factor(self, values: Array) -> None: ...

    @abstractmethod
    def solve(self, right: Array) -> Array:
        """For a matrix of right-hand sides."""

    @abstractmethod
    def inverse(self) -> Array:
        """Its entries at the same places, without the others (Takahashi, Fagan and Chin 1973)."""


def plan(rows: Array, columns: Array, shapes: Sequence[Shape]) -> Elimination:
    (width, groups), size = shapes[0], sum(k * m for k, m in shapes)
    inside = columns < width * groups
    if size <= 50 or (rows[inside] % groups != columns[inside] % groups).any():
        return _crossed(rows, columns, size)
    if len(shapes) == 1:
        return _Blocks(rows, columns, shapes[0])
    rest, links = size - width * groups, np.count_nonzero(~inside & (rows < width * groups))
    is_full = _BLAS_ADVANTAGE * min(links / width / groups, rest) ** 2 > rest**2
    return (_FullBorder if is_full else _SparseBorder)(rows, columns, shapes)


def _crossed(rows: Array, columns: Array, size: int) -> Elimination:
    if size > _ALWAYS_DENSE:
        pattern = sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), (size, size))
        # A fuller matrix is slow to order, and would fill in whatever the order.
        if (
            pattern.nnz < size**2 / 20
            and (fronts := Fronts(rows, columns, size)).work < size**3 / 4
        ):
            return _Sparse(fronts)
    return _Dense(rows, columns, size)


def _refuse_if_too_many(effects: int) -> None:
    if effects > limits.DENSE_EFFECTS:
        raise ModelError(
            f"beside the largest grouping there are {effects:,} effects that all cross, over the "
            f"limit of {limits.DENSE_EFFECTS:,}"
        )


class _Sparse(Elimination):
    def __init__(self, fronts: Fronts) -> None:
        _refuse_if_too_many(fronts.largest)
        self.fronts = fronts

    def _factor(self, values: Array) -> None:
        self.parts, self.log_determinant = self.fronts.factor(values)

    def solve(self, right: Array) -> Array:
        return self.fronts.solve(self.parts, right)

    def inverse(self) -> Array:
        return self.fronts.inverse(self.parts)


class _Dense(Elimination):
    def __init__(self, rows: Array, columns: Array, size: int) -> None:
        _refuse_if_too_many(size)
        self.size, self.places = size, rows * size + columns

    def _factor(self, values: Array, less: Array | None = None) -> None:
        matrix = np.bincount(self.places, values, self.size**2).reshape(self.size, self.size)
        matrix = matrix if less is None else matrix - less
        self.lower, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError
        self.log_determinant = 2 * float(np.log(self.lower.diagonal()).sum())

    def solve(self, right: Array) -> Array:
        return lapack.dpotrs(self.lower, right, lower=True)[0] if right.size else right

    def upper_inverse(self) -> Array:
        return lapack.dpotri(self.lower, lower=True)[0].T

    def inverse(self) -> Array:
        return self.upper_inverse().take(self.places)


class _Blocks(Elimination):
    def __init__(self, rows: Array, columns: Array, shape: Shape) -> None:
        self.width, self.groups = shape
        self.places = rows // self.groups * self.width * self.groups + columns

    def _factor(self, values: Array) -> None:
        k = self.width
        blocks = np.bincount(self.places, values, k * k * self.groups).reshape(k, k, -1)
        self.log_determinant = 0.0
        for j in range(k):
            blocks[j + 1 :, j] = blocks[j, j + 1 :]
        for j in range(k):  # Goodnight's sweep, of every block at once.
            pivot = blocks[j, j].copy()
            if not pivot.min() > 0:
                raise np.linalg.LinAlgError
            self.log_determinant += float(np.log(pivot).sum())
            row = blocks[j] / pivot
            blocks -= blocks[:, j, None] * row
            blocks[j] = blocks[:, j] = row
            blocks[j, j] = -1 / pivot
        self.inverses = -blocks

    def solve(self, right: Array) -> Array:
        each = right.reshape(self.width, self.groups, right.shape[1])
        parts = (self.inverses[:, j, :, None] * each[j] for j in range(self.width))
        return reduce(np.add, parts).reshape(right.shape)

    def inverse(self) -> Array:
        return self.inverses.take(self.places)


class _Bordered(Elimination):
    """[[D, B], [B', C]], by D and C - B' G, where G is D^-1 B."""

    rest: Elimination
    reduced: Array | sparse.csr_array

    def __init__(self, rows: Array, columns: Array, shapes: Sequence[Shape]) -> None:
        self.width, self.groups = shapes[0]
        self.lead, self.others = self.width * self.groups, sum(k * m for k, m in shapes[1:])
        region = (rows >= self.lead).astype(int) + (columns >= self.lead)
        self.own, self.border, self.corner = (np.flatnonzero(region == j) for j in range(3))
        self.blocks = _Blocks(rows[self.own], columns[self.own], shapes[0])
        rows, columns = rows - self.lead, columns - self.lead
        border = rows[self.border] + self.lead, columns[self.border]
        self._plan_rest(*border, rows[self.corner], columns[self.corner], shapes[1:])

    @abstractmethod
    def _plan_rest(
        self, effects: Array, targets: Array, rows: Array, columns: Array, shapes: Sequence[Shape]
    ) -> None:
        """From the places of B's entries, and of C's."""

    @abstractmethod
    def _factor_rest(self, border: Array, corner: Array) -> None: ...

    @abstractmethod
    def _inverse_parts(self) -> tuple[Array, Array, Array]:
        """What elimination adds to D's inverses, and the inverse at B's entries and at C's."""

    def _factor(self, values: Array) -> None:
        self.blocks = self.blocks.factored(values[self.own])
        self._factor_rest(values[self.border], values[self.corner])
        self.log_determinant = self.blocks.log_determinant + self.rest.log_determinant

    def solve(self, right: Array) -> Array:
        own = right[: self.lead]
        later = self.rest.solve(right[self.lead :] - self.reduced.T @ own)
        return np.vstack([self.blocks.solve(own) - self.reduced @ later, later])

    def inverse(self) -> Array:
        entries = np.empty(len(self.own) + len(self.border) + len(self.corner))
        added, entries[self.border], entries[self.corner] = self._inverse_parts()
        entries[self.own] = (self.blocks.inverses + added).take(self.blocks.places)
        return entries


class _FullBorder(_Bordered):
    """Most groups meet most of the rest, as when every subject sees every item."""

    rest: _Dense

    def _plan_rest(
        self, effects: Array, targets: Array, rows: Array, columns: Array, shapes: Sequence[Shape]
    ) -> None:
        self.places, self.rest = effects * self.others + targets, _Dense(rows, columns, self.others)

    def _factor_rest(self, border: Array, corner: Array) -> None:
        whole = np.bincount(self.places, border, self.lead * self.others).reshape(self.lead, -1)
        self.reduced, self.rest = self.blocks.solve(whole), copy.copy(self.rest)
        self.rest._factor(corner, whole.T @ self.reduced)

    def _inverse_parts(self) -> tuple[Array, Array, Array]:
        upper = self.rest.upper_inverse()
        cross = self.reduced @ (upper + np.triu(upper, 1).T)
        left, right = (part.reshape(self.width, self.groups, -1) for part in (cross, self.reduced))
        return (
            np.vecdot(left[:, None], right),
            -cross.take(self.places),
            upper.take(self.rest.places),
        )


class _SparseBorder(_Bordered):
    """A link joins a group to a later effect. Two links of a group make an entry of the rest."""

    def _plan_rest(
        self, effects: Array, targets: Array, rows: Array, columns: Array, shapes: Sequence[Shape]
    ) -> None:
        links, which = np.unique(effects % self.groups * self.others + targets, return_inverse=True)
        self.places = effects // self.groups * len(links) + which
        self.owner, target = np.divmod(links, self.others)
        ends = np.cumsum(np.bincount(self.owner, minlength=self.groups))
        self.partners = ends[self.owner] - np.arange(len(links))
        self.starts = np.cumsum(self.partners) - self.partners
        self.second = np.arange(self.partners.sum())
        self.second -= np.repeat(self.starts - np.arange(len(links)), self.partners)
        opening = (np.arange(self.width)[:, None] * len(links) + ends).ravel()
        self.layout = np.tile(target, self.width), np.append(0, opening)
        rows = np.concatenate([rows, np.repeat(target, self.partners)])
        self.rest = plan(rows, np.concatenate([columns, target[self.second]]), shapes)

    def _factor_rest(self, border: Array, corner: Array) -> None:
        links = np.bincount(self.places, border, self.width * len(self.owner)).reshape(
            self.width, -1
        )
        self.solved = np.einsum("abl,bl->al", self.blocks.inverses[:, :, self.owner], links)
        self.reduced = sparse.csr_array(
            (self.solved.ravel(), *self.layout), (self.lead, self.others)
        )
        products = (
            np.repeat(-b, self.partners) * g.take(self.second)
            for b, g in zip(links, self.solved, strict=True)
        )
        self.rest = self.rest.factored(np.concatenate([corner, reduce(np.add, products)]))

    def _inverse_parts(self) -> tuple[Array, Array, Array]:
        corner, pairs = np.split(self.rest.inverse(), [len(self.corner)])
        count = len(self.owner)
        upper = sparse.csr_array(
            (pairs, self.second, np.append(self.starts, len(pairs))), (count, count)
        )
        cross = (upper @ self.solved.T + upper.T @ self.solved.T).T - pairs[
            self.starts
        ] * self.solved
        added = [[np.bincount(self.owner, c * g, self.groups) for g in self.solved] for c in cross]
        return np.array(added), -cross.take(self.places), corner

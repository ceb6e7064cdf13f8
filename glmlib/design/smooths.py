"""The basis behind ``s(x)``, built on the rows that a model uses, with diagonal penalties."""

from __future__ import annotations

from functools import reduce

import numpy as np

from glmlib.design.matrices import check_dense_size
from glmlib.errors import DataError, FormulaError
from glmlib.foundation.arrays import Array
from glmlib.language.functions.terms.smooths import Smooth
from glmlib.language.functions.terms.splines import Cardinal, ThinPlate
from glmlib.language.values import Factor, Text, Value, as_factor, as_numbers, with_levels


class SmoothBasis:
    """As in mgcv, it sums to zero over the data unless it multiplies a number that varies."""

    def __init__(self, smooth: Smooth) -> None:
        self._levels = [_levels(value) for value in smooth.inputs]
        self._by_levels = None if smooth.by is None else _levels(smooth.by)
        #: An ordered factor's smooths are differences from its first level.
        self._first = int(isinstance(smooth.by, Factor) and smooth.by.ordered)
        self._means: Array | None = None
        self._has_constant = False
        self._spline: ThinPlate | _Knotted | None = None
        self.is_random = smooth.kind == "re"
        if self.is_random:
            names = [levels for levels in self._levels if levels is not None] or [("1",)]
            self._names = reduce(lambda a, b: tuple(f"{x}:{y}" for y in b for x in a), names)
            penalty = np.ones(len(self._names))
        else:
            penalty = self._build_spline(smooth)
            self._names = tuple(str(number + 1) for number in range(len(penalty)))
        groups = self._by_levels[self._first :] if self._by_levels else [""]
        rows, width = len(smooth.missing), len(groups) * len(penalty)
        if len(groups) > 1 and width > rows:
            raise FormulaError(f"it needs {width:,} coefficients for {rows:,} rows; lower k")
        check_dense_size(rows, width)
        self.names = tuple(f"{g}.{name}" if g else name for g in groups for name in self._names)
        #: Each level of `by`, or else "", has its own columns, with this diagonal of a penalty.
        self.groups, self.penalty = groups, penalty * smooth.is_penalised

    def _build_spline(self, smooth: Smooth) -> Array:
        x, k = as_numbers(smooth.inputs[0]), smooth.size
        if not np.isfinite(x).all():
            raise DataError("a value is not finite")
        distinct, least = np.unique(x), 4 if smooth.kind == "cc" else 3
        if not least <= k <= len(distinct):
            raise DataError(
                f"k = {k} must be between {least} and the {len(distinct)} distinct values"
            )
        self._spline = (
            ThinPlate(distinct, k)
            if smooth.kind == "tp"
            else _Knotted(distinct, k, smooth.kind == "cc")
        )
        has_line = smooth.kind != "cc"
        if smooth.by is not None and self._by_levels is None:
            self._has_constant = bool(np.ptp(as_numbers(smooth.by)))
        return np.append(np.ones(k - 2), np.zeros(has_line + self._has_constant))

    def values(self, smooth: Smooth) -> Array:
        """The first rows that it is given are the model's own, and fix its centring."""
        if self._spline is None:
            parts = map(_columns, smooth.inputs, self._levels)
            basis = reduce(_products, parts)
        else:
            basis = self._spline.basis(as_numbers(smooth.inputs[0]))
            if self._means is None:
                self._means = basis.mean(axis=0)
            if self._has_constant:
                basis = np.column_stack([basis, np.ones(len(basis))])
            else:
                basis -= self._means
        if smooth.by is None:
            return basis
        return _products(basis, _columns(smooth.by, self._by_levels)[:, self._first :])


class _Knotted:
    """A cubic regression spline, in the columns that `ThinPlate` has."""

    def __init__(self, distinct: Array, k: int, cyclic: bool) -> None:
        self._centre, self._spread, self._cyclic = distinct.mean(), distinct.std(), cyclic
        knots = np.quantile(distinct, np.linspace(0, 1, k))
        self._spline = Cardinal((knots - self._centre) / self._spread, cyclic)
        roughness, vectors = np.linalg.eigh(self._spline.penalty)
        vectors = vectors * np.where(vectors[0] < 0, -1, 1)
        self._wiggles = vectors[:, 2 - k :] / np.sqrt(roughness[2 - k :])

    def basis(self, x: Array) -> Array:
        z = (x - self._centre) / self._spread
        wiggles = self._spline.basis(z) @ self._wiggles
        return wiggles if self._cyclic else np.column_stack([wiggles, z])


def _levels(value: Value) -> tuple[str, ...] | None:
    return as_factor(value).used().levels if isinstance(value, Text | Factor) else None


def _columns(value: Value, levels: tuple[str, ...] | None) -> Array:
    if levels is None:
        return as_numbers(value)[:, None]
    return (with_levels(value, levels).known_codes()[:, None] == np.arange(len(levels))) * 1.0


def _products(first: Array, second: Array) -> Array:
    width = first.shape[1] * second.shape[1]
    return (second[:, :, None] * first[:, None, :]).reshape(len(first), width)

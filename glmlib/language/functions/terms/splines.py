"""Spline bases. Each has a row a point and a column a function."""

from __future__ import annotations

import numpy as np

from glmlib.errors import DataError
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import serial_blas

_MOST_KNOTS = 500


def b_splines(x: Array, inner: Array, ends: Array, degree: int, derivative: int = 0) -> Array:
    """Beyond the ends, each goes on as the polynomial that it was."""
    from scipy.interpolate import BSpline

    if not ends[0] < ends[1] or ((inner < ends[0]) | (inner > ends[1])).any():
        raise DataError(f"the knots must lie between the boundaries, {ends[0]:g} and {ends[1]:g}")
    knots = np.sort(np.concatenate([inner, np.repeat(ends, degree + 1)]))
    count = len(knots) - degree - 1
    # A knot on a boundary leaves a function that is zero everywhere, which SciPy cannot extend.
    first, spare = (int(np.count_nonzero(inner == end)) for end in ends)
    kept = knots[first : len(knots) - spare]
    return BSpline(kept, np.eye(count - first - spare, count, first), degree)(x, derivative)


def natural_splines(x: Array, inner: Array, ends: Array, intercept: bool) -> Array:
    """R's ns(): the cubic B-splines with no curvature at the ends, and straight beyond them."""
    within = x.clip(*ends)
    basis = b_splines(within, inner, ends, 3)
    if (outside := x != within).any():
        basis[outside] += (x - within)[outside, None] * b_splines(
            within[outside], inner, ends, 3, 1
        )
    curvature = b_splines(ends, inner, ends, 3, 2)[:, int(not intercept) :]
    return basis[:, int(not intercept) :] @ np.linalg.qr(curvature.T, mode="complete")[0][:, 2:]


class Cardinal:
    """Cubic splines, natural or cyclic, whose coefficients are their values at the knots."""

    def __init__(self, knots: Array, cyclic: bool) -> None:
        from scipy.interpolate import CubicSpline

        values = np.eye(len(knots) - cyclic)
        values = np.vstack([values, values[:1]]) if cyclic else values
        self._spline = CubicSpline(knots, values, bc_type="periodic" if cyclic else "natural")
        self._knots, self._cyclic = knots, cyclic

    def basis(self, x: Array) -> Array:
        within = x if self._cyclic else x.clip(self._knots[0], self._knots[-1])
        basis = self._spline(within)
        if (outside := x != within).any():
            basis[outside] += (x - within)[outside, None] * self._spline(within[outside], 1)
        return basis

    @property
    def penalty(self) -> Array:
        """The integrated square of the second derivative, which is linear between the knots."""
        bend, widths = self._spline(self._knots, 2), np.diff(self._knots)[:, None]
        left, right = bend[:-1], bend[1:]
        cross = (widths * left).T @ right / 2
        return ((widths * left).T @ left + (widths * right).T @ right + cross + cross.T) / 3


class ThinPlate:
    """A thin plate regression spline in one variable (Wood 2003).

    The cubic smoothing spline has a term |x - knot|^3 for each distinct x. This keeps the `k`
    leading eigenvectors of that basis, which is the default smooth in R's mgcv. The columns are
    k - 2 wiggles of unit roughness, then a straight line. The constant is left out.
    """

    @serial_blas()
    def __init__(self, distinct: Array, k: int) -> None:
        knots = distinct
        if len(knots) > max(_MOST_KNOTS, k):
            knots = np.quantile(knots, np.linspace(0, 1, max(_MOST_KNOTS, k)))
        self._centre, self._spread = knots.mean(), knots.std()
        self._knots = (knots - self._centre) / self._spread

        gaps = self._knots[:, None] - self._knots
        distance = np.abs(gaps)
        radial = distance * distance * distance / 12
        values, vectors = np.linalg.eigh(radial)
        leading = np.argsort(-np.abs(values))[:k]
        values, vectors = values[leading], vectors[:, leading]
        # An eigenvector's sign is arbitrary; fixing it keeps coefficients the same across machines.
        vectors = vectors * np.sign(vectors[0])
        line = np.column_stack([np.ones(len(knots)), self._knots])
        free = np.linalg.qr(vectors.T @ line, mode="complete")[0][:, 2:]
        roughness = np.linalg.cholesky(free.T @ (values[:, None] * free))
        wiggles = vectors @ free @ np.linalg.inv(roughness).T
        # Each wiggle is a cubic from one knot to the next, and straight beyond the ends.
        sides = np.where(gaps < 0, -1 / 12, 1 / 12)
        self._cubics = np.array([sides, distance / 4, gaps * distance / 4, radial]) @ wiggles
        self._cubics[:2, -1] = 0

    def basis(self, x: Array) -> Array:
        z = (x - self._centre) / self._spread
        piece = np.maximum(np.searchsorted(self._knots, z, "right") - 1, 0)
        step = z - self._knots[piece]
        within, columns = np.maximum(step, 0), []
        for cubic in self._cubics.transpose(2, 0, 1):
            third, second, slope, value = cubic.take(piece, axis=1)
            columns.append(((third * within + second) * within + slope) * step + value)
        return np.array([*columns, z]).T

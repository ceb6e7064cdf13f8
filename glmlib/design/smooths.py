"""The basis and roughness penalty behind ``s(x)``."""

from __future__ import annotations

import numpy as np

from glmlib.arrays import Array
from glmlib.errors import DataError

_MOST_KNOTS = 500
_CHUNK = 4096


class ThinPlate:
    """A thin plate regression spline in one variable (Wood 2003), summing to zero over the data.

    The cubic smoothing spline has a term |x - knot|^3 for each distinct x. This keeps the `k`
    leading eigenvectors of that basis, which is the default smooth in R's mgcv.
    """

    def __init__(self, x: Array, k: int) -> None:
        knots = np.unique(x)
        if not 3 <= k <= len(knots):
            raise DataError(f"k = {k} must be between 3 and the {len(knots)} distinct values")
        if len(knots) > max(_MOST_KNOTS, k):
            knots = np.quantile(knots, np.linspace(0, 1, max(_MOST_KNOTS, k)))
        self._centre, self._spread = knots.mean(), knots.std()
        self._knots = (knots - self._centre) / self._spread

        values, vectors = np.linalg.eigh(self._radial(self._knots))
        leading = np.argsort(-np.abs(values))[:k]
        values, vectors = values[leading], vectors[:, leading]
        # An eigenvector's sign is arbitrary; fixing it keeps coefficients the same across machines.
        vectors = vectors * np.sign(vectors[0])
        line = np.column_stack([np.ones(len(knots)), self._knots])
        free = np.linalg.qr(vectors.T @ line, mode="complete")[0][:, 2:]
        roughness = np.linalg.cholesky(free.T @ (values[:, None] * free))
        self._wiggles = vectors @ free @ np.linalg.inv(roughness).T

        self._means = np.zeros(k - 1)
        self._means = self.basis(x).mean(axis=0)
        #: The diagonal of the penalty matrix: the last column, the straight line, is free.
        self.penalty = np.append(np.ones(k - 2), 0.0)

    def _radial(self, z: Array) -> Array:
        distance = np.abs(z[:, None] - self._knots)
        return distance * distance * distance / 12

    def basis(self, x: Array) -> Array:
        z = (x - self._centre) / self._spread
        chunks = np.split(z, range(_CHUNK, len(z), _CHUNK))
        wiggles = np.vstack([self._radial(chunk) @ self._wiggles for chunk in chunks])
        return np.column_stack([wiggles, z]) - self._means

"""Separation: a direction in which the likelihood rises for ever (Albert and Anderson 1984)."""

from __future__ import annotations

import numpy as np

from glmlib.design.matrices import Dense, Matrix
from glmlib.engine.linalg import find_aliasing, find_basis, moves
from glmlib.foundation.arrays import Array


def find_separation(matrix: Matrix, pull: Array, reach: Array) -> tuple[Array, Array] | None:
    """The separated rows and a direction that separates them, or None if there are none.

    `pull` is +1 or -1 for a suspect row, which would gain from eta going that way for ever, and
    0 for a row that must stay put. `reach` is how far the optimiser has pushed each row.
    """
    suspects, steady = np.flatnonzero(pull), matrix.rows(np.flatnonzero(pull == 0))
    ones = np.ones(steady.shape[0])
    free = find_aliasing(steady, ones, steady.gram(ones)).null_space
    if not free.size:
        return None  # The other rows determine every coefficient: steep, but finite.
    gains = moves(matrix.rows(suspects), free) * pull[suspects, None]
    movable = gains.any(axis=1)
    suspects, gains = suspects[movable], gains[movable]
    if not len(suspects):
        return None
    change = find_basis(Dense(gains), np.ones(len(gains))).change
    gains = gains @ change

    # The way the optimiser went is usually a certificate already.
    direction = np.abs(reach[suspects]) @ gains
    gains /= np.linalg.norm(gains, axis=1, keepdims=True)
    separated = gains @ direction > 1e-9 * np.linalg.norm(direction)
    if not separated.all():
        separated, direction = _most_separated(gains)
    return (suspects[separated], free @ change @ direction) if separated.any() else None


def _most_separated(gains: Array) -> tuple[Array, Array]:
    """Maximise sum(t) with gains @ d >= t and 0 <= t <= 1; t is then 1 on the separable rows."""
    from scipy import sparse
    from scipy.optimize import linprog

    distinct, which = np.unique(gains, axis=0, return_inverse=True)
    count, width = distinct.shape
    found = linprog(
        np.append(np.zeros(width), -np.ones(count)),
        sparse.hstack([sparse.csr_array(-distinct), sparse.eye_array(count)]),
        np.zeros(count),
        bounds=[(-1e7, 1e7)] * width + [(0, 1)] * count,
    )
    if not found.success:
        return np.zeros(len(gains), dtype=bool), np.zeros(width)
    return found.x[width:][which.ravel()] > 0.5, found.x[:width]

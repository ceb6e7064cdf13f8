"""Factorisations: Cholesky where it is accurate, and QR where it is not."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, solve_triangular

from glmlib.design.matrices import Dense, Matrix
from glmlib.foundation.arrays import Array, triangular_factor

# The normal equations lose as many digits as the largest variance inflation factor has.
_MOST_INFLATION = 1e6
# A column is aliased when this little of it is new: R's tolerance in glm. It is relative to the
# column's own length, so units do not matter.
_RANK_TOLERANCE = 1e-11
_ROUNDING = 50 * np.finfo(float).eps


def solve(information: Array, score: Array) -> Array:
    """The Newton step, or an ascent direction if the matrix is singular or indefinite."""
    if not len(score):
        return score
    _, step, failed = lapack.dposv(information, score)
    if not failed:
        return step
    scale = np.sqrt(np.abs(information.diagonal()))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(information / scale / scale[:, None])
    values = np.maximum(np.abs(values), 1e-13 * max(np.abs(values).max(), 1))
    return vectors @ ((score / scale) @ vectors / values) / scale


def is_positive_definite(matrix: Array) -> bool:
    return not lapack.dpotrf(matrix)[1]


def inverse_root(gram: Array, most_inflation: float = _MOST_INFLATION) -> Array | None:
    """L with L L' = inverse(gram), or None if the matrix is too ill-conditioned to trust."""
    if not len(gram):
        return gram
    factor, failed = lapack.dpotrf(gram)
    if failed:
        return None
    root = lapack.dtrtri(factor)[0]
    inflation = np.vecdot(root, root) * gram.diagonal()
    return root if inflation[inflation.argmax()] < most_inflation else None


@dataclass(frozen=True)
class Basis:
    """The independent columns of X, and a change of variables that makes them orthonormal."""

    kept: Array
    aliased: tuple[int, ...]
    #: One row for each column of X, and one column for each kept column.
    change: Array
    #: One column for each aliased column: its dependence on those before it.
    null_space: Array


def find_basis(matrix: Matrix, weights: Array, tolerance: float = _RANK_TOLERANCE) -> Basis:
    """Keep each column unless the earlier ones span it, as R does."""
    triangle: Array = np.zeros((0, matrix.shape[1]))
    for rows, block in matrix.dense_blocks():
        stacked = np.vstack([triangle, block * np.sqrt(weights[rows])[:, None]])
        triangle = triangular_factor(stacked) if stacked.size else triangle
    return sweep(triangle, tolerance)


def quick_basis(matrix: Matrix, weights: Array, tolerance: float = _RANK_TOLERANCE) -> Basis:
    """`find_basis`, from the cross-products alone where they are accurate enough."""
    root = inverse_root(matrix.gram(weights), 1e4)
    if root is None:
        return find_basis(matrix, weights, tolerance)
    return Basis(np.arange(len(root)), (), root, np.zeros((len(root), 0)))


def orthonormal(values: Array, weights: Array) -> tuple[Array, Array]:
    """Q and R with values = Q R and Q' W Q = I. Q is zero in the rows of no weight."""
    basis = quick_basis(Dense(values), weights)
    columns = (basis.change.T @ values.T * (weights > 0)).T
    triangle = np.zeros((len(basis.kept), values.shape[1]))
    triangle[:, basis.kept] = np.triu(np.linalg.inv(basis.change[basis.kept]))
    triangle[:, list(basis.aliased)] = -triangle @ basis.null_space
    return columns, triangle


def find_aliasing(matrix: Matrix, weights: Array, gram: Array) -> Basis:
    """`find_basis`, but spared a QR of many rows when X'WX shows plainly what is aliased."""
    if len(matrix.blocks()) > 1:
        scale = np.sqrt(gram.diagonal()) + (gram.diagonal() == 0)
        values, vectors = np.linalg.eigh(gram / scale / scale[:, None])
        real = values > 1e-12 * values[-1]
        if real.any() and values[real].min() > 1 / _MOST_INFLATION:
            # An empty column is given its true length, zero, and not the eigenvectors' rounding.
            lengths = np.sqrt(gram.diagonal())
            basis = sweep(np.sqrt(values[real])[:, None] * vectors[:, real].T * lengths, 1e-7)
            left = (weights @ matrix.dot(null) ** 2 for null in basis.null_space.T)
            allowed = (_RANK_TOLERANCE * scale[list(basis.aliased)]) ** 2
            if (np.fromiter(left, float) <= allowed).all():
                return basis
    return find_basis(matrix, weights)


def sweep(columns: Array, tolerance: float = _RANK_TOLERANCE) -> Basis:
    """Gram-Schmidt, in order, on any matrix with the same cross-products as X."""
    height, width = columns.shape
    lengths = np.linalg.norm(columns, axis=0)
    axes, change = np.zeros((height, width), order="F"), np.zeros((width, width), order="F")
    kept: list[int] = []
    nulls = {}
    for j in range(width):
        rank, rest = len(kept), columns[:, j]
        recipe = np.eye(1, width, j)[0]
        for _ in range(2):  # Once leaves rounding errors along the axes; twice is enough.
            along = rest @ axes[:, :rank]
            rest, recipe = rest - axes[:, :rank] @ along, recipe - change[:, :rank] @ along
        length, parts = np.linalg.norm(rest), np.abs(recipe) * lengths
        if length > tolerance * lengths[j] + _ROUNDING * parts.sum():
            axes[:, rank], change[:, rank] = rest / length, recipe / length
            kept.append(j)
        else:
            # Exact zeros show which coefficients the dependence leaves alone.
            negligible = (parts <= max(tolerance, 1e-10) * parts.max()) & (np.arange(width) != j)
            nulls[j] = np.where(negligible, 0, recipe)
    null_space = np.array(list(nulls.values())).reshape(len(nulls), width).T
    return Basis(np.array(kept, dtype=int), tuple(nulls), change[:, : len(kept)], null_space)


def spans(matrix: Matrix, target: Array, used: Array | None = None) -> bool:
    """Whether the target is a combination of the columns, in the rows `used`."""
    weights = np.ones(len(target)) if used is None else used.astype(float)
    target = np.where(weights > 0, target, 0)
    change = find_basis(matrix, weights).change
    rest = weights * (target - matrix.dot(change @ (matrix.tdot(target) @ change)))
    return bool(np.abs(rest).max() <= 1e-5 * (np.abs(target).max() + 1e-8))


def along(rows: Array, space: Array) -> Array:
    """rows @ space, with exact zeros where only rounding is left."""
    product = rows @ space
    return np.where(np.abs(product) > 1e-10 * (np.abs(rows) @ np.abs(space)), product, 0)


def moves(matrix: Matrix, space: Array) -> Array:
    """`along`, for the rows of a model matrix."""
    return np.concatenate([along(block, space) for _, block in matrix.dense_blocks()])


def whiten(covariance_factor: Array, values: Array) -> Array:
    return solve_triangular(covariance_factor, values, lower=True)

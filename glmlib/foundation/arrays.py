"""The array types used in annotations throughout."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


def triangular_factor(matrix: Array) -> Array:
    """R of the QR decomposition. NumPy's would copy a tall matrix three times."""
    from scipy.linalg import lapack

    top = min(matrix.shape)
    return np.triu(lapack.dgeqrf(matrix, 64 * matrix.shape[1])[0][:top] if top else matrix[:0])


def crossed(rows: Array, columns: Array) -> Array:
    """rows @ columns. For a few that are long, BLAS is far quicker at one pair at a time."""
    is_few = rows.shape[0] <= 4 and columns.shape[1] <= 4 and len(columns) > 10_000
    if is_few and rows.strides[1] == columns.strides[0] == columns.itemsize:
        return np.vecdot(rows[:, None], columns.T)
    return rows @ columns


def summing(codes: Array, count: int, weights: Array | None = None) -> Any:
    """The sparse matrix that adds up rows by their code, each times any weight."""
    from scipy import sparse

    layout = np.ones(len(codes)) if weights is None else weights, codes, np.arange(len(codes) + 1)
    return sparse.csc_array(layout, (count, len(codes)))


def order_of(codes: Array) -> Array:
    """A stable argsort of whole numbers from zero, by NumPy's far quicker sort of plain values."""
    shift = len(codes).bit_length()
    if int(codes.max(initial=0)).bit_length() + shift > 62:
        return np.argsort(codes, kind="stable")
    keys = codes.astype(np.int64) << shift
    keys |= np.arange(len(codes))
    keys.sort()
    keys &= (1 << shift) - 1
    return keys


def surely_finite(values: Array) -> bool:
    """A quick test that stores nothing. Numbers too large to square fail it too."""
    if values.dtype.kind != "f":
        return False
    with np.errstate(all="ignore"):
        return bool(np.isfinite(np.vdot(values, values)))

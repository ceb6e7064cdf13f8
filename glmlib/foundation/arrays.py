"""The array types used in annotations throughout."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Seed: TypeAlias = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


def triangular_factor(matrix: Array) -> Array:
    """R of the QR decomposition, which NumPy's annotations do not know to be an array."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def surely_finite(values: Array) -> bool:
    """A quick test that stores nothing. Numbers too large to square fail it too."""
    if values.dtype.kind != "f":
        return False
    with np.errstate(all="ignore"):
        return bool(np.isfinite(np.vdot(values, values)))

"""The array type used in annotations throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def triangular_factor(matrix: Array) -> Array:
    """R of the QR decomposition, which NumPy's annotations do not know to be an array."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))

"""The matrices that code a factor, as R's contr.treatment and its kin give them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from glmlib.errors import DataError, unknown
from glmlib.foundation.arrays import Array
from glmlib.language.functions.terms.bases import orthogonal_polynomials
from glmlib.language.levels import positions
from glmlib.language.values import Contrast


def contrast_matrix(contrast: Contrast, levels: Sequence[str]) -> tuple[Array, list[str]]:
    """A row a level, and what each column stands for."""
    count = len(levels)
    if contrast.matrix is not None:
        matrix, names = _completed(contrast.matrix, count), [str(j) for j in range(1, count)]
    elif contrast.kind == "helmert":
        matrix = np.diag(np.arange(1.0, count), -1)[:, :-1] - np.triu(np.ones((count, count - 1)))
        names = list(levels[1:])
    elif contrast.kind == "poly":
        matrix = orthogonal_polynomials(np.arange(count), count - 1, {}).T
        names = [".L", ".Q", ".C", *(f"^{degree}" for degree in range(4, count))][: count - 1]
    else:
        base = 0 if contrast.kind == "treatment" else count - 1
        if contrast.base is not None and (base := positions([str(contrast.base)], levels)[0]) < 0:
            raise DataError(unknown("level", contrast.base, levels))
        matrix = np.delete(np.eye(count), base, axis=1)
        matrix[base] = -1 if contrast.kind == "sum" else 0
        names = [*levels[:base], *levels[base + 1 :]]
    return matrix[:, : contrast.width], names[: contrast.width]


def _completed(given: Array, count: int) -> Array:
    """Too few contrasts are made up with others that are orthogonal to them, as in R."""
    if len(given) != count:
        raise DataError(f"the contrast is for {len(given)} levels, but the rows used have {count}")
    spanned = np.column_stack([np.ones(count), given[:, : count - 1]])
    if np.linalg.matrix_rank(spanned) < spanned.shape[1]:
        raise DataError("the contrasts are not independent of one another and of a constant")
    rest = np.linalg.qr(spanned, mode="complete")[0][:, spanned.shape[1] :]
    return np.column_stack([spanned[:, 1:], rest])

"""Taking data in the forms that people have them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from glmlib.errors import DataError
from glmlib.foundation.arrays import Array
from glmlib.language.columns import from_arrow

if TYPE_CHECKING:
    from narwhals.typing import IntoFrame

#: From pandas, Polars or Arrow, or a dictionary of columns, or of one row's values.
Data: TypeAlias = "pd.DataFrame | Mapping[str, object] | IntoFrame"
#: A column's name, an expression, or one value a row.
PerRow: TypeAlias = str | Sequence[float] | Array | pd.Series | None


def as_data(data: Data) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        # Copy-on-write makes this a free snapshot: later edits cannot change a fit.
        return data.copy(deep=False)
    if not isinstance(data, Mapping):
        return _from_other_library(data)
    is_one_row = not any(map(pd.api.types.is_list_like, data.values()))
    try:
        return pd.DataFrame([data] if is_one_row and data else dict(data))
    except ValueError as error:
        raise DataError(f"the columns do not make a table: {error}") from None


def _from_other_library(data: Data) -> pd.DataFrame:
    import narwhals

    frame = narwhals.from_native(data, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, narwhals.DataFrame):
        raise DataError(f"data must be a data frame or a dictionary, not {type(data).__name__}")
    if frame.implementation.is_polars():
        # Its Categorical, unlike its Enum, has no order of its own.
        frame = frame.with_columns(narwhals.selectors.categorical().cast(narwhals.String))
    return from_arrow(frame.to_arrow())


def align(values: PerRow, index: pd.Index, role: str) -> Array:
    """One value for each row: a Series by its labels, anything else by position."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series) and not values.index.equals(index):
        if not (values.index.is_unique and index.isin(values.index).all()):
            raise DataError(f"the index of {role} does not match the data's")
        values = values.reindex(index)
    is_nullable = isinstance(getattr(values, "dtype", None), pd.api.extensions.ExtensionDtype)
    array = np.asarray(values, dtype=object if is_nullable else None)
    if array.ndim == 0:
        return np.full(len(index), array)
    if array.shape != (len(index),):
        raise DataError(f"{role} has shape {array.shape}, but the data have {len(index):,} rows")
    return array


def has_labels(table: pd.DataFrame) -> bool:
    return table.index.names != [None] or table.index.dtype.kind != "i"

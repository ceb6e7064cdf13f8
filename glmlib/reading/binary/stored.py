"""Tables whose files store each column's type, which is believed."""

from __future__ import annotations

import io
import re

import pandas as pd

from glmlib.errors import DataError
from glmlib.language.columns import from_arrow
from glmlib.language.values import LARGEST_EXACT
from glmlib.reading.grid.header import distinct_names
from glmlib.reading.options import ROW_NAMES, Notes, Options


def read_parquet(content: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    table = from_arrow(parquet.ParquetFile(io.BytesIO(content)).read())
    table.attrs.clear()
    return table.reset_index(drop=all(name is None for name in table.index.names))


def as_cells(table: pd.DataFrame, options: Options, notes: Notes) -> pd.DataFrame:
    """In the types that the other formats give, with its rows numbered from one."""
    table = table.set_axis(pd.RangeIndex(1, len(table) + 1))
    table = table.loc[: options.last_line].drop(index=list(options.skip), errors="ignore")
    if table.empty:
        raise DataError("it is empty")
    names = [name if name == ROW_NAMES else str(name).strip() for name in table]
    table = table.set_axis(distinct_names(names, "", options, notes), axis=1)
    return pd.DataFrame({name: usual_type(table[name], options) for name in table}, copy=False)


def usual_type(column: pd.Series, options: Options) -> pd.Series:
    if column.dtype == object:
        column = _from_objects(column)
    if isinstance(column.dtype, pd.StringDtype):
        return column.astype("str").fillna("").str.strip()
    if words := [str(word) for word in options.missing]:
        codes = [float(word) for word in words if re.fullmatch(r"-?\d+\.?\d*", word)]
        column = column.mask(column.isin([*words, *codes]))
    if column.dtype.kind == "u" and (column >= 2**63).any():
        return column.astype(object).map(str, na_action="ignore").astype("str").fillna("")
    if column.dtype.kind in "iu" and isinstance(column.dtype, pd.api.extensions.ExtensionDtype):
        column = plainest_integers(column)
    is_listed = options.text is not True and column.name in (options.text or ())
    return column.astype("category") if is_listed and column.dtype.kind in "fiu" else column


def plainest_integers(column: pd.Series) -> pd.Series:
    """Integers with gaps become floats, unless they are too long for that."""
    if not column.hasnans:
        return column.astype(column.dtype.numpy_dtype)
    return column if (column.astype(float).abs() >= LARGEST_EXACT).any() else column.astype(float)


def _from_objects(column: pd.Series) -> pd.Series:
    kind = pd.api.types.infer_dtype(column[column.notna()])
    if kind == "date":
        return column.astype("datetime64[s]")
    if kind == "time":
        return column.map(str, na_action="ignore").astype("str")
    if kind == "bytes":
        return column.str.decode("utf-8", "replace").astype("str")
    if kind == "boolean":
        return column.astype("boolean" if column.hasnans else bool)
    if kind in ("integer", "decimal"):
        present = column.dropna()
        longest = present.abs().max()
        if longest >= LARGEST_EXACT and all(number == int(number) for number in present):
            exact = [None if pd.isna(number) else int(number) for number in column]
            dtype = "Int64" if longest < 2**63 else "str"
            return pd.Series(exact, column.index, object, column.name).astype(dtype)
    return (
        column.astype(float) if kind in ("integer", "decimal", "empty") else column.infer_objects()
    )

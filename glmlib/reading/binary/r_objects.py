"""R's saved objects: one in an .rds file, or several by name in an .rda file."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from glmlib.errors import DataError, listing, unknown
from glmlib.foundation.arrays import Array
from glmlib.language.doubts import Doubt
from glmlib.reading.archives import obvious
from glmlib.reading.binary.packages import with_labels
from glmlib.reading.options import ROW_NAMES, Notes, Options

Attributes = Mapping[str, Any]
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


class _Frame:
    """A data frame as it is stored, so that only the chosen one is converted."""

    def __init__(self, columns: Mapping[str, object], attributes: Attributes) -> None:
        self.columns, self.attributes = columns, attributes


class _Labelled:
    def __init__(self, codes: Array, attributes: Attributes) -> None:
        self.codes, self.attributes = codes, attributes


def read_objects(content: bytes, stem: str, options: Options, notes: Notes) -> pd.DataFrame:
    import rdata

    is_single = not content.startswith(b"RD")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A class that is not listed is read as its plain values.
        parsed = rdata.parser.parse_data(content, extension=".rds" if is_single else ".rda")
        for encoding in [options.encoding] if options.encoding else ["utf-8", "cp1252"]:
            with suppress(UnicodeDecodeError):
                found = rdata.conversion.convert(parsed, _CLASSES, default_encoding=encoding)
                break
        else:
            raise DataError(f"some of its text is not in {encoding}; give the option `encoding`")
    if encoding == "cp1252" and not options.encoding:
        notes.warnings.append("text that is not UTF-8 was read as cp1252; see `encoding`")
    if is_single and _is_table(found):
        return _as_table(found, options, notes)
    objects = {str(name): held for name, held in found.items()} if isinstance(found, dict) else {}
    tables = [name for name, held in objects.items() if _is_table(held)]
    if options.sheet is not None and options.sheet not in tables:
        raise DataError(f"the option `sheet`: {unknown('data frame', options.sheet, tables)}")
    chosen = options.sheet or obvious("object", tables, objects, stem, notes)
    return _as_table(objects[chosen], options, notes)


def _is_table(held: object) -> bool:
    return isinstance(held, _Frame | pd.DataFrame) or getattr(held, "ndim", 0) == 2


def _as_table(held: object, options: Options, notes: Notes) -> pd.DataFrame:
    if isinstance(held, pd.DataFrame):
        return held
    if not isinstance(held, _Frame):
        columns = _matrix_columns(held)
        return _with_row_names(pd.DataFrame(columns), _dimension_names(held, 0))
    names = [str(name) for name in held.attributes.get("names", [])]
    columns = {}
    for name, values in dict(held.columns).items():
        name = str(name)
        if names.count(name) > 1:
            cause = f"{names.count(name)} columns are named {name!r}; rename them in R"
            notes.doubts[name] = Doubt(cause, "name")
        if isinstance(values, _Labelled):
            plain = _vector(values.codes).rename(name)
            columns[name] = with_labels(plain, _labels(values.attributes), options, notes)
        elif getattr(values, "ndim", 0) == 2:
            parts = _matrix_columns(values)
            columns |= {f"{name}.{k}" if len(parts) > 1 else name: v for k, v in parts.items()}
        elif getattr(values, "ndim", 0) == 1:
            columns[name] = _vector(values)
        else:
            notes.warnings.append(f"column {name!r} holds lists or the like, and was left out")
    rows = held.attributes.get("row.names")
    return _with_row_names(pd.DataFrame(columns), rows)


def _with_row_names(table: pd.DataFrame, names: Array | None) -> pd.DataFrame:
    if names is not None and np.asarray(names).dtype.kind in "UO" and len(names) == len(table):
        table.insert(0, ROW_NAMES, pd.Series(np.asarray(names), dtype="str"))
    return table


def _dimension_names(array: Any, axis: int) -> Any:
    has_names = hasattr(array, "coords") and array.dims[axis] in array.coords
    return array.coords[array.dims[axis]].values if has_names else None


def _matrix_columns(matrix: Any) -> dict[str, pd.Series]:
    names, values = _dimension_names(matrix, 1), getattr(matrix, "values", matrix)
    names = (
        [f"V{j + 1}" for j in range(values.shape[1])] if names is None else list(map(str, names))
    )
    if len(set(names)) < len(names):
        raise DataError(f"a matrix repeats a name among {listing(map(repr, names))}")
    return {name: _vector(values[:, j]) for j, name in enumerate(names)}


def _vector(values: Any) -> pd.Series:
    if isinstance(values, pd.Series | pd.Categorical):
        return pd.Series(values)
    values = getattr(values, "values", values)  # A named vector comes with coordinates.
    if values.dtype.kind in "UOS":
        words = [
            w.decode("cp1252", "replace") if isinstance(w, bytes) else w for w in values.tolist()
        ]
        return pd.Series(words, dtype="str")
    column, gaps = pd.Series(np.ma.getdata(values)), np.ma.getmaskarray(values)
    if values.dtype.kind == "f":  # R's NA is a signalling NaN, at which NumPy's functions warn.
        return column.mask(column.isna())
    return (column.astype("boolean") if values.dtype == bool else column).mask(gaps)


def _labels(attributes: Attributes) -> dict[float | str, str]:
    labels = attributes.get("labels")
    if labels is None or not hasattr(labels, "coords"):
        return {}
    return dict(zip(labels.values.tolist(), map(str, _dimension_names(labels, 0)), strict=True))


def _factor(codes: Array, attributes: Attributes) -> pd.Categorical:
    levels = _vector(attributes["levels"]).fillna("NA")
    places = _vector(codes).fillna(0).to_numpy(int) - 1
    return pd.Categorical.from_codes(places, levels, "ordered" in attributes["class"])


def _milliseconds(values: Array, each: float) -> Array:
    return np.rint(_vector(values).to_numpy(float) * each * 1000)


def _date(days: Array, attributes: Attributes) -> pd.Series:
    whole = np.floor(_vector(days).to_numpy(float))
    return pd.Series((whole * 86_400).astype("datetime64[s]"))


def _instant(seconds: Array, attributes: Attributes) -> pd.Series:
    zone = str(attributes.get("tzone", [""])[0]) or "UTC"
    stamps = pd.Series(_milliseconds(seconds, 1).astype("datetime64[ms]"))
    return stamps.dt.tz_localize("UTC").dt.tz_convert(zone)


def _duration(amounts: Array, attributes: Attributes) -> pd.Series:
    each = _SECONDS[str(attributes["units"][0])]
    return pd.Series(_milliseconds(amounts, each).astype("timedelta64[ms]"))


def _long_integers(bits: Array, attributes: Attributes) -> pd.Series:
    numbers = np.asarray(bits).view(np.int64)
    return pd.Series(numbers, dtype="Int64").mask(numbers == np.iinfo(np.int64).min)


def _counts(counts: Any, attributes: Attributes) -> Any:
    """A table of counts becomes a row a cell, as with as.data.frame()."""
    if not hasattr(counts, "coords") or len(counts.coords) < counts.ndim:
        return counts
    cells = np.indices(counts.shape).reshape(counts.ndim, -1, order="F")
    columns: dict[str, Any] = {
        f"Var{axis + 1}"
        if str(name).startswith("dim_") or not name
        else str(name): pd.Categorical.from_codes(cells[axis], _dimension_names(counts, axis))
        for axis, name in enumerate(counts.dims)
    }
    return pd.DataFrame(columns | {"Freq": counts.values.ravel(order="F")})


_CLASSES: dict[str | bytes, Any] = {
    "data.frame": _Frame,
    "factor": _factor,
    "Date": _date,
    "POSIXct": _instant,
    "difftime": _duration,
    "integer64": _long_integers,
    "haven_labelled": _Labelled,
    "table": _counts,
}

"""Reading a table from any supported file."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from glmlib import limits
from glmlib.errors import DataError, GlmlibError, unknown, warn
from glmlib.reading import binary, delimited
from glmlib.reading.columns import typed_columns
from glmlib.reading.layout import ROW_NAMES, find_table
from glmlib.reading.options import Notes, Options

_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum")


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    header: int | None = None,
    last_line: int | None = None,
    sheet: str | None = None,
    names: Sequence[str] = (),
    missing: Sequence[str] = (),
    text: Sequence[str] | bool = (),
    case: str | None = None,
    row_names: str | None = None,
    fill: bool = False,
) -> pd.DataFrame:
    """Read CSV, TSV, space-aligned text, xlsx, Parquet, Stata or SPSS.

    Options override detection. `header` and `last_line` are line numbers, and ``header=0`` means
    there is none. `missing` adds spellings of a missing value, `text` lists columns to leave as
    labels, and `case` is "merge" or "keep" for labels that differ only in case. `row_names` names
    an unnamed first column, and `fill` allows short rows. ``attrs["notes"]`` says what was done.
    """
    names, missing, text = ([v] if isinstance(v, str) else v for v in (names, missing, text))  # type: ignore[assignment]
    options = Options(
        encoding,
        delimiter,
        decimal,
        thousands,
        header,
        last_line,
        sheet,
        names,
        missing,
        text,
        case,
        row_names,
        fill,
    )
    table, notes = read(Path(path), options)
    for message in [*notes.warnings, *total_warnings(table)]:
        warn(f"{path}: {message}")
    if table.index.dtype.kind == "i":
        table = table.reset_index(drop=True)
    table.attrs["notes"] = notes.remarks
    return table


def read(
    path: Path,
    options: Options,
    needed: Callable[[str], bool] = lambda name: True,
    shown: str | None = None,
) -> tuple[pd.DataFrame, Notes]:
    """The table, indexed by its lines in the file. Errors name the file as `shown`."""
    notes = Notes()
    try:
        cells, delimiter = _cells(path, options, notes)
        if ROW_NAMES in cells and options.row_names:
            cells = cells.rename(columns={ROW_NAMES: options.row_names})
        row_names = cells.pop(ROW_NAMES) if ROW_NAMES in cells else None
        notes.first_rows = cells[:40].reset_index(drop=True)
        table = typed_columns(cells, options, delimiter, notes, needed)
    except GlmlibError as error:
        joiner = ", " if str(error).startswith("line ") else ": "
        raise DataError(f"{shown or path}{joiner}{error}") from None
    if row_names is not None:
        notes.add(
            "The unnamed first column was taken as row names; the option `row_names` keeps "
            "it as a column."
        )
        if not row_names.str.fullmatch(r"\d+").all():
            table.index = pd.Index(row_names).rename(None)
    return table, notes


def total_warnings(table: pd.DataFrame) -> list[str]:
    """A row of totals read as data would silently double every count."""
    last = [table.index[-1], *table.iloc[-1]]
    word = next((cell for cell in last if isinstance(cell, str) and _TOTAL.fullmatch(cell)), None)
    if word is None or table.isin([word]).sum().sum() > 1:
        return []
    return [
        f"the last row, {word!r}, looks like totals but was read as data; the option "
        "`last_line` leaves it out"
    ]


def _cells(path: Path, options: Options, notes: Notes) -> tuple[pd.DataFrame, str | None]:
    try:
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            raise DataError(
                f"at {size / 2**30:.1f} GiB it is over the limit of {limits.FILE_BYTES / 2**30:g} "
                "GiB; keep only the columns needed, save it as Parquet, or group identical rows"
            )
        with path.open("rb") as file:
            start = file.read(16)
    except FileNotFoundError:
        near = unknown("file", path.name, [p.name for p in path.parent.glob("*")]).partition(";")[2]
        raise DataError("no such file" + (f";{near}" if "did you mean" in near else "")) from None
    except OSError as error:
        raise DataError(f"it cannot be read: {error.strerror}") from None
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            "it is an old .xls workbook, or has a password; save it as plain .xlsx or CSV"
        )
    kind, reader = _typed_reader(start)
    if reader is None and not start.startswith(b"PK\x03\x04"):
        grid = delimited.read_grid(path.read_bytes(), options, notes)
        return find_table(grid, options, notes), grid.delimiter
    notes.add(f"The file's format is {kind}.")
    try:
        if reader is None:
            sheet = binary.read_sheet(path.read_bytes(), options, notes)
            return find_table(sheet, options, notes), None
        table = reader(path, options, notes)
    except GlmlibError:
        raise
    except Exception as error:  # Each library has errors of its own for a damaged file.
        raise DataError(f"it cannot be read as {kind}: {error}") from None
    return _as_cells(table, options), None


def _typed_reader(
    start: bytes,
) -> tuple[str, Callable[[Path, Options, Notes], pd.DataFrame] | None]:
    if start.startswith(b"PAR1"):
        return "Parquet", binary.read_parquet
    if start.startswith((b"$FL2", b"$FL3")):
        return "SPSS", partial(binary.read_labelled, stata=False)
    if re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", start):
        return "Stata", partial(binary.read_labelled, stata=True)
    return "xlsx", None


def _as_cells(table: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Stored numbers stay as they are; stored text is looked at like any other."""
    if table.empty:
        raise DataError("it is empty")
    if options.names and len(set(options.names)) != table.shape[1]:
        raise DataError(f"the option `names` needs {table.shape[1]} different names, one a column")
    names = list(options.names) or [str(name).strip() for name in table]
    table = table.set_axis(names, axis=1).infer_objects()
    words = [str(code) for code in options.missing]
    codes = [float(word) for word in words if re.fullmatch(r"-?\d+\.?\d*", word)]
    for name in table:
        if table[name].dtype == "str":
            table[name] = table[name].fillna("").str.strip()
        elif words:
            table[name] = table[name].mask(table[name].isin([*words, *codes]))
        if (
            options.text is not True
            and name in (options.text or ())
            and table[name].dtype.kind in "fiu"
        ):
            table[name] = table[name].astype("category")
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))

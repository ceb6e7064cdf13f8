"""Reading a table from any supported file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.catalogue.options import OF_READING
from glmlib.errors import DataError, GlmlibError, in_file, unknown, warn
from glmlib.foundation import limits
from glmlib.foundation.progress import progress
from glmlib.language import doubts
from glmlib.reading.archives import SHRINK
from glmlib.reading.formats import read_body
from glmlib.reading.grid import summary_rows
from glmlib.reading.grid.columns import typed_columns
from glmlib.reading.options import ROW_NAMES, Notes, Options

_Item = TypeVar("_Item", str, int)


@dataclass(frozen=True)
class Reading:
    #: Indexed by its row names, or else by its lines in the file.
    table: pd.DataFrame
    notes: Notes
    #: The index label, the line and the name of each row that looks like a summary of others.
    summaries: Sequence[tuple[object, int, str]]
    last_line: int

    def summary_warnings(self, index: pd.Index | None = None) -> list[str]:
        """Of those that are still among these rows."""
        left = {n: word for label, n, word in self.summaries if index is None or label in index}
        return summary_rows.warnings_of(left, self.last_line)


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
    skip: Sequence[int] = (),
    not_missing: Sequence[str] = (),
) -> pd.DataFrame:
    """Read delimited or aligned text, a workbook, Parquet, or a file of R, Stata, SPSS or SAS.

    The options override what is detected. A column that cannot be settled stays text, with a
    warning, and stops only a model that uses it.

    :param path: The file, which may be compressed.
    :returns: A DataFrame, whose ``attrs["notes"]`` say what was done.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "rain.csv")
    ...     _ = file.write_text("day;rain\\nMon;1,5\\nTue;0,25\\n")
    ...     glmlib.read_table(file).rain.tolist()
    [1.5, 0.25]
    """
    options = Options(
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        thousands=thousands,
        header=header,
        last_line=last_line,
        sheet=sheet,
        names=_several(names),
        missing=_several(missing),
        text=text if isinstance(text, bool) else _several(text),
        case=case,
        row_names=row_names,
        fill=fill,
        skip=_several(skip),
        not_missing=_several(not_missing),
    )
    reading = read(Path(path), options)
    table, notes = reading.table, reading.notes
    for message in [*notes.warnings_for(table), *reading.summary_warnings()]:
        warn(f"{path}: {message}")
    for name, doubt in doubts.standing(table).items():
        if name in table:
            warn(doubt.message)
    if table.index.dtype.kind == "i":
        table = table.reset_index(drop=True)
    table.attrs["notes"] = notes.remarks
    return table


documented(read_table, OF_READING)


def _several(given: Sequence[_Item] | _Item) -> list[_Item]:
    return [given] if isinstance(given, str | int) else list(given or ())  # type: ignore[list-item]


def read(path: Path, options: Options, shown: str | None = None) -> Reading:
    """Errors and doubts name the file as `shown`."""
    placed = partial(in_file, shown or path)
    try:
        with progress(f"Reading {path.name!r}"):
            reading = _read(path, options)
    except GlmlibError as error:
        raise DataError(placed(error)) from None
    except MemoryError:
        raise DataError(placed(f"there is not enough memory to read it; {SHRINK}")) from None
    found = {n: replace(d, message=placed(d.message)) for n, d in reading.notes.doubts.items()}
    return replace(reading, table=doubts.attach(reading.table, found))


def _read(path: Path, options: Options) -> Reading:
    for option in ("header", "last_line", "skip"):
        lines = _several(getattr(options, option))
        if not all(
            isinstance(line, int | np.integer) and line >= (option != "header") for line in lines
        ):
            raise DataError(f"the option `{option}` takes line numbers, which count from 1")
    notes = Notes()
    body = read_body(_content(path), path.name.partition(".")[0], options, notes)
    cells, row_names = body.cells.copy(deep=False), None
    if ROW_NAMES in cells and options.row_names:
        if options.row_names in cells:
            raise DataError(
                f"the option `row_names`: there is already a column {options.row_names!r}"
            )
        cells = cells.rename(columns={ROW_NAMES: options.row_names})
    elif ROW_NAMES in cells:
        row_names = cells.pop(ROW_NAMES).astype("str")
        notes.add(
            "The unnamed first column was taken as row names; the option `row_names` keeps "
            "it as a column."
        )
    notes.first_rows = cells[:40].reset_index(drop=True)
    table = typed_columns(replace(body, cells=cells), options, notes)
    for name, doubt in notes.doubts.items():
        if name in table:
            notes.add(f"A model cannot use {name!r} as it stands ({doubt.message}).")
    lines = table.index
    if row_names is not None and not row_names.str.fullmatch(r"\d+(\.0)?").all():
        found = summary_rows.find_summary_rows(table.assign(**{ROW_NAMES: row_names}))
        table.index = pd.Index(row_names).rename(None)
    else:
        found = summary_rows.find_summary_rows(table)
    summaries = [(table.index[place], int(lines[place]), word) for place, word in found.items()]
    return Reading(table, notes, summaries, int(lines[-1]))


def _content(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > limits.FILE_BYTES:
            raise DataError(
                f"at {size / 2**30:.1f} GiB it is over the limit of {limits.FILE_BYTES / 2**30:g} "
                f"GiB; {SHRINK}"
            )
        return path.read_bytes()
    except FileNotFoundError:
        near = unknown("file", path.name, [p.name for p in path.parent.glob("*")]).partition(";")[2]
        raise DataError("no such file" + (f";{near}" if "did you mean" in near else "")) from None
    except OSError as error:
        raise DataError(f"it cannot be read: {error.strerror}") from None

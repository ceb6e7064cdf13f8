"""Spreadsheets, Parquet, Stata and SPSS files."""

from __future__ import annotations

import datetime
import io
import warnings
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from glmlib.errors import DataError, listing, unknown
from glmlib.reading.options import Grid, Notes, Options


def read_sheet(raw: bytes, options: Options, notes: Notes) -> Grid:
    from openpyxl import load_workbook
    from openpyxl.utils import get_column_letter

    def rows(sheet: Any) -> list[tuple[Any, ...]]:
        sheet.reset_dimensions()  # Some programs record a wrong size.
        return list(sheet.iter_rows(max_row=options.last_line, values_only=True))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets]
        if options.sheet is not None and options.sheet not in titles:
            raise DataError(unknown("sheet", options.sheet, titles))
        filled = (
            s.title
            for s in book.worksheets
            if s.sheet_state == "visible" and any(map(any, s.values))
        )
        title = options.sheet or next(filled, titles[0])
        values = rows(book[title])
        if any(None in row for row in values):
            typed = rows(load_workbook(io.BytesIO(raw), read_only=True)[title])
            saved = book[title].iter_rows(max_row=options.last_line)
            for line, (cells, formulas) in enumerate(zip(saved, typed, strict=True), 1):
                for column, (cell, formula) in enumerate(zip(cells, formulas, strict=True), 1):
                    if (
                        cell.value is None
                        and cell.data_type == "n"
                        and str(formula).startswith("=")
                    ):
                        place = f"{get_column_letter(column)}{line}"
                        raise DataError(
                            f"cell {place} is a formula with no saved value; open the file "
                            "and save it again"
                        )
    if len(titles) > 1:
        others = listing(repr(other) for other in titles if other != title)
        notes.add(f"Sheet {title!r} was read, not {others}; the option `sheet` chooses.")
    lines = pd.RangeIndex(1, len(values) + 1, name="line")
    columns = {j: list(map(_as_text, column)) for j, column in enumerate(zip_longest(*values))}
    cells = pd.DataFrame(columns, lines, dtype="str")
    return Grid(cells.loc[options.header or 1 :])


def _as_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, float):
        # A stored number is never ambiguous, and a fourth decimal keeps 1.234 from looking so.
        return (
            f"{value!r}0" if f"{value!r}"[-4:-3] == "." and "e" not in repr(value) else repr(value)
        )
    return "" if value is None else str(value)


def read_parquet(path: Path, options: Options, notes: Notes) -> pd.DataFrame:
    table = pd.read_parquet(path)
    table = table.reset_index(drop=all(name is None for name in table.index.names))
    decimals = [name for name in table if pd.api.types.infer_dtype(table[name]) == "decimal"]
    return table.astype(dict.fromkeys(decimals, float))


def read_labelled(path: Path, options: Options, notes: Notes, stata: bool) -> pd.DataFrame:
    """A variable becomes a factor only if every one of its values has a label."""
    import pyreadstat

    table, about = (pyreadstat.read_dta if stata else pyreadstat.read_sav)(
        str(path), encoding=options.encoding
    )
    for name, labels in about.variable_value_labels.items():
        if table[name].dropna().isin(labels).all():
            levels = dict.fromkeys(
                labels[code] for code in sorted(labels, key=lambda c: (isinstance(c, str), c))
            )
            table[name] = pd.Categorical(table[name].map(labels), list(levels))
        elif coded := [
            f"{code!r} ({label})" for code, label in labels.items() if (table[name] == code).any()
        ]:
            notes.warnings.append(
                f"column {name!r} has labels for only {listing(coded)}, and was kept as it is "
                "stored; list any code that means missing in the option `missing`"
            )
    return table

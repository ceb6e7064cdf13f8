"""Deciding what each column of text holds: numbers, truth values or labels."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable

import pandas as pd

from glmlib.errors import DataError, listing, require, unknown
from glmlib.reading import numbers
from glmlib.reading.options import Notes, Options

MISSING = ["", "NA", "N/A", "n/a", "N/a", ".", "NaN", "nan", "#N/A", "<NA>"]
#: Missing among numbers, though each could be a real label.
_MISSING_NUMBER = ["na", "Na", "NAN", "null", "NULL", "n.a.", "N.A."]
_UNIT = r"^(-?)[$€£¥] ?|[ \x{a0}\x{202f}]?[%€]$"
_SAMPLE = 2000


def typed_columns(
    table: pd.DataFrame,
    options: Options,
    delimiter: str | None,
    notes: Notes,
    needed: Callable[[str], bool] = lambda name: True,
) -> pd.DataFrame:
    """Convert the text columns. An ambiguous one is an error if `needed`, and else stays text."""
    require("value of the option `case`", options.case, [None, "merge", "keep"])
    as_text = list(table) if options.text is True else list(options.text or ())
    if absent := [name for name in as_text if name not in table]:
        raise DataError(f"the option `text`: {unknown('column', absent[0], table.columns)}")
    gaps = [*MISSING, *map(str, options.missing)]
    present = {
        name: table[name][~table[name].isin(gaps)] for name in table if table[name].dtype == "str"
    }
    samples = (
        numbers.normalised(cells[:_SAMPLE])
        for name, cells in present.items()
        if name not in as_text
    )
    numeric = (cells for cells in samples if cells.str.fullmatch(numbers.EITHER).mean() > 0.5)
    seen = [mark for cells in numeric for mark in numbers.evidence(cells)]
    convention, result = numbers.Convention(options, delimiter, seen, notes), table.copy(deep=False)
    missing = []
    for name, cells in present.items():
        values = cells
        if name not in as_text:
            try:
                values = _convert(name, cells, options, convention, notes)
            except DataError as error:
                if needed(name):
                    raise
                notes.set_aside.append(name)
                notes.add(f"Column {name!r} is not used and was left as text ({error}).")
        if len(values) < len(table):
            missing.append(f"{len(table) - len(values):,} in {name!r}")
            values = values.astype("boolean") if values.dtype == bool else values
            values = values.reindex(table.index)
        result[name] = values
    if missing:
        notes.add(f"Missing values: {listing(missing, 30)}.")
    return result


def _convert(
    name: str, cells: pd.Series, options: Options, convention: numbers.Convention, notes: Notes
) -> pd.Series:
    if cells.empty:
        return cells.astype(float)
    usual = convention.given == "." or (
        not convention.given and convention.delimiter != ";" and "," not in convention.seen
    )
    if usual and (plain := numbers.cast(cells)) is not None:
        return plain
    # Each distinct cell is looked at once, under the first line that has it.
    distinct = cells.drop_duplicates()
    found = _as_numbers(name, distinct, cells, options, convention, notes)
    if found is None:
        found = _as_labels(name, distinct, options, notes)
    if found.equals(distinct):
        return cells
    cells = cells if len(found) == len(distinct) else cells[~cells.isin(_MISSING_NUMBER)]
    return found.iloc[pd.factorize(cells)[0]].set_axis(cells.index)


def _as_numbers(
    name: str,
    distinct: pd.Series,
    cells: pd.Series,
    options: Options,
    convention: numbers.Convention,
    notes: Notes,
) -> pd.Series | None:
    written = distinct[~distinct.isin(_MISSING_NUMBER)]
    if options.thousands and options.thousands not in ".,":
        written = written.str.replace(options.thousands, "", regex=False)
    bare = numbers.normalised(written.str.replace("−", "-").str.replace(_UNIT, r"\1", regex=True))
    is_number = bare.str.fullmatch(numbers.EITHER)
    if not is_number.any():
        units = bare.str.extract(r"^-?\d[\d.,]* ?([^\W\d][^\d\s]{0,5})$")[0]
        if len(bare) > 2 and units.notna().all() and units.nunique() == 1:
            notes.warnings.append(
                f"column {name!r} holds numbers with a unit, as in {written.iloc[0]!r}, and was "
                "read as labels; remove the unit, or list the column in the option `text` if "
                "labels are meant"
            )
        return None
    if is_number.all():
        units = written.str.replace(r"[^%$€£¥]", "", regex=True)
        if (odd := units != units.iloc[0]).any():
            raise DataError(
                f"line {odd.idxmax()}, column {name!r}: {written[odd.idxmax()]!r} is not in the "
                f"units of {written.iloc[0]!r}; correct it, or list the column in the option `text`"
            )
        if units.iloc[0]:
            notes.add(
                f"In {name!r}, the sign {units.iloc[0]} was dropped and the numbers kept "
                "as they stand."
            )
        return convention.read(name, bare)
    words = written[~is_number]
    if cells.isin(words).mean() > 0.5 and len(words) >= is_number.sum():
        notes.add(f"Column {name!r} was read as labels, though some look like numbers.")
        return None
    raise DataError(
        f"line {words.index[0]}, column {name!r}: {words.iloc[0]!r} is not a number, though most "
        "of the column is; correct it, list it in the option `missing`, or list the column in "
        "`text`"
    )


def _as_labels(name: str, distinct: pd.Series, options: Options, notes: Notes) -> pd.Series:
    if distinct.str.lower().isin(["true", "false"]).all():
        return distinct.str.lower() == "true"
    labels = distinct.map(lambda cell: unicodedata.normalize("NFC", " ".join(cell.split()))).astype(
        "str"
    )
    first = labels.groupby(labels.str.casefold(), sort=False).transform("first")
    if options.case == "keep" or not (clash := labels != first).any():
        return labels
    line = clash.idxmax()
    if options.case is None:
        raise DataError(
            f"line {line}, column {name!r}: {labels[line]!r} differs only in case from "
            f"{first[line]!r} on line {(labels == first[line]).idxmax()}; set the option `case` to "
            "merge or keep"
        )
    notes.add(
        f"In {name!r}, labels that differ only in case were merged, as {labels[line]!r} "
        f"with {first[line]!r}."
    )
    return first

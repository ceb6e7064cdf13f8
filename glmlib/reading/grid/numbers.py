"""Numbers as they are written in different places."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from glmlib.errors import DataError
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import map_blocks
from glmlib.language.values import LARGEST_EXACT
from glmlib.reading.options import Notes, Options

_SPACES = "[ \u00a0\u2009\u202f'’]"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_COMMA = "The decimal mark is a comma."
_TELLING = 200
_BLOCK = 65_536


def _written_with(decimal: str) -> str:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return rf"[-+]?(?:(?:{whole}(?:{point}\d*)?|{point}\d+){_EXPONENT}|[Ii]nf(?:inity)?)"


PATTERNS = {decimal: _written_with(decimal).replace(r"\d", "[0-9]") for decimal in ".,"}
EITHER = "|".join(PATTERNS.values())
_ROUGH = re.compile(
    rf"[-+−–]?[$€£]?(?:\d|[.,]\d)(?:[\d.,]|{_SPACES}(?=\d{{3}}))*(?:[eE][-+−]?\d+)?%?", re.ASCII
)


def looks_numeric(cell: str) -> bool:
    return bool(_ROUGH.fullmatch(cell.strip()))


def normalised(cells: pd.Series) -> pd.Series:
    """With plain minus signs, and without spaces or apostrophes between thousands."""
    if cells.str.contains("[０-９]").any():
        cells = cells.str.normalize("NFKC")
    cells = cells.str.replace("[−–‐‑﹣－]", "-", regex=True).str.replace(
        "^([-+])[ \u00a0]", r"\1", regex=True
    )
    spaced = cells.str.fullmatch(rf"[-+]?\d{{1,3}}(?:{_SPACES}\d{{3}})+(?:[.,]\d+)?")
    return cells.mask(spaced, cells.str.replace(_SPACES, "", regex=True)) if spaced.any() else cells


def evidence(cells: pd.Series) -> dict[str, tuple[int, str]]:
    """For each decimal mark, the first line and cell that can be read only with that mark."""
    fits = {decimal: cells.str.fullmatch(pattern) for decimal, pattern in PATTERNS.items()}
    only = {".": fits["."] & ~fits[","], ",": fits[","] & ~fits["."]}
    return {
        mark: (rows.idxmax(), cells[rows.idxmax()]) for mark, rows in only.items() if rows.any()
    }


class Convention:
    """The decimal mark: as the options say, or else as the column itself shows.

    What other columns show only ever confirms the reading that the delimiter suggests.
    """

    def __init__(self, options: Options, delimiter: str | None, seen: Iterable[str], notes: Notes):
        if options.decimal not in (None, ".", ",") or (
            options.decimal and options.decimal == options.thousands
        ):
            raise DataError("the option `decimal` must be '.' or ',', and differ from `thousands`")
        self.given = options.decimal or {",": ".", ".": ","}.get(options.thousands or "")
        self.delimiter, self.seen, self.notes = delimiter, set(seen), notes

    @property
    def takes_points(self) -> bool:
        """Whether 1.234 is beyond question."""
        return self.given == "." or not (self.given or self.delimiter == ";" or "," in self.seen)

    def read_plain(self, cells: pd.Series) -> pd.Series | None:
        """Quickly, if the first cells settle the mark and all are bare numbers written with it."""
        if self.takes_points:
            return cast(cells)
        first = cells[:_TELLING]
        if not first.str.fullmatch(EITHER).all():
            return None
        shown = self.given or "".join(evidence(first))
        numbers = cast(_with_marks_swapped(cells) if shown == "," else cells)
        if numbers is None or numbers.dtype == "str" or not np.isfinite(numbers).all():
            return None
        if numbers.dtype.kind == "f" and shown not in PATTERNS:
            return None
        if shown == "," and numbers.dtype.kind == "f" and _has(",", first, cells):
            self.notes.add(_COMMA)
        return numbers

    def _decimal(self, name: str, cells: pd.Series, unit: str) -> str:
        own = evidence(cells)
        if self.given:
            if stray := own.get("," if self.given == "." else "."):
                raise DataError(
                    f"line {stray[0]}, column {name!r}: {stray[1]!r} is not a number with "
                    f"{self.given!r} as its decimal mark; correct it, or write factor({name})"
                )
            return self.given
        if len(own) == 2:
            (first, one), (second, other) = sorted(own.values())
            raise DataError(
                f"line {second}, column {name!r}: {other!r} and {one!r} on line {first} use "
                "different decimal marks; correct one, or list the column in the option `text`"
            )
        marked = cells[cells.str.contains("[.,]")]
        if own or marked.empty:
            return next(iter(own), ".")
        # Each of these has one mark, before three digits.
        line, cell = marked.index[0], marked.iloc[0]
        mark = "," if "," in cell else "."
        is_mixed = not marked.str.contains(mark, regex=False).all()
        reading, is_sure = (None, False) if is_mixed else self._weigh(mark, cells, unit)
        as_thousands, as_decimal = cell.replace(mark, ""), cell.replace(",", ".")
        if reading is None:
            raise DataError(
                f"line {line}, column {name!r}: {cell!r} is ambiguous, since it could mean "
                f"{as_thousands} or {as_decimal}; set the option `decimal` or `thousands`"
            )
        if not is_sure:
            taken, other = (as_decimal, as_thousands)[:: 1 if reading == mark else -1]
            self.notes.caution(
                name,
                f"has {cell!r} on line {line}, which was read as {taken} but could mean {other}; "
                "the option `decimal` or `thousands` settles it",
            )
        return reading

    def _weigh(self, mark: str, cells: pd.Series, unit: str) -> tuple[str | None, bool]:
        """The likelier decimal mark, if any, for cells such as 1,234, and whether it is sure."""
        has_hundreds = bool(cells.str.fullmatch(r"[-+]?\d{3}").any())  # As in 987 beside 1,234.
        shown = next(iter(self.seen)) if len(self.seen) == 1 else None
        if self.delimiter == ";" and shown == ",":
            return ",", has_hundreds == (mark == ".")
        if mark == ",":
            if self.delimiter != ";" and unit in ("$", "£", "¥") and shown != ",":
                return ".", True
            if has_hundreds and (self.delimiter == "," or shown == "."):
                return ".", self.delimiter != ";"
            agrees = (shown == "." and self.delimiter != ";") or (shown == "," != self.delimiter)
            return (shown if agrees else None), False
        if self.delimiter == ";":
            is_round = cells.str.fullmatch(r".*\.\d\d0").mean() >= 0.5
            return ("." if shown == "." and not (has_hundreds or is_round) else None), False
        if self.delimiter == "," or "," not in self.seen:
            return ".", "," not in self.seen
        return ("," if has_hundreds and shown == "," else None), False

    def read(self, name: str, cells: pd.Series, unit: str = "") -> pd.Series:
        decimal = self._decimal(name, cells, unit)
        group = "," if decimal == "." else "."
        if cells.str.contains(group, regex=False).any():
            self.notes.add(
                f"In {name!r}, {'a comma' if group == ',' else 'a point'} separates thousands."
            )
        if decimal == "," and cells.str.contains(",", regex=False).any():
            self.notes.add(_COMMA)
        numbers = cast(
            cells.str.replace(group, "", regex=False)
            .str.replace(",", ".", regex=False)
            .str.lstrip("+")
        )
        assert numbers is not None, "every cell has matched the pattern of a number"
        return numbers


def _has(mark: str, *columns: pd.Series) -> bool:
    return any(cells.str.contains(mark, regex=False).any() for cells in columns)


def _with_marks_swapped(cells: pd.Series) -> pd.Series:
    """On Arrow's bytes, which is several times as fast as replacing cell by cell."""
    import pyarrow

    def swapped(chunk: pyarrow.Array) -> pyarrow.Array:
        *layout, text = chunk.buffers()
        text = pyarrow.py_buffer(bytes(text or b"").translate(bytes.maketrans(b".,", b",.")))
        return pyarrow.Array.from_buffers(
            chunk.type, len(chunk), [*layout, text], offset=chunk.offset
        )

    chunks = pyarrow.table({"cells": cells})[0].chunks
    return pd.Series(pyarrow.chunked_array(list(map(swapped, chunks))), cells.index, "str")


def cast(cells: pd.Series) -> pd.Series | None:
    """Plainly written numbers, correctly rounded; None if any cell is something else.

    Integers that neither 64 bits nor a float would hold exactly stay as they are written.
    """
    import pyarrow

    text = pyarrow.array(cells)
    blocks = [text[start : start + _BLOCK] for start in range(0, len(text) or 1, _BLOCK)]

    def converted(kind: pyarrow.DataType) -> Array:
        return np.concatenate([*map_blocks(lambda block: block.cast(kind).to_numpy(), blocks)])

    try:
        numbers = converted(pyarrow.float64())
    except pyarrow.ArrowInvalid:
        return None
    if (numbers == numbers.round()).all():
        try:
            numbers = converted(pyarrow.int64())
        except pyarrow.ArrowInvalid:
            if cells.str.fullmatch(r"[-+]?[0-9]+").all() and abs(numbers).max() >= LARGEST_EXACT:
                if cells.str.startswith("+").any():
                    return cast(cells.str.lstrip("+"))
                if cells.str.strip("-0").str.len().max() > 15:
                    return cells
    return pd.Series(numbers, cells.index, copy=False)

"""Numbers as they are written in different places."""

from __future__ import annotations

import re
from collections.abc import Iterable

import pandas as pd

from glmlib.errors import DataError
from glmlib.reading.options import Notes, Options

_SPACES = "[ \u00a0\u2009\u202f'’]"
_EXPONENT = r"(?:[eE][-+]?\d+)?"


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
    """The decimal mark: as the options say, or else as a column shows, or else as the file does."""

    def __init__(self, options: Options, delimiter: str | None, seen: Iterable[str], notes: Notes):
        if options.decimal not in (None, ".", ",") or (
            options.decimal and options.decimal == options.thousands
        ):
            raise DataError("the option `decimal` must be '.' or ',', and differ from `thousands`")
        self.given = options.decimal or {",": ".", ".": ","}.get(options.thousands or "")
        self.delimiter, self.seen, self.notes = delimiter, set(seen), notes

    def _decimal(self, name: str, cells: pd.Series, own: dict[str, tuple[int, str]]) -> str:
        if self.given:
            if stray := own.get("," if self.given == "." else "."):
                raise DataError(
                    f"line {stray[0]}, column {name!r}: {stray[1]!r} is not a number with "
                    f"{self.given!r} as its decimal mark"
                )
            return self.given
        if len(own) == 2:
            (first, one), (second, other) = sorted(own.values())
            raise DataError(
                f"line {second}, column {name!r}: {other!r} and {one!r} on line {first} use "
                "different decimal marks; correct one, or list the column in the option `text`"
            )
        if len(shown := set(own) or self.seen) == 1:
            return next(iter(shown))
        has_comma = cells.str.contains(",", regex=False)
        if self.delimiter == "," and has_comma.any() and cells.str.fullmatch(r"-?\d{3}").any():
            return "."  # As in 987 beside "1,234", in a file whose commas are not decimal marks.
        doubtful = has_comma | (
            cells.str.contains(".", regex=False) & (self.delimiter == ";" or bool(shown))
        )
        if doubtful.any():
            cell = cells[doubtful.idxmax()]
            raise DataError(
                f"line {doubtful.idxmax()}, column {name!r}: {cell!r} is ambiguous, since it could "
                f"mean {re.sub('[.,]', '', cell)} or {cell.replace(',', '.')}; set the option "
                "`decimal` or `thousands`"
            )
        return "."

    def read(self, name: str, cells: pd.Series) -> pd.Series:
        decimal = self._decimal(name, cells, evidence(cells))
        group = "," if decimal == "." else "."
        if cells.str.contains(group, regex=False).any():
            self.notes.add(
                f"In {name!r}, {'a comma' if group == ',' else 'a point'} separates thousands."
            )
        if decimal == "," and cells.str.contains(",", regex=False).any():
            self.notes.add("The decimal mark is a comma.")
        numbers = cast(
            cells.str.replace(group, "", regex=False)
            .str.replace(",", ".", regex=False)
            .str.lstrip("+")
        )
        assert numbers is not None, "every cell has matched the pattern of a number"
        return numbers


def cast(cells: pd.Series) -> pd.Series | None:
    """Plainly written numbers, correctly rounded; None if any cell is something else."""
    import pyarrow

    text = pyarrow.array(cells)
    try:
        numbers = text.cast(pyarrow.float64()).to_numpy()
    except pyarrow.ArrowInvalid:
        return None
    if (numbers == numbers.round()).all():
        try:
            numbers = text.cast(pyarrow.int64()).to_numpy()
        except pyarrow.ArrowInvalid:
            return pd.Series(numbers, cells.index)
    return pd.Series(numbers, cells.index)

"""Splitting text into records of fields, by a delimiter or by the columns of a printed table."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

import numpy as np

from glmlib.errors import DataError

#: As delimiters: any white space; two blanks or more; none at all.
SPACE, GAP, NONE = " ", "  ", "\0"
_FIELDS = {
    SPACE: re.compile(r'"((?:[^"]|"")*+)"(?!\S)|([^ \t\r\n]+)'),
    GAP: re.compile(r'"((?:[^"]|"")*+)"(?!\S)|((?:[^ \t\r\n]| (?=\S)(?<=\S ))++)'),
}
_LONGEST_CELL = 2**31 - 1
Record = tuple[int, list[str]]


def records(text: str, delimiter: str, strict: bool = False) -> Iterator[Record]:
    """Each record, with the line on which it starts."""
    if delimiter in _FIELDS:
        for line, content in enumerate(io.StringIO(text), 1):
            found = _FIELDS[delimiter].findall(content)
            yield line, [bare or quoted.replace('""', '"') for quoted, bare in found]
        return
    edge = f"(?:{re.escape(delimiter)}|$)"
    if '" ' in text:  # Padding after a closing quote is harmless, but csv's strict mode refuses it.
        quoted = f'(?<![^\n{re.escape(delimiter)}])( *"(?:[^"]|"")*+")(?: +(?={edge}))?'
        text = re.sub(quoted, r"\1", text, flags=re.MULTILINE)
    try:
        yield from _by_quotes(text, delimiter)
    except DataError:
        if strict:
            raise


def _by_quotes(text: str, delimiter: str) -> Iterator[Record]:
    lines, line, taken = io.StringIO(text), 1, 0

    def feed() -> Iterator[str]:
        nonlocal taken
        for content in lines:
            taken += 1
            is_comment = taken == line and content.startswith("# ")
            yield content.replace('"', "") if is_comment and content.count('"') % 2 else content

    before = csv.field_size_limit(_LONGEST_CELL)
    try:
        for row in csv.reader(feed(), delimiter=delimiter, skipinitialspace=True, strict=True):
            yield line, row
            line = taken + 1
    except csv.Error as error:
        raise DataError(
            f"line {line}: a quotation mark is unmatched or misplaced ({error})"
        ) from None
    finally:
        csv.field_size_limit(before)


def escapes_quotes(text: str) -> bool:
    """R's write.table puts a backslash before a quotation mark in a cell, where CSV doubles it."""
    cell = r'(?<![^\s,;|])"(?:[^"\\]|\\.)*+"(?![^\s,;|])'
    return '\\"' in text and '"' not in re.sub(cell, "", text)


def with_doubled_quotes(text: str) -> str:
    return re.sub(r'"(?:[^"\\]|\\.)*+"', lambda cell: cell[0][:-1].replace('\\"', '""') + '"', text)


def printed_records(text: str) -> list[Record] | None:
    """A data frame as R or pandas prints it: row names, then columns that end where names do."""
    lines = [(n, line.rstrip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) < 3 or not lines[0][1].startswith("  ") or "\t" in text:
        return None
    width = len(lines[0][1])
    if any(len(line) != width for _, line in lines):
        return None
    letters = np.array([line for _, line in lines]).view("U1").reshape(len(lines), width) != " "
    is_blank = np.append(~letters.any(axis=0), True)
    ends = (np.flatnonzero(letters.all(axis=0) & is_blank[1:]) + 1).tolist()
    before_names = np.flatnonzero(is_blank[: letters[0].argmax()])
    if not len(before_names) or not letters[1:, 0].all():
        return None
    # Row names and first cells may both have blanks. Where two cuts would do, cells get the rest.
    last = int(before_names[-1])
    earlier = (
        int(cut)
        for cut in before_names
        if letters[1:, cut:last].any(axis=1).all()
        and len({t[:cut] for _, t in lines}) == len(lines)
    )
    cuts = [0, next(earlier, last), *ends]
    found = [
        (n, [line[a:b].strip() for a, b in zip(cuts, cuts[1:], strict=False)]) for n, line in lines
    ]
    # Two names within one column's width mean that the columns are aligned in some other way.
    return None if any(" " in name for name in found[0][1]) else found

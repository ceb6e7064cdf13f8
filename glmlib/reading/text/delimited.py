"""From the bytes of a text file to a grid of cells."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np
import pandas as pd

from glmlib.errors import DataError
from glmlib.foundation import limits
from glmlib.foundation.parallel import thread_count
from glmlib.reading.options import Grid, Notes, Options
from glmlib.reading.text.delimiters import NAMES, find_delimiter
from glmlib.reading.text.encodings import as_utf8
from glmlib.reading.text.records import (
    GAP,
    NONE,
    SPACE,
    Record,
    escapes_quotes,
    printed_records,
    records,
    with_doubled_quotes,
)

_SPELT = {"tab": "\t", "\\t": "\t", "space": SPACE, "comma": ",", "semicolon": ";"}
_SAMPLE_BYTES = 200_000
_LARGE_BYTES = 1_000_000
_EDGE_LINES = 100
_QUOTED = "\x01"


def read_grid(raw: bytes, options: Options, notes: Notes) -> Grid:
    content = as_utf8(raw, options.encoding, notes).rstrip(b"\x1a")
    if b"\r" in content:
        content = (
            re.sub(rb"\r+\n?", lambda end: b"\n" * (end[0].count(b"\n") or len(end[0])), content)
            if b"\r\r\n" in content
            else content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        )
    if (nul := content.find(b"\0")) >= 0:
        line = content.count(b"\n", 0, nul) + 1
        raise DataError(f"line {line}: it has NUL bytes, so is damaged or is not text")
    delimiter = options.delimiter and _SPELT.get(options.delimiter, options.delimiter)
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;\t ]*(?=\n)', content, re.IGNORECASE):
        delimiter, content = delimiter or declared[1].decode(), content[declared.end() :]
    content = _wanted_lines(content, options)
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    if len(content) > _SAMPLE_BYTES and sample.strip().count("\n") > 1:
        sample = sample[: sample.rfind("\n") + 1]
    is_printed = delimiter in (None, SPACE) and printed_records(sample)
    if is_printed and (printed := printed_records(content.decode())):
        notes.add("It is a printed table, whose cells were found by their alignment.")
        return _grid(printed, SPACE, None)
    if escapes_quotes(sample):
        content = with_doubled_quotes(content.decode()).encode()
        sample = with_doubled_quotes(sample)
    delimiter = delimiter or find_delimiter(sample)
    if (len(delimiter) != 1 and delimiter != GAP) or delimiter in '"\n\r':
        raise DataError(f"the delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    if delimiter != NONE:
        notes.add(f"Cells are separated by {NAMES.get(delimiter, repr(delimiter))}.")
    quoted = _quoted_cells(sample, delimiter)
    if len(content) > _LARGE_BYTES and (grid := _in_three_parts(content, sample, delimiter)):
        return replace(grid, quoted=quoted)
    return _grid(records(content.decode(), delimiter, strict=True), delimiter, quoted)


def _wanted_lines(content: bytes, options: Options) -> bytes:
    """Others are blanked rather than cut, so that lines keep their numbers."""
    if not (options.header or options.last_line or options.skip):
        return content
    first = options.header or 1
    lines = content.split(
        b"\n", min(max(first, options.last_line or 0, *options.skip), len(content))
    )
    for line in (*range(1, min(first, len(lines) + 1)), *options.skip):
        if line <= len(lines):
            lines[line - 1] = b""
    return b"\n".join(lines[: options.last_line])


def _grid(found: Iterable[Record], delimiter: str, quoted: pd.DataFrame | None) -> Grid:
    lines, rows, fields = [], [], []
    for line, row in found:
        lines.append(line)
        fields.append(len(row))
        while row and not row[-1]:  # Or one line's padding would widen every row.
            row.pop()
        rows.append(row)
    widths = np.fromiter(map(len, rows), int, len(rows))
    if len(rows) * widths.max(initial=0) > max(limits.SPARSE_SHEET_CELLS, 20 * sum(fields)):
        raise DataError(
            f"line {lines[widths.argmax()]} has {widths.max():,} cells, far more than the others; "
            "correct it, or leave it out with the option `skip`"
        )
    columns = dict(enumerate(zip_longest(*rows, fillvalue="")))
    cells = pd.DataFrame(columns, pd.Index(lines, name="line", dtype=int), dtype="str")
    return Grid(cells, np.array(fields), delimiter, quoted)


def _quoted_cells(sample: str, delimiter: str) -> pd.DataFrame | None:
    if '"' not in sample:
        return None
    marked = re.sub(
        r'"(?:[^"]|"")*+"', lambda cell: '"' + _QUOTED + "\n" * cell[0].count("\n") + '"', sample
    )
    rows = dict(islice(records(marked, delimiter), 200))
    marks = [[cell.startswith(_QUOTED) for cell in row] for row in rows.values()]
    return pd.DataFrame(
        dict(enumerate(zip_longest(*marks, fillvalue=False))), list(rows), dtype=bool
    )


def _in_three_parts(content: bytes, sample: str, delimiter: str) -> Grid | None:
    """Titles and notes line by line, and all between them by Arrow's much faster parser."""
    if delimiter in (SPACE, GAP, NONE) or not delimiter.isascii() or f'{delimiter} "' in sample:
        return None
    start, stop = 0, len(content)
    for _ in range(_EDGE_LINES):
        start, stop = content.find(b"\n", start) + 1, content.rfind(b"\n", 0, max(stop - 1, 0)) + 1
        if not 0 < start < stop:
            return None
    if (middle := _rectangle(content, start, stop, delimiter)) is None:
        return None
    try:
        head, tail = (
            _grid(records(part.decode(), delimiter, strict=True), delimiter, None)
            for part in (content[:start], content[stop:])
        )
    except DataError:  # Such as a line break in a cell, where the file was cut.
        return None
    middle.index += _EDGE_LINES + 1
    parts = [head.cells, middle, tail.cells.set_axis(tail.cells.index + middle.index[-1])]
    width = max(part.shape[1] for part in parts)
    if width > 2 * middle.shape[1] + 20:
        return None
    padded = (part.reindex(columns=range(width), fill_value="").astype("str") for part in parts)
    fields = np.concatenate([head.fields, np.full(len(middle), middle.shape[1]), tail.fields])  # type: ignore[list-item]
    return Grid(pd.concat(padded).rename_axis("line"), fields, delimiter)


def _rectangle(content: bytes, start: int, stop: int, delimiter: str) -> pd.DataFrame | None:
    """The cells, if every line is one record of the same width."""
    import pyarrow
    from pyarrow import csv as arrow

    _, first = next(
        records(content[start : content.find(b"\n", start)].decode(), delimiter), (0, [])
    )
    names = [str(number) for number in range(len(first))]
    try:
        table = arrow.read_csv(
            pyarrow.BufferReader(memoryview(content)[start:stop]),
            arrow.ReadOptions(column_names=names or ["0"], use_threads=thread_count() > 1),
            arrow.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.large_string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    if not names or len(table) != content.count(b"\n", start, stop):
        return None
    return table.to_pandas().set_axis(range(len(names)), axis=1)

"""From the bytes of a text file to a grid of cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, zip_longest

import numpy as np
import pandas as pd

from glmlib.errors import DataError
from glmlib.reading.numbers import looks_numeric
from glmlib.reading.options import Grid, Notes, Options

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF8: "UTF-8",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_SPACE, _GAP = " ", "  "
#: In order of preference: commas and spaces also turn up inside cells.
_NAMES = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    _SPACE: "spaces",
    _GAP: "runs of spaces",
}
_SPELT = {"tab": "\t", "\\t": "\t", "space": _SPACE, "comma": ",", "semicolon": ";"}
_FIELDS = {
    _SPACE: re.compile(r'"((?:[^"]|"")*)"|([^ \t\r\n]+)'),
    _GAP: re.compile(r'"((?:[^"]|"")*)"|((?:[^ \t\r\n]| (?=\S)(?<=\S ))+)'),
}
_SAMPLE_BYTES = 200_000
_LARGE_BYTES = 1_000_000


def read_grid(raw: bytes, options: Options, notes: Notes) -> Grid:
    content = _as_utf8(raw, options.encoding, notes).rstrip(b"\x1a")
    if b"\r" in content:
        content = (
            re.sub(rb"\r*\n|\r", b"\n", content)
            if b"\r\r\n" in content
            else content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        )
    delimiter = options.delimiter and _SPELT.get(options.delimiter, options.delimiter)
    if declared := re.match(rb'"?sep=([^\n])"?[,;\t ]*(?=\n)', content, re.IGNORECASE):
        delimiter, content = delimiter or declared[1].decode(), content[declared.end() :]
    if options.header:  # Blanked rather than cut, so that lines keep their numbers.
        content = b"\n" * (options.header - 1) + content.split(b"\n", options.header - 1)[-1]
    if options.last_line:
        content = b"\n".join(content.split(b"\n", options.last_line)[: options.last_line])
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    delimiter = delimiter or _sniff(sample)
    if len(delimiter) != 1 and delimiter != _GAP:
        raise DataError(f"the delimiter must be one character, 'tab' or 'space', not {delimiter!r}")
    if delimiter != "\0":
        notes.add(f"Cells are separated by {_NAMES.get(delimiter, repr(delimiter))}.")
    quoted = sample.lstrip().startswith('"')
    if (
        len(content) > _LARGE_BYTES
        and (cells := _rectangle(content, sample, delimiter)) is not None
    ):
        return Grid(cells, None, delimiter, quoted)
    lines, rows = [], []
    for line, row in _rows(content.decode(), delimiter, strict=True):
        lines.append(line)
        rows.append(row)
    columns = dict(enumerate(zip_longest(*rows, fillvalue="")))
    cells = pd.DataFrame(columns, pd.Index(lines, name="line"), dtype="str")
    return Grid(cells, np.array([len(row) for row in rows]), delimiter, quoted)


def _as_utf8(raw: bytes, encoding: str | None, notes: Notes) -> bytes:
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if raw.startswith(mark)), None
    )
    if encoding is None and b"\0" in raw[:2000]:
        even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
        if min(even, odd) > max(even, odd) / 10 or max(even, odd) < len(raw[:2000]) / 8:
            raise DataError(
                "it has NUL bytes, so is not text, and it is not xlsx, Parquet, Stata or SPSS"
            )
        encoding = "UTF-16-LE" if odd > even else "UTF-16-BE"
    if encoding is None and raw.isascii():
        return raw
    try:
        text = raw.decode(encoding or "UTF-8")
    except LookupError:
        raise DataError(
            f"unknown encoding {encoding!r}; examples are utf-8, cp1250 and shift_jis"
        ) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        # Valid multi-byte text elsewhere means a damaged or mixed file, not a code page.
        mixed = re.search("[\u00a0-\u017f\u2010-\u2212]", raw.decode(errors="ignore"))
        text = raw.decode("cp1252", "replace")
        # Western words have an accent here and there; other alphabets come out as runs of them.
        garbled = re.search("\ufffd|[\u00a1-\u2122]{4}", text)
        if encoding or mixed or garbled:
            raise DataError(
                f"line {line}: it is not {encoding or 'UTF-8'} text; set the option "
                "`encoding`, such as to cp1250 or cp1251"
            ) from None
        notes.add(
            f"Line {line} is not UTF-8, so the file was read as Windows-1252; if letters "
            "look wrong, set the option `encoding`."
        )
    else:
        if encoding and encoding.upper() != "UTF-8":
            notes.add(f"The text is {encoding}.")
    return text.lstrip("\ufeff").encode()


def _rows(text: str, delimiter: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each record, with the line on which it starts."""
    if delimiter in _FIELDS:
        for line, content in enumerate(io.StringIO(text), 1):
            yield (
                line,
                [
                    bare or quoted.replace('""', '"')
                    for quoted, bare in _FIELDS[delimiter].findall(content)
                ],
            )
        return
    if '" ' in text:  # Padding after a closing quote is harmless, but csv's strict mode refuses it.
        text = re.sub(f'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    stream, line = io.StringIO(text), 1
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise DataError(
                f"line {line}: a quotation mark is unmatched or misplaced ({error})"
            ) from None


def _sniff(sample: str) -> str:
    """The delimiter that gives a line of names, and the longest run of lines of that width."""
    sample = "\n".join([line for line in sample.split("\n") if line.strip()][:200])
    scores: dict[str, tuple[bool, int]] = {}
    for delimiter in _NAMES:
        if delimiter == _SPACE and any(named for named, _ in scores.values()):
            break
        rows = [row for _, row in _rows(sample, delimiter)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, agreeing = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
        if not agreeing or (agreeing < 2 < len(rows) and len(rows) > 2 * widths.total()):
            continue
        fitting = [len(row) == width for row in rows]
        runs = [list(run) for fits, run in groupby(range(len(rows)), fitting.__getitem__) if fits]
        first = max(runs[:2], key=len)[0] if len(runs[0]) == 1 else runs[0][0]
        above = rows[first - 1] if first else rows[first]
        named = any(not any(map(looks_numeric, rows[k])) for k in (runs[0][0], first))
        # A lone name above cells that contain the delimiter is a single column.
        credible = named or len(above) > 1 or sample.startswith('"')
        if credible and 2 * sum(len(row) > 1 for row in rows[first:]) >= len(rows[first:]):
            scores[delimiter] = named, max(map(len, runs)) + (not named and len(above) >= width - 1)
    return max(scores, key=scores.__getitem__, default="\0")  # No delimiter: a single column.


def _rectangle(content: bytes, sample: str, delimiter: str) -> pd.DataFrame | None:
    """The cells by Arrow's much faster parser, if every line is one record of the same width."""
    import pyarrow
    from pyarrow import csv as arrow

    if delimiter in _FIELDS or delimiter == "\0" or f'{delimiter} "' in sample:
        return None
    width = max(len(row) for _, row in _rows(sample[: sample.rfind("\n")], delimiter))
    names = [str(number) for number in range(width)]
    try:
        table = arrow.read_csv(
            pyarrow.BufferReader(content),
            arrow.ReadOptions(column_names=names, use_threads=False),
            arrow.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.large_string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    if len(table) != content.count(b"\n") + (not content.endswith(b"\n")):
        return None
    lines = pd.RangeIndex(1, len(table) + 1, name="line")
    return table.to_pandas().set_axis(range(width), axis=1).set_axis(lines)

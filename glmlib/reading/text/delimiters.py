"""Finding what separates the cells of a text file."""

from __future__ import annotations

import re
from collections import Counter
from itertools import groupby

from glmlib.reading.grid.numbers import looks_numeric
from glmlib.reading.text.records import GAP, NONE, SPACE, records

#: In order of preference: commas and spaces also turn up inside cells.
NAMES = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    SPACE: "spaces",
    GAP: "runs of spaces",
}
Rows = list[list[str]]


def _telling_lines(sample: str) -> list[str]:
    # Blank lines set titles and notes apart, so the longest block is the table, if it has names.
    block = max(re.split(r"\n\s*\n", sample.strip("\n")), key=lambda block: block.count("\n"))
    first = re.split(r'[\s,;|"]+', block.partition("\n")[0])
    if block.count("\n") > 2 and not any(map(looks_numeric, first)):
        sample = block
    lines = [line for line in sample.split("\n") if line.strip()]
    uncommented = [line for line in lines if not line.startswith(("# ", "##"))]
    return (uncommented if len(uncommented) > 1 else lines)[:200]


def find_delimiter(sample: str) -> str:
    lines = _telling_lines(sample)
    sample = "\n".join(lines) + "\n"
    split = {delimiter: [row for _, row in records(sample, delimiter)] for delimiter in NAMES}
    split[NONE] = [[line] for line in lines]
    for delimiter in "\t;|,":
        rows = split[delimiter]
        is_exact = 2 * len(rows) > len(lines) and len({len(row) for row in rows}) == 1
        if is_exact and len(rows[0]) > 1 and not _packs_numbers(rows):
            return delimiter
    scores: dict[str, tuple[bool, int]] = {}
    for delimiter in NAMES:
        if delimiter == SPACE and any(named for named, _ in scores.values()):
            break
        if score := _score(split[delimiter], all(line[0] == '"' for line in lines[:2])):
            scores[delimiter] = score
    best = max(scores, key=scores.__getitem__, default=NONE)
    if best == SPACE and len(split[SPACE][0]) == 1 and not re.search(r"\d", sample):
        return NONE  # A name over labels of several words.
    is_in_header = all(best in line for line in lines[:2])
    if best in ";," and not is_in_header and len({len(row) for row in split[best][1:-1]}) > 1:
        # It is only in some cells, if white space makes all but a title and a note alike.
        alike = (d for d in (SPACE, GAP) if len({len(row) for row in split[d][1:-1]}) == 1)
        best = next((d for d in alike if len(split[d][1]) > 1), best)
    is_settled = best != NONE and _is_even(split[best]) and not _packs_numbers(split[best])
    if is_settled or (best in ";|," and scores[best][0]):
        return best
    if best == "\t" and _has_only_notes_apart(split[best]):
        return best
    return next((d for d in (SPACE, GAP) if _is_spaced_table(split[d], best)), best)


def _score(rows: Rows, starts_quoted: bool) -> tuple[bool, int] | None:
    """Whether there is a line of names, and the longest run of lines of the usual width."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width, agreeing = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
    if not agreeing or (agreeing < 2 < len(rows) and len(rows) > 2 * widths.total()):
        return None
    fitting = [len(row) == width for row in rows]
    runs = [list(run) for fits, run in groupby(range(len(rows)), fitting.__getitem__) if fits]
    first = max(runs[:2], key=len)[0] if len(runs[0]) == 1 else runs[0][0]
    above = rows[first - 1] if first else rows[first]
    named = any(not any(map(looks_numeric, rows[k])) for k in (runs[0][0], first))
    # A lone name above cells that contain the delimiter is a single column.
    credible = named or len(above) > 1 or starts_quoted
    if not credible or 2 * sum(len(row) > 1 for row in rows[first:]) < len(rows[first:]):
        return None
    # Rows with row names have a field more than their header.
    headed = first == 1 and len(above) == width - 1 > 1 and not any(map(looks_numeric, above))
    return named or headed, max(map(len, runs)) + (not named and len(above) >= width - 1)


def _is_even(rows: Rows) -> bool:
    """Whether all rows are as wide as the header, or all are wider by their row names."""
    widths = {len(row) for row in rows[1:] or rows}
    return len(widths) == 1 and widths.pop() - len(rows[0]) in (0, 1)


def _has_only_notes_apart(lines: Rows) -> bool:
    """Whether the lines that have tabs are a whole table, and the others are prose."""
    rows = [row for row in lines if len(row) > 1]
    others = [row[0].split() for row in lines if len(row) == 1]
    if not _is_even(rows) or _packs_numbers(rows):
        return False
    are_prose = all(3 * sum(map(looks_numeric, words)) < len(words) for words in others)
    return are_prose and not any(map(looks_numeric, rows[0]))


def _packs_numbers(rows: Rows) -> bool:
    """Whether a cell of each row has several numbers, so that blanks separate cells too."""

    def is_packed(cell: str) -> bool:
        parts = cell.split()
        if len(parts) < 2 or looks_numeric(cell) or not looks_numeric(parts[-1]):
            return False
        return "  " in cell.strip() or looks_numeric(parts[0])

    return len(rows) > 1 and all(any(map(is_packed, row)) for row in rows[1:])


def _is_spaced_table(rows: Rows, rival: str) -> bool:
    if len(rows) < 2 or not _is_even(rows) or len(rows[1]) < 2:
        return False
    if len(rows[0]) < len(rows[1]) and (rival == NONE or len(rows[0]) == 1):
        return [row[0] for row in rows[1:]] == [str(n) for n in range(1, len(rows))]
    # Else the first line is a title, which happens to have as many words as the header.
    second_is_header = not any(map(looks_numeric, rows[1])) and any(map(looks_numeric, rows[-1]))
    return rival != NONE and not second_is_header

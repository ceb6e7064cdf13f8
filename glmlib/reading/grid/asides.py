"""Comments, titles and notes. Leaving out a line that could be data is always a warning."""

from __future__ import annotations

import re

import numpy as np

from glmlib.errors import name_rows
from glmlib.reading.grid.lines import SEARCHED, Lines, as_text
from glmlib.reading.grid.missing import MISSING_NUMBER
from glmlib.reading.grid.numbers import looks_numeric
from glmlib.reading.options import Notes, Options

_MOST_QUOTED = 20
_SHEET_ERROR = re.compile(r"#[A-Z/0]{3,5}[!?]?")


def without_comments(lines: Lines, start: int, notes: Notes) -> Lines:
    """Less the lines from `start` on that begin with #, or are only a rule."""
    firsts = lines.cells.iloc[start:, 0].astype("str")
    marked = np.flatnonzero(firsts.str.startswith(("#", "---", "===", "+--", "|--", ":--")))
    are_usual = 2 * len(marked) > len(firsts) > 2  # As ranks and colours are.
    if are_usual and lines.fields is None:
        return lines
    dropped = [
        place
        for place in (marked + start).tolist()
        if (not are_usual or lines.is_ragged(place)) and _is_comment(lines, place)
    ]
    for place in dropped[:_MOST_QUOTED]:
        notes.add(f"Line {lines.number(place)}, a comment, was left out: {lines.quote(place)}.")
    if like_rows := [place for place in dropped if _is_commented_row(lines, place)]:
        notes.warnings.append(
            f"a # made a comment of {name_rows(lines.cells.index, like_rows)}, which could be "
            f"data: {lines.quote(like_rows[0])}; remove the #, or confirm it with the option `skip`"
        )
    return lines.without(dropped) if dropped else lines


def _is_comment(lines: Lines, place: int) -> bool:
    row = lines.row(place)
    if row[0][0] != "#":
        return lines.is_rule(place)
    if lines.starts_quoted(place) or _SHEET_ERROR.fullmatch(row[0]):
        return False
    is_alone = len(row) == 1 < lines.width and " " in row[0]
    if lines.is_ragged(place) or is_alone or lines.is_spaced or row[0][:2] in ("#", "# "):
        return True
    among_numbers = looks_numeric(lines.texts(place - 1 if place > 1 else len(lines) - 1)[0])
    return among_numbers and looks_numeric(row[0][1:]) and lines.fields is not None


def _is_commented_row(lines: Lines, place: int) -> bool:
    row = lines.row(place)
    mark_apart = row[0] == "#" and lines.is_spaced
    fits = lines.width in (lines.extents[place], lines.extents[place] - mark_apart)
    is_prose = lines.is_text(place) and (mark_apart or row[0][:2] == "# ")
    has_number = looks_numeric(row[0][1:].strip())
    return lines.width > 1 and fits and not lines.is_rule(place) and (has_number or not is_prose)


def table_end(lines: Lines, start: int) -> int:
    """The place after the last line that is not a note."""
    stop = len(lines)
    gaps = np.flatnonzero(lines.after_gap[start + 1 :]) + start + 1
    while stop > start + 1:
        set_apart = bool(((gaps < stop) & (gaps > stop - 10)).any())
        if not _is_note(lines, stop - 1, set_apart):
            break
        stop -= 1
    return stop


def _is_note(lines: Lines, place: int, set_apart: bool) -> bool:
    row, is_ragged = lines.row(place), lines.is_ragged(place)
    is_tag = (row[0][0] == "#" and " " not in row[0]) or _SHEET_ERROR.fullmatch(row[0])
    is_footnote = lines.is_spaced and len(row[0]) == 1 and lines.is_text(place)
    if lines.is_marked(place) and (set_apart or is_ragged or is_footnote):
        return True
    if lines.is_marked(place) and not is_tag and len(row) < max(lines.width, 2):
        return (lines.is_text(place) and " " in row[0]) or row[0][0].isalpha()
    if looks_numeric(row[0]):
        return False
    if len(row) > 1 or not lines.filled[place, 0]:
        is_prose = lines.is_spaced and lines.is_text(place) and lines.after_gap[place]
        return set_apart and (is_ragged or (is_prose and not lines.is_text(place - 1)))
    if not (set_apart or is_ragged) and _is_label(lines, place):
        return False  # A row whose other values are missing.
    return lines.width > 1 or (set_apart and " " in row[0] and not _is_label(lines, place))


def _labels_above(lines: Lines, place: int) -> list[str]:
    """The first column's cells, unless they are numbers."""
    above = [as_text(cell) for cell in lines.cells.iloc[max(place - SEARCHED, 1) : place, 0]]
    words = [text for text in above if text and not looks_numeric(text)]
    return words if 2 * len(words) > len(above) else []


def _is_label(lines: Lines, place: int) -> bool:
    """Whether a line's first cell is more like those above it than like a sentence."""
    cell, above = lines.texts(place)[0], _labels_above(lines, place)
    if cell in MISSING_NUMBER or not above:
        return cell in MISSING_NUMBER
    is_name = cell.istitle() and cell.count(" ") < 3
    return is_name or cell.count(" ") <= max(label.count(" ") for label in above)


def account_for(lines: Lines, top: int, stop: int, options: Options, notes: Notes) -> None:
    """Say what is left out above `top`, from `stop` on, and between them."""
    for places, where, option in (
        (range(top), "above the header", "header"),
        (range(stop, len(lines)), "below the table", "last_line"),
    ):
        like_rows = [place for place in places if _could_be_row(lines, place, place >= stop)]
        for place in places[:_MOST_QUOTED]:
            notes.add(f"Line {lines.number(place)}, {where}, was left out: {lines.quote(place)}.")
        if like_rows:
            notes.warnings.append(
                f"{name_rows(lines.cells.index, like_rows)}, {where}, could be data but "
                f"{'were' if like_rows[1:] else 'was'} left out: {lines.quote(like_rows[0])}; "
                f"the option `{option}` settles it"
            )
    numbers = lines.grid.cells.index
    if len(numbers) > len(lines):
        has_cells = True if lines.grid.fields is None else lines.grid.fields > 1
        is_empty = (numbers > lines.number(top)) & ~numbers.isin([*options.skip]) & has_cells
        notes.has_empty_rows = bool((is_empty & ~numbers.isin(lines.cells.index)).any())
    within = (numbers >= lines.number(top)) & (numbers <= lines.number(stop - 1))
    if within.sum() > stop - top:
        empty = within & ~numbers.isin(lines.cells.index) & ~numbers.isin(options.skip)
        empty &= (lines.grid.cells[lines.cells.columns[0]] == "").to_numpy()
        if count := int(empty.sum()):
            notes.add(f"Empty row{'s' if count > 1 else ''} left out: {name_rows(numbers, empty)}.")


def _could_be_row(lines: Lines, place: int, is_below: bool) -> bool:
    row = lines.row(place)
    if lines.is_marked(place) or lines.is_rule(place):
        return False
    if len(row) == 1:
        if not is_below or lines.after_gap[place]:
            return False
        return _is_label(lines, place) or bool(
            _labels_above(lines, place) and not lines.is_ragged(place)
        )
    count = sum(map(looks_numeric, row))
    if lines.is_ragged(place):
        return 2 * len(row) > lines.width and 2 * count >= len(row)
    # Where names and then a row of words are skipped, it is the second line that is lost.
    return (
        bool(count)
        or is_below
        or (place > 0 and len(row) >= lines.width - 1 and not lines.is_spaced)
    )

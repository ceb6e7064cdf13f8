"""Finding the table in a grid: the line of its names, and the rows that go with them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from glmlib.errors import DataError, name_rows
from glmlib.reading.grid import asides
from glmlib.reading.grid.header import distinct_names, is_header, tidy_name
from glmlib.reading.grid.lines import SEARCHED, Lines
from glmlib.reading.grid.missing import MISSING_NUMBER
from glmlib.reading.grid.numbers import looks_numeric
from glmlib.reading.options import ROW_NAMES, Grid, Notes, Options


@dataclass(frozen=True)
class Body:
    """A table's cells, trimmed, under their column names."""

    cells: pd.DataFrame
    #: Where each column is in the grid, counted from zero.
    places: Sequence[int] = ()
    delimiter: str | None = None
    #: The columns whose cells the file stores as text, and those that it only puts in quotes.
    stored_text: frozenset[str] = frozenset()
    quoted: frozenset[str] = frozenset()
    #: Whether the format marks missing values itself, so that NA is a word like any other.
    has_own_gaps: bool = False


def find_table(grid: Grid, options: Options, notes: Notes) -> Body:
    lines = Lines.of(grid, options)
    if options.header == 0 and not len(lines := asides.without_comments(lines, 0, notes)):
        raise DataError("it has only comments")
    top = _first_line(lines) if options.header is None else 0
    # A full row between a given header and a given last line is data, however it starts.
    if not (options.header and options.last_line) or lines.has_ragged_rows:
        lines = asides.without_comments(lines, top + 1, notes)
    stop = len(lines) if options.last_line else asides.table_end(lines, top + 1)
    first, number = lines.texts(top), lines.number(top)
    if _is_commented_header(lines, top):
        first = [*first[1:], ""]
    has_row_names = options.header != 0 and _has_row_names(lines, top, stop)
    has_header = options.header != 0
    if options.header is None and stop > top + 1 and not has_row_names:
        below = (lines.texts(place) for place in range(top + 1, min(stop, top + 1 + SEARCHED)))
        has_header = is_header(first, list(zip(*below, strict=True)), number, notes)
    rows = slice(top + has_header, stop)
    if rows.start >= stop:
        raise DataError(f"line {number} is a header with no rows under it")
    names = [tidy_name(name) if has_header else "" for name in first]
    has_tiers = has_header and options.header is None and _has_upper_tier(lines, top)
    if has_tiers:
        names = _with_upper(names, lines.texts(top - 1))
        notes.add(f"The header takes lines {lines.number(top - 1)} and {number}.")
    asides.account_for(lines, top - has_tiers, stop, options, notes)
    if has_row_names:
        names = ["", *names[:-1]]
    else:
        _check_fields(lines, top, rows, options)
    cells = lines.cells.iloc[rows]
    cells = _without_repeated_header(cells, first, notes) if has_header else cells
    used = [j for j, name in enumerate(names) if name or lines.filled[rows, j].any()]
    names, cells = [names[j] for j in used], cells.iloc[:, used]
    if names[0] == "" and has_header and len(names) > 1 and cells.iloc[:, 0].is_unique:
        names[0] = ROW_NAMES
    places = list(cells.columns)
    cells = cells.set_axis(distinct_names(names, f"line {number}: ", options, notes), axis=1)
    return Body(cells, places, grid.delimiter, quoted=_quoted_apart(grid, cells, places))


def _first_line(lines: Lines) -> int:
    """The place of the header, or of the first row if there is none."""
    count = min(len(lines), SEARCHED)
    top = next((place for place in range(count) if _could_head(lines, place)), 0)
    if top and not lines.is_text(top) and lines.is_text(top - 1) and len(lines.row(top - 1)) > 1:
        is_prose = lines.is_spaced and lines.extents[top - 1] not in (lines.width, lines.width - 1)
        if not (is_prose or lines.is_marked(top - 1)):
            return top - 1  # A header that leaves some columns unnamed.
    # A title with commas in it can look like a header, until a better one follows.
    for place in range(top + 1, min(top + 8, count - 1)):
        if (
            lines.extents[place - 1] >= lines.width > 2
            and not lines.is_text(place - 1)
            and place > top + 1
        ):
            break
        is_fuller = lines.filled[top:place].sum(axis=1).max() < lines.filled[place].sum()
        is_next = place == top + 1
        is_better = (
            ((lines.after_gap[place] or lines.is_ragged(top)) and (is_next or is_fuller))
            or (lines.after_gap[place] and not lines.is_text(top))
            or (is_fuller and lines.extents[place - 1] < lines.extents[place])
            or (is_next and _is_upper_tier(lines, top))
        )
        if lines.width == 1:
            are_sentences = all(" " in lines.row(above)[0] for above in range(top, place))
            is_better = all(map(lines.is_text, range(top, place))) and (
                lines.after_gap[place] or are_sentences
            )
        if is_better and _heads_numbers(lines, place):
            return place
        # Over a table of words, a title shows by the gap after it, and by its year or its spaces.
        is_title = not lines.is_text(top) or (lines.width == 1 and " " in lines.row(top)[0])
        if (
            is_next
            and is_title
            and lines.after_gap[place]
            and lines.is_text(place)
            and _could_head(lines, place)
        ):
            return place
    return top


def _could_head(lines: Lines, place: int) -> bool:
    """Whether a line has a cell over each column, but for one of row names."""
    if _is_commented_header(lines, place):
        return True
    if lines.is_marked(place):  # Though a first column may well be headed "#".
        over_data = place + 1 < len(lines) and not (
            lines.is_text(place + 1) or lines.row(place + 1)[0] == "#"
        )
        is_comment = lines.is_spaced and lines.row(place)[0] == "#" and not lines.is_text(place)
        return over_data and lines.extents[place] == lines.width and not is_comment
    if lines.width == 2 and place == 0 and _has_row_names(lines, 0, len(lines)):
        return lines.texts(1)[0] == "1"
    needed = max(lines.width - 1, min(lines.width, 2) - (not lines.filled[place, 0]))
    return lines.filled[place].sum() >= needed and not lines.is_rule(place)


def _is_commented_header(lines: Lines, place: int) -> bool:
    """As in ``# y x``, which NumPy and gnuplot write."""
    if not lines.is_spaced or lines.extents[place] != lines.width + 1 or place + 1 == len(lines):
        return False
    starts_file = all(lines.row(above)[0][0] == "#" for above in range(place))
    is_last = lines.row(place + 1)[0][0] != "#" and not lines.is_text(place + 1)
    return lines.row(place)[0] == "#" and starts_file and is_last and lines.is_text(place)


def _heads_numbers(lines: Lines, place: int) -> bool:
    """Whether it is all words, with one over a number, where a row of data would have a gap."""
    pairs = zip(lines.texts(place), lines.texts(place + 1), strict=True)
    over_number = any(looks_numeric(below) and name not in MISSING_NUMBER for name, below in pairs)
    return over_number and lines.is_text(place) and _could_head(lines, place)


def _is_upper_tier(lines: Lines, place: int) -> bool:
    """Names for groups of columns: merged across them, or with gaps that the next line fills."""
    if lines.number(place) in lines.grid.spanning:
        return True
    upper, lower = lines.filled[place : place + 2, : lines.width]
    return bool((upper | lower).all() and not upper.all() and not lower.all())


def _has_upper_tier(lines: Lines, top: int) -> bool:
    if not top or lines.after_gap[top] or lines.is_ragged(top - 1):
        return False
    return len(lines.row(top - 1)) > 1 and _is_upper_tier(lines, top - 1)


def _with_upper(names: list[str], upper: list[str]) -> list[str]:
    """The upper name stands in for one that is lacking, and tells repeated ones apart."""
    counts, group, found = Counter(names), "", []
    for name, above in zip(names, map(tidy_name, upper), strict=True):
        group = above or group
        found.append(above if not name else f"{group} {name}".strip() if counts[name] > 1 else name)
    return found


def _has_row_names(lines: Lines, top: int, stop: int) -> bool:
    """Whether each row has one field more than the header, as R's write.table leaves it."""
    if lines.fields is None or stop <= top + 1:
        return False
    named, rows = lines.extents[top], slice(top + 1, stop)
    one_more = (lines.fields[rows] == named + 1).all() and lines.extents[rows].max() > named
    # With commas, an extra field could as well be half of an unquoted number.
    credible = lines.grid.delimiter != "," or lines.starts_quoted(top)
    return bool(
        one_more and named == lines.fields[top] and credible and lines.cells.iloc[rows, 0].is_unique
    )


def _check_fields(lines: Lines, top: int, rows: slice, options: Options) -> None:
    if lines.fields is None or (rows.start == top and options.fill):
        return
    fields, extents, mark = (
        lines.fields[rows],
        lines.extents[rows],
        _is_commented_header(lines, top),
    )
    named, most = lines.extents[top] - mark, lines.fields[top] - mark
    if not (faulty := (extents > most) | ((fields < named) & (not options.fill))).any():
        return
    place = int(faulty.argmax())
    is_short = fields[place] < named
    advice = (
        "set the option `fill` if its last cells are just missing"
        if is_short
        else "a cell that holds the delimiter needs quotes"
    )
    raise DataError(
        f"line {lines.number(rows.start + place)} has {(fields if is_short else extents)[place]} "
        f"cells, but {'the header on ' if rows.start > top else ''}line {lines.number(top)} "
        f"has {named}; "
        f"{advice}, or set `header`, `last_line`, `skip` or `delimiter`"
    )


def _without_repeated_header(cells: pd.DataFrame, first: list[str], notes: Notes) -> pd.DataFrame:
    """As where files were joined end to end."""
    if sum(map(bool, first)) < 2 or all(map(looks_numeric, filter(None, first))):
        return cells
    repeats = (cells.iloc[:, 1] == first[1]).to_numpy(copy=True)
    if repeats.any():
        repeats[repeats] = (cells[repeats] == first).all(axis=1)
    if not repeats.any() or repeats.all():
        return cells
    notes.warnings.append(
        f"the header is repeated in {name_rows(cells.index, repeats)}, which was left out; "
        "check that the rows below belong to the same table"
    )
    return cells[~repeats]


def _quoted_apart(grid: Grid, cells: pd.DataFrame, places: list[int]) -> frozenset[str]:
    """The columns that are all in quotes, in a file that does not put everything in them."""
    if grid.quoted is None or not len(seen := grid.quoted.index.intersection(cells.index)):
        return frozenset()
    marks = grid.quoted.reindex(seen, columns=places, fill_value=False).to_numpy(bool)
    always = (marks | cells.loc[seen].isin(MISSING_NUMBER).to_numpy()).all(axis=0)
    return frozenset() if always.all() else frozenset(cells.columns[always & marks.any(axis=0)])

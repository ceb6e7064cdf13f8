"""Finding the table in a grid: its header, and the titles, notes and blanks around it."""

from __future__ import annotations

import re
import unicodedata

import numpy as np
import pandas as pd

from glmlib.arrays import Array
from glmlib.errors import DataError, name_rows
from glmlib.reading.numbers import looks_numeric
from glmlib.reading.options import Grid, Notes, Options

_PADDING = " \t\n\u00a0\u2007\u2009\u202f\u200b\u3000\ufeff"
_NOTE = re.compile(r"(?i)[#*†©]|(sources?|notes?|data source)\s*[:.]")
_SEARCHED = 200
ROW_NAMES = "\0"  # Stands for the header that R leaves off its row names.


def find_table(grid: Grid, options: Options, notes: Notes) -> pd.DataFrame:
    """The body's cells, trimmed, under their column names."""
    cells = pd.DataFrame({j: grid.cells[j].str.strip(_PADDING) for j in grid.cells})
    filled = (cells != "").to_numpy(dtype=bool)
    occupied = np.flatnonzero(filled.any(axis=1))
    if not len(occupied):
        raise DataError("it is empty")
    margin = int(filled.any(axis=0).argmax())
    cells, filled = cells.iloc[occupied, margin:], filled[occupied, margin:]
    fields = None if grid.fields is None else grid.fields[occupied] - margin
    layout = _Layout(cells, filled, fields, np.diff(occupied, prepend=-1) > 1)

    top = layout.header() if options.header is None else 0
    start = top + (options.header != 0)
    stop = len(cells) if options.last_line else layout.end(start)
    for place in [*range(top), *range(stop, len(cells))][:20]:
        where = "above the header" if place < top else "below the table"
        notes.add(f"Line {cells.index[place]}, {where}, was left out: “{layout.quote(place)}”.")
    if stop <= start:
        raise DataError(f"line {cells.index[top]} is a header with no rows under it")
    if blanks := int(occupied[stop - 1] - occupied[top]) - (stop - 1 - top):
        gaps = np.isin(
            np.arange(len(grid.cells)),
            np.setdiff1d(np.arange(occupied[top], occupied[stop - 1]), occupied),
        )
        notes.add(
            f"Empty {'row' if blanks == 1 else 'rows'} left out: "
            f"{name_rows(grid.cells.index, gaps)}."
        )

    body = cells.iloc[start:stop]
    names = [_tidy_name(name) for name in cells.iloc[top]] if start > top else []
    if names:
        names = _aligned(names, layout, top, slice(start, stop), grid, options)
    used = [j for j in range(body.shape[1]) if filled[start:stop, j].any() or (names and names[j])]
    names = [names[j] if names else "" for j in used]
    if options.header is None and all(map(looks_numeric, filter(None, names))):
        line = cells.index[top]
        raise DataError(
            f"line {line} holds numbers where column names should be; set the option `header` "
            f"to {line} if they are names, or to 0 if there are none"
        )
    if names[0] == "" and start > top and body.iloc[:, used[0]].is_unique:
        names[0] = ROW_NAMES
    return body.iloc[:, used].set_axis(_named(names, cells.index[top], options, notes), axis=1)


class _Layout:
    def __init__(self, cells: pd.DataFrame, filled: Array, fields: Array | None, after_gap: Array):
        self.cells, self.filled, self.fields, self.after_gap = cells, filled, fields, after_gap
        self.extents = filled.shape[1] - filled[:, ::-1].argmax(axis=1)
        self.width = _commonest(self.extents[:_SEARCHED])

    def row(self, place: int) -> list[str]:
        return [cell for cell in self.cells.iloc[place] if cell]

    def quote(self, place: int) -> str:
        text = ", ".join(self.row(place))
        return text if len(text) <= 80 else text[:79] + "…"

    def _is_text(self, place: int) -> bool:
        return not any(map(looks_numeric, self.row(place)))

    def _could_head(self, place: int) -> bool:
        """Whether a row has a cell over each column, but for one of row names."""
        needed = max(self.width - 1, min(self.width, 2) - (not self.filled[place, 0]))
        if _NOTE.match(self.row(place)[0]):  # Though a first column may well be headed "#".
            over_data = place + 1 < len(self.cells) and not self._is_text(place + 1)
            return over_data and self.extents[place] == self.width
        return self.filled[place].sum() >= needed

    def header(self) -> int:
        count = min(len(self.cells), _SEARCHED)
        top = next((place for place in range(count) if self._could_head(place)), 0)
        if top and not self._is_text(top) and self._is_text(top - 1) and len(self.row(top - 1)) > 1:
            return top - 1  # A header that leaves some columns unnamed.
        # A title with commas in it can look like a header, until a better one follows.
        for place in range(top + 1, min(top + 8, count - 1)):
            set_apart = (
                self.after_gap[place]
                or self._is_ragged(place - 1)
                or self.extents[place - 1] < self.extents[place]
            )
            if (
                set_apart
                and self._could_head(place)
                and self._is_text(place)
                and not self._is_text(place + 1)
            ):
                return place if not self._is_data(top + 1, place) else top
        return top

    def _is_data(self, start: int, stop: int) -> bool:
        return any(
            self.extents[place] >= self.width > 2 and not self._is_text(place)
            for place in range(start, stop)
        )

    def _is_ragged(self, place: int) -> bool:
        return self.fields is not None and self.fields[place] != _commonest(self.fields[:_SEARCHED])

    def _is_note(self, place: int, set_apart: bool) -> bool:
        row = self.row(place)
        if looks_numeric(row[0]) and not self._is_ragged(place):
            return False
        lone = len(row) == 1 and self.filled[place, 0] and not looks_numeric(row[0])
        marked = _NOTE.match(row[0]) and (
            set_apart or self._is_ragged(place) or len(row) < self.width
        )
        prose = set_apart and self._is_ragged(place) and not looks_numeric(row[0])
        return bool((lone and (self.width > 1 or (set_apart and " " in row[0]))) or marked or prose)

    def end(self, start: int) -> int:
        stop = len(self.cells)
        gaps = np.flatnonzero(self.after_gap[start + 1 :]) + start + 1
        while stop > start + 1:
            set_apart = bool(((gaps < stop) & (gaps > stop - 10)).any())
            if not self._is_note(stop - 1, set_apart):
                break
            stop -= 1
        return stop


def _commonest(counts: Array) -> int:
    """The usual width, not counting one-cell titles and notes unless there is little else."""
    tally = np.bincount(np.maximum(counts, 0))
    if len(tally) > 2 and tally[2:].max() >= 2 and tally[2:].sum() * 4 > tally[1]:
        tally[:2] = 0
    return int(len(tally) - 1 - tally[::-1].argmax())


def _tidy_name(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _aligned(
    names: list[str], layout: _Layout, top: int, body: slice, grid: Grid, options: Options
) -> list[str]:
    """Check that every row has the header's fields, allowing for R's unnamed first column."""
    if layout.fields is None:
        return names
    fields, extents, named = layout.fields[body], layout.extents[body], int(layout.extents[top])
    first = layout.cells.iloc[body, 0]
    one_more = (fields == named + 1).all() and extents.max() > named == layout.fields[top]
    # With commas, an extra field could as well be half of an unquoted number.
    credible = grid.delimiter != "," or grid.quotes_names
    if one_more and credible and first.is_unique:
        return ["", *names[:-1]]
    faulty = (extents > layout.fields[top]) | ((fields < named) & (not options.fill))
    if faulty.any():
        place = int(faulty.argmax())
        short = fields[place] < named
        advice = (
            "set the option `fill` if its last cells are just missing"
            if short
            else "a cell that holds the delimiter needs quotes"
        )
        raise DataError(
            f"line {first.index[place]} has {fields[place] if short else extents[place]} cells, "
            f"but the header on line {layout.cells.index[top]} has {named}; {advice}, or set "
            "`header`, `last_line` or `delimiter`"
        )
    return names


def _named(names: list[str], line: int, options: Options, notes: Notes) -> list[str]:
    if options.names:
        if len(options.names) == len(names) - 1 and names[0] == ROW_NAMES:
            return [ROW_NAMES, *options.names]
        if len(options.names) != len(names) or len(set(options.names)) < len(names):
            raise DataError(f"the option `names` needs {len(names)} different names, one a column")
        return list(options.names)
    for place, name in enumerate(names):
        if not name:
            names[place] = f"V{place + 1}"
            notes.add(f"Column {place + 1} has no name, and is called V{place + 1}.")
        elif name in names[:place]:
            raise DataError(
                f"line {line}: columns {names.index(name) + 1} and {place + 1} are both named "
                f"{name!r}; give every column's name in the option `names`"
            )
    return names

"""The lines of a grid that hold anything, and what can be said of each by its shape."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from glmlib.errors import DataError
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import map_blocks
from glmlib.reading.grid.numbers import looks_numeric
from glmlib.reading.options import Grid, Options
from glmlib.reading.text.records import SPACE

_PADDING = " \t\n\u00a0\u2007\u2009\u202f\u200b\u3000\ufeff"
_NOTE = re.compile(r"(?i)[#*†©]|(sources?|notes?|data source)\s*[:.]")
_RULE = re.compile(r"[-=+|: ]*[-=]{3}[-=+|: ]*")
#: How many lines at the start show what the table is like.
SEARCHED = 200
_LONG = 50_000
_Found = TypeVar("_Found")


def each_column(work: Callable[[pd.Series], _Found], table: pd.DataFrame) -> dict[Any, _Found]:
    """Long columns go to threads, since Arrow works on them without the interpreter's lock."""
    columns = [table[name] for name in table]
    found = map_blocks(work, columns) if len(table) > _LONG else map(work, columns)
    return dict(zip(table, found, strict=True))


def as_text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


class Lines:
    """A line is known by its place among them, and has its number in the file as its index."""

    def __init__(
        self, grid: Grid, cells: pd.DataFrame, filled: Array, fields: Array | None, after_gap: Array
    ) -> None:
        self.grid, self.cells, self.filled = grid, cells, filled
        self.fields, self.after_gap = fields, after_gap
        #: How far each line's last cell is.
        self.extents = np.full(len(filled), filled.shape[1])
        short = np.flatnonzero(~filled[:, -1])
        self.extents[short] -= filled[short][:, ::-1].argmax(axis=1)
        self.is_spaced = grid.delimiter == SPACE
        self._start = cells[: 2 * SEARCHED + 1].to_numpy(object)
        telling = np.flatnonzero([not str(row[0]).startswith("#") for row in self._start])
        telling = telling[:SEARCHED] if len(telling) > 1 else np.arange(len(self._start))
        self.width = _commonest(self.extents[telling])
        self._usual_fields = None if fields is None else _commonest(fields[telling])

    @classmethod
    def of(cls, grid: Grid, options: Options) -> Lines:
        cells = pd.DataFrame(each_column(_trimmed, grid.cells), copy=False)
        filled = np.array([*each_column(lambda own: own != "", cells).values()], bool)
        filled = filled.reshape(cells.shape[::-1]).T
        is_skipped = cells.index.isin(options.skip)
        is_occupied = filled.any(axis=1) & ~is_skipped
        if not len(occupied := np.flatnonzero(is_occupied)):
            raise DataError("it is empty")
        filled = filled.T.compress(is_occupied, axis=1).T
        margin = int(filled.any(axis=0).argmax())
        fields = None if grid.fields is None else grid.fields[occupied] - margin
        cells = _rows(cells.iloc[:, margin:], is_occupied)
        after_gap = np.zeros(len(occupied) + 1, dtype=bool)
        after_gap[occupied.searchsorted(np.flatnonzero(~is_occupied & ~is_skipped))] = True
        return cls(grid, cells, filled[:, margin:], fields, after_gap[:-1])

    def without(self, places: list[int]) -> Lines:
        kept = np.delete(np.arange(len(self)), places)
        fields = None if self.fields is None else self.fields[kept]
        gaps = np.diff(np.cumsum(self.after_gap)[kept], prepend=0) > 0
        return Lines(self.grid, self.cells.iloc[kept], self.filled[kept], fields, gaps)

    def __len__(self) -> int:
        return len(self.cells)

    def number(self, place: int) -> int:
        return int(self.cells.index[place])

    def texts(self, place: int) -> list[str]:
        cells = self._start[place] if place < len(self._start) else self.cells.iloc[place]
        return [as_text(cell) for cell in cells]

    def row(self, place: int) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.texts(place) if cell]

    def quote(self, place: int) -> str:
        text = (" " if self.is_spaced else ", ").join(self.row(place))
        return f"“{text if len(text) <= 80 else text[:79] + '…'}”"

    def is_text(self, place: int) -> bool:
        return not any(map(looks_numeric, self.row(place)))

    def is_ragged(self, place: int) -> bool:
        return self.fields is not None and self.fields[place] != self._usual_fields

    @property
    def has_ragged_rows(self) -> bool:
        return self.fields is not None and bool((self.fields != self._usual_fields).any())

    def is_marked(self, place: int) -> bool:
        """Whether it starts as notes do."""
        return bool(_NOTE.match(self.row(place)[0]))

    def is_rule(self, place: int) -> bool:
        return self.width > 1 and bool(_RULE.fullmatch("".join(self.row(place))))

    def starts_quoted(self, place: int) -> bool:
        quoted = self.grid.quoted
        return quoted is not None and bool(quoted.iloc[:, :1].any(axis=1).get(self.number(place)))


def _rows(cells: pd.DataFrame, wanted: Array) -> pd.DataFrame:
    """A few long runs of rows can be joined without copying their text."""
    runs = np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2)
    if len(runs) > 1 + len(cells) // 10_000:
        return cells[wanted]
    return pd.concat([cells.iloc[start:stop] for start, stop in runs])


def _trimmed(column: pd.Series) -> pd.Series:
    if column.dtype != object:
        return column.str.strip(_PADDING)
    cells = [cell.strip(_PADDING) if type(cell) is str else cell for cell in column.tolist()]
    return pd.Series(cells, column.index, object)


def _commonest(counts: Array) -> int:
    """The usual width, not counting one-cell titles and notes unless there is little else."""
    tally = np.bincount(np.maximum(counts, 0))
    if len(tally) > 2 and tally[2:].max() >= 2 and tally[2:].sum() * 4 > tally[1]:
        tally[:2] = 0
    return int(len(tally) - 1 - tally[::-1].argmax())

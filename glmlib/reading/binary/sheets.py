"""Workbooks: choosing a sheet, and believing the types of its cells."""

from __future__ import annotations

import datetime
import io
import zipfile
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from glmlib.errors import DataError, listing, unknown
from glmlib.foundation.arrays import Array
from glmlib.language.doubts import Doubt
from glmlib.language.values import LARGEST_EXACT
from glmlib.reading.archives import check_size
from glmlib.reading.binary import sheet_markup
from glmlib.reading.binary.sheet_markup import Markup, Place, Unsaved
from glmlib.reading.binary.stored import usual_type
from glmlib.reading.grid.layout import Body, find_table
from glmlib.reading.grid.lines import as_text
from glmlib.reading.grid.missing import MISSING
from glmlib.reading.options import Grid, Notes, Options

#: In a larger workbook, sheets are opened only until one has a table.
_SMALL_BYTES = 2_000_000
_TYPES = {int: float, datetime.datetime: datetime.date}


class Workbook:
    def __init__(self, content: bytes, kind: str) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._kind, self._is_small = kind, len(content) < _SMALL_BYTES
        if kind != "xls":
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            check_size(sum(about.file_size for about in self._archive.infolist()), len(content))
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def table(self, options: Options, notes: Notes) -> Body:
        if options.sheet is not None and options.sheet not in self.titles:
            raise DataError(unknown("sheet", options.sheet, self.titles))
        title, grid, others = self._choose(options)
        body = find_table(grid, options, notes)
        for other, names in others.items():
            for name in [n for n in names if n not in body.cells and n not in notes.doubts]:
                where = (
                    f"on sheet {title!r}; sheet {other!r} has it, and the option `sheet` chooses"
                )
                notes.doubts[name] = Doubt(f"unknown column {name!r} {where}", "absent")
        if passed := listing(repr(other) for other in self.titles if other != title):
            said = f"{title!r} was read, not {passed}; the option `sheet` chooses"
            shared = (
                len({*names} & {*body.cells}) >= min(len(body.places), 2)
                for names in others.values()
            )
            if options.sheet is None and any(shared):  # Another might have done for the model.
                notes.warnings.append(f"sheet {said}")
            else:
                notes.add(f"Sheet {said}.")
        return body

    def _choose(self, options: Options) -> tuple[str, Grid, dict[str, list[str]]]:
        """The first sheet that is most like a table of data, and the others' column names."""
        if options.sheet is not None or len(self.titles) == 1:
            title = options.sheet or self.titles[0]
            if len(self.titles) == 1 or not self._is_small:
                return title, self.grid(title, options), {}
        likeness, names, grids = {}, {}, {}
        for title in self.visible:
            likeness[title] = 0
            with suppress(DataError):
                grids[title] = self.grid(title, options)
                start = replace(grids[title], cells=grids[title].cells[:300])
                cells = find_table(start, Options(), Notes()).cells
                names[title] = list(cells)
                has_numbers = any(type(c) in (int, float) for c in cells.to_numpy().flat)
                is_wide = cells.shape[1] > 1 and len(cells) > 1
                likeness[title] = 1 + is_wide + 2 * (has_numbers and len(cells) > 1)
            if likeness[title] == 4 and not self._is_small:
                break
        title = options.sheet or max(likeness, key=likeness.__getitem__, default=self.titles[0])
        names.pop(title, None)
        return title, grids.get(title) or self.grid(title, options), names

    def grid(self, title: str, options: Options) -> Grid:
        scan = {"xlsx": sheet_markup.of_xlsx, "ods": sheet_markup.of_ods}.get(self._kind)
        markup = scan(self._archive, title) if scan else Markup()
        sheet = self._book.get_sheet_by_name(title)
        rows = sheet.to_python(skip_empty_area=False)
        merged = [*(sheet.merged_cell_ranges or []), *markup.merged]
        height = max([len(rows), *(row + 1 for row, _ in markup.cells)])
        width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in markup.cells)])
        # A range may run on past the last value, but then no other column has anything there.
        cells = np.full((height, width), "", dtype=object)
        if rows:
            cells[: len(rows), : len(rows[0])] = rows
        for place, text in markup.cells.items():
            cells[place] = text
        spanning = _fill(cells, merged)
        table = pd.DataFrame(cells, pd.RangeIndex(1, height + 1, name="line"), dtype=object)
        return Grid(table.loc[options.header or 1 : options.last_line], spanning=spanning)


def _fill(cells: Array, merged: list[tuple[Place, Place]]) -> frozenset[int]:
    """Copy each merged cell over its range, unless it is a title or a note, alone on its row."""
    spanning = set()
    for (top, left), (bottom, right) in merged:
        if top >= cells.shape[0] or left >= cells.shape[1] or cells[top, left] == "":
            continue
        if right > left:
            spanning.add(top + 1)
            if (cells[top] != "").sum() == 1 and isinstance(cells[top, left], str):
                continue
        cells[top : bottom + 1, left : right + 1] = [[cells[top, left]]]
    return frozenset(spanning)


def believed(body: Body, options: Options, notes: Notes) -> Body:
    """Each column in the type of its cells. One of mixed cells is judged as written text is."""
    columns, stored = {}, set()
    gaps = [*MISSING, *map(str, options.missing)]
    for (name, cells), place in zip(body.cells.items(), body.places, strict=True):
        kinds = set(map(type, cells.to_numpy()))
        if Unsaved in kinds:
            line = next(line for line, cell in cells.items() if isinstance(cell, Unsaved))
            notes.doubts[name] = Doubt(
                f"column {name!r}: cell {sheet_markup.cell_name(line - 1, place)} is a formula "
                "with no saved value; open the file and save it again",
                "values",
            )
        present = cells[~cells.isin(gaps)] if str in kinds else cells
        kinds = {_TYPES.get(kind, kind) for kind in set(map(type, present.to_numpy()))}
        is_text = options.text is True or name in (options.text or ())
        if (
            len(kinds) == 1
            and kinds <= {float, bool, datetime.date, datetime.timedelta}
            and not is_text
        ):
            columns[name] = usual_type(_typed(present, kinds.pop()).reindex(cells.index), options)
        elif kinds <= {str}:
            columns[name] = cells.astype("str")
            stored.add(name)
        else:
            as_numbers = not is_text and name not in notes.doubts
            columns[name] = pd.Series([_written(c, as_numbers) for c in cells], cells.index, "str")
    return replace(body, cells=pd.DataFrame(columns, copy=False), stored_text=frozenset(stored))


def _typed(cells: pd.Series, kind: type) -> pd.Series:
    if kind is float:
        numbers = cells.astype(float)
        are_whole = ((numbers % 1 == 0) & (numbers.abs() < LARGEST_EXACT)).all()
        return numbers.astype(int) if are_whole else numbers
    if kind is datetime.date:
        has_clock = any(isinstance(cell, datetime.datetime) for cell in cells)
        return cells.astype("datetime64[ms]" if has_clock else "datetime64[s]")
    return cells.astype(bool) if kind is bool else pd.to_timedelta(cells)


def _written(cell: object, among_numbers: bool) -> str:
    text, is_number = as_text(cell), among_numbers and isinstance(cell, float)
    # A stored number is never ambiguous, and a fourth decimal keeps 1.234 from looking so.
    return f"{text}0" if is_number and text[-4:-3] == "." and "e" not in text else text

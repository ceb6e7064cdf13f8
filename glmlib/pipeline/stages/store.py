"""Tables as CSV files that read back exactly, and that a spreadsheet will not run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pyarrow
from pyarrow import csv

from glmlib.design.rows.data import has_labels
from glmlib.foundation.parallel import map_blocks, thread_count
from glmlib.language import doubts
from glmlib.language.columns import categorical, from_arrow
from glmlib.language.levels import Label, level_name
from glmlib.pipeline.kinds.layouts import ColumnLayout, Layout, Saved
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.stages.guarding import RISKY, guarded
from glmlib.reading.binary.stored import plainest_integers

_BLOCK, _LONG = 65_536, 100_000
_TYPES = {"float": pyarrow.float64(), "integer": pyarrow.int64(), "boolean": pyarrow.bool_()}


def _guarded_column(column: pd.Series) -> tuple[pd.Series, bool]:
    """With whether any cell is of the kind that may need an apostrophe."""
    if column.dtype.kind == "m":
        return column / pd.Timedelta(days=1), False  # As formulas count it.
    if _kind(column) in _TYPES:
        return column, False
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.rename_categories(level_name)
    words = pd.Series((text := column.astype("str")).unique(), dtype="str")
    suspects = words[words.str.match(RISKY)]
    risky = [word for word in suspects if guarded(word) != word]
    return text.mask(text.isin(risky), "'" + text) if risky else text, len(suspects) > 0


def _kind(column: pd.Series) -> str:
    kinds = {"f": "float", "m": "float", "i": "integer", "u": "integer", "b": "boolean"}
    return kinds.get(column.dtype.kind, "text")


def _described(name: str, column: pd.Series, is_guarded: bool) -> ColumnLayout:
    about: ColumnLayout = {"name": name, "type": _kind(column)}
    if column.dtype.kind == "M":
        about["unit"], about["zone"] = column.dt.unit, column.dt.tz and str(column.dt.tz)
    if is_guarded:
        about["guarded"] = True
    if column.dtype == "category":
        about["levels"] = levels = list(map(level_name, column.cat.categories))
        if column.cat.ordered:
            about["ordered"] = True
        if levels and all(isinstance(level, Label) for level in levels):
            about["codes"] = [level.code for level in levels if isinstance(level, Label)]
    return about


def _restored(column: pd.Series, about: ColumnLayout) -> pd.Series:
    if "guarded" in about:
        column = column.str.removeprefix("'")
    if "unit" in about:
        stamps = pd.to_datetime(column, format="ISO8601", utc=bool(about["zone"]))
        stamps = stamps.dt.tz_convert(about["zone"]) if about["zone"] else stamps
        return stamps.dt.as_unit(about["unit"])
    if "levels" in about:
        levels = about["levels"]
        places = pd.Index(levels, dtype="str").get_indexer(column)
        levels = list(map(Label.of, levels, about["codes"])) if "codes" in about else levels
        return pd.Series(categorical(places, levels, about.get("ordered", False)), column.index)
    if about["type"] == "boolean" and column.dtype == object:
        return column.astype("boolean")
    return plainest_integers(column) if about["type"] == "integer" else column


def _flat(table: pd.DataFrame, keep_index: bool) -> list[tuple[str, pd.Series]]:
    names = table.index.names if keep_index else []
    labels = [
        (str(name or "row"), pd.Series(table.index.get_level_values(j)))
        for j, name in enumerate(names)
    ]
    return labels + [(str(name), table.iloc[:, j]) for j, name in enumerate(table.columns)]


def write_table(path: Path, table: pd.DataFrame, typed: Path | None = None) -> Layout:
    """Returns the layout that `read_table` needs, which CSV has no place for.

    :param typed: Where to put the same cells in Arrow's format, which needs no parsing.
    """
    columns = _flat(table, has_labels(table))
    cells = [_guarded_column(column) for _, column in columns]
    described = [_described(*column, own[1]) for column, own in zip(columns, cells, strict=True)]
    arrays = [pyarrow.array(own, from_pandas=True) for own, _ in cells]
    path.parent.mkdir(parents=True, exist_ok=True)
    whole = pyarrow.table(arrays, [guarded(name) for name, _ in columns])
    if typed:
        _write_typed(typed, whole, described)

    def as_text(start: int) -> pyarrow.Buffer:
        options = csv.WriteOptions(include_header=not start)
        csv.write_csv(whole.slice(start, _BLOCK), sink := pyarrow.BufferOutputStream(), options)
        return sink.getvalue()

    with path.open("wb") as file:
        file.writelines(map_blocks(as_text, range(0, len(whole) or 1, _BLOCK)))
    index = list(table.index.names) if has_labels(table) else []
    layout: Layout = {
        "columns": described,
        "index": index,
        "across": table.columns.name,
        "rows": len(table),
    }
    unsettled = {name: asdict(doubt) for name, doubt in doubts.standing(table).items()}
    if unsettled:
        layout["doubts"] = unsettled
    return layout


def save(recorder: Recorder, name: str, table: pd.DataFrame) -> Saved:
    """Returns what a stage's record keeps about the table."""
    with recorder.writing(f"{recorder.job.folder}/{name}.csv") as path:
        return {"file": f"{name}.csv", "layout": write_table(path, table)}


def save_data(recorder: Recorder, name: str, table: pd.DataFrame) -> Saved:
    """Every later stage reads a data set, so a long one gets a typed copy too."""
    if len(table) <= _LONG or any(
        dtype.kind == "f" and dtype.itemsize < 8 for dtype in table.dtypes
    ):
        return save(recorder, name, table)  # A short float's digits read back as another double.
    stem = f"{recorder.job.folder}/{name}"
    with recorder.writing(f"{stem}.csv") as path, recorder.writing(f"{stem}.arrow") as typed:
        layout = write_table(path, table, typed)
    return {"file": f"{name}.csv", "typed": f"{name}.arrow", "layout": layout}


def _schema(columns: Sequence[ColumnLayout]) -> pyarrow.Schema:
    types = (_TYPES.get(column["type"], pyarrow.large_string()) for column in columns)
    return pyarrow.schema((str(number), own) for number, own in enumerate(types))


def _write_typed(path: Path, whole: pyarrow.Table, columns: Sequence[ColumnLayout]) -> None:
    schema = _schema(columns)
    whole = whole.rename_columns(schema.names).cast(schema)
    with pyarrow.ipc.new_file(str(path), schema) as file:
        for start in range(0, len(whole), 4 * _BLOCK):
            # Copied, or the bytes would depend on how the columns happen to lie in memory.
            run = whole.slice(start, 4 * _BLOCK).columns
            file.write_batch(
                pyarrow.record_batch(
                    [pyarrow.concat_arrays(own.chunks) for own in run], schema=schema
                )
            )


def read_typed(path: Path, layout: Layout) -> pd.DataFrame:
    with pyarrow.memory_map(str(path)) as file:
        stored = pyarrow.ipc.open_file(file).read_all()
    # Pandas copies the numbers. With the text copied too, the file can leave memory.
    copied = (own.combine_chunks() if own.type == "large_string" else own for own in stored.columns)
    return _as_frame(pyarrow.table(list(copied), schema=stored.schema), layout)


def read_table(content: bytes, layout: Layout) -> pd.DataFrame:
    types = _schema(layout["columns"])
    with pyarrow.BufferReader(content) as file:
        stored = csv.read_csv(
            file,
            csv.ReadOptions(
                column_names=types.names,
                skip_rows_after_names=1,
                use_threads=thread_count() > 1,
            ),
            csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=types,
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )
    return _as_frame(stored, layout)


def _as_frame(stored: pyarrow.Table, layout: Layout) -> pd.DataFrame:
    table = from_arrow(stored)
    described = dict(zip(stored.column_names, layout["columns"], strict=True))
    for key, column in described.items():
        if column["type"] != "float":
            table[key] = _restored(table[key], column)
    if count := len(layout["index"]):
        table = table.set_index(list(described)[:count]).rename_axis(
            layout["index"] if count > 1 else layout["index"][0]
        )
    names = [column["name"] for column in layout["columns"][count:]]
    table = table.set_axis(pd.Index(names, name=layout["across"]), axis=1)
    return doubts.attach(table, {n: doubts.Doubt(**d) for n, d in layout.get("doubts", {}).items()})

"""Tables as CSV files that read back exactly, and that a spreadsheet will not run."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
from pyarrow import csv

from glmlib.language.levels import level_name
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.stages.guarding import NUMBER, RISKY, guarded

_TYPES = {"float": pyarrow.float64(), "integer": pyarrow.int64(), "boolean": pyarrow.bool_()}


def _guarded_column(column: pd.Series) -> pd.Series:
    if _kind(column) in _TYPES:
        return column
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.cat.rename_categories(level_name)
    text = column.astype("str")
    risky = text.str.match(RISKY) & ~text.str.fullmatch(NUMBER)
    return text.mask(risky, "'" + text) if risky.any() else text


def _kind(column: pd.Series) -> str:
    return {"f": "float", "i": "integer", "u": "integer", "b": "boolean"}.get(
        column.dtype.kind, "text"
    )


def _flat(table: pd.DataFrame, keep_index: bool) -> list[tuple[str, pd.Series]]:
    names = table.index.names if keep_index else []
    labels = [
        (str(name or "row"), pd.Series(table.index.get_level_values(j)))
        for j, name in enumerate(names)
    ]
    return labels + [(str(name), table.iloc[:, j]) for j, name in enumerate(table.columns)]


def has_labels(table: pd.DataFrame) -> bool:
    return table.index.names != [None] or table.index.dtype.kind != "i"


def write_table(path: Path, table: pd.DataFrame) -> dict[str, Any]:
    """Returns the layout that `read_table` needs, which CSV has no place for."""
    columns = _flat(table, has_labels(table))
    arrays = [pyarrow.array(_guarded_column(column), from_pandas=True) for _, column in columns]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        csv.write_csv(pyarrow.table(arrays, [guarded(name) for name, _ in columns]), file)
    described = [
        {"name": name, "type": _kind(column)}
        | (
            {"levels": list(map(level_name, column.cat.categories))}
            if column.dtype == "category"
            else {}
        )
        for name, column in columns
    ]
    index = list(table.index.names) if has_labels(table) else []
    return {"columns": described, "index": index, "across": table.columns.name, "rows": len(table)}


def save(recorder: Recorder, name: str, table: pd.DataFrame) -> dict[str, Any]:
    """Returns what a stage's record keeps about the table."""
    with recorder.writing(f"{recorder.job.folder}/{name}.csv") as path:
        return {"file": f"{name}.csv", "layout": write_table(path, table)}


def read_table(content: bytes, layout: Mapping[str, Any]) -> pd.DataFrame:
    described = {str(number): column for number, column in enumerate(layout["columns"])}
    types = {
        key: _TYPES.get(column["type"], pyarrow.large_string()) for key, column in described.items()
    }
    with pyarrow.BufferReader(content) as file:
        table = csv.read_csv(
            file,
            csv.ReadOptions(
                column_names=list(described), skip_rows_after_names=1, use_threads=False
            ),
            csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
            csv.ConvertOptions(
                column_types=types,
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        ).to_pandas()
    for key, column in described.items():
        if column["type"] == "text":
            table[key] = table[key].str.removeprefix("'")
        if "levels" in column:
            table[key] = pd.Categorical(table[key], column["levels"])
        elif column["type"] == "boolean" and table[key].dtype == object:
            table[key] = table[key].astype("boolean")
    if count := len(layout["index"]):
        table = table.set_index(list(described)[:count]).rename_axis(
            layout["index"] if count > 1 else layout["index"][0]
        )
    names = [column["name"] for column in layout["columns"][count:]]
    return table.set_axis(pd.Index(names, name=layout["across"]), axis=1)

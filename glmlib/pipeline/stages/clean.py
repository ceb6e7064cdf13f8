"""The clean stage: read each data set, and apply its steps."""

from __future__ import annotations

from typing import Any

import pandas as pd

from glmlib.design.functions import level_name
from glmlib.pipeline import files, store
from glmlib.pipeline.project import Project
from glmlib.pipeline.spec import Analysis
from glmlib.pipeline.stages import steps
from glmlib.reading import table as reader
from glmlib.reading.options import Options


def clean(project: Project, analysis: Analysis) -> None:
    folder = files.emptied(project.folder(analysis.name, "clean"))
    missing = (
        files.read_json(project.record(analysis.name, "fetch"))["missing"]
        if analysis.remotes
        else {}
    )
    tables: dict[str, pd.DataFrame] = {}
    records, inputs = {}, {}
    for key, described in analysis.section("data").items():
        joined = [step["join"]["data"] for step in described.get("steps", []) if "join" in step]
        if key in missing or not {*joined, *filter(None, [described.get("from")])} <= set(tables):
            continue
        record: dict[str, Any] = {"notes": [], "steps": [], "warnings": []}
        if "from" in described:
            table = tables[described["from"]]
        else:
            file = analysis.file_of(key)
            table, notes = reader.read(
                project.root / file, Options(**described.get("read", {})), shown=file
            )
            inputs[file] = files.digest(project.root / file)
            layout = store.write_table(folder / f"{key}-raw.csv", notes.first_rows)
            record |= {
                "notes": notes.remarks,
                "warnings": notes.warnings,
                "raw": {"file": f"{key}-raw.csv", "layout": layout, "rows": len(table)},
            }
        for number, step in enumerate(described.get("steps", [])):
            ((kind, options),) = step.items()
            with analysis.blame("data", key, "steps", number, kind, data=key):
                if kind == "join":
                    options = options | {"data": tables[options["data"]]}
                table, done = (
                    steps.WITH_VALUE[kind](table, options)
                    if kind in steps.WITH_VALUE
                    else steps.WITH_KEYWORDS[kind](table, **options)
                )
            record["steps"].append(done)
        record["warnings"] += reader.total_warnings(table)
        tables[key] = table
        if columns := described.get("name_rows_by"):
            with analysis.blame("data", key, "name_rows_by", data=key):
                steps.need(table, columns)
            table = table.set_axis(_row_names(table[columns]))
        records[key] = record | {
            "file": f"{key}.csv",
            "layout": store.write_table(folder / f"{key}.csv", table),
        }
        print(
            f"{key}: {len(table):,} rows",
            *record["notes"],
            *record["warnings"],
            *record["steps"],
            sep="\n  ",
        )
    files.write_json(
        project.record(analysis.name, "clean"),
        {"inputs": inputs, "missing": missing, "data": records},
    )


def _row_names(table: pd.DataFrame) -> list[str]:
    """A bare number says little, so it takes its column's name: "Blue, week 3"."""

    def named(column: str, value: object) -> str:
        name = level_name(value)
        return f"{column} {name}" if name.rstrip("+").replace(".", "").isdigit() else name

    return [", ".join(map(named, table.columns, row)) for row in table.itertuples(index=False)]

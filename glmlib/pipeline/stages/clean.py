"""The clean stage: read each data set, and apply its steps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from glmlib.fits.building import Recipe
from glmlib.language.levels import level_name
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import PipelineError
from glmlib.pipeline.analysis.spec import JOINING, Analysis, joined, predicting
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.stages import store
from glmlib.pipeline.stages.cleaning import dropped_rows, predictions, remarks, steps
from glmlib.pipeline.stages.cleaning.applying import applied
from glmlib.pipeline.stages.results import recipe_of
from glmlib.reading import table as reader
from glmlib.reading.options import Options


class _Cleaner:
    def __init__(self, recorder: Recorder, analysis: Analysis) -> None:
        self.recorder, self.analysis = recorder, analysis
        self.tables: dict[str, pd.DataFrame] = {}
        #: For the end of the run to warn of.
        self.doubts: list[str] = []
        #: For each data set, the columns that rest on a model's predictions.
        self.predicted: dict[str, dict[str, str]] = {}

    def can_make(self, described: Mapping[str, Any]) -> bool:
        needed = list(joined(described))
        needed += [self.analysis.data_name({"model": model}) for model in predicting(described)]
        if "from" in described:
            needed.append(described["from"])
        return all(key in self.tables for key in needed)

    def make(self, key: str, described: Mapping[str, Any]) -> Findings:
        record: Findings = {"notes": [], "warnings": [], "steps": [], "dropped": []}
        reading = None
        if "from" in described:
            table = self.tables[described["from"]]
        else:
            reading = self._read(key, Options(**described.get("read", {})), record)
            table = reading.table
        ungrouped, predicted = table.index, self.predicted.get(described.get("from", ""), {})
        before = table
        for number, step in enumerate(described.get("steps", []), 1):
            ((kind, options),) = step.items()
            with self.analysis.blame("data", key, "steps", number - 1, kind, data=key):
                if kind == "printed":
                    record.setdefault("printed", []).extend(
                        remarks.checked(before, table, **options)
                    )
                    continue
                before = table
                table, done, dropped = applied(table, kind, options, self.tables, self._recipe)
            if kind == "filter":
                place = self.analysis.where(["data", key, "steps", number - 1])
                self.doubts += [f"{place}: {own}" for own in steps.absent_values(before, options)]
            predicted = predictions.carried(predicted, options, before, table)
            if kind == "predict":
                predicted[options["into"]] = options["model"]
            elif kind in JOINING:
                predicted |= self.predicted[options["data"]]
            if dropped is not None and dropped.any():
                table, lost = table[~dropped], table[dropped]
                done += f" {dropped_rows.sentence(lost.index)}"
                saved = store.save(self.recorder, f"{key}-dropped-{number}", lost)
                is_named = lost.index.nunique() <= dropped_rows.MOST_NAMED
                record["dropped"].append({**saved, "step": number, "named": is_named})
            elif dropped is not None:
                done += " That dropped no row."
            record["steps"].append(done)
            if table.index.name != "group":
                ungrouped = table.index
        record["warnings"] += reading.summary_warnings(ungrouped) if reading else []
        self.tables[key], self.predicted[key] = table, predicted
        record |= {"predicted": predicted} if predicted else {}
        if columns := described.get("name_rows_by"):
            with self.analysis.blame("data", key, "name_rows_by", data=key):
                steps.need(table, columns)
            if not self.analysis.is_private(key):
                table = table.set_axis(_row_names(table[columns]))
        said = [*record["notes"], *record["warnings"], *record["steps"]]
        said += [message for some in record.get("cautions", {}).values() for message in some]
        print(f"{key}: {len(table):,} rows", *said, sep="\n  ")
        return {**record, **store.save_data(self.recorder, key, table)}

    def _read(self, key: str, options: Options, record: Findings) -> reader.Reading:
        file = self.analysis.file_of(key)
        with self.recorder.reading(file) as path:
            if not path.is_file():
                place = self.analysis.where(["data", key, "source"])
                raise PipelineError(f"{place}: there is no file {file}")
            reading = reader.read(path, options, shown=file)
        table, notes = reading.table, reading.notes
        raw = {**store.save(self.recorder, f"{key}-raw", notes.first_rows), "rows": len(table)}
        record.update(notes=notes.remarks, warnings=notes.warnings, raw=raw)
        record["cautions"] = notes.cautions
        return reading

    def _recipe(self, model: str) -> Recipe:
        first = next(iter(self.analysis.section("data")))
        return recipe_of(self.analysis.specification(model), lambda key: self.tables[key or first])


def clean(recorder: Recorder, analysis: Analysis) -> Findings:
    cleaner, records, missing = _Cleaner(recorder, analysis), {}, {}
    if analysis.remotes:
        missing = recorder.findings(Job("fetch", analysis.name))["missing"]
    for key, described in analysis.section("data").items():
        if key not in missing and cleaner.can_make(described):
            records[key] = cleaner.make(key, described)
    doubts = {"doubts": cleaner.doubts} if cleaner.doubts else {}
    return {"missing": missing, "data": records, **doubts}


def _row_names(table: pd.DataFrame) -> list[str]:
    """A bare number says little, so it takes its column's name: "Blue, week 3"."""

    def named(column: str, value: object) -> str:
        name = level_name(
            float(f"{value:.10g}") if isinstance(value, float) and value % 1 else value
        )
        return f"{column} {name}" if name.rstrip("+").replace(".", "").isdigit() else name

    return [", ".join(map(named, table.columns, row)) for row in table.itertuples(index=False)]

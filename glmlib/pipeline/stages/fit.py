"""The fit, select and diagnose stages. Each also computes the tables of its own section."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import NotRequired, TypedDict

import numpy as np
import pandas as pd

from glmlib.diagnostics import findings
from glmlib.diagnostics.residuals import by_row, cooks_distance, envelope
from glmlib.diagnostics.simulated import is_coarse, is_routine, simulation_checks
from glmlib.errors import GlmlibWarning, ModelError
from glmlib.inference import intervals
from glmlib.models.contract.estimate import Estimate, estimate_of
from glmlib.pipeline.analysis.spec import TABLE_SECTIONS, Analysis
from glmlib.pipeline.kinds.layouts import Saved
from glmlib.pipeline.kinds.registry import TABLES
from glmlib.pipeline.kinds.task import Task
from glmlib.pipeline.provenance import files
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.stages import in_r, store
from glmlib.pipeline.stages.results import Results, Unavailable

#: Past this many rows times coefficients, profiles and envelopes are computed only on request.
_ROUTINE_CELLS = 200_000
#: The usual Cook's distance from which one row can change a conclusion.
_MUCH_INFLUENCE = 0.5


class Stated(TypedDict):
    sentences: list[dict[str, object]]
    has_much_influence: bool


class Diagnosis(Stated):
    #: Of overdispersed data. Against too small a variance, every row is influential.
    with_free_dispersion: NotRequired[Stated]
    rows: Saved
    plot: bool
    simulated: NotRequired[Saved]
    envelope: NotRequired[Saved]


class _Stage:
    def __init__(self, recorder: Recorder, analysis: Analysis) -> None:
        self.recorder, self.analysis, self.name = recorder, analysis, recorder.job.stage
        self.results = Results(recorder, analysis)
        self.record: Findings = {"models": {}, "tables": {}, "findings": {}}
        self.results.records[self.name] = self.record

    @contextmanager
    def attempt(self, *place: str, data: str) -> Iterator[list[str]]:
        """Skip what rests on a missing file, and collect warnings for the report to show."""
        messages: list[str] = []
        with warnings.catch_warnings(record=True) as caught, self.analysis.blame(*place, data=data):
            warnings.simplefilter("always")
            try:
                yield messages
            except Unavailable as error:
                print(f"{place[1]} was left out: {error}")
        messages += dict.fromkeys(
            str(w.message) for w in caught if issubclass(w.category, GlmlibWarning)
        )
        for warning in caught:
            print(f"{place[1]}: warning: {warning.message}")

    def save(self, name: str, table: pd.DataFrame) -> Saved:
        return store.save(self.recorder, name, table)

    def save_fit(self, key: str, fit: Estimate, messages: list[str]) -> None:
        self.results.estimates[key], model = fit, fit.model
        is_small = len(model.y) * len(fit.coef) <= _ROUTINE_CELLS and len(fit.coef) <= 15
        is_quick = is_small and fit.converged and not fit.has_random_terms
        method = intervals.default_method(fit) if is_quick else intervals.quick_method(fit)
        solution = files.to_json(fit.solution.to_json())
        self.recorder.write(f"{self.recorder.job.folder}/{key}-solution.json", solution)
        table, formula = intervals.coefficient_table(fit, method=method), model.design.formula
        self.record["models"][key] = {
            "model": model.title,
            "formula": fit.formula,
            "terms": model.terms if formula.second_part else formula.terms,
            "variables": model.columns,
            "columns": fit.columns_used,
            **self.results.model(key).glance().to_dict("records")[0],
            "warnings": messages,
            "intervals": method,
            "coefficients": self.save(f"{key}-coefficients", table),
            "solution": f"{key}-solution.json",
            "in_r": in_r.described(self.results, key, method),
        }
        if fit.n_dropped:
            dropped = model.design.sample.source.iloc[model.design.sample.incomplete]
            self.record["models"][key]["dropped"] = self.save(f"{key}-dropped", dropped)

    def finish(self) -> Findings:
        for entry in self.analysis.entries(TABLE_SECTIONS[self.name]):
            data = self.results.analysis.data_name(entry.options)
            with self.attempt(entry.section, entry.id, data=data) as messages:
                computed = TABLES[entry.kind].compute(Task(self.results, entry), **entry.options)
                self.record["tables"][entry.id] = {
                    **self.save(entry.id, computed.table),
                    "caption": computed.caption,
                    "caption_model": computed.model,
                    "attrs": computed.table.attrs,
                    "warnings": messages,
                }
                if computed.draws is not None:
                    self.record["tables"][entry.id]["draws"] = self.save(
                        f"{entry.id}-draws", computed.draws
                    )
                if computed.fit is not None:
                    self.save_fit(entry.id, estimate_of(computed.fit), [])
        return self.record


def fit(recorder: Recorder, analysis: Analysis) -> Findings:
    stage = _Stage(recorder, analysis)
    for key, described in analysis.section("models").items():
        with stage.attempt(
            "models", key, data=stage.results.analysis.data_name(described)
        ) as messages:
            stage.save_fit(key, stage.results.recipe(key).estimate(), messages)
            print(stage.results.model(key).summary(), end="\n\n")
    return stage.finish()


def select(recorder: Recorder, analysis: Analysis) -> Findings:
    return _Stage(recorder, analysis).finish()


def diagnose(recorder: Recorder, analysis: Analysis) -> Findings:
    stage = _Stage(recorder, analysis)
    for key in stage.results.model_names:
        described = stage.results.analysis.specification(key)
        if key in stage.results.selected or described.get("diagnose", True):
            with stage.attempt("models", key, data=stage.results.analysis.data_name(described)):
                found = stage.record["findings"]
                found[key] = found.get(stage.results.twin_of(key)) or _diagnosis(stage, key)
    return stage.finish()


def _stated(fit: Estimate) -> Stated:
    found = findings.diagnose(fit)
    is_flagged = any(finding.topic == "influence" for finding in found)
    is_much = is_flagged and bool((cooks_distance(fit.pooled) > _MUCH_INFLUENCE).any())
    return {"sentences": list(map(asdict, found)), "has_much_influence": is_much}


def _diagnosis(stage: _Stage, key: str) -> Diagnosis:
    fit, seed = stage.results.estimate(key), stage.analysis.seed_for(key)
    model, stated = fit.model, _stated(fit)
    print(key, *(sentence["text"] for sentence in stated["sentences"]), sep="\n  ")
    has_rows = bool(np.count_nonzero(fit.pooled.model.weights) > 4)
    try:
        by_rows = by_row(fit)
    except ModelError as error:  # Its leverages are out of reach.
        print(f"  no plots: {error}")
        by_rows, has_rows = {"fitted": fit.rows.fitted, "residual": fit.rows.deviance}, False
    found: Diagnosis = {
        **stated,
        "rows": stage.save(f"{key}-rows", pd.DataFrame(by_rows, model.index, copy=False)),
        "plot": bool(fit.converged and not findings.is_saturated(fit) and has_rows),
    }
    del by_rows  # Many rows would be held through the checks that follow.
    with suppress(ModelError):
        if findings.overdispersion(fit):
            found["with_free_dispersion"] = _stated(fit.with_free_dispersion(fit.errors))
    rows = len(model.y)
    if found["plot"] and is_routine(fit):
        found["simulated"] = stage.save(f"{key}-simulated", simulation_checks(fit))
    has_scores = model.traits.plotted_residual == "deviance" and not is_coarse(fit)
    if found["plot"] and model.traits.can_profile and not fit.has_random_terms and has_scores:
        try:
            if rows <= 2000 and rows * len(fit.coef) <= _ROUTINE_CELLS:
                found["envelope"] = stage.save(f"{key}-envelope", envelope(fit, seed=seed))
        except ModelError as error:
            print(f"  no envelope: {error}")
    return found

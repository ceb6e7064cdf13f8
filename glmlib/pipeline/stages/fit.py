"""The fit, select and diagnose stages. Each also computes the tables of its own section."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import pandas as pd

from glmlib.diagnostics.findings import is_saturated
from glmlib.diagnostics.residuals import envelope
from glmlib.errors import GlmlibWarning, ModelError
from glmlib.fits.fit import Fit
from glmlib.pipeline.analysis.spec import TABLE_SECTIONS, Analysis
from glmlib.pipeline.provenance import files
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.stages import contingency_tables, model_tables, store
from glmlib.pipeline.stages.results import Results, Unavailable

#: Past this many rows times coefficients, profiles and envelopes are computed only on request.
_ROUTINE_CELLS = 200_000
_KINDS = model_tables.KINDS | contingency_tables.KINDS


class _Stage:
    def __init__(self, recorder: Recorder, analysis: Analysis) -> None:
        self.recorder, self.analysis, self.name = recorder, analysis, recorder.job.stage
        self.results = Results(recorder, analysis)
        self.record: dict[str, Any] = {"models": {}, "tables": {}, "findings": {}}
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

    def save(self, name: str, table: pd.DataFrame) -> dict[str, Any]:
        return store.save(self.recorder, name, table)

    def save_fit(self, key: str, fit: Fit, messages: list[str]) -> None:
        self.results.fits[key] = fit
        routine = len(fit._model.y) * len(fit.coef) <= _ROUTINE_CELLS and len(fit.coef) <= 15
        profiled = (
            routine
            and fit._model.can_profile
            and fit.converged
            and not hasattr(fit._model, "random")
        )
        method = "profile" if profiled else "wald"
        solution = files.to_json(fit._solution.to_json())
        self.recorder.write(f"{self.recorder.job.folder}/{key}-solution.json", solution)
        self.record["models"][key] = {
            "model": fit._model.title,
            "formula": fit.formula,
            "terms": fit._model.design.formula.terms,
            **fit.glance().to_dict("records")[0],
            "warnings": messages,
            "intervals": method,
            "coefficients": self.save(
                f"{key}-coefficients", model_tables.coefficient_table(fit, method=method)
            ),
            "solution": f"{key}-solution.json",
        }
        if fit.n_dropped:
            dropped = fit._model.design.frame.dropped_rows
            self.record["models"][key]["dropped"] = self.save(f"{key}-dropped", dropped)

    def finish(self) -> dict[str, Any]:
        for entry in self.analysis.entries(TABLE_SECTIONS[self.name]):
            data = self.results.data_name(entry.options)
            with self.attempt(entry.section, entry.id, data=data) as messages:
                computed = _KINDS[entry.kind](
                    model_tables.Task(self.results, entry), **entry.options
                )
                self.record["tables"][entry.id] = self.save(entry.id, computed.table) | {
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
                    self.save_fit(entry.id, computed.fit, [])
        return self.record


def fit(recorder: Recorder, analysis: Analysis) -> dict[str, Any]:
    stage = _Stage(recorder, analysis)
    for key, described in analysis.section("models").items():
        with stage.attempt("models", key, data=stage.results.data_name(described)) as messages:
            kind, model = stage.results.unfitted(key)
            fitted = kind(model)._announce()
            stage.save_fit(key, fitted, messages)
            print(fitted.summary(), end="\n\n")
    return stage.finish()


def select(recorder: Recorder, analysis: Analysis) -> dict[str, Any]:
    return _Stage(recorder, analysis).finish()


def diagnose(recorder: Recorder, analysis: Analysis) -> dict[str, Any]:
    stage = _Stage(recorder, analysis)
    for key in stage.results.model_names:
        described = stage.results.specification(key)
        if key in stage.results.selected or described.get("diagnose", True):
            with stage.attempt("models", key, data=stage.results.data_name(described)):
                stage.record["findings"][key] = _diagnosis(stage, key)
    return stage.finish()


def _diagnosis(stage: _Stage, key: str) -> dict[str, Any]:
    fit = stage.results.model(key)
    findings, rows = fit.diagnose(), fit.augment()
    print(key, *findings, sep="\n  ")
    found: dict[str, Any] = {
        "sentences": [asdict(finding) for finding in findings],
        "rows": stage.save(f"{key}-rows", rows.iloc[:, fit._model.design.frame.data.shape[1] :]),
        "plot": fit.converged
        and not is_saturated(fit)
        and (fit._pooled._model.weights > 0).sum() > 4,
    }
    quick = fit._model.can_profile and not hasattr(fit._model, "random")
    if (
        found["plot"]
        and quick
        and len(rows) <= 2000
        and len(rows) * len(fit.coef) <= _ROUTINE_CELLS
    ):
        try:
            found["envelope"] = stage.save(
                f"{key}-envelope", envelope(fit, seed=stage.analysis.seed_for(key))
            )
        except ModelError as error:
            print(f"  no envelope: {error}")
    return found

"""A model as the command line asks for it, fitted."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import glmlib
from glmlib.cli.flags import as_flags
from glmlib.cli.model_options import model_asked
from glmlib.errors import DataError, GlmlibError, collected, require
from glmlib.fits.building import Recipe
from glmlib.fits.fit import Fit
from glmlib.fits.shown import ShownTable
from glmlib.models.contract.estimate import estimate_of
from glmlib.reading import table as reader
from glmlib.reading.options import Options

if TYPE_CHECKING:
    from glmlib.auditing.pasted.table import Said


@dataclass(frozen=True)
class Request:
    #: By their names in an analysis file, each with its options. The first is the main one.
    fits: Mapping[str, Fit]
    recipes: Mapping[str, Recipe]
    #: The options of each further kind of table that was asked for.
    estimates: dict[str, dict[str, object]]
    focus: str | None
    read: dict[str, object]
    notes: list[str]
    warnings: list[str]
    #: What the file calls its columns in a program's output.
    labels: Mapping[str, str]
    wants_search: bool
    wants_forest: bool

    @property
    def fit(self) -> Fit:
        return self.fits["main"]

    @classmethod
    def carry_out(cls, given: Namespace, said: Said | None = None) -> Request:
        """`said` is of a pasted output, which may name the model."""
        # A mistyped flag is told before a large file is read, unless the model needs its columns.
        reading = None if said is None else reader.read(given.file, Options(**given.read))
        with collected() as contradictions:
            if said is not None and reading is not None:
                from glmlib.cli.named_model import Columns, completed

                given = completed(given, said, Columns(reading.table, reading.notes.labels))
        models = {"main": model_asked(given, given.formula)}
        for number, formula in enumerate(given.beside or (), 2):
            models[f"model_{number}"] = model_asked(given, formula)
        reading = reading or reader.read(given.file, Options(**given.read))
        with collected() as caught:
            try:
                recipes = {key: Recipe(*own, reading.table) for key, own in models.items()}
                fits = {key: recipe.fit() for key, recipe in recipes.items()}
            except GlmlibError as error:
                tell(reading.notes.warnings)  # They may be why a column is unknown.
                is_about_file = isinstance(error, DataError) or "column" in str(error)
                if is_about_file and not str(error).startswith(str(given.file)):
                    raise DataError(f"{given.file}: {error}") from None
                raise
        used = [column for fit in fits.values() for column in estimate_of(fit).columns_used]
        messages = [*reading.notes.warnings_for(used), *reading.summary_warnings(), *caught]
        messages += contradictions
        tell(messages := list(dict.fromkeys(messages)))
        if given.focus is not None:
            require("variable of the model", given.focus, estimate_of(fits["main"]).model.columns)
        estimates = _estimates(given, list(models), list(dict.fromkeys(used)))
        return cls(
            fits,
            recipes,
            estimates,
            given.focus,
            given.read,
            reading.notes.remarks,
            messages,
            reading.notes.labels,
            bool(given.step),
            bool(given.forest),
        )

    def tables(self) -> dict[str, pd.DataFrame | ShownTable]:
        found: dict[str, pd.DataFrame | ShownTable] = {}
        with collected() as caught:
            for kind, options in self.estimates.items():
                rest = {name: value for name, value in options.items() if name != "models"}
                subject = list(self.fits.values()) if "models" in options else self.fit
                if kind == "kaplan_meier":
                    curves = glmlib.kaplan_meier(str(rest["formula"]), self.recipes["main"].data)
                    found[kind] = curves.glance().reset_index()
                else:
                    subject = self.recipes["main"].data if kind == "describe" else subject
                    found[kind] = getattr(glmlib, kind)(subject, **rest)
        tell(caught)
        self.warnings.extend(caught)
        return found


def _estimates(
    given: Namespace, models: list[str], columns: list[str]
) -> dict[str, dict[str, object]]:
    at = dict(given.at or ())
    shared = {name: value for name, value in (("by", given.by), ("at", at)) if value}
    found: dict[str, dict[str, object]] = {}
    if given.effects:
        found["effects"] = {"variables": given.focus} if given.focus else {}
        found["effects"] |= shared | ({"comparison": "ratio"} if given.ratios else {})
    if given.means:
        found["means"] = {"factors": given.means} | shared
    if given.contrasts:
        found["contrasts"] = {"factor": given.contrasts} | shared
        found["contrasts"] |= {"scale": "response"} if given.ratios else {}
    if shared and not found:
        raise GlmlibError("--by and --at go with --effects, --means or --contrasts")
    refits = {name: True for name in ("crude", "same_rows") if getattr(given, name)}
    needs_table = given.forest and not found.keys() & {"effects", "contrasts"}
    if given.beside or refits or needs_table or getattr(given, "format", None):
        found["regression_table"] = {"models": models, "exponentiate": given.ratios, **refits}
    if given.ratios and not found.keys() - {"means"}:
        raise GlmlibError(
            "--ratios goes with --effects, --contrasts, --beside, --crude or --forest"
        )
    if given.describe is not None:
        found["describe"] = {"columns": [name for name in columns if name != given.describe]}
        found["describe"] |= {"by": given.describe} if given.describe else {}
    if given.kaplan_meier:
        found["kaplan_meier"] = {"formula": given.kaplan_meier}
    return found


def check_report_name(report: Path | None) -> None:
    if report and report.exists() and report.suffix.lower() not in (".html", ".htm"):
        raise GlmlibError(f"{report} exists and is not an HTML file, so it was not replaced")


def tell(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"warning: {as_flags(message)}", file=sys.stderr)

"""A model as the command line asks for it: fitted, and written down as an analysis file."""

from __future__ import annotations

import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import glmlib
from glmlib.cli.main import as_flags
from glmlib.errors import DataError, GlmlibError, GlmlibWarning, listing
from glmlib.fits.specialised import GlmFit
from glmlib.reading import table as reader
from glmlib.reading.options import Options

_MOST_EFFECT_PLOTS = 12


@contextmanager
def progress(doing: str) -> Iterator[None]:
    """One line on a terminal, gone when the work is done; nothing in a pipe or a log."""
    if shown := sys.stderr.isatty():
        print(f"{doing}...", end="", file=sys.stderr, flush=True)
    try:
        yield
    finally:
        if shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Request:
    fit: GlmFit
    model: dict[str, Any]
    read: dict[str, Any]
    notes: list[str]
    warnings: list[str]

    @classmethod
    def carry_out(cls, given: Namespace) -> Request:
        model = {
            key: value
            for key in ("formula", "family", "link", "weights", "firth")
            if (value := getattr(given, key))
        }
        with progress(f"Reading {given.file}"):
            reading = reader.read(given.file, Options(**given.read))
        with (
            progress(f"Fitting to {len(reading.table):,} rows"),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", GlmlibWarning)
            try:
                fit = glmlib.glm(data=reading.table, **model)
            except GlmlibError as error:
                for message in reading.notes.warnings:  # They may be why a column is unknown.
                    print(f"warning: {as_flags(message)}", file=sys.stderr)
                is_about_file = isinstance(error, DataError) or "column" in str(error)
                if is_about_file and not str(error).startswith(str(given.file)):
                    raise DataError(f"{given.file}: {error}") from None
                raise
        messages = [
            *reading.notes.warnings_for(fit._model.design.frame.columns_used),
            *reading.summary_warnings(),
            *(str(w.message) for w in caught),
        ]
        for message in messages:
            print(f"warning: {as_flags(message)}", file=sys.stderr)
        return cls(fit, model, given.read, reading.notes.remarks, messages)

    def analysis_file(self, title: str, source: str) -> str:
        from glmlib.plots.curves import inputs

        fit, variables = self.fit, list(inputs(self.fit))
        lines = [
            "# An analysis for glmlib; docs/analysis-reference.md lists every key.",
            "# This file is code, like a Snakefile: formulas and expressions in it are run.",
            "version: 1",
            f"title: {_yaml(title)}",
            f"question: {_yaml(_question(fit, variables))}",
            "seed: 1 # For every simulation.",
            "# labels: {column: What axes should say (with units)}",
            "",
            "data:",
            "  observations:",
            f"    source: {_yaml(source)}",
            "    # credit: Who collected the data",
            f"    read: {_yaml(self.read)} # Options here override what is detected, such "
            'as decimal: ","',
            "    steps: [] # Cleaning, in order, such as [{filter: age >= 18}, {derive: "
            "{rate: cases / years}}]",
            "",
            "models: # The first gives the report its answer.",
            "  main:",
            "    title: Main model",
            *(f"    {key}: {_yaml(value)}" for key, value in self.model.items()),
        ]
        # Firth's fits have no comparable deviance.
        if fit._model.terms and not self.model.get("firth"):
            lines += [
                "",
                "comparisons:",
                "  terms: {drop1: {model: main}} # Each term's test, given the others.",
            ]
            if fit._model.has_likelihood or fit.df_resid > 0:
                lines += [
                    "  selected: {step: {model: main, criterion: aic}} # Add `keep:` for "
                    "terms that must stay."
                ]
        lines += [
            "",
            "# Every model gets its diagnostics. Further ones go here, such as",
            "# checks:",
            "#   inflation: {vif: {model: main}}",
        ]
        if variables:
            lines += ["", "figures:"]
        for number, variable in enumerate(variables[:_MOST_EFFECT_PLOTS], 1):
            others = " Other variables are at their median or commonest value." * (
                len(variables) > 1
            )
            caption = f"The fitted mean by {variable}, with 95% limits.{others}"
            lines += [
                f"  effect_{number}:",
                f"    effect: {{model: main, variable: {_yaml(variable)}}}",
                f"    caption: {_yaml(caption)}",
            ]
        return "\n".join(lines) + "\n"


def _question(fit: GlmFit, variables: list[str]) -> str:
    frame, response = fit._model.design.frame, fit._model.design.formula.response
    subject = (
        frame[response].expression.columns[0]
        if response.startswith("cbind(")
        else response.strip("`")
    )
    return (
        f"How does {subject} vary with {listing(variables)}?"
        if variables
        else f"What is the mean of {subject}?"
    )


def _yaml(value: Any) -> str:
    """JSON is YAML, and quotes whatever needs it."""
    return json.dumps(value, ensure_ascii=False)

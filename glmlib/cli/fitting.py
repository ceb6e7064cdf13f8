"""glmlib fit."""

from __future__ import annotations

import json
import math
import tempfile
import textwrap
from argparse import Namespace
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import pandas as pd

from glmlib.cli.analysis_file import analysis_file
from glmlib.cli.flags import as_flags
from glmlib.cli.request import Request, check_report_name
from glmlib.fits.shown import ShownTable
from glmlib.foundation.forking import prepared_aside
from glmlib.foundation.progress import progress
from glmlib.models.contract.estimate import estimate_of

_HEADINGS = {
    "effects": "Average effects",
    "means": "Marginal means",
    "contrasts": "Contrasts",
    "regression_table": "Side by side",
    "describe": "The sample",
    "kaplan_meier": "Median times",
}


def fit(given: Namespace) -> int:
    check_report_name(given.report)
    request = Request.carry_out(given)
    with progress("Checking the fit"):
        sentences = [finding.text for finding in request.fit.diagnose()]
    tables = request.tables()
    if given.report:
        _write_report(request, given.file, given.report, given.private)
    if given.json:
        print(
            json.dumps(
                _as_object(request, sentences, tables), indent=2, allow_nan=False, default=str
            )
        )
    elif given.format:
        print(getattr(tables["regression_table"], f"to_{given.format}")())
    else:
        print(as_flags(request.fit.summary()))
        for kind, table in tables.items():
            print(f"\n{_HEADINGS[kind]}", _as_text(table), sep="\n")
        for heading, items in (("Diagnostics", sentences), ("Reading the file", request.notes)):
            wrapped = (
                textwrap.fill(as_flags(item), 96, initial_indent="- ", subsequent_indent="  ")
                for item in items
            )
            print(*([f"\n{heading}", *wrapped] if items else []), sep="\n")
    return 0 if request.fit.converged else 1


def _as_text(table: pd.DataFrame | ShownTable) -> str:
    if isinstance(table, ShownTable):
        return table.to_text()
    from glmlib.pipeline.kinds.tables.marginal import indexed
    from glmlib.reporting.cells import tabulate

    shown = tabulate(indexed(table), "", "", most=len(table))
    about = {"Scale": "scale", "Adjustment": "adjust", "Errors": "errors"}
    notes = (f"{name}: {table.attrs[key]}." for name, key in about.items() if key in table.attrs)
    return "\n".join([*shown.lines(), " ".join(notes)])


def _as_object(
    request: Request, sentences: list[str], tables: dict[str, pd.DataFrame | ShownTable]
) -> dict[str, object]:
    def finite(row: dict[str, object]) -> dict[str, object]:
        """JSON has no infinity or NaN; `separated` and `aliased` say which a null was."""
        return {
            k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()
        }

    found, fit = request.fit, estimate_of(request.fit)
    frames = {
        k: t.frame.reset_index() if isinstance(t, ShownTable) else t for k, t in tables.items()
    }
    return {
        "formula": found.formula,
        "type": request.recipes["main"].kind,
        "family": fit.model.family and fit.model.family.name,
        "link": fit.model.link and fit.model.link.name,
        **finite(found.glance().to_dict("records")[0]),
        "coefficients": list(map(finite, found.tidy().to_dict("records"))),
        "errors": fit.covariance.description,
        **{kind: list(map(finite, table.to_dict("records"))) for kind, table in frames.items()},
        "separated": found.separated,
        "aliased": found.aliased,
        "diagnostics": sentences,
        "notes": request.notes,
        "warnings": request.warnings,
    }


def _write_report(request: Request, file: Path, target: Path, is_private: bool) -> None:
    """By the pipeline's own stages, in a project that lasts only as long as they take."""
    from glmlib.pipeline.analysis.jobs import Job
    from glmlib.pipeline.analysis.project import ANALYSES, HTML, Project
    from glmlib.pipeline.provenance import files
    from glmlib.pipeline.running import jobs

    def run(stage: str) -> None:
        with progress(f"Writing the report: {stage}"):
            options = {"alone": True} if stage in ("figures", "report") else {}
            jobs.run(project, Job(stage, "analysis"), (), False, **options)

    def prepare_page() -> None:
        for stage in ("figures", "notebook", "report"):
            jobs.function_of(stage)
        run("recompute")

    with tempfile.TemporaryDirectory(prefix="glmlib-") as folder:
        project, source = Project(Path(folder)), f"data/{file.name}"
        files.write(
            project.root / ANALYSES / "analysis.yaml",
            analysis_file(request, file.stem, source, is_private),
        )
        (project.root / "data").mkdir()
        (project.root / source).symlink_to(file.resolve())
        with (
            (project.root / "log").open("w", encoding="utf-8") as log,
            redirect_stdout(log),
            prepared_aside(partial(jobs.function_of, "figures"), partial(run, "figures")) as draw,
        ):
            for stage in ("clean", "fit", "select", "diagnose"):
                run(stage)
            with progress("Drawing"):
                draw(prepare_page)
            run("report")
        files.write(target, (project.root / HTML / "analysis.html").read_bytes())

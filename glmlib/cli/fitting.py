"""glmlib fit."""

from __future__ import annotations

import json
import math
import tempfile
import textwrap
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from glmlib.cli.main import as_flags
from glmlib.cli.request import Request, progress
from glmlib.errors import GlmlibError

_STAGES = ("clean", "fit", "select", "diagnose", "figures", "recompute")


def fit(given: Namespace) -> int:
    if (
        given.report
        and given.report.exists()
        and given.report.suffix.lower() not in (".html", ".htm")
    ):
        raise GlmlibError(f"{given.report} exists and is not an HTML file, so it was not replaced")
    request = Request.carry_out(given)
    with progress("Checking the fit"):
        sentences = [finding.text for finding in request.fit.diagnose()]
    if given.report:
        _write_report(request, given.file, given.report)
    if given.json:
        print(json.dumps(_as_object(request, sentences), indent=2, allow_nan=False))
    else:
        print(as_flags(request.fit.summary()))
        for heading, items in (("Diagnostics", sentences), ("Reading the file", request.notes)):
            wrapped = (
                textwrap.fill(as_flags(item), 96, initial_indent="- ", subsequent_indent="  ")
                for item in items
            )
            print(*([f"\n{heading}", *wrapped] if items else []), sep="\n")
    return 0 if request.fit.converged else 1


def _as_object(request: Request, sentences: list[str]) -> dict[str, Any]:
    def finite(row: dict[str, Any]) -> dict[str, Any]:
        """JSON has no infinity or NaN; `separated` and `aliased` say which a null was."""
        return {
            k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()
        }

    found = request.fit
    return {
        "formula": found.formula,
        "family": found.family.name,
        "link": found.link.name,
        **finite(found.glance().to_dict("records")[0]),
        "coefficients": list(map(finite, found.tidy().to_dict("records"))),
        "separated": found.separated,
        "aliased": found.aliased,
        "diagnostics": sentences,
        "notes": request.notes,
        "warnings": request.warnings,
    }


def _write_report(request: Request, file: Path, target: Path) -> None:
    """By the pipeline's own stages, in a project that lasts only as long as they take."""
    from glmlib.pipeline.analysis.jobs import Job
    from glmlib.pipeline.analysis.project import ANALYSES, HTML, Project
    from glmlib.pipeline.provenance import files
    from glmlib.pipeline.running import jobs

    with tempfile.TemporaryDirectory(prefix="glmlib-") as folder:
        project, source = Project(Path(folder)), f"data/{file.name}"
        files.write(
            project.root / ANALYSES / "analysis.yaml", request.analysis_file(file.stem, source)
        )
        (project.root / "data").mkdir()
        (project.root / source).symlink_to(file.resolve())
        with (project.root / "log").open("w", encoding="utf-8") as log, redirect_stdout(log):
            for stage in (*_STAGES, "report"):
                with progress(f"Writing the report: {stage}"):
                    options = {"alone": True} if stage == "report" else {}
                    jobs.run(project, Job(stage, "analysis"), (), False, **options)
        files.write(target, (project.root / HTML / "analysis.html").read_bytes())

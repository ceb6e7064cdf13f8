"""The audit: recompute each published figure from the stages' results."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from glmlib.pipeline.analysis.project import PipelineError, Project
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.auditing.claims import Claim, evaluate, read_claims
from glmlib.pipeline.provenance import files
from glmlib.pipeline.stages import store
from glmlib.pipeline.stages.results import Results, Unavailable


def recompute(project: Project, analysis: Analysis) -> None:
    file, results = project.published(analysis.name), Results(project, analysis)
    claims = read_claims(project.root / file, file) if file else []
    rows = [_checked(claim, results) for claim in claims]
    failures = [
        f"  {file}, line {row['line']}: {row['id']} is printed as {row['printed']}, but "
        f"{row['outcome']}"
        for row in rows
        if row["verdict"] == "failed"
    ]
    files.write_json(
        project.record(analysis.name, "recompute"), {"claims": rows, "failures": failures}
    )


def _checked(claim: Claim, results: Results) -> dict[str, Any]:
    row = asdict(claim) | {"recorded": claim.verdict, "computed": None}
    try:
        computed = evaluate(claim.expression, results)
    except Unavailable:
        return row | {"verdict": "not checked", "outcome": "its data could not be fetched"}
    except Exception as error:
        # A changed data file can make any lookup fail, and that is a verdict.
        cause = f"there is no entry {error}" if isinstance(error, KeyError) else error
        outcome = f"{claim.expression} cannot be worked out: {cause}"
        return row | {"verdict": "failed", "outcome": outcome}
    recorded = f", and it was on record as “{claim.verdict}”" if claim.verdict else ""
    found = {
        "computed": computed if math.isfinite(computed) else None,
        "verdict": claim.judge(computed),
    }
    return row | found | {"outcome": f"it comes out as {computed:.8g}{recorded}"}


def claims_of(project: Project, analysis: Analysis) -> list[dict[str, Any]]:
    return files.read_json(project.record(analysis.name, "recompute"))["claims"]


def write_csv(project: Project, analyses: Sequence[Analysis]) -> None:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(["analysis", "id", "printed", "computed", "verdict"])
    for analysis in analyses:
        for row in claims_of(project, analysis):
            names = analysis.name, store.guarded(row["id"])
            writer.writerow([*names, row["printed"], row["computed"], row["verdict"]])
    files.write(project.root / "results/audit.csv", text.getvalue())


def verdict(project: Project, analyses: Sequence[Analysis]) -> None:
    records = (files.read_json(project.record(a.name, "recompute")) for a in analyses)
    if failed := [line for record in records for line in record["failures"]]:
        heading = "published figures failed the audit (see reports/html/audit.html):"
        raise PipelineError("\n".join([heading, *failed]))

"""The audit: recompute each published figure from the stages' results."""

from __future__ import annotations

import math
from dataclasses import asdict

from glmlib.pipeline.analysis.project import published_file
from glmlib.pipeline.analysis.spec import Analysis
from glmlib.pipeline.auditing.claims import Claim, evaluate, read_claims
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.provenance.records import Findings
from glmlib.pipeline.stages.results import Results, Unavailable


def recompute(recorder: Recorder, analysis: Analysis) -> Findings:
    file, results = published_file(analysis.name), Results(recorder, analysis)
    content = recorder.read_if_present(file)
    claims = [] if content is None else read_claims(content, file)
    rows = [_checked(claim, results) for claim in claims]
    failures = [
        f"  {file}, line {row['line']}: {row['id']} is printed as {row['printed']}, but "
        f"{row['outcome']}"
        for row in rows
        if row["verdict"] == "failed"
    ]
    return {"claims": rows, "failures": failures}


def _checked(claim: Claim, results: Results) -> Findings:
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

"""The audit: recompute each published figure from the stages' results."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict

from glmlib.auditing.verdicts import AuditedTable, key_counts
from glmlib.errors import DataError, GlmlibError, in_file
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
    tables = {}
    for key, described in analysis.section("audits").items():
        try:
            tables[key] = table = _audited(key, recorder, results)
        except Unavailable as error:
            print(f"{key} was left out: {error}")
            continue
        rows += (own := list(_rows_of(key, described["table"], table)))
        failures += [
            f"  {row['source']}, {row['where']}: {row['what']} is printed as {row['printed']}. "
            f"{row['explanation']}"
            for row in own
            if row["verdict"] == "failed"
        ]
        if not key_counts(table)[0]:
            failures.append(f"  {described['table']}: no estimate in it could be checked")
    return {"claims": rows, "tables": tables, "failures": failures}


def _audited(key: str, recorder: Recorder, results: Results) -> AuditedTable:
    # Slow to import, and most analyses have no printed table.
    from glmlib.auditing.audit import audit_of
    from glmlib.auditing.programs.reading import read_pasted
    from glmlib.auditing.record import recorded

    analysis, described = results.analysis, results.analysis.section("audits")[key]
    recipes = [results.recipe(results.model_name(name)) for name in described.get("models", [None])]
    reading = {k: v for k, v in described.items() if k not in ("table", "models", "match")}
    with analysis.blame("audits", key):
        if (content := recorder.read_if_present(file := described["table"])) is None:
            raise DataError(f"there is no file {file}")
        try:
            return recorded(
                audit_of(read_pasted(content, **reading), recipes, described.get("match"))
            )
        except GlmlibError as error:
            raise DataError(in_file(file, error)) from None


def _rows_of(key: str, file: str, table: AuditedTable) -> Iterator[Findings]:
    seen = Counter[str]()
    for figure in table["figures"]:
        seen[name := f"{key}: {figure['what']}"] += 1
        own = {
            "id": name + (f" ({seen[name]})" if seen[name] > 1 else ""),
            "note": figure["explanation"],
        }
        yield {**figure, **own, "source": file, "where": f"line {figure['line']}", "expression": ""}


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

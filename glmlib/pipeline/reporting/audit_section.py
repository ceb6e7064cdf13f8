"""The section that ends a report: its printed figures against their recomputed values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from glmlib.auditing.verdicts import AuditedTable, Row, summary, tally
from glmlib.pipeline.auditing.recorded import as_csv
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.stages.guarding import guarded
from glmlib.reporting.blocks import Block, Pasted, Prose, Table
from glmlib.reporting.prose import code, escaped
from glmlib.reporting.verdicts import for_page, readable

_DISAGREEING = ("failed", "differs")


def audit_section(
    rows: Sequence[Row], tables: Mapping[str, AuditedTable], recorder: Recorder
) -> Iterator[Block]:
    if not rows:
        words = "No printed figures are on record for this analysis, so there is nothing to audit."
        yield Prose(words, aside="Audit")
        return
    yield Prose("## Audit")
    sources = "; ".join(dict.fromkeys(row["source"] for row in rows if row["source"]))
    yield Prose(tally(rows) + (f" They are from {escaped(sources)}." if sources else ""))
    for key, table in tables.items():
        yield Prose(
            f"### {escaped(key.replace('_', ' ').capitalize())}\n\n{escaped(summary(table))}"
        )
        yield Pasted(for_page(table))
    ordered = readable(rows)
    # A pasted table has its own explanations.
    yield from _disagreements(readable([row for row in rows if "explanation" not in row]))
    columns = ["id", "what", "source", "where", "printed", "computed", "verdict", "note"]
    values = ([row[key] for key in columns] for row in ordered)
    safe = ([guarded(v) if isinstance(v, str) else v for v in row] for row in values)
    recorder.write(f"{recorder.job.folder}/audit-figures.csv", as_csv(columns, safe))
    shown = {"id": "Figure", "printed": "Printed", "shown": "Computed", "verdict": "Verdict"}
    shown |= {"where": "Where"}
    if any(row["verdict"] in _DISAGREEING for row in rows):
        shown["explanation"] = "Reason"
    yield Table(
        list(shown.values()),
        [[row[key] for key in shown] for row in ordered],
        [key in ("printed", "shown") for key in shown],
        1,
        id="audit-figures",
        caption="Printed figures against their recomputed values, disagreements first.",
        aside="Each figure, beside its recomputed value",
    )


def _disagreements(rows: Sequence[Mapping[str, Any]]) -> Iterator[Block]:
    by_reason = defaultdict[str, list[str]](list)
    for row in (row for row in rows if row["verdict"] in _DISAGREEING):
        ours = f", where we get {row['shown']}" if row["shown"] else ""
        by_reason[row["explanation"]].append(
            f"{code(row['id'])} is printed as {row['printed']}{ours}"
        )
    for reason, figures in by_reason.items():
        yield Prose(f"{'; '.join(figures)}. {escaped(reason)}", "concern")

"""The section that ends a report: its printed figures against their recomputed values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from glmlib.auditing.verdicts import AuditedTable, Row, summary, tally
from glmlib.pipeline.auditing.recorded import as_csv
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.stages.guarding import guarded
from glmlib.reporting.blocks import Block, Pasted, Prose, Table
from glmlib.reporting.prose import code, escaped
from glmlib.reporting.verdicts import for_page, readable


def audit_section(
    rows: Sequence[Row], tables: Mapping[str, AuditedTable], recorder: Recorder
) -> Iterator[Block]:
    yield Prose("## Audit")
    if not rows:
        yield Prose(
            "No printed figures are on record for this analysis, so there is nothing to audit."
        )
        return
    sources = "; ".join(dict.fromkeys(row["source"] for row in rows if row["source"]))
    yield Prose(tally(rows) + (f" They are from {escaped(sources)}." if sources else ""))
    for key, table in tables.items():
        yield Prose(
            f"### {escaped(key.replace('_', ' ').capitalize())}\n\n{escaped(summary(table))}"
        )
        yield Pasted(for_page(table))
    ordered = readable(rows)
    for row in ordered:
        if row["verdict"] in ("failed", "differs") and "explanation" not in row:
            yield Prose(
                f"{code(row['id'])} is printed as {row['printed']}. {escaped(row['explanation'])}",
                "concern",
            )
    columns = ["id", "what", "source", "where", "printed", "computed", "verdict", "note"]
    values = ([row[key] for key in columns] for row in ordered)
    safe = ([guarded(v) if isinstance(v, str) else v for v in row] for row in values)
    recorder.write(f"{recorder.job.folder}/audit-figures.csv", as_csv(columns, safe))
    cells = [
        [row[key] for key in ("id", "printed", "shown", "verdict", "where")] for row in ordered
    ]
    header = ["Figure", "Printed", "Computed", "Verdict", "Where"]
    caption = "Printed figures against their recomputed values, disagreements first."
    numeric = [False, True, True, False, False]
    yield Table(header, cells, numeric, 1, id="audit-figures", caption=caption)

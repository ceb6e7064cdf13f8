"""The audit, laid out for reading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from glmlib.errors import listing
from glmlib.formatting import number, plural
from glmlib.pipeline.auditing.verdicts import Row, as_csv, as_decimal, counts
from glmlib.pipeline.provenance.recording import Recorder
from glmlib.pipeline.reporting.blocks import Block, Prose, Table
from glmlib.pipeline.reporting.prose import code, escaped, with_minus
from glmlib.pipeline.stages.guarding import guarded

_URGENCY = ["failed", "differs", "last digit", "not checked", "reproduced"]
_PHRASES = {
    "reproduced": "reproduced",
    "last digit": "off in the last digit",
    "differs": "different",
    "failed": "failed",
    "not checked": "not checked",
}


def readable(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """Disagreements first, each with its value to two more places and its explanation."""
    ordered = sorted(rows, key=lambda row: _URGENCY.index(row["verdict"]))
    return [
        {
            **row,
            "printed": with_minus(row["printed"]),
            "shown": _shown(row),
            "explanation": _explanation(row),
        }
        for row in ordered
    ]


def _shown(row: Row) -> str:
    if row["computed"] is None:
        return ""
    places = max(-int(as_decimal(row["printed"]).as_tuple().exponent), 0)
    whole = not places and row["computed"] == round(row["computed"])
    return with_minus(number(row["computed"], 0 if whole else places + 2).replace(",", ""))


def _explanation(row: Row) -> str:
    if row["verdict"] in ("failed", "not checked"):
        return (
            f"{row['outcome'][0].upper()}{row['outcome'][1:]}."
            if row["computed"] is not None or row["verdict"] != "failed"
            else row["outcome"]
        )
    return row["note"] or (
        "Within 1.5 units of the last printed digit." if row["verdict"] == "last digit" else ""
    )


def section(rows: Sequence[Row], recorder: Recorder) -> Iterator[Block]:
    yield Prose("## Audit")
    if not rows:
        yield Prose(
            "No printed figures are on record for this analysis, so there is nothing to audit."
        )
        return
    tally = listing(f"{count} {_PHRASES[verdict]}" for verdict, count in counts(rows).items())
    sources = "; ".join(dict.fromkeys(row["source"] for row in rows if row["source"]))
    yield Prose(
        f"Of {plural(len(rows), 'printed figure')}: {tally}."
        + (f" They are from {escaped(sources)}." if sources else "")
    )
    ordered = readable(rows)
    for row in ordered:
        if row["verdict"] in ("failed", "differs"):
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
    yield Table(
        "audit-figures",
        "Printed figures against their recomputed values, disagreements first.",
        header,
        cells,
        [False, True, True, False, False],
        1,
    )

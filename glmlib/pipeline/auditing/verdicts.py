"""The verdicts on printed figures, as the recompute stage recorded them."""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import PipelineError
from glmlib.pipeline.provenance.recording import Reader

Row = Mapping[str, Any]
#: From best to worst.
VERDICTS = ["reproduced", "last digit", "differs", "failed", "not checked"]


def as_decimal(printed: str) -> Decimal:
    return Decimal(printed.replace("−", "-").replace(",", ""))


def rows_of(reader: Reader, name: str) -> list[Row]:
    return reader.findings(Job("recompute", name))["claims"]


def counts(rows: Iterable[Row]) -> dict[str, int]:
    tally = Counter(row["verdict"] for row in rows)
    return {verdict: tally[verdict] for verdict in VERDICTS if tally[verdict]}


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def require_passed(reader: Reader, names: Iterable[str]) -> None:
    records = (reader.findings(Job("recompute", name)) for name in names)
    if failed := [line for record in records for line in record["failures"]]:
        raise PipelineError("\n".join(["published figures failed the audit:", *failed]))

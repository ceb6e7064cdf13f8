"""The verdicts on printed figures, as the recompute stage recorded them."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence

from glmlib.auditing.verdicts import AuditedTable, Row
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import PipelineError
from glmlib.pipeline.provenance.recording import Reader


def rows_of(reader: Reader, name: str) -> list[Row]:
    return reader.findings(Job("recompute", name))["claims"]


def tables_of(reader: Reader, name: str) -> dict[str, AuditedTable]:
    return reader.findings(Job("recompute", name))["tables"]


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def require_passed(reader: Reader, names: Iterable[str]) -> None:
    records = (reader.findings(Job("recompute", name)) for name in names)
    if failed := [line for record in records for line in record["failures"]]:
        raise PipelineError("\n".join(["published figures failed the audit:", *failed]))

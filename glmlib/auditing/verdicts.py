"""The verdicts on printed figures, and what they come to."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypedDict

from glmlib.errors import listing
from glmlib.text.formatting import plural

Row = Mapping[str, Any]
#: From best to worst.
VERDICTS = ["reproduced", "last digit", "differs", "failed", "not checked"]
_PHRASES = {verdict: verdict for verdict in VERDICTS}
_PHRASES |= {"last digit": "off in the last digit", "differs": "different"}


class AuditedFigure(TypedDict):
    printed: str
    computed: float | None
    verdict: str
    what: str
    explanation: str
    line: int
    #: `computed`, to two more places than were printed.
    shown: str


class Match(TypedDict):
    printed: str
    taken_as: str
    is_loose: bool


class Piece(TypedDict):
    text: str
    #: Its place among the figures, if it is one.
    figure: int | None


class ShownCell(TypedDict):
    span: int
    pieces: list[Piece]


class AuditedTable(TypedDict):
    figures: list[AuditedFigure]
    software: str
    conventions: list[str]
    models: list[str]
    rows: list[Match]
    columns: list[Match]
    is_grid: bool
    lines: list[list[ShownCell]]


def coverage(table: AuditedTable) -> float:
    return 1 - counts(table["figures"]).get("not checked", 0) / len(table["figures"])


def passes(table: AuditedTable) -> bool:
    return coverage(table) > 0 and "failed" not in counts(table["figures"])


def tally(rows: Sequence[Row]) -> str:
    found = listing(f"{count} {_PHRASES[verdict]}" for verdict, count in counts(rows).items())
    return f"Of {plural(len(rows), 'printed figure')}: {found}."


def summary(table: AuditedTable) -> str:
    figures, share = table["figures"], coverage(table)
    words = f"{tally(figures)} The coverage is {math.floor(100 * share + 1e-9)}%."
    if not share:
        return f"{words} Nothing could be checked, so the table does not pass."
    if counts(figures).get("failed", 0) > max(share * len(figures) / 3, 3):
        words += " So many failures point to another model or other data, and not to slips."
    return words


def conventions(table: AuditedTable) -> str:
    source = [f"It is read as the output of {table['software']}."] if table["software"] else []
    found = [f"It has {listing(table['conventions'], 12)}."] if table["conventions"] else []
    return " ".join([*source, *found])


def reason(figure: AuditedFigure) -> str:
    """Less the number that ends it, so that figures can share it."""
    return re.sub(r"(?:^| )(?:That gives|It comes out as) \S+\.$", "", figure["explanation"])


def as_decimal(printed: str) -> Decimal:
    return Decimal(printed.replace("−", "-").replace(",", ""))


def counts(rows: Iterable[Row]) -> dict[str, int]:
    tally = Counter(row["verdict"] for row in rows)
    return {verdict: tally[verdict] for verdict in VERDICTS if tally[verdict]}

"""The verdicts on printed figures, and what they come to."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NotRequired, TypedDict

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
    #: Whether it is an estimate, an error, a limit or a p-value, or may be one.
    is_key: bool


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


class Audited(TypedDict):
    figures: list[AuditedFigure]


class AsPrinted(TypedDict):
    is_grid: bool
    lines: list[list[ShownCell]]


class AuditedTable(Audited, AsPrinted):
    software: str
    conventions: list[str]
    models: list[str]
    rows: list[Match]
    columns: list[Match]
    describes_sample: NotRequired[bool]


def coverage(table: AuditedTable) -> float:
    return 1 - counts(table["figures"]).get("not checked", 0) / len(table["figures"])


def key_counts(table: Audited) -> tuple[int, int]:
    """Of the estimates, errors, limits and p-values: how many were checked, and printed."""
    key = [figure["verdict"] for figure in table["figures"] if figure["is_key"]]
    return len(key) - key.count("not checked"), len(key)


def passes(table: Audited) -> bool:
    checked, printed = key_counts(table)
    return 0 < checked == printed and "failed" not in counts(table["figures"])


def headline(table: Audited, subject: str = "table", may_pass: bool = True) -> str:
    checked, printed = key_counts(table)
    is_first_table = table.get("describes_sample")
    what = "figures" if is_first_table else "estimates, errors, limits and p-values"
    words = f"Checked {checked:,} of {printed:,} {what}"
    if failed := counts(table["figures"]).get("failed", 0):
        return f"{words}; {plural(failed, 'figure')} failed."
    return (
        f"{words}; none failed."
        if may_pass and passes(table)
        else f"{words}, so the {subject} does not pass."
    )


def tally(rows: Sequence[Row]) -> str:
    found = listing(f"{count} {_PHRASES[verdict]}" for verdict, count in counts(rows).items())
    return f"Of {plural(len(rows), 'printed figure')}: {found}."


def overall(table: AuditedTable) -> str:
    figures, share = table["figures"], coverage(table)
    words = f"{tally(figures)} The coverage is {math.floor(100 * share + 1e-9)}%."
    if counts(figures).get("failed", 0) > max(share * len(figures) / 3, 3):
        words += " So many failures point to another model or other data, and not to slips."
    return words


def summary(table: AuditedTable) -> str:
    return f"{headline(table)} {overall(table)}"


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

"""The pieces of a report. They pass from the notebook to the renderers as JSON."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from glmlib.text.cells import Cells

MIME = "application/vnd.glmlib.blocks+json"


@dataclass(frozen=True, kw_only=True)
class _Placed:
    #: "data", "selection", "diagnostics" or "audit", if it is of a part that a document may omit.
    part: str = ""
    #: If it is machinery: the words under which a page folds it away. Print leaves it out.
    aside: str = ""


@dataclass(frozen=True)
class Prose(_Placed):
    markdown: str
    #: "", or "concern", "fine" or "note" for a sentence set apart.
    tone: str = ""


@dataclass(frozen=True, kw_only=True)
class Table(Cells, _Placed):
    id: str
    caption: str
    #: Tables next to each other with the same group may share a line.
    group: str = ""


@dataclass(frozen=True)
class Picture(_Placed):
    id: str
    caption: str
    alt: str


@dataclass(frozen=True)
class Call(_Placed):
    """What made the block before it. The page has the code for that in its place."""

    #: That of a table or a figure, or "data", "summary", "panel" or "average_predictions".
    kind: str
    #: The analysis file's name for it, if it has one.
    name: str = ""
    options: dict[str, object] = field(default_factory=dict)
    is_figure: bool = False
    #: For the opening's sake: the trouble that its model was corrected for.
    remedy: str = ""


@dataclass(frozen=True)
class Code(_Placed):
    #: The notebook's own.
    source: str = ""
    python: str = ""
    r: str = ""


@dataclass(frozen=True)
class Output(_Placed):
    """Whatever else a notebook's cell displayed, by media type."""

    data: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Pasted(_Placed):
    """A table as it was printed, with its verdicts."""

    table: dict[str, object]


Block = Prose | Table | Picture | Call | Code | Output | Pasted
_KINDS = {kind.__name__: kind for kind in (Prose, Table, Picture, Call, Code, Output, Pasted)}


def dump(block: Block) -> dict[str, object]:
    return {"block": type(block).__name__, **asdict(block)}


def bundle(shown: Iterable[Block]) -> dict[str, object]:
    """As a notebook's output holds them."""
    return {MIME: {"blocks": list(map(dump, shown))}}


def load(stored: Mapping[str, Any]) -> Block:
    return _KINDS[stored["block"]](
        **{key: value for key, value in stored.items() if key != "block"}
    )

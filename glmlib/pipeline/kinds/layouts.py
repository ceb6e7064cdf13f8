"""The shapes in which a stage's record describes a stored table, and a model in R."""

from __future__ import annotations

from typing import Any, NotRequired, TypedDict


class ColumnLayout(TypedDict):
    name: str
    #: "float", "integer", "boolean" or "text".
    type: str
    #: Whether some cell may have an apostrophe before it, for a spreadsheet's sake.
    guarded: NotRequired[bool]
    #: Of dates and times.
    unit: NotRequired[str]
    zone: NotRequired[str | None]
    #: Of categories.
    levels: NotRequired[list[str]]
    ordered: NotRequired[bool]
    codes: NotRequired[list[float | str]]


class Layout(TypedDict):
    #: Those of the index come first.
    columns: list[ColumnLayout]
    index: list[str | None]
    across: str | None
    rows: int
    doubts: NotRequired[dict[str, dict[str, Any]]]


class Saved(TypedDict):
    file: str
    #: The same cells in Arrow's format.
    typed: NotRequired[str]
    layout: Layout


class CallInR(TypedDict):
    """The fields of `models.contract.in_r.RCall`."""

    function: str
    formula: str
    arguments: dict[str, str]
    packages: list[str]
    remark: str
    summary: str
    constants: dict[str, str]
    order: str
    only: str


class InR(TypedDict):
    #: Of each text column that the model uses; None where they are many and in code-point order.
    levels: dict[str, list[str] | None]
    #: The labelled columns whose codes it uses.
    as_numbers: list[str]
    has_ordered: bool
    scales_by_dispersion: bool
    has_random_terms: bool
    has_row_errors: bool
    is_weighted: bool
    has_categories: bool
    #: The method of the intervals in its table of coefficients.
    intervals: str
    #: Whether it is an ordinary maximum, so that R can profile it.
    is_regular: bool
    #: Whether rows were left out for a missing value.
    has_gaps: bool
    #: Its coefficients', unless they are very many.
    names: list[str]
    labels: list[str]
    call: NotRequired[CallInR]
    #: In place of a call: what R lacks.
    absent: NotRequired[str]

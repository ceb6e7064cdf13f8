"""Published figures: reading their file, working out their expressions, and judging them."""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

import glmlib
from glmlib import tables
from glmlib.auditing.printed import DIFFERS, FAILED, SIGNIFICANT, Printed
from glmlib.auditing.verdicts import VERDICTS, as_decimal
from glmlib.errors import GlmlibError, in_file, unknown
from glmlib.pipeline.analysis.project import PipelineError
from glmlib.pipeline.kinds.tables.marginal import indexed
from glmlib.pipeline.stages.results import Results
from glmlib.reading.grid import layout, numbers
from glmlib.reading.options import Notes, Options
from glmlib.reading.text import delimited, encodings

_NUMBER = r"[-+]?(\d+|[1-9]\d{0,2}(,\d{3})+|(?=\.\d))(\.\d+)?([eE][-+]?\d+)?"


def _looked_up(kind: str) -> Callable[..., pd.DataFrame]:
    return lambda *given, **options: indexed(getattr(glmlib, kind)(*given, **options))


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "abs")},
    **{name: getattr(tables, name) for name in tables.__all__},
    **{kind: _looked_up(kind) for kind in ("effects", "means", "contrasts")},
    "regression_table": lambda *given, **options: glmlib.regression_table(*given, **options).frame,
    "inverse": np.linalg.inv,
    "lgamma": np.vectorize(math.lgamma),
    "len": len,
}
_METHODS = [
    "predict",
    "confint",
    "covariance",
    "residuals",
    "leverage",
    "cooks_distance",
    "quantile",
    "update",
    "sum",
    "mean",
    "median",
    "std",
    "var",
    "min",
    "max",
]
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: np.float_power,
    ast.USub: operator.neg,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


@dataclass(frozen=True)
class Claim:
    line: int
    id: str
    printed: str
    expression: str
    source: str = ""
    where: str = ""
    what: str = ""
    #: The verdict on record, which a run may better but not worsen.
    verdict: str = ""
    #: For a figure that differs: the value that it should have, and why it has not.
    correct: str = ""
    note: str = ""

    def judge(self, computed: float) -> str:
        found = _printed(self.printed).verdict(computed, self._turning_points())
        if found == FAILED and self.note and self.correct and _printed(self.correct).fits(computed):
            found = DIFFERS
        return (
            "failed"
            if self.verdict and VERDICTS.index(found) > VERDICTS.index(self.verdict)
            else found
        )

    def _turning_points(self) -> Iterator[float]:
        """As far as the expression shows the figure to be a p-value, or a limit of a ratio."""
        if "p_value" in self.expression:
            yield SIGNIFICANT
        is_ratio = re.search(r"exp\(|ratio|risk", self.expression)
        if is_ratio and re.search(r"\b(low|high|confint)\b", self.expression):
            yield 1.0


def _printed(text: str) -> Printed:
    return replace(Printed.of(text, as_decimal(text), in_full=True), has_decimals="." in text)


def read_claims(content: bytes, shown: str) -> list[Claim]:
    known = {field.name: field for field in fields(Claim)[1:]}
    try:
        text = encodings.as_utf8(content, None, Notes(), "save it as CSV UTF-8")
        grid = delimited.read_grid(text, Options(), Notes())
        table = layout.find_table(grid, Options(header=1, last_line=10**9), Notes()).cells
    except GlmlibError as error:
        raise PipelineError(in_file(shown, error)) from None
    table = table.drop(columns="analysis", errors="ignore")
    if unknowns := [name for name in table if name not in known]:
        raise PipelineError(f"{shown}, line 1: {unknown('column', unknowns[0], known)}")
    if absent := [
        name for name, field in known.items() if field.default is MISSING and name not in table
    ]:
        raise PipelineError(f"{shown}, line 1: the column {absent[0]!r} is missing")
    table = _with_decimal_points(table, shown)
    claims = [
        Claim(line, **row) for line, row in zip(table.index, table.to_dict("records"), strict=True)
    ]
    seen = set()
    for claim in claims:
        if (
            fault := "the id is empty or repeated"
            if claim.id in seen or not claim.id
            else _fault(claim)
        ):
            raise PipelineError(f"{shown}, line {claim.line}: {fault}")
        seen.add(claim.id)
    return claims


def _with_decimal_points(table: pd.DataFrame, shown: str) -> pd.DataFrame:
    """Commas are decimal marks if some figure, such as 0,397, can be read in no other way."""
    figures = [name for name in ("printed", "correct") if name in table]
    cells = numbers.normalised(pd.concat([table[name] for name in figures]).sort_index())
    found = numbers.evidence(cells.reset_index(drop=True))
    if "," not in found:
        return table
    if (pointed := cells[cells.str.fullmatch(r"[^,]*\.[^,]*")]).size:
        raise PipelineError(
            f"{shown}, line {pointed.index[0]}: {pointed.iloc[0]!r} has a point, but "
            f"{found[','][1]!r} on line {cells.index[found[','][0]]} has a decimal comma; "
            "use one decimal mark throughout, and no thousands separator"
        )

    def converted(cell: str) -> str:
        is_number = re.fullmatch(numbers.PATTERNS[","], cell.replace("−", "-"))
        return cell.replace(".", "").replace(",", ".") if is_number else cell

    return table.assign(**{name: table[name].map(converted) for name in figures})


def _fault(claim: Claim) -> str | None:
    for text in (claim.printed, claim.correct or "0"):
        if not re.fullmatch(_NUMBER, text.replace("−", "-")):
            return f"{text!r} is not a number; give the figure alone, as in 0.397"
    if claim.verdict not in ("", *VERDICTS[:3]):
        return unknown("verdict", claim.verdict, VERDICTS[:3])
    if claim.verdict == "differs" and not (claim.correct and claim.note):
        return "a figure that differs needs the value it should have, in `correct`, and a `note`"
    return None


def evaluate(expression: str, results: Results) -> float:
    """A small part of Python: arithmetic, lookups, and the functions and methods listed above."""

    def value(node: ast.AST) -> Any:
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return results[name]
            case ast.Attribute(owner, name) if not name.startswith("_"):
                return getattr(value(owner), name)
            case ast.Subscript(owner, key):
                return value(owner)[value(key)]
            case ast.Tuple(items):
                return tuple(map(value, items))
            case ast.List(items):
                return list(map(value, items))
            case ast.Dict(keys, items) if None not in keys:
                return dict(zip(map(value, keys), map(value, items), strict=True))  # type: ignore[arg-type]
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](value(operand))
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
                type(op) in _OPERATORS
            ):  # type: ignore[assignment]
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.Call(called, arguments, keywords):
                return allowed(called)(
                    *map(value, arguments), **{str(k.arg): value(k.value) for k in keywords}
                )
        raise GlmlibError(f"{ast.unparse(node)!r} is not allowed in an expression")

    def allowed(node: ast.expr) -> Callable[..., Any]:
        if isinstance(node, ast.Attribute) and node.attr in _METHODS:
            return value(node)
        if isinstance(node, ast.Name) and node.id in _FUNCTIONS:
            return _FUNCTIONS[node.id]
        raise GlmlibError(
            unknown("function", getattr(node, "attr", ast.unparse(node)), [*_FUNCTIONS, *_METHODS])
        )

    found = np.asarray(value(ast.parse(expression.strip(), mode="eval").body), dtype=float)
    if found.size != 1:
        raise GlmlibError(f"it gives {found.size} numbers, not one")
    return found.item()

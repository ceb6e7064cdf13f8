"""What reading a file left unsettled. It stops an expression that needs it, and nothing else.

A table carries its doubts in `attrs`, as plain values, so that it can still be saved anywhere.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Literal as OneOf

import pandas as pd

from glmlib.errors import DataError
from glmlib.language.grammar.syntax import Call, Chain, Literal, Name, Node, names_in

_KEY = "doubts"
_TAKE_TEXT = """factor as.factor ordered as.ordered relevel C interaction addNA as.character is.na
    paste paste0 gsub sub grepl substr substring nchar startsWith endsWith trimws as.Date"""
_FOLD_CASE = ("tolower", "toupper")


@dataclass(frozen=True)
class Doubt:
    #: The place, the cause and the cure.
    message: str
    #: "numbers": text that may be meant as numbers. "case": labels that may be one. "name": one
    #: of several columns of that name. "values": values are lacking. "absent": it is elsewhere.
    about: OneOf["numbers", "case", "name", "values", "absent"]
    #: The other column of that name. Once it is gone, the user has chosen.
    namesake: str | None = None

    def stands(self, table: pd.DataFrame, name: str) -> bool:
        if name not in table or self.about == "absent":
            return name not in table and self.about == "absent"
        if self.about == "name":
            return self.namesake is None or self.namesake in table
        if not isinstance(getattr(table[name], "dtype", None), pd.StringDtype):
            return False
        if self.about == "case":
            return not table[name].dropna().drop_duplicates().str.casefold().is_unique
        return True

    def is_met_by(self, function: str) -> bool:
        """Whether passing the column to this function says what is meant."""
        if self.about == "numbers":
            return function in (*_TAKE_TEXT.split(), *_FOLD_CASE)
        return self.about == "case" and function in _FOLD_CASE


def attach(table: pd.DataFrame, doubts: Mapping[str, Doubt]) -> pd.DataFrame:
    table = table.copy(deep=False)
    table.attrs.pop(_KEY, None)
    if doubts:
        table.attrs[_KEY] = {name: asdict(doubt) for name, doubt in doubts.items()}
    return table


def standing(table: pd.DataFrame, names: Sequence[str] | None = None) -> dict[str, Doubt]:
    held = table.attrs.get(_KEY, {})
    found = {
        name: Doubt(**held[name]) for name in (held if names is None else names) if name in held
    }
    return {name: doubt for name, doubt in found.items() if doubt.stands(table, name)}


def refuse(table: pd.DataFrame, names: Sequence[str], function: str = "") -> None:
    """Stop if one of these columns is in a doubt that the function does not settle."""
    for doubt in standing(table, names).values():
        if not doubt.is_met_by(function):
            raise DataError(doubt.message)


def check_uses(tree: Node, table: pd.DataFrame, parameters: Collection[str]) -> Doubt | None:
    """Refuse an unsettled use. A bare column may be meant as labels, so its doubt is returned."""
    if _KEY not in table.attrs:
        return None
    if isinstance(tree, Name):
        refuse(table, [tree.name], "factor")
        return standing(table, [tree.name]).get(tree.name)
    if standing(table, list(names_in(tree))):
        for name, function in _uses(tree):
            if name not in parameters:
                refuse(table, [name], function)
    return None


def _uses(node: Node) -> Iterator[tuple[str, str]]:
    """Each name, with the function that is applied to it."""
    if not isinstance(node, Call | Chain):
        return
    function = node.function if isinstance(node, Call) else ""
    if isinstance(node, Chain) and node.operators in (("==",), ("!=",), ("%in%",)):
        function = "factor" if any(map(_holds_words, node.operands)) else ""
    for operand in node.operands:
        if isinstance(operand, Name):
            yield operand.name, function
        yield from _uses(operand)


def _holds_words(node: Node) -> bool:
    if isinstance(node, Call) and node.function == "c":
        return any(map(_holds_words, node.operands))
    return isinstance(node, Literal) and isinstance(node.value, str)

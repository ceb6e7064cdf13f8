"""The ways of reading a formula: what a bar or a special term means depends on the model."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from glmlib.design.formulas.formula import (
    Formula,
    read_formula,
    read_terms,
    refuse_random,
    split_parts,
    split_sides,
)
from glmlib.design.formulas.random import read_bars
from glmlib.design.rows.clusters import Clusters
from glmlib.design.rows.data import Data, PerRow, as_data
from glmlib.design.rows.frame import Frame
from glmlib.design.rows.sample import Sample
from glmlib.design.survival import clusters_of, strata_of, with_specials
from glmlib.design.terms import Design
from glmlib.errors import FormulaError
from glmlib.language import doubts
from glmlib.language.columns import column_names
from glmlib.language.expression import Expression
from glmlib.language.grammar.tokens import split_outside_brackets


class Typed(NamedTuple):
    """A formula as it was typed, with all that its meaning depends on."""

    text: str
    data: pd.DataFrame
    #: Weights and the like, and the kind of model's other options.
    per_row: Mapping[str, PerRow]
    options: Mapping[str, Any]

    @property
    def columns(self) -> Collection[str]:
        return column_names(self.data.columns)

    def read(self, text: str | None = None, reserved: Sequence[str] = ()) -> Formula:
        """``.`` leaves out a column that is given as weights or the like, and the event's."""
        text, columns = self.text if text is None else text, self.columns
        if doubts.standing(self.data):  # Expanding `.` would call an absent response unknown.
            Expression(split_sides(text)[0], columns, heeding=self.data)
        taken = [*reserved, *(given for given in self.per_row.values() if isinstance(given, str))]
        if isinstance(event := self.per_row.get("event"), str):
            taken += Expression(event, columns).columns
        return read_formula(text, columns, taken)


class Parsed(NamedTuple):
    formula: Formula
    #: What else a row must have a value of, beside the formula's response, terms and offsets.
    variables: Sequence[str] = ()
    offsets: Sequence[str] = ()


def plain(typed: Typed) -> Parsed:
    return Parsed(refuse_random(typed.read()))


def absorbing(typed: Typed) -> Parsed:
    """Any factors after a bar are absorbed, as fixest writes them."""
    has_bar = isinstance(typed.text, str) and "|" in typed.text
    first, second = split_parts(split_sides(typed.text)[1]) if has_bar else ("", "")
    if not second:
        return plain(typed)
    second = ":".join(split_outside_brackets(second, "^"))  # fixest writes a^b for a:b.
    factors = absorbed_in(second, typed.columns).variables
    reserved = [column for name in factors for column in Expression(name, typed.columns).columns]
    formula = typed.read(f"{split_sides(typed.text)[0]} ~ {first}", reserved)
    return Parsed(replace(formula, second_part=second), factors)


def absorbed_in(text: str, columns: Collection[str]) -> Formula:
    found = refuse_random(read_terms(text, columns))
    has_slopes = any("[" in name and name not in columns for name in found.variables)
    if found.offsets or not found.terms or has_slopes:
        raise FormulaError(
            f"after the bar go the factors to absorb, as in a + b or a:b, not {text}"
        )
    return found


def mixed(typed: Typed) -> Parsed:
    bars = read_bars(formula := typed.read(), typed.columns)
    return Parsed(
        formula, [name for effects, group in bars for name in (*effects.variables, *group)]
    )


def survival(typed: Typed) -> Parsed:
    formula = with_specials(refuse_random(typed.read()), typed.columns)
    return Parsed(formula, [*strata_of(formula), *clusters_of(formula)])


def two_parts(typed: Typed) -> Parsed:
    """Any terms after a bar are those for the zeros, as pscl writes them."""
    response, right = split_sides(typed.text)
    first, second = split_parts(right, may_be_or=False)
    counts = typed.read(f"{response} ~ {first}")
    if not second:
        return Parsed(counts)
    zeros = typed.read(f"{response} ~ {second}")
    formula = replace(counts, second_part=split_sides(str(zeros))[1])
    return Parsed(formula, zeros.variables, zeros.offsets)


def design_of(
    text: str,
    data: Data,
    dialect: Callable[[Typed], Parsed] = plain,
    per_row: Mapping[str, PerRow] | None = None,
    options: Mapping[str, object] | None = None,
    cluster: Clusters = None,
) -> Design:
    typed = Typed(text, as_data(data), per_row or {}, options or {})
    formula, variables, offsets = dialect(typed)
    variables = [formula.response, *formula.variables, *variables]
    sample = Sample.of(typed.data, variables, [*formula.offsets, *offsets], typed.per_row, cluster)
    return Design(formula, Frame(sample))

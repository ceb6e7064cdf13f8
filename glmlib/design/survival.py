"""Censored responses, and the strata() and cluster() terms that go with them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import Formula
from glmlib.design.rows.groups import Grouping
from glmlib.design.terms import Design
from glmlib.errors import DataError, FormulaError, ModelError, name_rows
from glmlib.foundation.arrays import Array
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Call, is_call
from glmlib.language.values import Columns


@dataclass(frozen=True)
class Times:
    """Each row came under watch at `entry`, and its value lies from `low` to `high`."""

    entry: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, design: Design) -> Times | None:
        """If the response is a Surv()."""
        value = design.frame.value(design.formula.response)[1]
        if not (isinstance(value, Columns) and value.is_survival):
            return None
        times = cls(*value.values)
        if (faulty := ~np.isfinite(times.recorded)).any():
            rows = name_rows(design.index, faulty)
            raise DataError(f"{design.formula.response} is not finite in {rows}")
        return times

    @property
    def observed(self) -> Array:
        return self.low == self.high

    @property
    def recorded(self) -> Array:
        """One number a row: its value, the limit at which it was censored, or the midpoint."""
        with np.errstate(invalid="ignore"):
            middle = (self.low + self.high) / 2
        return np.where(
            np.isinf(self.high), self.low, np.where(np.isinf(self.low), self.high, middle)
        )

    @property
    def has_late_entry(self) -> bool:
        return bool(np.isfinite(self.entry).any())

    @property
    def is_right_censored(self) -> bool:
        """Whether there is no other kind of censoring."""
        return bool((self.observed | (self.high == np.inf)).all())


def with_specials(formula: Formula, columns: Collection[str]) -> Formula:
    """With strata() and cluster() set apart. As in R, one within an interaction counts too."""
    called = [name for name in formula.variables if name not in columns]
    specials = [name for name in called if is_call(parse(name), "strata", "cluster")]
    terms = tuple(term for term in formula.terms if len(term) > 1 or term[0] not in specials)
    return replace(
        formula, terms=terms, specials=tuple(dict.fromkeys([*formula.specials, *specials]))
    )


def with_plain_terms(design: Design, terms: Sequence[Term]) -> Design:
    other = design.with_terms(terms)
    found = with_specials(other.formula, list(design.frame.columns)).specials
    if new := [name for name in found if name not in design.formula.specials]:
        raise ModelError(f"{new[0]} cannot come or go as a term does; use update()")
    return other


def strata_of(formula: Formula) -> list[str]:
    return [name for name in formula.specials if is_call(parse(name), "strata")]


def clusters_of(formula: Formula) -> list[str]:
    calls = [tree for tree in map(parse, formula.specials) if is_call(tree, "cluster")]
    columns = [node for call in calls if isinstance(call, Call) for node in call.operands]
    if len(columns) != len(calls) or len(calls) > 1:
        raise FormulaError("a formula has one cluster(), of one column; for more, give cluster=")
    return [getattr(node, "name", node.text) for node in columns]


def clusters_in(design: Design) -> dict[str, Array]:
    names = clusters_of(design.formula)
    return {name: Grouping.of((name,), design.frame).codes for name in names}

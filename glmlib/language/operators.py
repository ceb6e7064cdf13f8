"""R's operators. NA travels through them as it does there."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from glmlib.errors import DataError, FormulaError, unknown
from glmlib.foundation.arrays import Array
from glmlib.language.columns import as_dates
from glmlib.language.functions.text import paste0
from glmlib.language.functions.vectors import count_from
from glmlib.language.levels import positions
from glmlib.language.signatures import AllValues, function
from glmlib.language.values import (
    Dates,
    Factor,
    Logical,
    Text,
    Value,
    WrongKind,
    as_factor,
    as_logical,
    as_numbers,
    as_text,
    behind_labels,
    combine,
    entries,
    has_labelled_numbers,
    is_long,
    is_missing,
    logical,
    unlabelled,
)

_Operation = Callable[[Array, Array], Array]
ARITHMETIC: dict[str, _Operation] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"%%": operator.mod, "%/%": operator.floordiv},
    # NumPy squares and takes roots far faster when the exponent is a plain number.
    "^": lambda x, power: x ** (power.item() if power.shape == (1,) else power),
}
_COMPARISONS: dict[str, _Operation] = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "!=": operator.ne},
}


def _arithmetic(symbol: str, left: Value, right: Value) -> Value:
    if symbol == "+" and isinstance(left, Text) and isinstance(right, Text):
        return paste0(left, right)
    if symbol in ("+", "-", "%%", "%/%") and (is_long(left) or is_long(right)):
        sides = entries(left), entries(right)
        if all(side.dtype.kind in "Oi" for side in sides) and sides[1].all():
            return ARITHMETIC[symbol](*(side.astype(object) for side in sides))
    found = ARITHMETIC[symbol](as_numbers(left), as_numbers(right))
    dates = [side for side in (left, right) if isinstance(side, Dates)]
    return replace(dates[0], days=found) if len(dates) == 1 and symbol in "+-" else found


def comparable(left: Value, right: Value, in_order: bool = False) -> tuple[Array, Array]:
    """Two arrays of numbers that compare as the values do."""
    plain = unlabelled(left), unlabelled(right)
    if not any(isinstance(side, Text | Factor) for side in plain):
        left, right = plain
    sides = left, right
    if dates := [side for side in sides if isinstance(side, Dates)]:
        left, right = (
            as_dates(side, zone=dates[0].zone) if isinstance(side, Text | Factor) else side
            for side in sides
        )
    if not (worded := [side for side in (left, right) if isinstance(side, Text | Factor)]):
        return entries(left).real, entries(right).real
    if in_order:
        return _in_order(left, right, worded)
    if has_labelled_numbers(worded[0]) and any(isinstance(s, np.ndarray) for s in (left, right)):
        return tuple(s if isinstance(s, np.ndarray) else behind_labels(s) for s in (left, right))  # type: ignore[arg-type,return-value]
    first, second = as_text(left), as_text(right)
    if len(first.words) < len(second.words):
        return comparable(second, first)[::-1]
    places = positions(second.words, first.words)
    recode = np.append(np.where(places < 0, len(first.words), places), np.nan)
    return np.where(first.codes < 0, np.nan, first.codes), recode[second.codes]


def _in_order(left: Value, right: Value, worded: list[Text | Factor]) -> tuple[Array, Array]:
    if factors := [side for side in worded if isinstance(side, Factor)]:
        if not all(factor.ordered or factor.labelled for factor in factors):
            raise WrongKind(factors[0], "numbers or ordered levels")
        levels = factors[0].levels[: len(factors[0].levels) - factors[0].unseen]
    elif len(worded) < 2:
        raise WrongKind(worded[0], "numbers")  # R would compare them as text, with "10" < "9".
    else:
        levels = as_factor(combine([left, right])).levels

    def ranks(side: Value) -> Array:
        found = as_factor(side).used()
        if ((places := positions(found.levels, levels)) < 0).any():
            raise DataError(unknown("level", found.levels[places.argmin()], levels))
        return np.append(places, np.nan)[found.codes]

    return ranks(left), ranks(right)


def _compare(symbol: str, left: Value, right: Value) -> Logical:
    first, second = comparable(left, right, symbol not in ("==", "!="))
    return logical(_COMPARISONS[symbol](first, second), (first != first) | (second != second))


def _both(left: Value, right: Value) -> Logical:
    first, second = as_logical(left).truth, as_logical(right).truth
    return Logical(np.where((first == 0) | (second == 0), 0, first * second))


def _either(left: Value, right: Value) -> Logical:
    first, second = as_logical(left).truth, as_logical(right).truth
    return Logical(np.where((first == 1) | (second == 1), 1, first + second))


def places_in(x: Value, table: Value) -> Array:
    """Each value's first place in the table, or -1. NA matches NA."""
    own, theirs = comparable(x, table)
    codes, _ = pd.factorize(np.concatenate([theirs, own]) + 0, use_na_sentinel=False)
    first = np.full(codes.max(initial=0) + 1, -1)
    first[codes[: len(theirs)][::-1]] = np.arange(len(theirs))[::-1]
    return first[codes[len(theirs) :]]


def _range(left: Value, right: Value) -> Value:
    ends = as_numbers(left), as_numbers(right)
    if any(end.size != 1 or is_missing(end).any() for end in ends):
        raise FormulaError("a range runs between two numbers; for a product write *")
    first, last = (float(end.real.item()) for end in ends)
    return count_from(first, last, 1 if last >= first else -1)


OPERATORS: dict[str, Callable[[Value, Value], Value]] = {
    **{symbol: partial(_arithmetic, symbol) for symbol in ARITHMETIC},
    **{symbol: partial(_compare, symbol) for symbol in _COMPARISONS},
    **{"&": _both, "|": _either, "||": _either},
    "%in%": lambda x, table: logical(places_in(x, table) >= 0),
    "not in": lambda x, table: logical(places_in(x, table) < 0),
    ":": _range,
}
#: These take their right operand whole.
MEMBERSHIP = ("%in%", "not in")


@function("-")
def _negative(x: Value) -> Array:
    return -x if isinstance(x, np.ndarray) else -as_numbers(x)


@function("+")
def _positive(x: Array) -> Array:
    return x


@function("!")
def _not(x: Logical) -> Logical:
    return Logical(1 - x.truth)


@function("match")
def _match(x: Value, table: AllValues, nomatch: float = np.nan) -> Array:
    places = places_in(x, table)
    return np.where(places < 0, nomatch, places + 1.0)


@function("xor")
def _xor(x: Logical, y: Logical) -> Logical:
    return Logical(np.abs(x.truth - y.truth))

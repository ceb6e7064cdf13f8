"""Making factors, and changing their levels. New rows get the levels of the fitted ones."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from glmlib.errors import DataError, FormulaError, listing, unknown, warn
from glmlib.foundation.arrays import Array
from glmlib.language.functions.summaries import BY_NAME
from glmlib.language.functions.text import paste
from glmlib.language.functions.vectors import checked_length
from glmlib.language.levels import positions
from glmlib.language.signatures import AllNumbers, AllValues, Memory, Symbol, function, one_of
from glmlib.language.values import (
    Columns,
    Contrast,
    Factor,
    Logical,
    Text,
    Value,
    as_factor,
    as_numbers,
    as_text,
    combine,
    has_labelled_numbers,
    is_missing,
    length,
    masked,
    with_levels,
)

_NA = Logical(np.array([np.nan]))
_MEAN = Text.of(["mean"])


@function("as.factor")
def learnt_factor(memory: Memory, x: Value) -> Factor:
    if "levels" in memory:
        return with_levels(x, memory["levels"])
    if (found := as_factor(x)).labelled:
        found = replace(found.used(), labelled=False)
    memory["levels"] = found.levels
    return found


def relabelled(factor: Factor, labels: Value) -> Factor:
    """Levels that are given one label are merged."""
    words, count = as_text(labels).tolist(), len(factor.levels) - factor.unseen
    if len(words) == 1 and count > 1:
        words = [f"{words[0]}{number + 1}" for number in range(count)]
    if len(words) != count:
        raise DataError(f"there are {len(words)} labels for the {count} levels")
    text = Text.of(words, factor.known_codes())
    return Factor(text.codes, text.words, factor.ordered)


def _with_na_as_level(x: Value) -> Factor:
    found = as_factor(x)
    text = Text.of([*found.levels, "NA"], np.where(found.codes < 0, len(found.levels), found.codes))
    return Factor(text.codes, text.words, found.ordered)


@function("factor")
def factor(
    memory: Memory,
    x: Value,
    levels: AllValues | None = None,
    labels: AllValues | None = None,
    exclude: AllValues | None = _NA,
    ordered: bool | None = None,
) -> Factor:
    left_out = [] if exclude is None else as_text(exclude).tolist()
    found = as_factor(x) if None in left_out else _with_na_as_level(x)
    if barred := [word for word in left_out if word is not None]:
        found = as_factor(masked(found, np.isin(found.codes, positions(barred, found.levels))))
    if levels is None:
        found = learnt_factor(memory, found.used())
    else:
        if isinstance(levels, np.ndarray) and has_labelled_numbers(found):
            levels = with_levels(levels, found.levels)
        given = [word for word in as_text(levels).tolist() if word not in left_out]
        found = _within(found, ["NA" if word is None else word for word in given])
    is_ordered = isinstance(x, Factor) and x.ordered if ordered is None else ordered
    found = replace(found, ordered=is_ordered, contrast=Contrast())
    return found if labels is None else relabelled(found, labels)


def _within(found: Factor, levels: list[str]) -> Factor:
    if len(set(levels)) < len(levels):
        raise DataError("a level is given twice")
    found = with_levels(found, levels)
    if not found.unseen:
        return found
    others = found.codes >= len(levels)
    names = listing(map(repr, found.levels[len(levels) :]))
    warn(f"as in R, values that are not among the levels become NA: {names}")
    return Factor(np.where(others, -1, found.codes), tuple(levels))


@function("ordered")
def _ordered(
    memory: Memory,
    x: Value,
    levels: AllValues | None = None,
    labels: AllValues | None = None,
    exclude: AllValues | None = _NA,
    ordered: bool = True,
) -> Factor:
    return factor(memory, x, levels, labels, exclude, ordered)


@function("as.ordered")
def _as_ordered(memory: Memory, x: Value) -> Factor:
    return x if isinstance(x, Factor) and x.ordered else factor(memory, x, ordered=True)


@function("droplevels")
def _droplevels(memory: Memory, x: Value) -> Factor:
    return factor(memory, x)


@function("addNA")
def _add_na(memory: Memory, x: Value, ifany: bool = False) -> Factor:
    found = _with_na_as_level(x)
    return learnt_factor(memory, found.used() if ifany and not is_missing(x).any() else found)


@function("gl")
def _gl(
    n: int,
    k: int,
    length: int | None = None,
    labels: AllValues | None = None,
    ordered: bool = False,
) -> Factor:
    codes = np.arange(checked_length(n * k if length is None else length)) // k % n
    made = Factor(codes, tuple(str(level + 1) for level in range(checked_length(n))), ordered)
    return made if labels is None else relabelled(made, labels)


@function("levels")
def _levels(x: AllValues) -> Text:
    return Text.of(as_factor(x).levels)


@function("nlevels")
def _nlevels(x: AllValues) -> Array:
    return np.array([len(as_factor(x).levels)])


def _reordered(found: Factor, order: list[int]) -> Factor:
    order = [*order, *range(len(order), len(found.levels))]
    codes = np.append(np.argsort(order), -1)[found.codes]
    return replace(found, codes=codes, levels=tuple(found.levels[place] for place in order))


@function("relevel")
def _relevel(memory: Memory, x: Value, ref: AllValues) -> Factor:
    found = learnt_factor(memory, x)
    levels = memory["levels"]
    if length(ref) != 1 or is_missing(ref).any():
        raise FormulaError("ref must be one level")
    name = as_text(ref).words[as_text(ref).codes[0]]
    place = int(positions([name], levels)[0])
    # R takes a number as a place among a factor's levels, and refuses anything but a factor.
    if isinstance(x, Factor) and x.labelled and isinstance(ref, np.ndarray):
        place = int(with_levels(ref, levels).known_codes()[0])
    elif (
        isinstance(x, Factor)
        and isinstance(ref, np.ndarray)
        and ref[0] in range(1, len(levels) + 1)
    ):
        named, place = place, int(ref[0]) - 1
        if named not in (-1, place):
            warn(
                f"as in R, ref = {name} is the level in that place, {levels[place]!r}; "
                f"for the level of that name, write ref = '{name}'"
            )
    if place < 0:
        raise DataError(unknown("level", name, levels))
    return _reordered(found, [place, *(other for other in range(len(levels)) if other != place)])


def _by_group(x: Array, groups: Factor, name: object, na_rm: bool = False) -> Array:
    if not isinstance(name, Text):
        raise FormulaError(f"FUN must be one of {listing(BY_NAME, 12)}")
    summary = BY_NAME[one_of("FUN", name.words[0], list(BY_NAME))]
    found = np.full(len(groups.levels), np.nan)
    for code, rows in pd.Series(x).groupby(groups.codes).indices.items():
        if code >= 0:
            part = x[rows]
            found[code] = as_numbers(summary(part[~np.isnan(part)] if na_rm else part)).item()
    return found


@function("reorder")
def _reorder(
    memory: Memory,
    x: Value,
    X: AllNumbers,
    FUN: Symbol = _MEAN,
    *,
    na_rm: bool = False,
    decreasing: bool = False,
) -> Factor:
    found = learnt_factor(memory, x)
    if "order" not in memory:
        scores = _by_group(X, found, FUN, na_rm) * (-1 if decreasing else 1)
        memory["order"] = np.argsort(scores, kind="stable").tolist()
    return _reordered(found, memory["order"])


@function("interaction")
def _interaction(
    memory: Memory, *values: Value, drop: bool = False, sep: str = ".", lex_order: bool = False
) -> Factor:
    factors = list(map(as_factor, values))
    joined = masked(paste(*factors, sep=sep), np.any(list(map(is_missing, factors)), axis=0))
    if "levels" not in memory:
        checked_length(10 * math.prod(len(part.levels) for part in factors))
        way = 1 if lex_order else -1
        picks = itertools.product(*(part.levels for part in factors[::way]))
        found = with_levels(joined, list(dict.fromkeys(sep.join(pick[::way]) for pick in picks)))
        memory["levels"] = (found.used() if drop else found).levels
    return with_levels(joined, memory["levels"])


@function("ave")
def _ave(memory: Memory, x: Array, *groups: Value, FUN: Symbol = _MEAN) -> Array:
    """A new row gets its group's fitted summary."""
    cells = _interaction(memory, *(groups or [np.zeros(len(x))]), drop=True, sep="\0")
    if "summaries" not in memory:
        memory["summaries"] = np.append(_by_group(x, cells, FUN), np.nan)
    return np.where(cells.codes < 0, x, memory["summaries"][cells.known_codes()])


@function("versus")
def _versus(memory: Memory, first: Value, second: Value) -> Columns:
    """+1 for the first's level and -1 for the second's, as in a Bradley-Terry model of matches."""
    together = combine([as_text(s) if isinstance(s, Factor) else s for s in (first, second)])
    levels = memory.setdefault("levels", as_factor(together).levels)
    indicators = np.column_stack([np.eye(len(levels)), np.full(len(levels), np.nan)])
    one, other = (indicators[:, with_levels(s, levels).known_codes()] for s in (first, second))
    return Columns((one - other)[1:], levels[1:])

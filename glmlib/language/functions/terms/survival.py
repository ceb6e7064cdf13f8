"""The survival package's Surv(), strata() and cluster()."""

from __future__ import annotations

import numpy as np

from glmlib.errors import DataError, FormulaError, listing, warn
from glmlib.foundation.arrays import Array
from glmlib.language.functions.text import paste
from glmlib.language.signatures import Memory, function, one_of
from glmlib.language.values import (
    Columns,
    Factor,
    Text,
    Value,
    as_factor,
    as_numbers,
    is_missing,
    masked,
    unlabelled,
)
from glmlib.text.formatting import plural

_ARGUMENTS = {"right": 2, "left": 2, "interval": 3, "counting": 3, "interval2": 2}


@function("Surv")
def _surv(
    memory: Memory,
    time: Array,
    time2: Value | None = None,
    event: Value | None = None,
    type: str = "",
    origin: float = 0.0,
) -> Columns:
    """When each row came under watch, and the least and the most that its value can be."""
    rest = [value for value in (time2, event) if value is not None]
    kind = one_of("type", type, list(_ARGUMENTS)) if type else ["right", "counting"][len(rest) > 1]
    if type and len(rest) + 1 != _ARGUMENTS[kind]:
        raise FormulaError(f'type = "{kind}" needs {_ARGUMENTS[kind]} columns')
    entry, low, high = np.full(1, -np.inf), time, time
    if kind == "interval2":
        low, high = _between(time, as_numbers(rest[0]))
    elif kind == "interval":
        low, high = _coded_interval(time, *map(as_numbers, rest))
    elif rest:
        if kind == "counting":
            entry, low = time, as_numbers(rest[0])
            high = low = _without(low, low <= entry, "the stop is not after the start")
        status = _status(memory, rest[-1])
        low = np.where(np.isnan(status), np.nan, low)
        if kind == "left":
            low = np.where((status == 0) & ~np.isnan(low), -np.inf, low)
        else:
            high = np.where(status == 0, np.inf, high)
    low = _without(low, low > high, "the interval ends before it starts")
    return Columns(np.array(np.broadcast_arrays(entry, low, high)) - origin, is_survival=True)


def _status(memory: Memory, value: Value) -> Array:
    if isinstance(unlabelled(value), Text | Factor):
        last = as_factor(value).levels[-1]
        raise DataError(f'the status is text; say which is the event, as in status == "{last}"')
    status = as_numbers(value)
    seen = np.unique(status[~np.isnan(status)])
    lowest = memory.setdefault("lowest", float(2 in seen))
    if not np.isin(seen - lowest, (0, 1)).all():
        raise DataError(
            "the status must be 0 (censored) and 1, or 1 (censored) and 2, but has "
            f"{listing(f'{code:g}' for code in seen)}; say which is the event, as in "
            f"status == {seen[-1]:g}"
        )
    return status - lowest


def _between(low: Array, high: Array) -> tuple[Array, Array]:
    """A missing end is open."""
    has_low, has_high = np.isfinite(low), np.isfinite(high)
    open_end = np.where(has_high, -np.inf, np.nan)
    return np.where(has_low, low, open_end), np.where(has_high, high, np.inf)


def _coded_interval(time: Array, end: Array, status: Array) -> tuple[Array, Array]:
    if not np.isin(status[~np.isnan(status)], (0, 1, 2, 3)).all():
        raise DataError("the status must be 0 (right), 1 (observed), 2 (left) or 3 (interval)")
    cases = [status == code for code in range(4)]
    low = np.select(cases, [time, time, -np.inf, time], np.nan)
    return low, np.select(cases, [np.inf, time, time, end], np.nan)


def _without(values: Array, faulty: Array, fault: str) -> Array:
    if faulty.any():
        warn(f"in Surv(), {fault} in {plural(faulty.sum(), 'row')}; as in R, such rows are dropped")
    return np.where(faulty, np.nan, values)


@function("strata")
def _strata(*values: Value) -> Factor:
    if not values:
        raise FormulaError("it needs a column")
    if len(values) == 1:
        found = as_factor(values[0])
        return Factor(found.codes, found.levels)
    gaps = np.any(list(map(is_missing, values)), axis=0)
    joined = masked(paste(*values, sep=", "), gaps)
    assert isinstance(joined, Text)
    # In the order of each column's own levels, the last varying fastest.
    order = joined.codes[np.lexsort([as_factor(value).codes for value in values[::-1]])]
    distinct = order[np.sort(np.unique(order, return_index=True)[1])]
    distinct = distinct[distinct >= 0]
    places = np.full(len(joined.words) + 1, -1)
    places[distinct] = np.arange(len(distinct))
    return Factor(places[joined.codes], tuple(joined.words[code] for code in distinct))


@function("cluster")
def _cluster(x: Value) -> Value:
    raise FormulaError("it is a term of its own in cox and censored; elsewhere give cluster=")

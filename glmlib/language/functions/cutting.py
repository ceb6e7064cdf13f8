"""From numbers to the intervals that they fall in."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from glmlib.errors import DataError, FormulaError
from glmlib.foundation import limits
from glmlib.foundation.arrays import Array
from glmlib.language.functions.factors import relabelled
from glmlib.language.signatures import AllNumbers, AllValues, Memory, function
from glmlib.language.values import Factor, Logical, Value, as_numbers, entries, length


@function("cut")
def _cut(
    memory: Memory,
    x: Array,
    breaks: AllValues,
    labels: AllValues | None = None,
    include_lowest: bool = False,
    right: bool = True,
    dig_lab: int = 3,
    ordered_result: bool = False,
) -> Value:
    if "breaks" not in memory:
        memory["breaks"] = _even_breaks(x, breaks) if length(breaks) == 1 else _sorted(breaks)
    ends = memory["breaks"]
    codes = np.searchsorted(ends, x, "left" if right else "right") - 1
    if include_lowest:
        codes[x == ends[0 if right else -1]] = 0 if right else len(ends) - 2
    codes[(codes >= len(ends) - 1) | np.isnan(x)] = -1
    if isinstance(labels, Logical) and labels.truth.tolist() == [0]:
        return np.where(codes < 0, np.nan, codes + 1.0)
    made = Factor(codes, _intervals(ends, right, include_lowest, dig_lab), ordered_result)
    if labels is not None and length(labels) != len(made.levels):
        raise DataError(f"there are {length(labels)} labels for the {len(made.levels)} intervals")
    return made if labels is None else relabelled(made, labels)


def _sorted(breaks: Value) -> Array:
    ends = np.sort(entries(breaks) if isinstance(breaks, np.ndarray) else as_numbers(breaks))
    if np.isnan(ends.astype(float)).any():
        raise DataError("a break is NA")
    if len(ends) < 2 or (ends[1:] == ends[:-1]).any():
        raise DataError("the breaks must all differ; to merge those that tie, use unique()")
    return ends


def _even_breaks(x: Array, breaks: Value) -> Array:
    count = as_numbers(breaks).item()
    if not 2 <= count <= limits.COEFFICIENTS:
        raise FormulaError(f"the number of intervals must be from 2 to {limits.COEFFICIENTS:,}")
    low, high = np.nanmin(x), np.nanmax(x)
    margin = ((high - low) or abs(low) or 1) / 1000
    if low == high:
        return np.linspace(low - margin, high + margin, int(count) + 1)
    return np.array([low - margin, *np.linspace(low, high, int(count) + 1)[1:-1], high + margin])


def _intervals(ends: Array, right: bool, include_lowest: bool, digits: int) -> tuple[str, ...]:
    """Written as pandas writes them, with as many more digits as keep the breaks apart."""

    def rounded(end: float, digits: int) -> str:
        zeros = -math.floor(math.log10(abs(end))) - 1 if 0 < abs(end) < 1 else 0
        return str(round(end, digits + zeros))

    tried = ([rounded(end, more) for end in ends.tolist()] for more in range(digits, 20))
    names = next((found for found in tried if len(set(found)) == len(ends)), list(map(str, ends)))
    opening, closing = "(]" if right else "[)"
    levels = [f"{opening}{low}, {high}{closing}" for low, high in pairwise(names)]
    if include_lowest:
        levels[0 if right else -1] = f"[{levels[0 if right else -1][1:-1]}]"
    return tuple(levels)


@function("findInterval")
def _find_interval(
    x: Array,
    vec: AllNumbers,
    rightmost_closed: bool = False,
    all_inside: bool = False,
    left_open: bool = False,
) -> Array:
    if not (np.diff(vec) >= 0).all():
        raise DataError("vec must be sorted, with no NA")
    found = np.searchsorted(vec, x, "left" if left_open else "right")
    if rightmost_closed:
        found[x == vec[0 if left_open else -1]] = 1 if left_open else len(vec) - 1
    return np.where(np.isnan(x), np.nan, found.clip(1, len(vec) - 1) if all_inside else found)

"""Making vectors, and picking from them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from glmlib.errors import DataError, FormulaError, warn
from glmlib.foundation import limits
from glmlib.foundation.arrays import Array
from glmlib.language.signatures import AllNumbers, AllValues, Memory, function, one_of
from glmlib.language.values import (
    Columns,
    Factor,
    Logical,
    Text,
    Value,
    as_codes,
    as_factor,
    as_logical,
    as_numbers,
    combine,
    entries,
    is_missing,
    length,
    masked,
    take,
    with_levels,
)


def checked_length(count: float) -> int:
    if not 0 <= count <= limits.VECTOR_LENGTH:
        raise FormulaError(f"a vector's length must be between 0 and {limits.VECTOR_LENGTH:,}")
    return int(count)


def count_from(first: float, last: float, step: float) -> Array:
    places = np.arange(checked_length((last - first) / step + 1e-10 + 1 if step else np.nan))
    if float(first).is_integer() and float(step).is_integer() and abs(first) < 2**31:
        return int(first) + int(step) * places
    return (np.minimum if step > 0 else np.maximum)(first + step * places, last)


@function("c")
def _combine(*values: AllValues) -> Value:
    return combine([value for value in values if value is not None])


@function("seq", "seq.int")
def _seq(
    from_: AllNumbers | None = None,
    to: float | None = None,
    by: float | None = None,
    length_out: float | None = None,
    along_with: AllValues | None = None,
) -> Array:
    if from_ is not None and to is by is length_out is along_with is None:
        return count_from(1, from_.item() if from_.size == 1 else from_.size, 1)
    first = None if from_ is None else float(from_.item())
    if along_with is not None:
        length_out = length(along_with)
    if length_out is None:
        first, last = (1.0 if end is None else end for end in (first, to))
        return count_from(first, last, (1 if last >= first else -1) if by is None else by)
    places = np.arange(checked_length(np.ceil(length_out)))
    if first is not None and to is not None:
        if by is not None:
            raise FormulaError("give by or length.out, not both")
        return np.linspace(first, to, len(places))
    step = 1 if by is None else by
    return (
        (1 if first is None else first) + step * places if to is None else to - step * places[::-1]
    )


@function("seq_len")
def _seq_len(length_out: int) -> Array:
    return count_from(1, length_out, 1)


@function("seq_along")
def _seq_along(along_with: AllValues) -> Array:
    return count_from(1, length(along_with), 1)


@function("rep")
def _rep(
    x: AllValues, times: AllNumbers | None = None, length_out: int | None = None, each: int = 1
) -> Value:
    checked_length(length(x) * each)
    places = np.arange(length(x)).repeat(each)
    if length_out is not None:
        return take(x, np.resize(places, checked_length(length_out)))
    if times is None:
        return take(x, places)
    checked_length(times.sum() * (len(places) if times.size == 1 else 1))
    counts = times.astype(int)
    return take(x, np.tile(places, counts) if times.size == 1 else places.repeat(counts))


@function("rev")
def _rev(x: AllValues) -> Value:
    return take(x, slice(None, None, -1))


def sort_keys(x: Value) -> Array:
    return as_codes(as_factor(x)) if isinstance(x, Text | Factor) else as_numbers(x)


@function("sort")
def _sort(x: AllValues, decreasing: bool = False) -> Value:
    order = np.argsort(sort_keys(x) * (-1 if decreasing else 1), kind="stable")
    return take(x, order[: np.count_nonzero(~is_missing(x))])


@function("unique")
def _unique(x: AllValues) -> Value:
    return take(x, np.flatnonzero(~pd.Series(entries(x)).duplicated()))


@function("na.omit")
def _na_omit(x: AllValues) -> Value:
    return take(x, np.flatnonzero(~is_missing(x)))


@function("diff")
def _diff(x: AllNumbers, lag: int = 1) -> Array:
    return x[lag:] - x[:-lag]


def _offer_running(name: str, accumulate: Callable[[Array], Array]) -> None:
    @function(name)
    def running(x: AllNumbers) -> Array:
        return accumulate(x)


for _name, _ufunc in {"sum": np.add, "prod": np.multiply, "min": np.minimum}.items():
    _offer_running(f"cum{_name}", _ufunc.accumulate)
_offer_running("cummax", np.maximum.accumulate)


@function("rank")
def _rank(
    memory: Memory, x: Array, na_last: AllValues | None = None, ties_method: str = "average"
) -> Array:
    """A new value ranks among the fitted ones."""
    method = one_of("ties.method", ties_method, ["average", "min", "max"])
    keeps_gaps = isinstance(na_last, Text) and na_last.words == ("keep",)
    if not (na_last is None or keeps_gaps or as_logical(na_last).truth.tolist() == [1]):
        raise FormulaError('na.last must be TRUE or "keep"')
    gaps, is_new = np.isnan(x), bool(memory)
    fitted = memory.setdefault("sorted", np.sort(x[~gaps]))
    low, high = np.searchsorted(fitted, x, "left") + 1.0, np.searchsorted(fitted, x, "right") + 0.0
    ranks = {"average": (low + high) / 2, "min": low, "max": high}[method]
    # R ranks missing values last, in the order of their rows, which new rows do not have.
    return np.where(gaps, np.nan if keeps_gaps or is_new else len(fitted) + gaps.cumsum(), ranks)


@function("[")
def _index(memory: Memory, x: AllValues, i: Value) -> Value:
    size = length(x)
    if isinstance(i, Logical):
        if length(i) != size:
            raise FormulaError(f"{length(i):,} conditions cannot pick from {size:,} values")
        places = np.flatnonzero(i.truth != 0)
        return masked(take(x, places), np.isnan(i.truth[places]))
    if isinstance(i, Text):
        i = with_levels(i, memory.setdefault("levels", as_factor(i).levels))
    wanted = np.trunc(as_codes(i).real)
    if wanted.tolist() == [0]:
        warn("[0] is taken as the first value, but R counts from 1, so [1] is the first too")
        wanted = wanted + 1
    if len(wanted) and (wanted < 0).all():
        return take(x, np.setdiff1d(np.arange(size), -wanted - 1).astype(int))
    if (outside := (wanted < 1) | (wanted > size)).any():
        raise DataError(f"there is no value number {wanted[outside][0]:g} among {size:,}")
    gaps = np.isnan(wanted)
    return masked(take(x, np.where(gaps, 1, wanted).astype(int) - 1), gaps)


@function("[,")
def _pick_columns(x: Array, i: AllValues | None = None, j: AllNumbers | None = None) -> Value:
    matrix = np.atleast_2d(x)
    if j is not None:
        matrix = matrix[np.asarray(_index({}, np.arange(len(matrix)), j))]
    return matrix[0] if len(matrix) == 1 else Columns(matrix)


@function("cbind")
def _cbind(*unnamed: Value, **named: Value) -> Columns:
    parts = [np.atleast_2d(as_codes(value)) for value in (*unnamed, *named.values())]
    if unnamed and named:
        raise FormulaError(f"name all the columns or none, not only {next(iter(named))}")
    count = max(part.shape[1] for part in parts) if all(part.size for part in parts) else 0
    values = np.vstack([np.broadcast_to(part, (len(part), count)) for part in parts])
    return Columns(values, tuple(named) if len(named) == len(values) else ())

"""Functions of a whole column. They keep their fitted values when new rows are predicted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from glmlib.errors import DataError, FormulaError
from glmlib.foundation.arrays import Array
from glmlib.language.signatures import AllNumbers, AllValues, function
from glmlib.language.values import (
    Dates,
    Factor,
    Logical,
    Value,
    as_logical,
    as_numbers,
    combine,
    is_long,
    is_missing,
    length,
    take,
)

_QUANTILE_TYPES = [
    "inverted_cdf",
    "averaged_inverted_cdf",
    "closest_observation",
    "interpolated_inverted_cdf",
    "hazen",
    "weibull",
    "linear",
    "median_unbiased",
    "normal_unbiased",
]
_QUARTERS = np.linspace(0, 1, 5)


def _summary(x: Value, na_rm: bool, summarise: Callable[[Array], object], size: int = 1) -> Value:
    """NA if a value is missing. Dates give dates."""
    numbers = as_numbers(x).ravel()
    gaps = np.isnan(numbers)
    if (gaps.any() and not na_rm) or gaps.all():
        found = np.full(size, np.nan)
    else:
        found = np.atleast_1d(np.asarray(summarise(numbers[~gaps] if gaps.any() else numbers)))
    return replace(x, days=found) if isinstance(x, Dates) else found


def total(x: Array) -> Array:
    """In extended precision, as R adds, so that a value equal to the mean is found to be."""
    return x.sum() if x.dtype.kind == "c" else x.sum(dtype=np.longdouble)


def average(x: Array) -> Array:
    return (total(x) / len(x)).astype(x.dtype)


def quantiles(x: Array, probs: Array) -> Array:
    """R's default, to the last bit, since cut() compares the data with it."""
    ordered, place = np.sort(x), 1 + (len(x) - 1) * probs
    low, high = ordered[np.floor(place).astype(int) - 1], ordered[np.ceil(place).astype(int) - 1]
    share = place - np.floor(place)
    return np.where(high == low, low, (1 - share) * low + share * high)


def _variance(x: Array) -> Array:
    return (total((x - average(x)) ** 2) / np.float64(len(x) - 1)).astype(x.dtype)


@function("mean")
def _mean(x: AllValues, trim: float = 0.0, na_rm: bool = False) -> Value:
    def trimmed(numbers: Array) -> Array:
        if trim >= 0.5:
            return np.median(numbers)
        cut = max(int(len(numbers) * trim), 0)
        return average(np.sort(numbers)[cut:-cut] if cut else numbers)

    return _summary(x, na_rm, trimmed)


@function("weighted.mean")
def _weighted_mean(x: AllNumbers, w: AllNumbers, *, na_rm: bool = False) -> Array:
    used = ~np.isnan(x) | (not na_rm)
    return np.atleast_1d((x * w)[used & (w != 0)].sum() / w[used].sum())


@function("median")
def _median(x: AllValues, na_rm: bool = False) -> Value:
    return _summary(x, na_rm, np.median)


@function("var")
def _var(x: AllNumbers, *, na_rm: bool = False) -> Value:
    return _summary(x, na_rm, _variance)


@function("sd")
def _sd(x: AllNumbers, na_rm: bool = False) -> Value:
    return _summary(x, na_rm, lambda numbers: np.sqrt(_variance(numbers)))


@function("mad")
def _mad(
    x: AllNumbers, center: float | None = None, constant: float = 1.4826, na_rm: bool = False
) -> Value:
    def spread(numbers: Array) -> Array:
        middle = np.median(numbers) if center is None else center
        return constant * np.median(np.abs(numbers - middle))

    return _summary(x, na_rm, spread)


@function("quantile")
def _quantile(
    x: AllValues,
    probs: AllNumbers = _QUARTERS,
    na_rm: bool = False,
    names: bool = True,  # Vectors have no names here, so either value is honoured.
    type: int = 7,
) -> Value:
    if not ((probs >= -1e-14) & (probs <= 1 + 1e-14)).all():
        raise FormulaError("probs must be between 0 and 1")
    if not 1 <= type <= 9:
        raise FormulaError("type must be between 1 and 9")
    probs = probs.clip(0, 1)

    def found(numbers: Array) -> Array:
        if type == 7:
            return quantiles(numbers, probs)
        return np.quantile(numbers, probs, method=_QUANTILE_TYPES[type - 1])  # type: ignore[call-overload]

    return _summary(x, na_rm, found, len(probs))


@function("IQR")
def _iqr(x: AllNumbers, na_rm: bool = False, type: int = 7) -> Array:
    return np.diff(as_numbers(_quantile(x, np.array([0.25, 0.75]), na_rm, type=type)))


def _extremes(values: tuple[Value, ...], na_rm: bool, which: list[int]) -> Value:
    x = values[0] if len(values) == 1 else combine(values)
    if is_long(x) or (isinstance(x, Factor) and x.ordered):
        gaps, keys = is_missing(x), x.codes if isinstance(x, Factor) else np.asarray(x)
        if gaps.all() or (gaps.any() and not na_rm):
            return take(x, np.full(len(which), gaps.argmax()))
        return take(x, np.flatnonzero(~gaps)[np.argsort(keys[~gaps])[which]])
    return _summary(x, na_rm, lambda n: np.array([n.min(), n.max()])[which], len(which))


@function("min")
def _min(*values: AllValues, na_rm: bool = False) -> Value:
    return _extremes(values, na_rm, [0])


@function("max")
def _max(*values: AllValues, na_rm: bool = False) -> Value:
    return _extremes(values, na_rm, [-1])


@function("range")
def _range(*values: AllValues, na_rm: bool = False) -> Value:
    return _extremes(values, na_rm, [0, -1])


def _pooled(values: tuple[Array, ...], na_rm: bool) -> Array:
    x = np.concatenate([value.ravel() for value in values])
    return x[~np.isnan(x)] if na_rm else x


@function("sum")
def _sum(*values: AllNumbers, na_rm: bool = False) -> Array:
    x = _pooled(values, na_rm)
    return np.array([total(x)], dtype=x.dtype)


@function("prod")
def _prod(*values: AllNumbers, na_rm: bool = False) -> Array:
    return np.atleast_1d(_pooled(values, na_rm).prod())


@function("any")
def _any(*values: AllNumbers, na_rm: bool = False) -> Logical:
    truth = as_logical(_pooled(values, na_rm)).truth
    return Logical(np.array([1.0 if (truth == 1).any() else truth.sum()]))


@function("all")
def _all(*values: AllNumbers, na_rm: bool = False) -> Logical:
    truth = as_logical(_pooled(values, na_rm)).truth
    return Logical(np.array([0.0 if (truth == 0).any() else truth.prod()]))


@function("length")
def _length(x: AllValues) -> Array:
    if not isinstance(x, Factor) and getattr(x, "ndim", 1) > 1:
        raise DataError("it has several columns")
    return np.array([length(x)])


#: What ave() and reorder() can apply to each group.
BY_NAME: dict[str, Callable[..., Value]] = {
    **{"mean": _mean, "median": _median, "sum": _sum, "sd": _sd, "var": _var},
    **{"min": _min, "max": _max, "length": _length},
}

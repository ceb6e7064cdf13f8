"""A paper's first table: the sample described, by group."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.design.rows.data import Data, as_data
from glmlib.errors import DataError, GlmlibError, require
from glmlib.fits.shown import ShownTable
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.language.columns import read_column
from glmlib.language.values import Dates, Value, as_factor, as_numbers, is_missing
from glmlib.tables.exact import exact_test
from glmlib.text.formatting import count, number, p_value, places

#: Numbers with fewer values than this are counted, and so are words with no more than the most.
_FEW_VALUES, _MOST_LEVELS = 10, 50
#: Past this skewness, a mean says less than a median.
_SKEWED = 1.0
_OVERALL = "Overall"


@dataclass(frozen=True)
class Column:
    name: str
    #: Numbers, days, or the codes of `levels`; NaN where it is missing.
    values: Array
    levels: Sequence[str] = ()
    dates: Dates | None = None
    #: Whether its levels are so many that only their number is given.
    is_crowded: bool = False
    wants_median: bool | None = None

    @classmethod
    def of(cls, data: pd.DataFrame, name: str, most_levels: int = _MOST_LEVELS) -> Column:
        value = read_column(data, name)
        if isinstance(value, Dates):
            return cls(name, value.days, dates=value)
        if isinstance(value, np.ndarray) and any(map(_has_many_values, (value[:1000], value))):
            return cls(name, as_numbers(value))
        return cls.of_levels(name, value, most_levels)

    @classmethod
    def of_levels(cls, name: str, value: Value, most_levels: int) -> Column:
        factor = as_factor(value).used()
        codes = np.where(is_missing(value), np.nan, factor.codes)
        return cls(name, codes, factor.levels or [""], is_crowded=len(factor.levels) > most_levels)

    def among(self, rows: Array | np.bool) -> Array:
        wanted = rows & ~np.isnan(self.values)
        return self.values if wanted.all() else self.values[wanted]

    def counts(self, rows: Array) -> Array:
        return np.bincount(self.among(rows).astype(int), minlength=len(self.levels))

    @cached_property
    def has_median(self) -> bool:
        if self.wants_median is not None:
            return self.wants_median
        centred = (known := self.among(np.True_)) - known.mean()
        cubes = np.einsum("i,i,i", centred, centred, centred) / len(known)
        return bool(abs(cubes) > _SKEWED * (np.einsum("i,i", centred, centred) / len(known)) ** 1.5)


def _has_many_values(numbers: Array) -> bool:
    return len(pd.unique(numbers[~np.isnan(numbers)])) >= _FEW_VALUES


@documented
def describe(
    data: Data,
    columns: str | Sequence[str] | None = None,
    by: str | None = None,
    tests: bool = False,
    medians: Sequence[str] | None = None,
) -> ShownTable:
    """The sample by group: n (%), mean (SD) or median (quartiles), as suits each column.

    :param columns: The default is all but those of dates and of names.
    :param by: A column, each of whose levels is a group. Rows that lack it are left out.
    :param tests: Add Welch's test for means, a rank test for medians, and for counts the
        chi-squared test, or Fisher's where a count below five is expected.
    :param medians: The numbers that get medians, while the rest get means. By default, the skewed.
    :returns: A table with `to_text()`, `to_html()` and `to_latex()`. Its `frame` has a row for
        each variable, level and group, with `n`, `missing`, `percent`, `mean`, `sd`, `median`,
        `q1`, `q3`, `std_difference` and any `p_value`.

    >>> glmlib.describe({"g": list("aabb")}).frame.percent.tolist()
    [50.0, 50.0]
    """
    data = as_data(data).rename(columns=str)
    names = [columns] if isinstance(columns, str) else columns
    for name in [*(names or ()), *(medians or ()), *([by] if by else ())]:
        require("column", name, list(data))
    if tests and not by:
        raise DataError("tests compare groups, so they need `by`")
    groups, notes = dict[str, Array](), list[str]()
    if by:
        if lost := (gaps := is_missing(read_column(data, by))).sum():
            data = data[~gaps]
            notes.append(f"Rows with no {by} are left out: {count(lost)}.")
        factor = as_factor(read_column(data, by)).used()
        if not 1 < len(factor.levels) <= _MOST_LEVELS or _OVERALL in factor.levels:
            raise DataError(
                f"{by} must have 2 to {_MOST_LEVELS} levels, and none called {_OVERALL}"
            )
        groups = {level: factor.codes == code for code, level in enumerate(factor.levels)}
    described = [Column.of(data, name) for name in names] if names else list(_suited(data, by))
    if not described:
        raise DataError("there is no column to describe")
    if medians is not None:
        described = [_as_asked(own, data, own.name in medians) for own in described]
    shown = laid_out(described, groups, tests)
    sides = _sides(described, groups)
    rows = [
        {**row, **compared}
        for column, compared in zip(described, shown.frame.to_dict("index").values(), strict=True)
        for row in _numbers(column, sides)
    ]
    frame = pd.DataFrame(rows).set_index(["variable", "level", "group"])
    return replace(shown, frame=frame, note=" ".join([shown.note, *notes]))


def laid_out(
    columns: Sequence[Column], groups: Mapping[str, Array], tests: bool = False, least: int = 0
) -> ShownTable:
    """Its frame has only each column's comparisons. Fewer values than `least` are not described."""
    sides, each = _sides(columns, groups), [*groups.values()]
    comparisons, body = list[dict[str, float]](), list[list[str]]()
    for column in columns:
        is_withheld = any(0 < len(column.among(rows)) < least for rows in each if least)
        compared = {"std_difference": standardised_difference} if groups else {}
        compared |= {"p_value": _p_value} if tests else {}
        is_open = not (column.is_crowded or is_withheld)
        found = {key: how(column, each) if is_open else np.nan for key, how in compared.items()}
        shown = [p_value(v) if k == "p_value" else number(v, 2) for k, v in found.items()]
        # The other groups would give a withheld one away, by subtraction from the whole.
        hidden = groups if is_withheld else ()
        hidden = sides if least and len(column.among(sides[_OVERALL])) < least else hidden
        first, *rest = _lines(column, {k: own & (k not in hidden) for k, own in sides.items()})
        body.append([*first, *(cell.replace("NA", "") for cell in shown)])
        body += ([*line, *[""] * len(shown)] for line in rest)
        if np.isnan(column.values).any():
            gaps = (count(np.isnan(column.values[rows]).sum()) for rows in sides.values())
            body.append(["\u00a0\u00a0Missing", *gaps, *[""] * len(shown)])
        comparisons.append(found)
    header = ["", *(f"{name} (n = {count(side.sum())})" for name, side in sides.items())]
    header += ["Std. difference", *(["p"] if tests else [])] if groups else []
    notes = (
        ["Percentages are of the rows that have a value."] if any(c.levels for c in columns) else []
    )
    notes += ["The standardised difference is the mean over pairs."] if len(groups) > 2 else []
    frame = pd.DataFrame(comparisons, index=range(len(columns)))
    return ShownTable(frame, header, body, [], " ".join(notes))


def _as_asked(column: Column, data: pd.DataFrame, wants_median: bool) -> Column:
    if wants_median and column.levels:
        if not isinstance(values := read_column(data, column.name), np.ndarray):
            raise DataError(f"{column.name} is not a number, so it has no median")
        column = Column(column.name, values)
    return replace(column, wants_median=wants_median)


def _sides(columns: Sequence[Column], groups: Mapping[str, Array]) -> dict[str, Array]:
    return {_OVERALL: np.ones(len(columns[0].values), dtype=bool), **groups}


def _suited(data: pd.DataFrame, by: str | None) -> Iterator[Column]:
    for column in (Column.of(data, name) for name in data if name != by):
        is_names = column.is_crowded or _FEW_VALUES <= len(column.levels) == len(data)
        if not (is_names or column.dates):
            yield column


def _numbers(column: Column, sides: dict[str, Array]) -> Iterator[dict[str, object]]:
    each = {}
    for group, rows in sides.items():
        known = column.among(rows)
        about: dict[str, object] = {"n": len(known), "missing": int(rows.sum()) - len(known)}
        if column.levels:
            whole = len(known) or np.nan
            each[group] = [
                about | {"n": n, "percent": 100 * n / whole} for n in column.counts(rows)
            ]
        else:
            each[group] = [about | _moments(known) | _quartiles(known)]
    for code, level in enumerate(column.levels or [""]):
        for group, own in each.items():
            yield {"variable": column.name, "level": level, "group": group, **own[code]}


def _moments(x: Array) -> dict[str, float]:
    return {"mean": x.mean() if len(x) else np.nan, "sd": x.std(ddof=1) if len(x) > 1 else np.nan}


def _quartiles(x: Array) -> dict[str, float]:
    """As SAS, Stata and gtsummary take them: R's type 2."""
    found = np.quantile(x if len(x) else np.nan, [0.25, 0.5, 0.75], method="averaged_inverted_cdf")
    return dict(zip(("q1", "median", "q3"), found, strict=True))


def _lines(column: Column, sides: dict[str, Array]) -> Iterator[list[str]]:
    counted = list(map(column.counts, sides.values())) if column.levels else []

    def shares(k: int) -> Iterator[str]:
        return (f"{count(n[k])} ({_percent(n[k] / n.sum())})" if n.any() else "" for n in counted)

    if column.is_crowded:
        yield [
            f"{column.name}, levels",
            *(count(int(np.count_nonzero(n))) if n.any() else "" for n in counted),
        ]
    elif list(column.levels) in (["0", "1"], ["False", "True"]):
        yield [f"{column.name}, n (%)", *shares(1)]
    elif column.levels:
        yield [f"{column.name}, n (%)", *[""] * len(sides)]
        yield from ([f"\u00a0\u00a0{own}", *shares(k)] for k, own in enumerate(column.levels))
    elif dates := column.dates:
        each = map(column.among, sides.values())
        middles = (
            replace(dates, days=np.median(x, keepdims=True)).stamps()[0].date() if len(x) else ""
            for x in each
        )
        yield [f"{column.name}, median", *map(str, middles)]
    else:
        decimals = min(places(float(np.nanstd(column.values)), 2), 8)
        label, form, summary = "mean (SD)", "{mean} ({sd})", _moments
        if column.has_median:
            label, form, summary = "median (quartiles)", "{median} ({q1} to {q3})", _quartiles
        cells = (
            form.format(**{k: number(v, decimals) for k, v in summary(x).items()}) if len(x) else ""
            for x in map(column.among, sides.values())
        )
        yield [f"{column.name}, {label}", *cells]


def _percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    text = f"{share:.0%}"
    return {"0%": "<1%", "100%": ">99%"}.get(text, text) if 0 < share < 1 else text


def standardised_difference(column: Column, groups: Sequence[Array]) -> float:
    """Its size in pooled standard deviations; for levels, by Yang and Dalton's (2012) distance."""

    def of_pair(pair: tuple[Array, Array]) -> float:
        if min(len(column.among(rows)) for rows in pair) < 2:
            return np.nan
        if column.levels:
            means = [(own := column.counts(rows)) / own.sum() for rows in pair]
            spreads = [np.diag(own) - np.outer(own, own) for own in means]
        else:
            means = [column.among(rows).mean(keepdims=True) for rows in pair]
            spreads = [np.atleast_2d(column.among(rows).var(ddof=1)) for rows in pair]
        gap, pooled = means[1] - means[0], (spreads[0] + spreads[1]) / 2
        scaled = np.linalg.pinv(pooled, 1e-12, hermitian=True) @ gap
        return float(np.sqrt(max(gap @ scaled, 0))) if np.allclose(pooled @ scaled, gap) else np.inf

    return float(np.mean(list(map(of_pair, combinations(groups, 2)))))


def _p_value(column: Column, groups: Sequence[Array]) -> float:
    from scipy import stats

    samples = [own for own in map(column.among, groups) if len(own)]
    if len(samples) < 2 or np.ptp(np.concatenate(samples)) == 0:
        return np.nan
    if column.levels:
        counts = np.array([own for own in map(column.counts, groups) if own.any()])
        found = stats.chi2_contingency(counts, correction=False)
        try:
            return found.pvalue if found.expected_freq.min() >= 5 else exact_test(counts).p_value
        except GlmlibError:
            return exact_test(counts, simulations=20_000).p_value
    if not column.has_median:
        return welch_test(samples)
    if len(samples) == 2:
        return stats.mannwhitneyu(*samples, method="asymptotic").pvalue
    return stats.kruskal(*samples).pvalue


def welch_test(samples: Sequence[Array]) -> float:
    """As oneway.test has it, which for two groups is the t test."""
    if any(len(own) < 2 or not np.ptp(own) for own in samples):
        return np.nan
    sizes, means = np.array([[len(own), own.mean()] for own in samples]).T
    weights, k = sizes / [own.var(ddof=1) for own in samples], len(samples)
    unevenness = np.sum((1 - weights / weights.sum()) ** 2 / (sizes - 1)) / (k * k - 1)
    between = weights @ (means - np.average(means, weights=weights)) ** 2 / (k - 1)
    return Test.f(between / (1 + 2 * (k - 2) * unevenness), k - 1, 1 / (3 * unevenness)).p_value

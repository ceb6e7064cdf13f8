"""The statistics of a first table, under each of the conventions that programs have."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from glmlib.auditing.first_table.ties import Tie
from glmlib.errors import GlmlibError
from glmlib.fits.first_table import Column, standardised_difference, welch_test
from glmlib.foundation.arrays import Array
from glmlib.tables.exact import exact_test


class Conventions(NamedTuple):
    quartiles: str = "averaged_inverted_cdf"
    percents: str = "known"
    rows: str = "all"


#: Each alternative to the above, and what completes "It has".
ALTERNATIVES = {
    ("rows", "grouped"): "only the rows that have a group",
    ("rows", "complete"): "only the rows that have all its variables",
    ("quartiles", "linear"): "quartiles of R's default type",
    ("quartiles", "weibull"): "quartiles of R's type 6, as SPSS takes them",
    ("quartiles", "hinges"): "Tukey's hinges for quartiles",
    ("percents", "all"): "percentages of all rows, the missing included",
    ("percents", "across"): "percentages across each row",
}


def statistic(name: str, tie: Tie, group: Array, whole: Array, how: Conventions) -> float:
    known = tie.variable.is_known if tie.variable else whole
    if name in ("n", "percent", "of"):
        counted = known if tie.rows is None else tie.rows
        base = group & known if how.percents == "known" and tie.level != "missing" else group
        base = whole & counted if how.percents == "across" or not tie.variable else base
        n = np.sum(group & counted)
        return {"n": n, "of": base.sum(), "percent": 100 * n / base.sum()}[name]
    if name == "missing":
        return int(np.count_nonzero(group & ~known))
    if not tie.variable or tie.variable.numbers is None or not (group & known).any():
        return np.nan
    x = np.sort(tie.variable.numbers[group & known])
    if name in ("q1", "q3", "iqr"):
        low, high = _quartiles(x, how.quartiles)
        return {"q1": low, "q3": high, "iqr": high - low}[name]
    sd = x.std(ddof=1)
    ends = {"median": np.median(x), "min": x[0], "max": x[-1]}
    return {"mean": x.mean(), "sd": sd, "se": sd / np.sqrt(len(x)), **ends}[name]


def _quartiles(ordered: Array, method: Any) -> Array:
    if method != "hinges":
        return np.quantile(ordered, [0.25, 0.75], method=method)
    half = (len(ordered) + 1) // 2
    return np.median([ordered[:half], ordered[-half:]], axis=1)


def comparisons(kind: str, tie: Tie, groups: Sequence[Array]) -> Iterator[tuple[str, float]]:
    """The usual tests, or standardised differences. A table seldom says which a row has."""
    if not (variable := tie.variable) or len(groups) < 2:
        return
    columns = [] if variable.numbers is None else [Column("", variable.numbers)]
    if levels := variable.levels:
        codes = np.where(variable.is_known, variable.factor.codes, np.nan)
        columns += [
            Column("", codes, levels),
            Column("", np.nan_to_num(codes, nan=len(levels)), [*levels, ""]),
        ]
    if tie.rows is not None:
        columns.append(Column("", np.where(variable.is_known, tie.rows, np.nan), ["no", "yes"]))
    for column in columns:
        if kind == "smd":
            yield from (("", sign * standardised_difference(column, groups)) for sign in (1, -1))
        else:
            with suppress(ValueError, GlmlibError):  # Some tests refuse tied or empty groups.
                yield from (_of_counts if column.levels else _of_numbers)(column, groups)


def _of_counts(column: Column, groups: Sequence[Array]) -> Iterator[tuple[str, float]]:
    from scipy import stats

    counts = np.array(list(map(column.counts, groups)))
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    yield "the chi-squared test", stats.chi2_contingency(counts, correction=False).pvalue
    yield "the chi-squared test, with Yates's correction", stats.chi2_contingency(counts).pvalue
    yield "Fisher's exact test", exact_test(counts).p_value


def _of_numbers(column: Column, groups: Sequence[Array]) -> Iterator[tuple[str, float]]:
    from scipy import stats

    samples = list(map(column.among, groups))
    yield "Welch's test", welch_test(samples)
    yield "the t or F test, with equal variances", stats.f_oneway(*samples).pvalue
    yield "a rank test", stats.kruskal(*samples).pvalue
    if len(samples) == 2:
        yield "Wilcoxon's test", stats.mannwhitneyu(*samples, method="asymptotic").pvalue
        if max(map(len, samples)) < 50:
            yield "Wilcoxon's exact test", stats.mannwhitneyu(*samples, method="exact").pvalue

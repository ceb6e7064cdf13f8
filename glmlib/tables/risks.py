"""Risks and odds. Intervals are Wald's, on the log scale for ratios, unless said otherwise."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.errors import DataError
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Measure, critical_value
from glmlib.tables.counts import Counts, labelled, two_by_two


@documented
def risks(table: Counts, level: float = 0.95) -> pd.DataFrame:
    """Each row's share in the first column, with Wilson's score interval.

    :returns: A frame of `estimate`, `se`, `low` and `high`.

    >>> glmlib.tables.risks(table).estimate.tolist()
    [0.75, 0.25]
    """
    counts, z = labelled(table), critical_value(level)
    n = counts.sum(axis=1)
    p = counts.iloc[:, 0] / n
    centre, reach = p + z**2 / (2 * n), z * np.sqrt(p * (1 - p) / n + z**2 / (4 * n**2))
    low, high = ((centre + way * reach) / (1 + z**2 / n) for way in (-1, 1))
    return pd.DataFrame({"estimate": p, "se": np.sqrt(p * (1 - p) / n), "low": low, "high": high})


def _risks_and_sizes(table: Counts) -> tuple[Array, Array]:
    counts = two_by_two(table)
    if not (n := counts.sum(axis=1)).all():
        raise DataError("a row of the table is empty, so it has no risk")
    return counts[:, 0] / n, n


@documented
def risk_difference(table: Counts, level: float = 0.95) -> Measure:
    """p1 - p2.

    >>> round(glmlib.tables.risk_difference(table).estimate, 6)
    0.5
    """
    p, n = _risks_and_sizes(table)
    return Measure.wald(p[0] - p[1], np.sqrt(np.sum(p * (1 - p) / n)), level)


def _ratio(top: float, bottom: float, log_variance: float, level: float) -> Measure:
    if log_variance == np.inf:  # An empty cell: Wald's interval rules nothing out.
        return Measure(float(np.divide(top, bottom)), np.inf, 0.0, np.inf)
    return Measure.wald(np.log(top / bottom), np.sqrt(log_variance), level).mapped(np.exp)


@documented
def relative_risk(table: Counts, level: float = 0.95) -> Measure:
    """p1 / p2.

    >>> round(glmlib.tables.relative_risk(table).estimate, 6)
    3.0
    """
    p, n = _risks_and_sizes(table)
    with np.errstate(all="ignore"):
        return _ratio(p[0], p[1], np.sum((1 - p) / (n * p)), level)


@documented
def odds_ratio(table: Counts, level: float = 0.95, correction: float = 0.0) -> Measure:
    """ad / bc.

    :param correction: Added to each cell first, often 0.5.

    >>> round(glmlib.tables.odds_ratio(table).estimate, 6)
    9.0
    """
    counts = two_by_two(table) + correction
    (a, b), (c, d) = counts
    with np.errstate(all="ignore"):
        return _ratio(a * d, b * c, np.sum(1 / counts), level)


def _odds_ratios(
    counts: pd.DataFrame, rows: list[list[int]], columns: list[list[int]], level: float
) -> pd.DataFrame:
    found = {}
    for down in rows:
        for across in columns:
            block = counts.iloc[down, across]
            key = tuple(" / ".join(map(str, axis)) for axis in block.axes)
            undefined = Measure(np.nan, np.inf, 0, np.inf)
            found[key] = asdict(odds_ratio(block, level) if block.any(axis=None) else undefined)
    return pd.DataFrame(found.values(), pd.MultiIndex.from_tuples(found, names=["rows", "columns"]))


@documented
def local_odds_ratios(table: Counts, level: float = 0.95) -> pd.DataFrame:
    """The odds ratio of each block of two adjacent rows and columns.

    :returns: A frame of `estimate`, `se`, `low` and `high`.

    >>> glmlib.tables.local_odds_ratios(table).estimate.round(6).tolist()
    [9.0]
    """
    counts = labelled(table)
    rows, columns = ([[k, k + 1] for k in range(size - 1)] for size in counts.shape)
    return _odds_ratios(counts, rows, columns, level)


@documented
def reference_odds_ratios(
    table: Counts, reference: tuple[int, int] = (-1, -1), level: float = 0.95
) -> pd.DataFrame:
    """The odds ratio of each cell with a reference row and column.

    :param reference: Their positions. The default is the last of each.
    :returns: A frame of `estimate`, `se`, `low` and `high`.

    >>> glmlib.tables.reference_odds_ratios(table).estimate.round(6).tolist()
    [9.0]
    """
    counts = labelled(table)
    rows, columns = (
        [[k, base] for k in range(size) if k != base % size]
        for size, base in zip(counts.shape, reference, strict=True)
    )
    return _odds_ratios(counts, rows, columns, level)

"""Making and checking tables of counts."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from glmlib.catalogue.documenting import documented
from glmlib.design.rows.data import Data, as_data
from glmlib.design.rows.sample import check_weights, per_row
from glmlib.errors import DataError, name_rows
from glmlib.foundation.arrays import Array
from glmlib.language.columns import coded

#: Counts as a data frame, an array or nested lists.
Counts: TypeAlias = pd.DataFrame | ArrayLike


@documented
def crosstab(data: Data, rows: str, columns: str, counts: str | None = None) -> pd.DataFrame:
    """Count the rows of `data`, or add up `counts`, by two columns. A missing value is an error.

    :param rows: The column whose levels are the rows.
    :param columns: The column whose levels are the columns.
    :param counts: A column or an expression to add up. By default each row counts once.
    :returns: A frame of counts.

    >>> glmlib.tables.crosstab({"a": list("xxy"), "b": list("uuv")}, "a", "b").iloc[0].tolist()
    [2.0, 0.0]
    """
    data = as_data(data)
    (down, row_levels), (across, column_levels) = (coded(data, name) for name in (rows, columns))
    amounts = np.ones(len(data)) if counts is None else per_row(counts, data, "counts")
    if (gaps := (down < 0) | (across < 0) | np.isnan(amounts)).any():
        raise DataError(
            f"a value is missing in {name_rows(data.index, gaps)}; drop or fill it first"
        )
    table = np.zeros((len(row_levels), len(column_levels)))
    np.add.at(table, (down, across), check_weights(amounts, counts or "counts", data.index))
    return pd.DataFrame(
        table, pd.Index(row_levels, name=rows), pd.Index(column_levels, name=columns)
    )


def as_counts(table: Counts, ways: int = 2) -> Array:
    try:
        counts = np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        raise DataError("a table must hold counts only; make any labels its index") from None
    if counts.ndim != ways or min(counts.shape) < 2:
        raise DataError(
            f"a {ways}-way table, at least 2 long each way, is needed, not shape {counts.shape}"
        )
    if len(faulty := np.argwhere(~(np.isfinite(counts) & (counts >= 0)))):
        cell = ", ".join(str(place + 1) for place in faulty[0])
        raise DataError(f"cell ({cell}) holds {counts[tuple(faulty[0])]:g}, which is not a count")
    if not counts.any():
        raise DataError("the table is empty")
    return counts


def two_by_two(table: Counts) -> Array:
    counts = as_counts(table)
    if counts.shape != (2, 2):
        raise DataError(f"a 2 by 2 table is needed, not {counts.shape[0]} by {counts.shape[1]}")
    return counts


def labelled(table: Counts) -> pd.DataFrame:
    counts = as_counts(table)
    if isinstance(table, pd.DataFrame):
        return pd.DataFrame(counts, table.index, table.columns)
    return pd.DataFrame(counts, range(1, len(counts) + 1), range(1, counts.shape[1] + 1))


def occupied(counts: Array) -> Array:
    """Without empty rows and columns, which carry no degrees of freedom."""
    return counts[counts.any(axis=1)][:, counts.any(axis=0)]

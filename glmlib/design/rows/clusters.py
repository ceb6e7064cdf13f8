"""Clusters of rows, from each of the forms in which they can be given."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from glmlib.design.matrices import Rows
from glmlib.design.rows.data import PerRow, align
from glmlib.errors import DataError, name_rows
from glmlib.foundation.arrays import Array
from glmlib.language.columns import coded

#: A column or one label a row; or several of either, for clustering in several ways.
Clusters: TypeAlias = PerRow | Sequence[PerRow] | pd.DataFrame


def cluster_codes(given: Clusters, source: pd.DataFrame, kept: Rows) -> dict[str, Array]:
    """By the name of each way of clustering. Labels may be for all rows, or for those kept."""
    ways = _ways(given, len(source.index[kept]), len(source))
    names = [way if isinstance(way, str) else getattr(way, "name", None) for way in ways]
    if None in names or len(set(names)) < len(names):
        names = [f"grouping {k + 1}" for k in range(len(ways))]
        names = names if len(names) > 1 else ["the given groups"]
    return {str(name): _codes(way, source, kept) for name, way in zip(names, ways, strict=True)}


def _ways(given: Clusters, *sizes: int) -> list[PerRow]:
    if isinstance(given, pd.DataFrame):
        return [column for _, column in given.items()]
    if not isinstance(given, list | tuple):
        return [given]
    if len(given) in sizes and np.ndim(given[0]) == 0:
        return [given]
    if not given or not all(isinstance(way, str) or np.ndim(way) for way in given):
        raise DataError(f"cluster has {len(given):,} values, but the data have {sizes[1]:,} rows")
    return list(dict.fromkeys(given) if all(isinstance(way, str) for way in given) else given)


def _codes(way: PerRow, source: pd.DataFrame, kept: Rows) -> Array:
    index = source.index[kept]
    if isinstance(way, str):
        labels = coded(source, way)[0][kept]
        labels = np.where(labels < 0, np.nan, labels)
    elif np.shape(way) == (len(source),):  # type: ignore[arg-type]
        labels = align(way, source.index, "cluster")[kept]
    else:
        labels = align(way, index, "cluster")
    codes = pd.factorize(labels)[0]
    if (codes < 0).any():
        name = f"cluster {way}" if isinstance(way, str) else "cluster"
        raise DataError(
            f"{name} is missing in {name_rows(index, codes < 0)}; fill it in, or drop those rows"
        )
    return codes

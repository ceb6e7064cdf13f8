"""The fitted rows as they would be if some columns had other values."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from glmlib.design.rows.data import Data, as_data
from glmlib.foundation.arrays import Array


@dataclass(frozen=True)
class Scenario:
    """Only what uses a changed column is worked out again; the rest stays as it was fitted."""

    #: Positions among the fitted rows.
    rows: Array
    #: Those rows, with the changes made.
    data: pd.DataFrame
    changed: frozenset[str] = frozenset()
    #: Whether the rows are those of a reference grid, in which what is not changed is averaged.
    is_grid: bool = False

    def touches(self, columns: Iterable[str]) -> bool:
        return not self.changed.isdisjoint(columns)

    def untouched(self, values: Array, weights: Array) -> Array:
        """An offset that uses no changed column: the rows' own, or in a grid its mean."""
        if self.is_grid:
            return np.full(len(self.rows), values[weights > 0].mean())
        return values[self.rows]

    def setting(self, column: str, values: object) -> Scenario:
        data = self.data.copy(deep=False)
        data[column] = values
        return replace(self, data=data, changed=self.changed | {column})

    def take(self, which: Array) -> Scenario:
        return replace(self, rows=self.rows[which], data=self.data.iloc[which])


#: What a model can predict for. A matrix suits only a fit from arrays.
NewRows: TypeAlias = "Data | Scenario | Array"


def table_of(new: NewRows) -> pd.DataFrame:
    return new.data if isinstance(new, Scenario) else as_data(new)

"""emmeans' reference grid: every combination of levels, with numbers at their means."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pandas as pd

from glmlib.design.rows.scenario import Scenario
from glmlib.errors import ModelError, require
from glmlib.foundation import limits
from glmlib.foundation.arrays import Array
from glmlib.marginal.inputs import (
    Levels,
    Settings,
    as_fitted,
    input_of,
    offset_columns,
    own_levels,
    settings_of,
)
from glmlib.models.contract.model import Model


@dataclass(frozen=True)
class Grid:
    scenario: Scenario
    weights: Array
    #: Each row's cell, and what each cell is.
    cells: Array
    keys: pd.DataFrame


def reference_grid(model: Model, columns: Sequence[str], at: Settings) -> Grid:
    """Its cells are the combinations of `columns`, of which the first varies fastest."""
    for column in columns:
        require("variable of the model", column, model.columns)
    settings = settings_of(model, at)
    axes = {column: _axis(model, column) for column in model.columns if column not in settings}
    for column, values in settings.items():
        axes[column] = Levels(column, values, np.zeros(0), pd.Series(values))
    shape = [len(axis.shown) for axis in axes.values()]
    if math.prod(shape) > limits.GRID_ROWS:
        raise ModelError(
            f"the factors have {math.prod(shape):,} combinations of levels, over the limit of "
            f"{limits.GRID_ROWS:,}; hold some at one level with `at`, or use glmlib.effects"
        )
    places = dict(zip(axes, np.indices(shape).reshape(len(shape), math.prod(shape)), strict=True))
    weights = _weights([axis for name, axis in axes.items() if name not in settings], places)
    weights = np.broadcast_to(weights, math.prod(shape))
    places = {column: place[weights > 0] for column, place in places.items()}
    weights = weights[weights > 0]

    scenario = replace(as_fitted(model).take(np.zeros(len(weights), dtype=int)), is_grid=True)
    for column, axis in axes.items():
        scenario = scenario.setting(column, axis.values(places[column]))
    if settings.keys().isdisjoint(offset_columns(model)):
        scenario = replace(scenario, offset=float(model.offset[model.weights > 0].mean()))
    chosen = np.column_stack([0 * weights, *(places[column] for column in reversed(columns))])
    distinct, cells = np.unique(chosen.astype(int), axis=0, return_inverse=True)
    keys = {c: [axes[c].shown[k] for k in distinct[:, -j]] for j, c in enumerate(columns, 1)}
    return Grid(scenario, weights, cells.ravel(), pd.DataFrame(keys, range(len(distinct))))


def _axis(model: Model, column: str) -> Levels:
    variable = input_of(model, column)
    if isinstance(variable, Levels):
        return variable
    seen = variable.numbers[model.weights > 0]
    if len(np.unique(seen)) == 2:
        return own_levels(model, column)
    mean = pd.Series(variable.values(np.array([np.nanmean(seen)])))
    return Levels(column, mean.tolist(), np.zeros(0), mean)


def _weights(axes: Sequence[Levels], places: dict[str, Array]) -> Array:
    """Equal, but where one factor is nested in another, whose levels then each count the same."""
    weights, nearest = np.ones(1), dict[str, Array]()
    factors = [axis for axis in axes if len(axis.shown) > 1]
    for outer, inner in permutations(sorted(factors, key=lambda axis: len(axis.shown)), 2):
        used = (outer.codes >= 0) & (inner.codes >= 0)
        parents = np.zeros(len(inner.shown), dtype=int)
        parents[inner.codes[used]] = outer.codes[used]
        is_nested = (parents[inner.codes[used]] == outer.codes[used]).all()
        if is_nested and len(inner.shown) > len(outer.shown):
            weights = weights * (parents[places[inner.column]] == places[outer.column])
            nearest[inner.column] = np.bincount(parents)[parents]
    for column, siblings in nearest.items():
        weights = weights / siblings[places[column]]
    return weights

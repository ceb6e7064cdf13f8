"""emmeans' reference grid: every combination of levels, with numbers at their means."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from glmlib.catalogue.declarations import listed
from glmlib.design.rows.groups import is_nested
from glmlib.design.rows.scenario import Scenario
from glmlib.design.rows.variables import columns_of, is_random
from glmlib.errors import ModelError, require
from glmlib.foundation import limits
from glmlib.foundation.arrays import Array
from glmlib.language.levels import level_name, positions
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
    #: How many of the keys' columns are the factors', before those of `by`.
    n_factors: int


def reference_grid(model: Model, factors: Sequence[str], by: Sequence[str], at: Settings) -> Grid:
    """Its cells are the combinations of `factors` and `by`, of which the first varies fastest."""
    settings, columns = settings_of(model, at), listed([*factors, *by])
    for column in columns:
        require("variable of the model", column, [*model.columns, *settings])
    axes = {
        column: _given(model, column, settings[column])
        if column in settings
        else _axis(model, column)
        for column in _grid_columns(model, [*columns, *settings])
    }
    shape = [len(axis.shown) for axis in axes.values()]
    if math.prod(shape) > limits.GRID_ROWS:
        raise ModelError(
            f"the factors have {math.prod(shape):,} combinations of levels, over the limit of "
            f"{limits.GRID_ROWS:,}; hold some at one level with `at`, or use glmlib.effects"
        )
    places = dict(zip(axes, np.indices(shape).reshape(len(shape), math.prod(shape)), strict=True))
    weights = np.ones(math.prod(shape))
    nests = _nests(model, axes)
    for inner, outers in nests.items():
        is_meant = inner in columns or inner in settings
        weights *= _within(model, axes[inner], [axes[name] for name in outers], places, is_meant)
    if not weights.any():
        raise ModelError("the levels in `at` never occur together, being nested in one another")
    places = {column: place[weights > 0] for column, place in places.items()}
    weights = weights[weights > 0]

    scenario = replace(as_fitted(model).take(np.zeros(len(weights), dtype=int)), is_grid=True)
    for column, axis in axes.items():
        scenario = scenario.setting(column, axis.values(places[column]))
    by = _with_nests(model, by, nests, factors)
    factors = _with_nests(model, factors, nests, by)
    columns = listed([*factors, *by])
    chosen = np.column_stack([0 * weights, *(places[column] for column in reversed(columns))])
    distinct, cells = np.unique(chosen.astype(int), axis=0, return_inverse=True)
    keys = {c: [axes[c].shown[k] for k in distinct[:, -j]] for j, c in enumerate(columns, 1)}
    return Grid(
        scenario, weights, cells.ravel(), pd.DataFrame(keys, range(len(distinct))), len(factors)
    )


def _grid_columns(model: Model, asked: Sequence[str]) -> list[str]:
    """Not those of random effects, nor of an offset that can stand at its own mean."""
    random = columns_of(filter(is_random, model.variables.values()))
    fixed = columns_of(v for v in model.variables.values() if not is_random(v))
    found = [c for c in model.columns if c in fixed or c not in random] + list(asked)
    for _ in model.offsets:  # One offset's columns may bring in another's.
        moved = (part for part in model.offsets if set(part.expression.columns) & set(found))
        found += [column for column in columns_of(moved) if column in offset_columns(model)]
    return list(dict.fromkeys(found))


def _axis(model: Model, column: str) -> Levels:
    variable = input_of(model, column)
    if isinstance(variable, Levels):
        return variable
    seen = variable.numbers[model.weights > 0]
    if len(np.unique(seen)) == 2:
        return own_levels(model, column)
    mean = pd.Series(variable.values(np.array([np.nanmean(seen)])))
    return Levels(column, mean.tolist(), np.zeros(0), mean)


def _given(model: Model, column: str, values: list[object]) -> Levels:
    """If they are all levels of a factor, with each fitted row's place among them, or else -1."""
    variable, codes = input_of(model, column), np.zeros(0)
    if isinstance(variable, Levels):
        places = positions(list(map(level_name, values)), list(map(level_name, variable.examples)))
        if (places >= 0).all() and len(set(places)) == len(places):
            codes = pd.Index(places).get_indexer(pd.Index(variable.codes))
    return Levels(column, values, codes, pd.Series(values))


def _nests(model: Model, axes: Mapping[str, Levels]) -> dict[str, list[str]]:
    """For each nested factor, all that it is nested in: by the data, or as in `a / b`."""
    codes = {name: _axis(model, name).codes for name, axis in axes.items() if len(axis.codes)}
    variables = model.variables
    terms = [set(columns_of(variables[name] for name in term)) for term in model.terms]

    def always_beside(inner: str, outer: str) -> bool:
        holding = [term for term in terms if inner in term]
        return bool(holding) and all(outer in term for term in holding)

    def is_inside(inner: str, outer: str) -> bool:
        if is_nested(codes[inner], codes[outer]):
            return codes[inner].max() > codes[outer].max()
        return always_beside(inner, outer) and not always_beside(outer, inner)

    found = {inner: [o for o in codes if o != inner and is_inside(inner, o)] for inner in codes}
    return {inner: outers for inner, outers in found.items() if outers}


def _with_nests(
    model: Model, columns: Sequence[str], nests: Mapping[str, list[str]], but: Sequence[str]
) -> list[str]:
    """Where a nested factor's labels are used again in each nest, they mean nothing without it."""
    nesting = ((inner, outer) for inner in columns for outer in nests.get(inner, ()))
    needed = (
        outer
        for inner, outer in nesting
        if outer not in but and not is_nested(_axis(model, inner).codes, _axis(model, outer).codes)
    )
    return listed([*columns, *needed])


def _within(
    model: Model,
    inner: Levels,
    outers: Sequence[Levels],
    places: Mapping[str, Array],
    is_meant: bool,
) -> Array:
    """Equal shares for the levels that occur in each nest, and none for the others.

    Unless its levels were asked for, an empty nest keeps them all, so that the means which need it
    are found not to be estimable.
    """
    axes = [*outers, inner]
    codes = np.array([axis.codes for axis in axes])
    occurs = np.zeros([len(axis.shown) for axis in axes], dtype=bool)
    occurs[tuple(codes[:, (codes >= 0).all(axis=0) & (model.weights > 0)])] = True
    occurs |= ~occurs.any(axis=-1, keepdims=True) & (not is_meant)
    weights = occurs / np.maximum(occurs.sum(axis=-1, keepdims=True), 1)
    return weights[tuple(places[axis.column] for axis in axes)]

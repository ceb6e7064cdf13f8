"""Which absorbed levels the rows of a scenario have, or are averaged over."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from glmlib.design.rows.groups import Grouping, is_nested, parents_of
from glmlib.design.rows.scenario import Scenario
from glmlib.design.rows.variables import FactorVariable
from glmlib.engine.groups.factors import Factors
from glmlib.foundation.arrays import Array
from glmlib.models.contract.prediction import LevelShares


def level_shares(
    groupings: Sequence[Grouping],
    used: Array,
    factors: Sequence[FactorVariable],
    scenario: Scenario,
) -> tuple[LevelShares, Array]:
    """With the rows that have no level. `used` marks the fitted rows that have any weight.

    In a grid, a grouping that the grid does not set is averaged over as its dummies would be by
    emmeans: equally, but within any of `factors`, or any coarser grouping, that it is nested in.
    """
    fitted = {g.name: np.where(used, g.codes, -1) for g in groupings}
    placed = [
        (np.where(used, factor.codes, -1), factor.on(scenario.data).codes)
        for factor in factors
        if scenario.is_grid and scenario.touches(factor.expression.columns)
    ]
    blocks, averaged = {}, []
    for grouping in groupings:
        if scenario.changed.issuperset(grouping.columns) or not scenario.is_grid:
            is_moved = scenario.touches(grouping.columns)
            codes = grouping.on(scenario.data)[0] if is_moved else grouping.codes[scenario.rows]
            blocks[grouping.name] = codes, sparse.eye_array(len(grouping.levels), format="csr")
            placed.append((fitted[grouping.name], codes))
        else:
            averaged.append(grouping)
    # One row of weights for each combination of all that an averaged grouping is nested in.
    nests = [nest for nest in placed if any(is_nested(fitted[g.name], nest[0]) for g in averaged)]
    keys = np.column_stack([0 * scenario.rows, *(codes for _, codes in nests)])
    _, firsts, classes = np.unique(keys[: None if averaged else 1], True, True, axis=0)
    weights: dict[str, Array] = {}
    for grouping in averaged[::-1]:  # The coarsest first.
        own = fitted[grouping.name]
        inside = np.tile(
            np.bincount(own[used], minlength=len(grouping.levels)) > 0, (len(firsts), 1)
        )
        for theirs, codes in (nest for nest in nests if is_nested(own, nest[0])):
            inside[:, : own.max() + 1] &= parents_of(own, theirs) == codes[firsts, None]
        coarser = [(fitted[name], w) for name, w in weights.items() if is_nested(own, fitted[name])]
        weights[grouping.name] = found = _equal_within(inside, own, coarser)
        codes = np.where(found.sum(axis=1)[classes.ravel()] > 0, classes.ravel(), -1)
        blocks[grouping.name] = codes, sparse.csr_array(found)
    each = [blocks[grouping.name] for grouping in groupings]
    chosen = Factors([np.maximum(codes, 0) for codes, _ in each], [s.shape[0] for _, s in each])
    shares = sparse.block_diag([shares for _, shares in each], format="csr")
    return LevelShares(chosen.dummies, shares), np.any([codes < 0 for codes, _ in each], axis=0)


def _equal_within(inside: Array, own: Array, coarser: Sequence[tuple[Array, Array]]) -> Array:
    """Weights for the levels that are `inside`, which keep to those of the coarser groupings."""
    weights, families = inside * 1.0, np.zeros(inside.shape[1], dtype=int)
    for theirs, their_weights in coarser[-1:] if _is_chain(coarser) else coarser:
        parents = np.pad(parents_of(own, theirs), (0, inside.shape[1] - own.max() - 1))
        weights *= their_weights[:, parents]
        families = pd.factorize(families * (theirs.max() + 2) + parents + 1)[0]
    siblings = np.array([np.bincount(families, row)[families] for row in inside])
    weights /= np.maximum(siblings, 1)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def _is_chain(coarser: Sequence[tuple[Array, Array]]) -> bool:
    """Whether the finest of them is nested in all the rest, and so speaks for them."""
    return all(is_nested(coarser[-1][0], codes) for codes, _ in coarser[:-1])

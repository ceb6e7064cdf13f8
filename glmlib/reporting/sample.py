"""The first table of a model's sample, and the same for the rows that it left out."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from glmlib.fits.first_table import Column, laid_out
from glmlib.fits.shown import ShownTable
from glmlib.foundation.arrays import Array
from glmlib.language.columns import read_column
from glmlib.marginal.inputs import Input, Levels
from glmlib.models.contract.estimate import Estimate

_MOST_LEVELS, _MOST_GROUPS = 10, 4
_MANY_MISSING = 0.1
#: A summary of fewer private rows would give them away.
_LEAST_PRIVATE = 5


def groups_of(focus: Input) -> Levels | None:
    """The focus, if it has few enough levels for each to have a column or a curve."""
    if isinstance(focus, Levels) and len(focus.shown) <= _MOST_GROUPS and focus.codes.min() >= 0:
        return focus
    return None


def lacks_many(fit: Estimate) -> bool:
    return fit.n_dropped >= _MANY_MISSING * (fit.n_dropped + len(fit.model.y))


def of_used(fit: Estimate, by: Levels | None, is_private: bool) -> ShownTable:
    groups = {f"{by.column}: {own}": by.codes == k for k, own in enumerate(by.labels)} if by else {}
    names = [name for name in fit.columns_used if not (by and name == by.column)]
    return _described(fit, names, fit.model.design.sample.kept, groups, is_private)


def of_left_out(fit: Estimate, is_private: bool) -> ShownTable:
    sample = fit.model.design.sample
    rows = np.append(np.arange(len(sample.source))[sample.kept], sample.incomplete)
    is_used = np.arange(len(rows)) < len(sample.index)
    groups = {"Used": is_used, "Left out": ~is_used}
    return _described(fit, fit.columns_used, rows, groups, is_private)


def _described(
    fit: Estimate,
    names: list[str],
    rows: Array | slice,
    groups: Mapping[str, Array],
    is_private: bool,
) -> ShownTable:
    data = fit.model.design.sample.source.rename(columns=str)[names].iloc[rows]
    columns = [
        Column.of_levels(name, read_column(data, name), 0)
        if name in fit.covariance.clusters
        else Column.of(data, name, _MOST_LEVELS)
        for name in names
    ]
    shown = laid_out(columns, groups, least=_LEAST_PRIVATE if is_private else 0)
    if is_private:
        caution = f"Fewer than {_LEAST_PRIVATE} private rows are not described."
        return replace(shown, note=f"{shown.note} {caution}".strip())
    return shown

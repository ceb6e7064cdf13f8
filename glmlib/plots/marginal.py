"""Plots of average effects, marginal means, and several models' coefficients."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from glmlib.catalogue.documenting import documented
from glmlib.errors import ModelError
from glmlib.inference.intervals import coefficient_table
from glmlib.language.levels import level_name
from glmlib.marginal.quantities import RESULTS
from glmlib.models.contract.estimate import Fitted, gathered
from glmlib.plots import style
from glmlib.plots.inference import intervals


def keys_of(table: pd.DataFrame, maker: str) -> tuple[pd.DataFrame, list[str]]:
    if not isinstance(table, pd.DataFrame) or not {"estimate", "low", "high"} <= set(table):
        raise ModelError(f"this plots the table that {maker} gives")
    flat = table if table.index.names == [None] else table.reset_index()
    flat.attrs = table.attrs
    return flat, [name for name in flat if name not in RESULTS]


def row_names(rows: pd.DataFrame, bare: Sequence[str] = ()) -> list[str]:
    bare = [*bare, "variable", "contrast", "category", "predictor"]
    return [
        ", ".join(
            (f"{key} " if key not in bare else "") + _shown(value) for key, value in row.items()
        )
        for row in rows.to_dict("records")
    ]


def _shown(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) and value % 1 else level_name(value)


def with_level(what: str, table: pd.DataFrame) -> str:
    return f"{what}, with {100 * table.attrs.get('level', 0.95):g}% interval"


@documented
def effects(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """A row for each effect from `glmlib.effects`, or each contrast from `glmlib.contrasts`.

    :param table: What either function gave.

    >>> ax = glmlib.plots.effects(glmlib.effects(fit))
    """
    table, keys = keys_of(table, "glmlib.effects or glmlib.contrasts")
    is_ratio = table.attrs.get("comparison") == "ratio"
    is_logged = is_ratio and not (table[["estimate", "low"]] <= 0).any(axis=None)
    rows = table.set_axis(row_names(table[keys]))
    ax = intervals(rows, ax, float(is_ratio), is_logged, absent="not estimable")
    what = "Ratio" if is_ratio else "Average effect" if "variable" in keys else "Difference"
    return style.titled(ax, with_level(what, table), "")


@documented
def means(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Those from `glmlib.means` along its first factor, with a colour for each other cell.

    :param table: What `glmlib.means` or `glmlib.average_predictions` gave.

    >>> ax = glmlib.plots.means(glmlib.means(fit, "g"))
    """
    table, keys = keys_of(table, "glmlib.means")
    if not keys:
        return style.titled(intervals(table.set_axis([""]), ax), with_level("Mean", table), "")
    ax, (across, *others) = style.axes(ax), keys
    places, ticks = pd.factorize(table[across])
    is_curve = table[across].dtype.kind in "fiuM" and len(ticks) > 8
    if not is_curve:
        style.name_ticks(ax.xaxis, list(map(_shown, ticks)))
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    groups, names = pd.factorize(pd.Series(row_names(table[others], others) or [""] * len(table)))
    colours, lines = style.palette(len(names)), []
    for group, colour in enumerate(colours):
        rows = table[groups == group]
        if is_curve:
            ax.fill_between(rows[across], rows.low, rows.high, color=colour, alpha=0.13, lw=0)
            lines += ax.plot(rows[across], rows.estimate, style.DASHES[group % 4], color=colour)
        else:
            x = places[groups == group] + 0.5 * ((group + 0.5) / len(names) - 0.5)
            ax.vlines(x, rows.low, rows.high, color=colour, lw=1.8)
            lines += ax.plot(x, rows.estimate, style.MARKERS[group % 7], color=colour, ms=5.5)
    if is_curve and table[across].dtype.kind == "M":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    if others:
        style.legend(ax, lines, list(names), ", ".join(others))
    return style.titled(ax, across, with_level("Marginal mean", table))


@documented
def models(
    fits: Sequence[Fitted] | Mapping[str, Fitted],
    ax: Axes | None = None,
    exponentiate: bool = False,
) -> Axes:
    """The slopes of several fits, with 95% Wald intervals: `glmlib.regression_table` as a plot.

    >>> ax = glmlib.plots.models({"Normal": fit, "Poisson": counts})
    """
    ax, (names, listed) = style.axes(ax), gathered(fits)
    tables = [
        coefficient_table(fit, 0.95, "wald", exponentiate)[
            [c.role in ("slope", "parameter") for c in fit.model.coefficients]
        ]
        for fit in listed
    ]
    terms = pd.Index(dict.fromkeys(term for table in tables for term in table.index))
    if terms.empty:
        raise ModelError("these fits have no slope to plot")
    lines = []
    for k, (table, colour) in enumerate(zip(tables, style.palette(len(tables)), strict=True)):
        table = table[np.isfinite(table.se)]
        y = terms.get_indexer(table.index) + 0.7 * ((k + 0.5) / len(tables) - 0.5)
        ax.hlines(y, table.low, table.high, color=colour, lw=1.8)
        lines += ax.plot(table.estimate, y, style.MARKERS[k % 7], color=colour, ms=5)
    style.rule(ax, x=float(exponentiate))
    if exponentiate:
        style.log_scale(ax, "x")
    style.name_ticks(ax.yaxis, list(terms))
    ax.set_ylim(len(terms) - 0.4, -0.6)
    style.legend(ax, lines, names or [f"({k + 1})" for k in range(len(listed))])
    return style.titled(ax, f"{'Ratio' if exponentiate else 'Coefficient'}, with 95% interval", "")

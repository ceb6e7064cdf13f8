"""Plots of tables and of counts."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import colormaps, colors
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.ticker import MaxNLocator, PercentFormatter
from matplotlib.typing import ColorType

from glmlib.catalogue.documenting import documented
from glmlib.foundation.arrays import Array
from glmlib.models.contract.capabilities import CountChances, FamilyMean, able
from glmlib.models.contract.estimate import Fitted, estimate_of, gathered
from glmlib.plots import style
from glmlib.tables.counts import Counts, labelled
from glmlib.tables.independence import residuals
from glmlib.text.formatting import column


def _ink_on(colour: ColorType | Array) -> str:
    return (
        "white"
        if np.dot(colors.to_rgba_array(colour)[0, :3], [0.3, 0.59, 0.11]) < 0.5
        else style.INK
    )


def _colour_bar(ax: Axes, shades: ScalarMappable, label: str) -> None:
    bar = ax.figure.colorbar(shades, ax=ax, label=style.plain(label), shrink=0.85)
    bar.outline.set_visible(False)  # type: ignore[operator]


@documented
def mosaic(table: Counts, ax: Axes | None = None) -> Axes:
    """Tiles with areas as the counts, shaded by their adjusted residuals from independence.

    >>> ax = glmlib.plots.mosaic(table)
    """
    ax, counts, gap = style.axes(ax), labelled(table), 0.012
    counts = counts.loc[counts.any(axis=1), counts.any(axis=0)]
    surprise = residuals(counts).to_numpy()
    reach = max(float(np.nanmax(np.abs(surprise))), 4)
    shades = ScalarMappable(colors.Normalize(-reach, reach), "RdBu")
    widths = counts.sum(axis=1).to_numpy() / counts.to_numpy().sum()
    lefts = np.cumsum(widths + gap) - widths
    for i, row in enumerate(counts.to_numpy()):
        heights, fills = row / row.sum(), shades.to_rgba(surprise[i])
        tops = np.cumsum(heights + gap) - heights
        ax.bar(lefts[i], heights, widths[i], tops, align="edge", color=fills, ec=style.GREY, lw=0.5)
        for amount, top, height, fill in zip(row, tops, heights, fills, strict=True):
            if height > 0.045 and widths[i] > 0.035:
                ax.text(
                    lefts[i] + widths[i] / 2,
                    top + height / 2,
                    f"{amount:g}",
                    ha="center",
                    va="center",
                    size=8,
                    color=_ink_on(fill),
                )
        if i == 0:
            style.name_ticks(ax.yaxis, list(counts.columns), tops + heights / 2)
    style.name_ticks(ax.xaxis, list(counts.index), lefts + widths / 2)
    ax.set(frame_on=False, xmargin=0.005)
    ax.invert_yaxis()
    ax.tick_params(length=0)
    _colour_bar(ax, shades, "Adjusted residual")
    return style.titled(ax, counts.index.name, counts.columns.name)


@documented
def stacked(table: Counts, ax: Axes | None = None) -> Axes:
    """Each row's shares, as one bar.

    >>> ax = glmlib.plots.stacked(table)
    """
    ax, counts = style.axes(ax), labelled(table)
    shares = counts.div(counts.sum(axis=1), axis=0).fillna(0).to_numpy()
    places, bars = np.arange(len(shares)), []
    fills = colormaps["Blues"](np.linspace(0.2, 0.95, shares.shape[1]))
    for widths, lefts, fill in zip(
        shares.T, (shares.cumsum(axis=1) - shares).T, fills, strict=True
    ):
        bars.append(ax.barh(places, widths, 0.7, lefts, color=fill, ec="white"))
        for place in places[widths > 0.075]:
            ax.text(
                lefts[place] + widths[place] / 2,
                place,
                f"{widths[place]:.0%}",
                ha="center",
                va="center",
                size=8,
                color=_ink_on(fill),
            )
    style.name_ticks(ax.yaxis, list(counts.index))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlim=(0, 1), ylim=(len(shares) - 0.5, -0.5))
    style.legend(ax, bars, list(counts.columns), counts.columns.name or " ")
    return style.titled(ax, "Share of the row", counts.index.name)


@documented
def heat_map(
    table: pd.DataFrame, ax: Axes | None = None, label: str = "", root: bool = False
) -> Axes:
    """Values shaded from light to dark, or from red to blue if some are negative.

    :param table: A frame of numbers. NaN is left blank.
    :param label: The colour bar's.
    :param root: Space the shades by square roots, which suits counts.

    >>> ax = glmlib.plots.heat_map(glmlib.tables.residuals(table), label="Residual")
    """
    ax, values = style.axes(ax), table.to_numpy(float)
    reach = float(np.nanmax(np.abs(values)))
    if np.nanmin(values) < 0:
        norm, shading = colors.Normalize(-reach, reach), "RdBu"
    else:
        norm, shading = colors.PowerNorm(0.5 if root else 1, 0, reach), "YlGnBu"
    edges = (np.arange(size + 1) - 0.5 for size in values.shape[::-1])
    mesh = ax.pcolormesh(
        *edges, values, norm=norm, cmap=shading, ec="white", lw=0.4, rasterized=values.size > 2000
    )
    if values.size <= 100:
        known = ~np.isnan(values)
        for (i, j), text in zip(np.argwhere(known), column(values[known], 2), strict=True):
            ax.text(
                j,
                i,
                text.replace("-", "−"),
                ha="center",
                va="center",
                size=8,
                color=_ink_on(mesh.to_rgba(values[i, j])),
            )
    style.name_ticks(ax.xaxis, list(table.columns))
    style.name_ticks(ax.yaxis, list(table.index))
    ax.set(frame_on=False, ylim=(len(table) - 0.5, -0.5))
    ax.tick_params(length=0)
    _colour_bar(ax, mesh, label)
    if root and mesh.colorbar:  # Even ticks crowd the top of a square-root scale.
        mesh.colorbar.locator = MaxNLocator(4)
    return style.titled(ax, table.columns.name, table.index.name)


@documented
def rootogram(fit: Fitted, ax: Axes | None = None) -> Axes:
    """Observed frequencies hung from the expected ones, both as square roots.

    >>> ax = glmlib.plots.rootogram(counts)
    """
    fit = estimate_of(fit)
    ax, model = style.axes(ax), fit.model
    chances = able(model, CountChances).count_chances
    counts = np.arange(min(int(model.y.max()), 60) + 1)
    due = np.sqrt([model.weights @ chances(fit.solution, k) for k in counts.tolist()])
    seen = np.sqrt([model.weights @ (model.y == k) for k in counts])
    bars = ax.bar(counts, seen, 0.85, due - seen, color=style.BLUE, alpha=0.45)
    (line,) = ax.plot(counts, due, "o-", color=style.RED, ms=4)
    style.rule(ax, y=0)
    ax.use_sticky_edges = False
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend([bars, line], ["Observed", "Expected"], loc="best")
    return style.titled(ax, model.design.formula.response, "√frequency")


@documented
def mean_variance(fits: Fitted | Mapping[str, Fitted], ax: Axes | None = None) -> Axes:
    """Squared residuals of the first fit, averaged in bins, with each fit's variance function.

    >>> ax = glmlib.plots.mean_variance(counts)
    """
    ax, (names, listed) = style.axes(ax), gathered(fits)
    first = listed[0]
    rows, used = first.rows, (first.model.weights > 0) & (first.leverage < 1 - 1e-9)
    squares = (first.model.weights * (rows.y - rows.fitted) ** 2)[used] / (1 - first.leverage[used])
    bins = np.array_split(
        np.argsort(rows.fitted[used], kind="stable"), int(np.clip(used.sum() // 20, 2, 25))
    )
    means, spreads = (
        np.array([values[b].mean() for b in bins]) for values in (rows.fitted[used], squares)
    )
    lines = [style.scatter(ax, means, spreads, color=style.INK)]
    logged = means.min() > 0 and spreads.min() > 0
    grid = (np.geomspace if logged else np.linspace)(means.min(), means.max(), 100)
    for number, fit in enumerate(listed):
        variance = able(fit.model, FamilyMean).family_at(fit.solution).variance(grid)
        lines += ax.plot(
            grid,
            fit.dispersion * variance,
            style.DASHES[number % 4],
            color=style.COLOURS[number % 7],
        )
    for which in ("x", "y") if logged else ():
        style.log_scale(ax, which)
    ax.legend(lines, ["Binned residuals", *map(style.plain, names or ["Model"])], loc="upper left")
    return style.titled(ax, "Fitted mean", "Variance")

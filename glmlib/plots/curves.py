"""Data with fitted curves, and the effect of one variable with the others held still."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from glmlib.catalogue.documenting import documented
from glmlib.design.rows.data import Data, as_data
from glmlib.design.rows.sample import per_row
from glmlib.design.rows.scenario import Scenario
from glmlib.errors import require
from glmlib.foundation.arrays import Array
from glmlib.inference.intervals import confidence_band
from glmlib.language.columns import coded, read_column
from glmlib.language.values import Dates, as_numbers
from glmlib.marginal.inputs import in_factors, response_name, typical_row
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of
from glmlib.models.contract.prediction import etas_of
from glmlib.plots import style

_MOST_GROUPS_NAMED = 10


def _levels(data: pd.DataFrame, name: str) -> tuple[Array, list[str], list[object]]:
    """Each row's code, then each level that occurs, by name and by value."""
    codes, names = coded(data, name)
    used, first = np.unique(codes, return_index=True)
    first, used = first[used >= 0], used[used >= 0]
    recoded = np.where(codes < 0, -1, np.searchsorted(used, codes))
    return recoded, [names[code] for code in used], list(data[name].iloc[first])


def _predict(fit: Estimate, new: pd.DataFrame, band: bool) -> dict[str | None, Array]:
    """For each category, or for the one mean: the prediction, then any lower and upper limits."""
    model = fit.model
    scenario = Scenario(np.zeros(len(new), dtype=int), new, frozenset(new.columns), is_grid=True)
    if model.outcome.categories:
        chances = model.outcomes(etas_of(fit.predictors(scenario)))[0]
        return {level: chances[None, :, k] for k, level in enumerate(model.outcome.categories)}
    at = fit.predictor(scenario, random=False)
    has_band = band and model.traits.has_row_errors
    limits = list(confidence_band(fit, at, "response", 0.95)) if has_band else []
    return {None: np.array([model.outcome.mean(at.eta), *limits])}


def _draw(
    ax: Axes, places: Array, values: Array, discrete: bool, colour: ColorType, dash: str
) -> None:
    ax.plot(
        places, values[0], "_" if discrete else dash, color=colour, ms=16, mew=2.2, lw=1.7, zorder=3
    )
    if len(values) > 1 and discrete:
        ax.vlines(places, values[1], values[2], color=colour, lw=1.5)
    elif len(values) > 1:
        ax.fill_between(places, values[1], values[2], color=colour, alpha=0.11, lw=0)


@documented
def curves(
    data: Data,
    x: str,
    y: str | None = None,
    fits: Mapping[str, Fitted] | None = None,
    by: str | None = None,
    ax: Axes | None = None,
    band: bool = True,
    at: Mapping[str, object] | None = None,
    join: bool = False,
    span: tuple[float, float] | None = None,
    log_x: bool = False,
    log_y: bool = False,
) -> Axes:
    """The data, with each fit's curve and its 95% band.

    :param x: The column along the horizontal axis.
    :param y: A column or an expression to draw as points.
    :param fits: A mapping from names to fits.
    :param by: A column, each of whose levels gets a colour.
    :param band: Whether to draw the bands.
    :param at: Values for a fit's other variables, which are else at their median or commonest.
    :param join: Link each level's points.
    :param span: The range of `x` over which to draw the curves.
    :param log_x: Use a logarithmic horizontal axis.
    :param log_y: Use a logarithmic vertical axis.

    >>> ax = glmlib.plots.curves(trial, "dose", "dead / (dead + alive)", {"Logit": logistic})
    """
    ax, drawn = style.axes(ax), {name: estimate_of(fit) for name, fit in (fits or {}).items()}
    column = read_column(data := as_data(data).rename(columns=str), x)
    is_number = isinstance(column, np.ndarray | Dates)
    values = as_numbers(column) if is_number else np.zeros(0)
    discrete = not is_number or any(x in in_factors(fit.model) for fit in drawn.values())
    ends = [values == 0, values == 1]
    discrete = discrete or (span is None and all(map(np.any, ends)) and bool(np.any(ends, 0).all()))
    if discrete:
        codes, ticks, grid = _levels(data, x)
        spots, places = np.where(codes < 0, np.nan, codes), np.arange(len(grid), dtype=float)
        style.name_ticks(ax.xaxis, ticks)
        ax.set_xlim(-0.5, len(ticks) - 0.5)
    else:
        low, high = span or (np.nanmin(values), np.nanmax(values))
        spots, places = values, (np.geomspace if log_x else np.linspace)(low, high, 120)
        grid = list(places)
        if isinstance(column, Dates):  # Matplotlib counts days from 1970 too.
            grid = list(replace(column, days=places).stamps())
            ax.xaxis_date(column.zone)
            ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    groups, names, levels = _levels(data, by) if by else (np.zeros(len(data)), [""], [None])
    heights = per_row(y, data, "y") if y else None
    many = len(names) > _MOST_GROUPS_NAMED
    ordered = by is not None and len(names) > 4 and data[by].dtype.kind in "fiu"
    colours = [style.GREY] * len(names) if many else style.palette(len(names), ordered)
    key: dict[str, Line2D] = {}

    for group, (name, level, colour) in enumerate(zip(names, levels, colours, strict=True)):
        shift = (discrete and not join) * 0.6 * ((group + 0.5) / len(names) - 0.5)
        marker, mine = "o" if many else style.MARKERS[group % len(style.MARKERS)], groups == group
        if heights is not None:
            shade = style.GREY if not by and (len(drawn) > 1 or (drawn and discrete)) else colour
            style.scatter(
                ax,
                spots[mine] + shift,
                heights[mine],
                color=shade,
                marker=marker,
                ls=("-" if join else ""),
                lw=0.9,
            )
        if by and not many:
            key[name] = Line2D(
                [], [], color=colour, marker=marker, ls=("-" if join or drawn else "")
            )
        for number, (label, fit) in enumerate(drawn.items()):
            rows, fixed = fit.model.design.sample.data.rename(columns=str), dict(at or {})
            if by and by in rows and (group == 0 or not many):
                if not many:
                    rows, fixed = rows[rows[by] == level], fixed | {by: level}
            elif group:
                continue
            if rows.empty:
                continue
            new = pd.DataFrame(typical_row(fit.model, rows) | fixed | {x: grid})
            dash = style.DASHES[number % 4]
            apart = discrete * 0.15 * (number + (heights is not None) * (not by))
            for k, (category, line) in enumerate(_predict(fit, new, band).items()):
                grouped = bool(by and not many and not (category and by not in rows))
                own = colour if grouped else style.COLOURS[(k if category else number) % 7]
                _draw(ax, places + shift + apart, line, discrete, own, dash)
                if (category and category not in key and category not in names) or len(drawn) > 1:
                    key[category or label] = Line2D(
                        [], [], color=style.INK if grouped else own, ls=dash
                    )
    for which, wanted in (("x", log_x), ("y", log_y)):
        if wanted:
            style.log_scale(ax, which)
    if key:
        style.legend(ax, list(key.values()), list(key), by if len(drawn) < 2 else None)
    return style.titled(ax, x, y)


@documented
def effect(
    fit: Fitted,
    variable: str,
    by: str | None = None,
    ax: Axes | None = None,
    at: Mapping[str, object] | None = None,
) -> Axes:
    """The fitted mean along one variable, the others at their median or commonest value.

    :param variable: The column along the horizontal axis.
    :param by: A column, each of whose levels gets a curve.
    :param at: Values for the other variables.

    >>> ax = glmlib.plots.effect(logistic, "dose")
    """
    model = estimate_of(fit).model
    require("variable of the model", variable, model.columns)
    ax = curves(model.design.sample.data, variable, fits={"": fit}, by=by, ax=ax, at=at)
    is_chance = model.outcome.is_probability
    what = f"relative {model.outcome.name}" if model.outcome.ratio_name else response_name(model)
    return style.titled(ax, variable, f"Fitted {'probability' if is_chance else what}")

"""A forest plot: intervals, with their numbers beside them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from glmlib.catalogue.documenting import documented
from glmlib.errors import ModelError
from glmlib.plots import style
from glmlib.plots.marginal import keys_of, row_names, with_level
from glmlib.text.formatting import p_phrase, with_limits

_LIMITS = ["estimate", "low", "high"]


class _HasFrame(Protocol):
    @property
    def frame(self) -> pd.DataFrame: ...


class _Line(NamedTuple):
    name: str
    #: The places in the table of the estimates that go by this name.
    rows: list[int]
    #: What stands in place of numbers.
    remark: str = ""
    is_heading: bool = False


@documented
def forest(table: pd.DataFrame | _HasFrame, ax: Axes | None = None) -> Axes:
    """Intervals with their numbers beside them; for subgroups, with Wald's test of interaction.

    :param table: What `glmlib.regression_table`, `glmlib.effects` or `glmlib.contrasts` gave.

    >>> ax = glmlib.plots.forest(glmlib.regression_table([logistic], exponentiate=True))
    """
    flat, keys = keys_of(getattr(table, "frame", table), "glmlib.regression_table or effects")
    are_models, is_ratio = "baselines" in flat.attrs, flat.attrs.get("comparison") == "ratio"
    lines = list(_of_models(flat) if are_models else _of_effects(flat, keys))
    if not (shown := [row for line in lines for row in line.rows]):
        raise ModelError("this table has no slope to plot")
    values = flat[_LIMITS].to_numpy(float)
    numbers = dict(zip(shown, with_limits(values[shown].tolist(), is_ratio), strict=True))
    series, models = pd.factorize(flat["model"] if are_models else pd.Series("", flat.index))
    ax, colours, top, ticks = style.axes(ax), style.palette(len(models)), 0.0, []
    is_drawn = np.isfinite(values).all(axis=1)
    marks = {}
    for line in lines:
        places = top + 0.75 * np.arange(len(line.rows) or 1)
        ticks.append(places.mean())
        top = places[-1] + 1
        if not line.rows:
            _write(ax, line.remark, places[0], style.INK)
        for row, y in zip(line.rows, places, strict=False):
            k = series[row]
            words = "not estimable" if np.isnan(values[row, 0]) else numbers[row]
            _write(ax, words.replace("-", "−"), y, colours[k] if len(models) > 1 else style.INK)
            if is_drawn[row]:
                ax.hlines(y, *values[row, 1:], color=colours[k], lw=1.8)
                (marks[k],) = ax.plot(
                    values[row, 0], y, style.MARKERS[k % 7], color=colours[k], ms=5
                )
    style.rule(ax, x=float(is_ratio))
    if is_ratio and (values[shown][is_drawn[shown]] > 0).all():
        style.log_scale(ax, "x")
    ax.set_yticks(ticks, [style.plain(line.name, 34) for line in lines])
    for label, line in zip(ax.get_yticklabels(), lines, strict=True):
        label.set_fontweight("bold" if line.is_heading else "normal")
    ax.tick_params("y", length=0)
    ax.spines["left"].set_visible(False)
    ax.set_ylim(top - 0.4, -0.6)
    if len(models) > 1:
        titles = flat.attrs.get("titles", {})
        names = [titles.get(models[k], models[k]) for k in sorted(marks)]
        style.legend(ax, [marks[k] for k in sorted(marks)], names, is_above=True)
    what = "Ratio" if is_ratio else "Coefficient" if are_models else "Difference"
    return style.titled(ax, with_level(what, flat), "")


def _write(ax: Axes, words: str, y: float, colour: object) -> None:
    place = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
    ax.annotate(words, (1, y), (8, 0), va="center", size=8.5, color=colour, **place)  # type: ignore[arg-type]


def _of_models(flat: pd.DataFrame) -> Iterator[_Line]:
    for term in flat["term"].drop_duplicates():
        if base := flat.attrs["baselines"].get(term):
            yield _Line(base, [], "reference")
        if term not in flat.attrs["constants"]:
            yield _Line(term, np.flatnonzero(flat["term"] == term).tolist())


def _of_effects(flat: pd.DataFrame, keys: list[str]) -> Iterator[_Line]:
    effect = [key for key in keys if key in ("variable", "contrast")]
    if not effect or not (beside := [key for key in keys if key not in effect]):
        yield from (_Line(name, [row]) for row, name in enumerate(row_names(flat[keys])))
        return
    headings, names = np.array(row_names(flat[effect])), row_names(flat[beside])
    tests = flat.attrs.get("interactions", {})
    for heading in dict.fromkeys(headings):
        rows = np.flatnonzero(headings == heading)
        p = tests.get(flat["variable"].iloc[rows[0]]) if "variable" in flat else None
        test = "" if p is None else f"Interaction: {p_phrase(p)}"
        yield _Line(str(heading), [], test, is_heading=True)
        yield from (_Line(names[row], [int(row)]) for row in rows)

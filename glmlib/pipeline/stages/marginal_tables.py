"""The tables of effects, marginal means and models side by side, for an analysis file."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

import glmlib
from glmlib.marginal.quantities import RESULTS
from glmlib.pipeline.stages.model_tables import ComputedTable, Task

_ADJUSTMENTS = {
    "tukey": "Tukey",
    "sidak": "Šidák",
    "scheffe": "Scheffé",
    "fdr": "Benjamini and Hochberg",
}


def indexed(table: pd.DataFrame) -> pd.DataFrame:
    """By all that names a row, so that a printed figure can look one up."""
    keys = [name for name in table if name not in RESULTS]
    found = table.set_index(keys) if keys else table
    found.attrs["absent"] = "not estimable"
    return found


def effects(task: Task, model: str | None = None, **options: Any) -> ComputedTable:
    table = glmlib.effects(task.results.model(model), **options)
    what = (
        "ratios of average predictions"
        if table.attrs["comparison"] == "ratio"
        else "average effects"
    )
    caption = f"{what}, on the scale of the {table.attrs['scale']}."
    return task.computed(indexed(table), caption, task.asked)


def means(task: Task, model: str | None = None, **options: Any) -> ComputedTable:
    table = glmlib.means(task.results.model(model), **options)
    caption = (
        f"marginal means on the scale of the {table.attrs['scale']}, with other factors' levels "
        "weighted equally and numbers at their means."
    )
    return task.computed(indexed(table), caption, task.asked)


def contrasts(task: Task, model: str | None = None, **options: Any) -> ComputedTable:
    table = glmlib.contrasts(task.results.model(model), **options)
    adjust, is_ratio = table.attrs["adjust"], table.attrs["comparison"] == "ratio"
    name = _ADJUSTMENTS.get(adjust, adjust.capitalize())
    how = "not adjusted" if adjust == "none" else f"adjusted by {name}'s method"
    on_link = table.attrs["scale"] == "link" and not task.asked.traits.has_normal_errors
    what = "ratios" if is_ratio else "differences"
    is_odds = is_ratio and task.asked.model.outcome.is_probability
    caption = f"{'odds ' * is_odds}{what} of marginal means{' on the scale of the link' * on_link}"
    return task.computed(indexed(table), f"{caption}, {how} for their number.", task.asked)


def regression_table(task: Task, models: Sequence[str], **options: Any) -> ComputedTable:
    fits, titles = list(map(task.results.model, models)), list(map(task.results.title, models))
    found = glmlib.regression_table(dict(zip(models, fits, strict=True)), **options)
    if len(set(titles)) == len(titles):
        shown = glmlib.regression_table(dict(zip(titles, fits, strict=True)), **options)
    else:
        shown = found
    table = found.frame
    table.attrs["shown"] = {
        "header": shown.header,
        "rows": shown.body + shown.foot,
        "note": shown.note,
    }
    what = "Exponentiated coefficients" if options.get("exponentiate") else "Coefficients"
    return ComputedTable(table, f"{what}, side by side.")


KINDS: dict[str, Callable[..., ComputedTable]] = {
    kind.__name__: kind for kind in (effects, means, contrasts, regression_table)
}

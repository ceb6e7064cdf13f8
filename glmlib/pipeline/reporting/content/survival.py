"""Kaplan and Meier's curves, with which a survival report opens its data."""

from __future__ import annotations

import math

from glmlib.errors import GlmlibError
from glmlib.fits.product_limit import kaplan_meier
from glmlib.language.r_text import symbol
from glmlib.marginal.inputs import Levels, own_levels, response_name
from glmlib.pipeline.reporting.content.evidence import Drawn
from glmlib.pipeline.stages import rendering
from glmlib.pipeline.stages.results import Results
from glmlib.plots.style import plain
from glmlib.reporting.blocks import Call, Picture
from glmlib.text.formatting import number, p_phrase


def observed_curves(results: Results, key: str, by: Levels | None) -> Drawn | None:
    """None unless the response is a time, and each of the data's rows stands for one subject."""
    model, described = results.estimate(key).model, results.analysis.specification(key)
    response, label = model.design.formula.response, results.analysis.label
    if "event" in described and response in model.design.frame.columns:
        response = f"Surv({symbol(response)}, {described['event']})"
    if not response.startswith("Surv(") or described.keys() & {"weights", "subset"}:
        return None
    data = results.analysis.data_name({"model": key})
    by = by if by and len(own_levels(model, by.column).shown) == len(by.shown) else None
    formula = f"{response} ~ {symbol(by.column) if by else 1}"
    try:
        curves = kaplan_meier(formula, results.data(data))
    except GlmlibError:  # Some times are known only to lie in an interval.
        return None
    ax = curves.plot((figure := rendering.canvas(3.6)).subplots())
    ax.set_xlabel(plain(label(response_name(model))))
    results.glossary.relabel(figure)
    medians = [
        ("not reached" if math.isnan(median) else number(median))
        + (f" for {results.glossary(str(group))}" if by else "")
        for group, median in curves.median.items()
    ]
    grouping = f" by {label(by.column)}" if by else ""
    caption = f"Kaplan and Meier's estimate of survival{grouping}, with no model. "
    caption += f"The median time is {'; '.join(medians)}."
    caption += f" By the log-rank test, {p_phrase(curves.log_rank.p_value)}." if by else ""
    picture = Picture(f"{key}-curves", caption, f"Survival curves{grouping}.")
    return Drawn(
        figure, picture, [Call("kaplan_meier", "", {"formula": formula, "data": data}, True)]
    )

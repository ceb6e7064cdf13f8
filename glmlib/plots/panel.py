"""A model's diagnostic panel: the plots that it names as suiting it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from glmlib.diagnostics.checks import is_binary
from glmlib.diagnostics.simulated import is_coarse
from glmlib.errors import ModelError
from glmlib.models.contract.estimate import Estimate
from glmlib.plots.counts import rootogram
from glmlib.plots.residuals import binned, influence, qq, random_effects, residuals, scale_location
from glmlib.plots.survival import proportional_hazards, survival


class _Plot(NamedTuple):
    title: str
    #: For a caption.
    words: str
    draw: Callable[..., Axes]
    y_label: str = ""


def _plots(fit: Estimate, envelope: pd.DataFrame | None) -> list[_Plot]:
    has_stripes = is_coarse(fit)
    kind = "quantile" if has_stripes else fit.traits.plotted_residual
    label, words = "Standardised residual", "deviance residuals"
    if kind == "quantile":
        label, envelope = "Quantile residual", None
        words = "quantile residuals, which are standard normal if the model is right"
    known = {
        "residuals": _Plot("Residuals", words, partial(residuals, kind=kind), label),
        "qq": _Plot("Normal scores", "", partial(qq, kind=kind, envelope=envelope), label),
        "spread": _Plot("Spread", "", partial(scale_location, kind=kind)),
        "influence": _Plot("Influence", "influence", influence),
        "rootogram": _Plot("Counts", "the counts seen, hung from those expected", rootogram),
        "random_effects": _Plot("Random effects", "the predicted random effects", random_effects),
        "survival": _Plot("Survival", "a typical row's survival", survival),
        "proportional_hazards": _Plot(
            "Proportional hazards",
            "the coefficient that changes most with time, whose curve should be level",
            proportional_hazards,
        ),
    }
    has_stripes |= is_binary(fit) and not fit.traits.has_deviance
    if has_stripes and not fit.has_random_terms:  # Shrunk means would put a trend in the bins.
        words = "mean residuals in groups, with the band that should hold 95% of them"
        known["spread"] = _Plot("In groups", words, binned)
    return [known[name] for name in fit.traits.diagnostic_plots]


def described(fit: Estimate) -> tuple[str, str]:
    """A caption, and what it shows to someone who cannot see it."""
    plots = _plots(fit, None)
    *first, last = (plot.words for plot in plots if plot.words)
    caption = (
        f"{first[0]} and {last}."
        if len(first) == 1 and "," not in first[0]
        else f"{'; '.join(first)}; and {last}."
    )
    return caption, f"Diagnostic plots: {', '.join(plot.title.lower() for plot in plots)}."


def panel(
    fit: Estimate, figure: Figure | None = None, envelope: pd.DataFrame | None = None
) -> Figure:
    plots = _plots(fit, envelope)
    rows = (len(plots) + 1) // 2
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(7, 2.8 * rows), layout="constrained")
        if "inline" in pyplot.get_backend():
            figure._ipython_display_ = partial(_show_and_close, figure)  # type: ignore[attr-defined]
    for plot, ax in zip(plots, figure.subplots(rows, 2, squeeze=False).flat, strict=False):
        try:
            plot.draw(fit, ax=ax)
        except ModelError:
            ax.text(0.5, 0.5, "Not available for this fit", ha="center", transform=ax.transAxes)
            ax.set_axis_off()
        ax.set(title=plot.title, **({"ylabel": plot.y_label} if plot.y_label else {}))
    return figure


def _show_and_close(figure: Figure) -> None:
    """A notebook shows a cell's value, and then again every figure that is still open."""
    from IPython.display import display
    from matplotlib import pyplot

    del figure._ipython_display_  # type: ignore[attr-defined]
    display(figure)
    pyplot.close(figure)

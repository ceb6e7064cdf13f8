"""Plots. Each draws on the matplotlib Axes given as `ax`, or on a new one, and returns it."""

from glmlib.plots.counts import heat_map, mean_variance, mosaic, rootogram, stacked
from glmlib.plots.curves import curves, effect
from glmlib.plots.forest_plot import forest
from glmlib.plots.inference import (
    box_cox,
    coefficients,
    contours,
    intervals,
    profile,
    simulated_deviance,
    subsets,
)
from glmlib.plots.marginal import effects, means, models
from glmlib.plots.residuals import (
    binned,
    influence,
    observed,
    qq,
    random_effects,
    residuals,
    scale_location,
)
from glmlib.plots.style import COLOURS, STYLE
from glmlib.plots.survival import proportional_hazards, survival

__all__ = [
    "COLOURS",
    "STYLE",
    "binned",
    "box_cox",
    "coefficients",
    "contours",
    "curves",
    "effect",
    "effects",
    "forest",
    "heat_map",
    "influence",
    "intervals",
    "mean_variance",
    "means",
    "models",
    "mosaic",
    "observed",
    "profile",
    "proportional_hazards",
    "qq",
    "random_effects",
    "residuals",
    "rootogram",
    "scale_location",
    "simulated_deviance",
    "stacked",
    "subsets",
    "survival",
]

"""The kinds of model. A line here registers one with the library, analysis files and reports.

Classes go by name, so that checking an analysis file loads none of the statistics.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ModelType:
    #: "module:callable", which takes the formula, the data and the options, and gives a `Model`.
    builder: str
    #: Its options, beside `COMMON_OPTIONS`.
    options: tuple[str, ...] = ()
    #: The class in `fits.specialised` that users get, if `Fit` lacks something.
    fit_class: str | None = None


COMMON_OPTIONS = ("formula", "weights", "vcov", "cluster")
_OF_MEAN = ("family", "link")

MODEL_TYPES = {
    "glm": ModelType(
        "glmlib.models.groups.absorbed:glm_model",
        (*_OF_MEAN, "offset", "firth", "max_iter"),
        "GlmFit",
    ),
    "lm": ModelType(
        "glmlib.models.groups.absorbed:linear_model", ("offset", "covariance"), "LinearFit"
    ),
    "nonlinear": ModelType(
        "glmlib.models.means.nonlinear:Nonlinear",
        ("start", *_OF_MEAN, "fixed", "max_iter"),
        "GlmFit",
    ),
    "gam": ModelType(
        "glmlib.models.means.additive:Additive.from_formula", (*_OF_MEAN, "offset"), "AdditiveFit"
    ),
    "censored": ModelType(
        "glmlib.models.survival.location_scale:LocationScale",
        ("event", "distribution"),
        "LocationScaleFit",
    ),
    "location_scale": ModelType(
        "glmlib.models.survival.location_scale:uncensored", ("distribution",), "LocationScaleFit"
    ),
    "ordinal": ModelType("glmlib.models.categories.ordinal:Ordinal", ("link",), "CategoricalFit"),
    "multinomial": ModelType(
        "glmlib.models.categories.multinomial:Multinomial", (), "CategoricalFit"
    ),
    "bivariate": ModelType(
        "glmlib.models.categories.bivariate:Bivariate",
        ("association", "exchangeable"),
        "CategoricalFit",
    ),
    "mixed": ModelType(
        "glmlib.models.groups.mixed:mixed_model",
        ("reml", *_OF_MEAN, "offset", "n_quadrature"),
        "MixedFit",
    ),
    "zero_inflated": ModelType(
        "glmlib.models.counts.zeros:ZeroInflated", (*_OF_MEAN, "offset"), "TwoPartFit"
    ),
    "hurdle": ModelType("glmlib.models.counts.zeros:Hurdle", (*_OF_MEAN, "offset"), "TwoPartFit"),
    "cox": ModelType("glmlib.models.survival.cox:Cox", ("ties",), "CoxFit"),
    "conditional_logistic": ModelType("glmlib.models.survival.conditional:ConditionalLogistic"),
    "gee": ModelType(
        "glmlib.models.groups.gee:Gee",
        (*_OF_MEAN, "groups", "correlation", "waves", "offset"),
        "GeeFit",
    ),
}

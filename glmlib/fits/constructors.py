"""The functions that fit models."""

from __future__ import annotations

from typing import Any

from glmlib.design.data import PerRow
from glmlib.families import Family
from glmlib.fits.specialised import (
    AdditiveFit,
    CategoricalFit,
    GlmFit,
    LinearFit,
    LocationScaleFit,
    MixedFit,
)
from glmlib.links import Link
from glmlib.models.additive import Additive
from glmlib.models.bivariate import Bivariate
from glmlib.models.glm import ArrayGlm, Glm
from glmlib.models.linear import Linear
from glmlib.models.location_scale import LocationScale
from glmlib.models.mixed import Mixed
from glmlib.models.multinomial import Multinomial
from glmlib.models.nonlinear import Nonlinear, Values
from glmlib.models.ordinal import Ordinal


def glm(
    formula: str,
    data: Any,
    family: str | Family = "gaussian",
    link: str | Link | None = None,
    weights: PerRow = None,
    offset: PerRow = None,
    firth: bool = False,
    max_iter: int = 200,
) -> GlmFit:
    """A generalised linear model, g(mu) = X beta + offset, from a formula as R takes it.

    >>> fit = glm("y ~ group", {"y": [1, 3, 5, 7], "group": list("aabb")}, family="poisson")
    >>> fit.fitted.round(6).tolist()
    [2.0, 2.0, 6.0, 6.0]
    """
    model = Glm.from_formula(formula, data, family, link, weights, offset, firth, max_iter)
    return GlmFit(model)._announce()


def glm_fit(
    X: Any,
    y: Any,
    family: str | Family = "gaussian",
    link: str | Link | None = None,
    weights: Any = None,
    offset: Any = None,
    firth: bool = False,
    max_iter: int = 200,
) -> GlmFit:
    """A GLM from arrays. It adds no intercept, and does not copy a large `X`."""
    model = ArrayGlm.from_arrays(X, y, family, link, weights, offset, firth, max_iter)
    return GlmFit(model)._announce()


def lm(
    formula: str, data: Any, weights: PerRow = None, offset: PerRow = None, covariance: Any = None
) -> LinearFit:
    """The normal linear model; by generalised least squares if var(y) is sigma^2 `covariance`."""
    return LinearFit(Linear.build(formula, data, weights, offset, covariance))._announce()


def nonlinear(
    formula: str,
    data: Any,
    start: Values | None,
    family: str | Family = "gaussian",
    link: str | Link = "identity",
    weights: PerRow = None,
    fixed: Values | None = None,
    max_iter: int = 500,
) -> GlmFit:
    """A mean that is any smooth function of the parameters in `start` and `fixed`.

    R's self-starting curves, such as ``SSlogis(x, Asym, xmid, scal)``, take ``start=None``.

    >>> data = {"x": [1, 2, 6], "y": [2, 3, 4.5]}
    >>> nonlinear("y ~ a * x / (b + x)", data, start={"a": 1, "b": 1}).coef.round(6).tolist()
    [6.0, 2.0]
    """
    model = Nonlinear(formula, data, start, family, link, weights, fixed, max_iter)
    return GlmFit(model)._announce()


def gam(
    formula: str,
    data: Any,
    family: str | Family = "gaussian",
    link: str | Link | None = None,
    weights: PerRow = None,
    offset: PerRow = None,
) -> AdditiveFit:
    """A GLM with penalised splines, written ``s(x, k=20)`` as in mgcv and smoothed by REML."""
    model = Additive.from_formula(formula, data, family, link, weights, offset)
    return AdditiveFit(model)._announce()


def censored(
    formula: str,
    data: Any,
    event: PerRow = None,
    distribution: str = "weibull",
    weights: PerRow = None,
) -> LocationScaleFit:
    """log(y) = X beta + scale * error, or y itself for "gumbel", "gaussian" and "logistic".

    `event` is 1 where y was observed and 0 where it is only known to be larger.
    """
    return LocationScaleFit(LocationScale(formula, data, event, distribution, weights))._announce()


def location_scale(
    formula: str, data: Any, distribution: str = "gumbel", weights: PerRow = None
) -> LocationScaleFit:
    """`censored` with every value observed. The default, Gumbel, is for maxima."""
    return censored(formula, data, None, distribution, weights)


def ordinal(
    formula: str, data: Any, weights: PerRow = None, link: str | Link = "logit"
) -> CategoricalFit:
    """g(P(Y <= j)) = threshold_j - X beta, for a label a row or ``cbind()`` of counts."""
    return CategoricalFit(Ordinal(formula, data, weights, link))._announce()


def multinomial(formula: str, data: Any, weights: PerRow = None) -> CategoricalFit:
    """log(p_j / p_1) = X beta_j, for a label a row or ``cbind()`` of counts."""
    return CategoricalFit(Multinomial(formula, data, weights))._announce()


def bivariate(
    formula: str,
    data: Any,
    weights: PerRow = None,
    association: str = "1",
    exchangeable: bool = False,
) -> CategoricalFit:
    """A logit for each response in ``cbind(first, second)``, and their log odds ratio.

    `association` holds the log odds ratio's terms. `exchangeable` gives both logits one beta.
    """
    return CategoricalFit(Bivariate(formula, data, weights, association, exchangeable))._announce()


def mixed(formula: str, data: Any, reml: bool = True, weights: PerRow = None) -> MixedFit:
    """A normal linear mixed model, with random terms as in lme4: ``(x | g)``, ``(1 | a/b)``."""
    return MixedFit(Mixed(formula, data, reml, weights))._announce()

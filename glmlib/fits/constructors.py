"""The functions that fit models.

Each takes `vcov`, one of the kinds of `Fit.covariance`, and `cluster`, a column or a list of them.
All that follows from the fit then uses those standard errors.
"""

from __future__ import annotations

from numpy.typing import ArrayLike

from glmlib.design.data import Data, PerRow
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
from glmlib.models.base import Model
from glmlib.models.bivariate import Bivariate
from glmlib.models.covariance import Clusters, Errors
from glmlib.models.estimate import Estimate
from glmlib.models.glm import ArrayGlm, Glm
from glmlib.models.linear import Linear
from glmlib.models.location_scale import LocationScale
from glmlib.models.mixed import Mixed
from glmlib.models.multinomial import Multinomial
from glmlib.models.nonlinear import Nonlinear, Values
from glmlib.models.ordinal import Ordinal


def _estimated(model: Model, vcov: str | None, cluster: Clusters) -> Estimate:
    return Estimate(model, errors=Errors(vcov, cluster)).announce()


def glm(
    formula: str,
    data: Data,
    family: str | Family = "gaussian",
    link: str | Link | None = None,
    weights: PerRow = None,
    offset: PerRow = None,
    firth: bool = False,
    max_iter: int = 200,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> GlmFit:
    """A generalised linear model, g(mu) = X beta + offset, from a formula as R takes it.

    >>> fit = glm("y ~ group", {"y": [1, 3, 5, 7], "group": list("aabb")}, family="poisson")
    >>> fit.fitted.round(6).tolist()
    [2.0, 2.0, 6.0, 6.0]
    """
    model = Glm.from_formula(formula, data, family, link, weights, offset, firth, max_iter)
    return GlmFit(_estimated(model, vcov, cluster))


def glm_fit(
    X: ArrayLike,
    y: ArrayLike,
    family: str | Family = "gaussian",
    link: str | Link | None = None,
    weights: ArrayLike | None = None,
    offset: ArrayLike | None = None,
    firth: bool = False,
    max_iter: int = 200,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> GlmFit:
    """A GLM from arrays. It adds no intercept, and does not copy a large `X`."""
    model = ArrayGlm.from_arrays(X, y, family, link, weights, offset, firth, max_iter)
    return GlmFit(_estimated(model, vcov, cluster))


def lm(
    formula: str,
    data: Data,
    weights: PerRow = None,
    offset: PerRow = None,
    covariance: ArrayLike | None = None,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> LinearFit:
    """The normal linear model; by generalised least squares if var(y) is sigma^2 `covariance`."""
    return LinearFit(
        _estimated(Linear.build(formula, data, weights, offset, covariance), vcov, cluster)
    )


def nonlinear(
    formula: str,
    data: Data,
    start: Values | None,
    family: str | Family = "gaussian",
    link: str | Link = "identity",
    weights: PerRow = None,
    fixed: Values | None = None,
    max_iter: int = 500,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> GlmFit:
    """A mean that is any smooth function of the parameters in `start` and `fixed`.

    R's self-starting curves, such as ``SSlogis(x, Asym, xmid, scal)``, take ``start=None``.

    >>> data = {"x": [1, 2, 6], "y": [2, 3, 4.5]}
    >>> nonlinear("y ~ a * x / (b + x)", data, start={"a": 1, "b": 1}).coef.round(6).tolist()
    [6.0, 2.0]
    """
    model = Nonlinear(formula, data, start, family, link, weights, fixed, max_iter)
    return GlmFit(_estimated(model, vcov, cluster))


def gam(
    formula: str,
    data: Data,
    family: str | Family = "gaussian",
    link: str | Link | None = None,
    weights: PerRow = None,
    offset: PerRow = None,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> AdditiveFit:
    """A GLM with penalised splines, written ``s(x, k=20)`` as in mgcv and smoothed by REML."""
    model = Additive.from_formula(formula, data, family, link, weights, offset)
    return AdditiveFit(_estimated(model, vcov, cluster))


def censored(
    formula: str,
    data: Data,
    event: PerRow = None,
    distribution: str = "weibull",
    weights: PerRow = None,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> LocationScaleFit:
    """log(y) = X beta + scale * error, or y itself for "gumbel", "gaussian" and "logistic".

    `event` is 1 where y was observed and 0 where it is only known to be larger.
    """
    return LocationScaleFit(
        _estimated(LocationScale(formula, data, event, distribution, weights), vcov, cluster)
    )


def location_scale(
    formula: str,
    data: Data,
    distribution: str = "gumbel",
    weights: PerRow = None,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> LocationScaleFit:
    """`censored` with every value observed. The default, Gumbel, is for maxima."""
    return censored(formula, data, None, distribution, weights, vcov=vcov, cluster=cluster)


def ordinal(
    formula: str,
    data: Data,
    weights: PerRow = None,
    link: str | Link = "logit",
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> CategoricalFit:
    """g(P(Y <= j)) = threshold_j - X beta, for a label a row or ``cbind()`` of counts."""
    return CategoricalFit(_estimated(Ordinal(formula, data, weights, link), vcov, cluster))


def multinomial(
    formula: str,
    data: Data,
    weights: PerRow = None,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> CategoricalFit:
    """log(p_j / p_1) = X beta_j, for a label a row or ``cbind()`` of counts."""
    return CategoricalFit(_estimated(Multinomial(formula, data, weights), vcov, cluster))


def bivariate(
    formula: str,
    data: Data,
    weights: PerRow = None,
    association: str = "1",
    exchangeable: bool = False,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> CategoricalFit:
    """A logit for each response in ``cbind(first, second)``, and their log odds ratio.

    `association` holds the log odds ratio's terms. `exchangeable` gives both logits one beta.
    """
    return CategoricalFit(
        _estimated(Bivariate(formula, data, weights, association, exchangeable), vcov, cluster)
    )


def mixed(
    formula: str,
    data: Data,
    reml: bool = True,
    weights: PerRow = None,
    *,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> MixedFit:
    """A normal linear mixed model, with random terms as in lme4: ``(x | g)``, ``(1 | a/b)``."""
    return MixedFit(_estimated(Mixed(formula, data, reml, weights), vcov, cluster))

"""The functions that fit models.

Each takes `vcov`, one of the kinds of `Fit.covariance`, and `cluster`, a column or a list of them.
All that follows from the fit then uses those standard errors.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, TypeVar, cast

from numpy.typing import ArrayLike

from glmlib.design.rows.clusters import Clusters
from glmlib.design.rows.data import Data, PerRow
from glmlib.families import Family
from glmlib.fits.building import Recipe
from glmlib.fits.fit import Fit
from glmlib.fits.specialised import (
    AdditiveFit,
    CategoricalFit,
    CoxFit,
    GeeFit,
    GlmFit,
    LinearFit,
    LocationScaleFit,
    MixedFit,
    TwoPartFit,
)
from glmlib.links import Link
from glmlib.models.contract.covariance import Errors
from glmlib.models.contract.estimate import Estimate
from glmlib.models.means.glm import ArrayGlm

if TYPE_CHECKING:
    from glmlib.models.means.nonlinear import Values


_Declared = TypeVar("_Declared", bound=Callable[..., Fit])


def _constructor(declared: _Declared) -> _Declared:
    """Gives a body to the signature of one of the catalogue's kinds."""
    bind = inspect.signature(declared).bind

    @wraps(declared)
    def fit(*positional: object, **named: object) -> Fit:
        declared(*positional, **named)  # For Python's own complaint about a wrong argument.
        options = bind(*positional, **named).arguments
        data = options.pop("data")
        return Recipe(declared.__name__, options, data).fit()

    return cast(_Declared, fit)


@_constructor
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
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> GlmFit:
    """A generalised linear model, g(mu) = X beta + offset, from a formula as R takes it.

    Factors after a bar, as in ``y ~ x | firm + year``, are absorbed: fitted, but not listed.

    >>> fit = glm("y ~ group", {"y": [1, 3, 5, 7], "group": list("aabb")}, family="poisson")
    >>> fit.fitted.round(6).tolist()
    [2.0, 2.0, 6.0, 6.0]
    """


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
    return GlmFit(Estimate(model, errors=Errors.asked(vcov, cluster, model)).announce())


@_constructor
def lm(
    formula: str,
    data: Data,
    weights: PerRow = None,
    offset: PerRow = None,
    covariance: ArrayLike | None = None,
    *,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> LinearFit:
    """The normal linear model; by generalised least squares if var(y) is sigma^2 `covariance`."""


@_constructor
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
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> GlmFit:
    """A mean that is any smooth function of the parameters in `start` and `fixed`.

    R's self-starting curves, such as ``SSlogis(x, Asym, xmid, scal)``, take ``start=None``.

    >>> data = {"x": [1, 2, 6], "y": [2, 3, 4.5]}
    >>> nonlinear("y ~ a * x / (b + x)", data, start={"a": 1, "b": 1}).coef.round(6).tolist()
    [6.0, 2.0]
    """


@_constructor
def gam(
    formula: str,
    data: Data,
    family: str | Family = "gaussian",
    link: str | Link | None = None,
    weights: PerRow = None,
    offset: PerRow = None,
    *,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> AdditiveFit:
    """A GLM with penalised splines, written ``s(x, k=20)`` as in mgcv and smoothed by REML."""


@_constructor
def censored(
    formula: str,
    data: Data,
    event: PerRow = None,
    distribution: str = "weibull",
    weights: PerRow = None,
    *,
    offset: PerRow = None,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> LocationScaleFit:
    """log(y) = X beta + scale * error, or y itself for "gumbel", "gaussian" and "logistic".

    `event` is 1 where y was observed and 0 where it is only known to be larger. Or the response is
    R's ``Surv(...)``, which can be censored on the left or in an interval too.
    """


@_constructor
def location_scale(
    formula: str,
    data: Data,
    distribution: str = "gumbel",
    weights: PerRow = None,
    *,
    offset: PerRow = None,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> LocationScaleFit:
    """`censored` with every value observed. The default, Gumbel, is for maxima."""


@_constructor
def ordinal(
    formula: str,
    data: Data,
    weights: PerRow = None,
    link: str | Link = "logit",
    *,
    offset: PerRow = None,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> CategoricalFit:
    """g(P(Y <= j)) = threshold_j - X beta, for a label a row or ``cbind()`` of counts."""


@_constructor
def multinomial(
    formula: str,
    data: Data,
    weights: PerRow = None,
    *,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> CategoricalFit:
    """log(p_j / p_1) = X beta_j, for a label a row or ``cbind()`` of counts."""


@_constructor
def bivariate(
    formula: str,
    data: Data,
    weights: PerRow = None,
    association: str = "1",
    exchangeable: bool = False,
    *,
    offset: PerRow = None,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> CategoricalFit:
    """A logit for each response in ``cbind(first, second)``, and their log odds ratio.

    `association` holds the log odds ratio's terms. `exchangeable` gives both logits one beta.
    """


@_constructor
def mixed(
    formula: str,
    data: Data,
    reml: bool = True,
    weights: PerRow = None,
    family: str | Family = "gaussian",
    link: str | Link | None = None,
    offset: PerRow = None,
    n_quadrature: int = 1,
    *,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> MixedFit:
    """A mixed model, with random terms as in lme4: ``(x | g)``, ``(1 | a/b)``.

    Only a normal model with the identity link has `reml`. Any other is fitted by Laplace's
    approximation, or for one scalar effect by adaptive quadrature at `n_quadrature` points.
    """


@_constructor
def zero_inflated(
    formula: str,
    data: Data,
    family: str = "poisson",
    link: str | Link = "logit",
    weights: PerRow = None,
    offset: PerRow = None,
    *,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> TwoPartFit:
    """Counts with extra zeros. In ``y ~ x | z``, z gives the chance of an extra zero, by `link`.

    With no bar, both parts have the same terms. `offset` is the count's.
    """


@_constructor
def hurdle(
    formula: str,
    data: Data,
    family: str = "poisson",
    link: str | Link = "logit",
    weights: PerRow = None,
    offset: PerRow = None,
    *,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> TwoPartFit:
    """Counts in two steps. In ``y ~ x | z``, z gives the chance of any count, and x its size.

    With no bar, both parts have the same terms. `offset` is the count's.
    """


@_constructor
def cox(
    formula: str,
    data: Data,
    ties: str = "efron",
    weights: PerRow = None,
    *,
    offset: PerRow = None,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> CoxFit:
    """Proportional hazards, as in ``Surv(time, event) ~ x + strata(g) + cluster(id)``.

    ``Surv(start, stop, event)`` is for late entry and covariates that change. `ties` may also be
    "breslow" or "exact".
    """


@_constructor
def conditional_logistic(
    formula: str,
    data: Data,
    weights: PerRow = None,
    *,
    offset: PerRow = None,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> Fit:
    """The exact conditional likelihood for matched sets, as in ``case ~ x + strata(set)``.

    For matched pairs, the odds ratio is the ratio of the two kinds of discordant pair:

    >>> data = {"case": [1, 0] * 4, "x": [1, 0, 1, 0, 1, 0, 0, 1], "pair": list("aabbccdd")}
    >>> fit = conditional_logistic("case ~ x + strata(pair)", data)
    >>> fit.tidy(exponentiate=True).estimate.round(6).tolist()
    [3.0]
    """


@_constructor
def gee(
    formula: str,
    data: Data,
    family: str | Family = "gaussian",
    groups: PerRow = None,
    correlation: str = "exchangeable",
    link: str | Link | None = None,
    weights: PerRow = None,
    offset: PerRow = None,
    waves: PerRow = None,
    *,
    subset: PerRow = None,
    vcov: str | None = None,
    cluster: Clusters = None,
) -> GeeFit:
    """Estimating equations for the mean of rows that are correlated within `groups`.

    `correlation` may also be "independence", "ar1" or "unstructured". `waves` gives each row's
    place in time; by default, a group's rows follow one another as in the data.
    """

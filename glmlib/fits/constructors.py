"""The functions that fit models. The catalogue checks and describes their options."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, TypeVar, cast

from numpy.typing import ArrayLike

from glmlib.catalogue.documenting import documented
from glmlib.catalogue.models import KINDS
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

    @wraps(documented(declared, KINDS[declared.__name__].options.values()))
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

    :returns: A `Fit`, which also has `family`, `link`, `theta` and `r_squared`.

    >>> glmlib.glm("y ~ g", data, family="poisson").fitted.round(6).tolist()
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
    """A GLM from arrays. It adds no intercept, and does not copy a large `X`.

    :param X: The model matrix, with a row for each response.
    :param y: The responses; for the binomial family, perhaps as columns of successes and failures.
    :param weights: Prior weights, one for each row.
    :param offset: Added to the predictor, one for each row.
    :param cluster: A label for each row. Rows with the same label may be correlated.
    :returns: A `Fit`, as `glm` gives.

    >>> glmlib.glm_fit([[1, 0], [1, 1], [1, 2]], [1, 3, 5]).coef.round(6).tolist()
    [1.0, 2.0]
    """
    model = ArrayGlm.from_arrays(X, y, family, link, weights, offset, firth, max_iter)
    return GlmFit(Estimate(model, errors=Errors.asked(vcov, cluster, model)).announce())


documented(glm_fit, KINDS["glm"].options.values())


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
    """The normal linear model, by ordinary, weighted or generalised least squares.

    Factors after a bar, as in ``y ~ x | firm + year``, are absorbed: fitted, but not listed.

    :returns: A `Fit`, which also has `sigma`, `r_squared`, `adj_r_squared` and `f_test`.

    >>> glmlib.lm("y ~ g", data).coef.round(6).tolist()
    [2.0, 4.0]
    """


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

    :param formula: The response, and a curve in the columns and the parameters.
    :returns: A `Fit`, whose coefficients are the parameters.

    >>> rates = {"x": [1, 2, 6], "y": [2, 3, 4.5]}
    >>> glmlib.nonlinear("y ~ a * x / (b + x)", rates, {"a": 1, "b": 1}).coef.round(6).tolist()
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
    """A GLM with penalised splines, written ``s(x, k=20)`` as in mgcv and smoothed by REML.

    :returns: A `Fit`, which also has `edf`.

    >>> wave = {"x": range(8), "y": [0, 2, 3, 5, 4, 4, 2, 1]}
    >>> print(glmlib.gam("y ~ s(x, k=4)", wave).fitted.mean().round(6))
    2.625
    """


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

    In place of `event`, the response may be R's ``Surv(...)``, which can be censored on the left
    or in an interval too.

    :returns: A `Fit`, which also has `scale`, `n_censored` and `quantile`.

    >>> lives = {"t": [1, 2, 3], "died": [1, 1, 0]}
    >>> glmlib.censored("t ~ 1", lives, "died", "exponential").fitted.round(6).tolist()
    [3.0, 3.0, 3.0]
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
    """`censored` with every value observed. The default, Gumbel, is for maxima.

    :returns: A `Fit`, which also has `scale` and `quantile`.

    >>> round(glmlib.location_scale("y ~ g", data, "gaussian").scale, 6)
    1.0
    """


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
    """g(P(Y <= j)) = threshold_j - X beta, for a label a row or ``cbind()`` of counts.

    :returns: A `Fit` whose `fitted` and `predict` have a column for each of its `levels`.

    >>> glmlib.ordinal("grade ~ 1", {"grade": [1, 2, 2, 3]}).fitted.iloc[0].round(6).tolist()
    [0.25, 0.5, 0.25]
    """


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
    """log(p_j / p_1) = X beta_j, for a label a row or ``cbind()`` of counts.

    :returns: A `Fit` whose `fitted` and `predict` have a column for each of its `levels`.

    >>> glmlib.multinomial("k ~ 1", {"k": list("abbc")}).fitted.iloc[0].round(6).tolist()
    [0.25, 0.5, 0.25]
    """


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

    :returns: A `Fit` whose `fitted` has a column for each of 00, 01, 10 and 11.

    >>> eyes = {"a": [0, 0, 1, 1], "b": [0, 1, 0, 1], "n": [3, 1, 1, 3]}
    >>> both = glmlib.bivariate("cbind(a, b) ~ 1", eyes, weights="n")
    >>> both.tidy(exponentiate=True).estimate.round(6).tolist()
    [1.0, 1.0, 9.0]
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

    :returns: A `Fit`, which also has `random_effects`, `variance_components` and `sigma`.

    >>> glmlib.mixed("y ~ (1 | g)", data).variance_components.variance.round(4).tolist()
    [7.0, 2.0]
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

    :returns: A `Fit`, with the count part's coefficients first, which also has `theta` and
        `probabilities`.

    >>> extra = glmlib.zero_inflated("y ~ 1", {"y": [0, 0, 2, 4]})
    >>> extra.probabilities(counts=[0]).iloc[0].round(6).tolist()
    [0.5]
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

    :returns: A `Fit`, with the count part's coefficients first, which also has `theta` and
        `probabilities`.

    >>> glmlib.hurdle("y ~ 1", {"y": [0, 0, 1, 3]}).fitted.round(6).tolist()
    [1.0, 1.0, 1.0, 1.0]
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

    ``Surv(start, stop, event)`` is for late entry and covariates that change.

    :returns: A `Fit`, which also has `survival`, `concordance`, `n_events` and
        `schoenfeld_residuals`.

    >>> deaths = glmlib.cox("Surv(t) ~ x", {"t": [1, 2, 3], "x": [1, 0, 1]})
    >>> (deaths.tidy(exponentiate=True).estimate ** 2).round(6).tolist()
    [0.5]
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

    For matched pairs, the odds ratio is the ratio of the two kinds of discordant pair.

    :returns: A `Fit`, whose coefficients are log odds ratios.

    >>> pairs = {"case": [1, 0] * 4, "x": [1, 0, 1, 0, 1, 0, 0, 1], "pair": list("aabbccdd")}
    >>> matched = glmlib.conditional_logistic("case ~ x + strata(pair)", pairs)
    >>> matched.tidy(exponentiate=True).estimate.round(6).tolist()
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

    :returns: A `Fit` with robust errors, which also has `working_correlation` and `qic`.

    >>> visits = {"y": [1, 3, 5, 7] * 20, "person": [k // 2 for k in range(80)]}
    >>> glmlib.gee("y ~ 1", visits, groups="person").coef.round(6).tolist()
    [4.0]
    """

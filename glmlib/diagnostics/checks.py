"""Tests of a model's assumptions: its fit, dispersion, link and proportional odds."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from glmlib.catalogue.documenting import documented
from glmlib.design.matrices import Dense
from glmlib.engine.glm.irls import fit_glm
from glmlib.errors import ModelError
from glmlib.foundation.distributions import Test
from glmlib.foundation.parallel import sum_of_squares
from glmlib.models.contract.capabilities import CommonSlopes, FamilyMean, able
from glmlib.models.contract.describing import BaselineHazard
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of


@dataclass(frozen=True)
class GoodnessOfFit:
    deviance: Test
    pearson: Test
    #: The share of expected counts below five. Above a fifth, chi-squared is a poor reference.
    sparse_share: float

    @property
    def reliable(self) -> bool:
        return self.sparse_share <= 0.2


def has_counts(fit: Estimate) -> bool:
    """Whether the distribution fixes the variance, so that the fit itself can be tested."""
    model = fit.model
    if model.family is None:
        return bool(model.outcome.categories)
    return model.family.discrete and model.traits.has_likelihood


def is_binary(fit: Estimate) -> bool:
    model = fit.model
    return (
        model.family is not None
        and model.family.bounds == (0, 1)
        and bool(np.isin(model.y, (0, 1)).all())
    )


@documented
def goodness_of_fit(fit: Fitted) -> GoodnessOfFit:
    """The deviance and Pearson's statistic against chi-squared.

    :returns: An object with the tests `deviance` and `pearson`, and whether they are `reliable`.

    >>> round(glmlib.goodness_of_fit(counts).pearson.statistic, 4)
    1.3333
    """
    fit = estimate_of(fit)
    model = fit.model
    if not has_counts(fit):
        raise model.cannot(
            "test its fit, since its dispersion is estimated from the same residuals"
        )
    if model.family is None:
        pooled = fit.pooled
        kept, sizes = pooled.model.weights > 0, pooled.model.weights[:, None]
        observed, expected = ((sizes * p)[kept] for p in (pooled.rows.y, pooled.rows.fitted))
        df = observed.size - len(observed) - fit.rank
        deviance = 2 * special.kl_div(observed, expected).sum()
        pearson = ((observed - expected) ** 2 / np.maximum(expected, 1e-300)).sum()
    else:
        rows, df = fit.rows, fit.df_resid
        deviance, pearson = sum_of_squares(rows.deviance), sum_of_squares(rows.pearson)
        used = slice(None) if model.weights.all() else model.weights > 0
        mu, trials = rows.fitted[used], able(model, FamilyMean).trials[used]
        expected = np.array([mu, 1 - mu]) * trials if model.family.bounds == (0, 1) else mu
    return GoodnessOfFit(
        Test.chi_squared(deviance, df), Test.chi_squared(pearson, df), float(np.mean(expected < 5))
    )


@documented
def dispersion_test(fit: Fitted) -> Test:
    """Pearson's statistic against chi-squared; statistic / df estimates the dispersion.

    >>> round(glmlib.dispersion_test(counts).statistic, 4)
    1.3333
    """
    fit = estimate_of(fit)
    if is_binary(fit):
        raise ModelError("a response that is all 0 or 1 carries no information on the dispersion")
    return goodness_of_fit(fit).pearson


@documented
def link_test(fit: Fitted) -> Test:
    """Pregibon's test: does the square of the linear predictor improve the fit?

    >>> round(glmlib.link_test(logistic).statistic, 6)  # The logits lie on a line.
    0.0
    """
    fit = estimate_of(fit).held_fixed()
    model = fit.model
    problem = fit.problem
    if (
        problem is None
        or not (model.traits.can_profile and model.traits.is_maximum_likelihood)
        or fit.separated
    ):
        raise model.cannot("test its link")
    eta = fit.rows.eta - model.offset
    square = (
        ((eta - eta.mean()) / eta.std()) ** 2 if np.ptp(eta) > 1e-9 * np.abs(eta).max() else 0 * eta
    )
    wider = replace(problem, matrix=Dense(np.column_stack([problem.matrix.dense(), square])))
    found = fit_glm(wider, np.append(fit.solution.params, 0))
    df = 1 + len(fit.aliased) - len(found.aliased)
    fall = max(fit.deviance - found.objective, 0)
    if df < 1 or not model.traits.estimates_dispersion:
        return Test.chi_squared(fall, df)
    spread = found.objective / (fit.df_resid - 1) if fit.df_resid > 1 else np.nan
    return Test.f(fall / (spread or np.nan), 1, fit.df_resid - 1)


@documented
def hosmer_lemeshow(fit: Fitted, groups: int = 10) -> Test:
    """Observed against expected successes, in groups of rows by fitted probability.

    :param groups: The most groups to form.

    >>> round(glmlib.hosmer_lemeshow(logistic).statistic, 6)  # The fit is exact.
    0.0
    """
    fit = estimate_of(fit)
    model = fit.model
    if fit.has_random_terms:
        raise model.cannot("give the Hosmer-Lemeshow test, since its fitted values are shrunk")
    if model.traits.distribution != "binomial":
        raise model.cannot("give the Hosmer-Lemeshow test, which is for the binomial family")
    mu, size = fit.rows.fitted, model.weights
    cuts = np.unique(np.quantile(mu[size > 0], np.linspace(0, 1, groups + 1)))[1:-1]
    counts = pd.DataFrame({"seen": size * model.y, "due": size * mu, "size": size})[size > 0]
    seen, due, total = counts.groupby(np.searchsorted(cuts, mu[size > 0])).sum().to_numpy().T
    spread = np.maximum(due * (1 - due / total), 1e-300)
    return Test.chi_squared(np.sum((seen - due) ** 2 / spread), len(seen) - 2)


@documented
def proportional_hazards_test(fit: Fitted) -> pd.DataFrame:
    """For each term of a Cox model, and for all together, as R's cox.zph gives it.

    :returns: A frame of `statistic`, `df` and `p_value`.

    >>> glmlib.proportional_hazards_test(hazard).index.tolist()
    ['x', 'GLOBAL']
    """
    fit = estimate_of(fit)
    model = able(fit.model, BaselineHazard, "test proportional hazards; that is for glmlib.cox")
    tests = model.proportional_hazards(fit.solution)
    rows = [(test.statistic, test.df, test.p_value) for test in tests.values()]
    return pd.DataFrame(rows, pd.Index(tests, name="term"), ["statistic", "df", "p_value"])


@documented
def proportional_odds_test(fit: Fitted) -> Test:
    """The likelihood ratio against slopes of its own for each threshold.

    >>> marks = {"grade": [1, 2, 3, 1, 2, 2, 3], "g": list("aaabbbb")}
    >>> glmlib.proportional_odds_test(glmlib.ordinal("grade ~ g", marks)).df
    1
    """
    fit = estimate_of(fit)
    free = Estimate(able(fit.model, CommonSlopes).with_separate_slopes())
    if not free.converged:
        raise ModelError(
            "with slopes of their own the cumulative curves cross, so there is no test"
        )
    return Test.chi_squared(max(fit.deviance - free.deviance, 0), free.rank - fit.rank)

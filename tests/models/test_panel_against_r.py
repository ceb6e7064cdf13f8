"""Grouped, censored and two-part models, against the answers that panel.R wrote."""

import json

import numpy as np
import pandas as pd
import pytest

import glmlib
from tests.oracle import FOLDER, agree

DATA = pd.read_csv(FOLDER / "panel.csv")
NEW = DATA.iloc[[0, 49, 199]]
CASES = json.loads((FOLDER / "panel.json").read_text())

pytestmark = pytest.mark.filterwarnings("ignore:the response is always", "ignore:the maximum lies")


def cases(*kinds, having="coef"):
    chosen = [case for case in CASES if case.get(having) and (not kinds or case["kind"] in kinds)]
    names = [" ".join(map(str, [case["kind"], *case["call"].values()])) for case in chosen]
    return pytest.mark.parametrize("case", chosen, ids=names)


def fitted(case):
    return getattr(glmlib, case["kind"])(data=DATA, **case["call"])


@cases()
def test_estimates_errors_and_likelihood(case):
    fit, se = fitted(case), np.array(case["se"], ndmin=1)
    # lme4 and glmmTMB search without exact derivatives, and take their errors by differences.
    tolerance = 1e-3 if case["kind"] == "mixed" else 1e-4
    assert fit.converged
    agree(fit.coef / se, case["coef"] / se, 0, tolerance)
    agree(fit.se, se, tolerance)
    for name in {"loglik", "aic", "bic", "df_resid", "deviance", "n_obs"} & set(case):
        agree(getattr(fit, name), case[name], 1e-7)
    for name in ("theta", "sigma", "r_squared", "dispersion", "qic", "concordance"):
        if case.get(name):
            agree(getattr(fit, name), case[name], tolerance)


@cases("mixed", having="modes")
def test_conditional_modes_and_predictions(case):
    fit = fitted(case)
    modes = fit.random_effects[case["group"].replace("id:clinic", "clinic:id")]
    if ":" not in case["group"]:
        agree(modes.iloc[:4, 0], case["modes"], atol=1e-4)
    agree(fit.fitted[:5], case["fitted"], 1e-4, 1e-5)
    agree(fit.predict(DATA[:5]), case["fitted"], 1e-4, 1e-5)
    agree(fit.predict(NEW, "link", random=False), case["average"], atol=1e-4)


@cases("mixed", having="df")
def test_satterthwaites_degrees_of_freedom(case):
    fit = fitted(case)
    agree(fit.df, case["df"], 1e-4)
    agree(glmlib.anova(fit, test="F").p_value[1:], case["in_order"], 1e-3)
    agree(glmlib.drop1(fit, test="F").p_value[1:], case["dropped"], 1e-3)
    agree(glmlib.contrasts(fit, "g").p_value, case["pairs"], 1e-3)


@cases("zero_inflated", "hurdle")
def test_two_part_predictions(case):
    fit = fitted(case)
    agree(fit.fitted[:5], case["fitted"], 1e-5)
    agree(fit.residuals("pearson")[:5], case["pearson"], 1e-4)
    agree(fit.probabilities(NEW, range(4)), case["chances"], 1e-4)
    agree(fit.predict(NEW, "count"), case["count_part"], 1e-5)


@cases("cox", having="zph")
def test_what_follows_from_a_cox_model(case):
    fit = fitted(case)
    agree(glmlib.proportional_hazards_test(fit).statistic, case["zph"], 1e-5)
    agree(fit.residuals("martingale")[:8], case["martingale"])
    curve = fit.survival(NEW[:1], [3, 8, 15])
    agree(curve[["survival", "se", "low", "high"]], case["curve"], 1e-5)
    if "cluster" not in fit.formula:
        own = np.sqrt(np.diag(fit.covariance("observed")))
        agree(fit.dfbetas()[:3] * own, case["dfbeta"], 1e-5)


@cases("gee", having="alpha")
def test_working_correlations(case):
    matrix, alpha = fitted(case).working_correlation.to_numpy(), np.array(case["alpha"], ndmin=1)
    agree(matrix[np.triu_indices(len(matrix), 1)][: len(alpha)], alpha, 1e-5)


@cases("gee", having="in_order")
def test_estimating_equations_test_terms_by_wald(case):
    agree(glmlib.anova(fitted(case)).statistic[1:], case["in_order"], 1e-5)


@cases("lm", "glm")
def test_absorbed_leverages_are_those_with_dummies(case):
    leverage = fitted(case).leverage()
    agree(leverage[leverage > 0][:8], case["leverage"], 1e-4)

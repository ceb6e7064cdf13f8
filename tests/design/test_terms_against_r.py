"""Formulas against R's answers, as tests/oracle/formulas.py and terms.R wrote them."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import glmlib
from tests.oracle import FOLDER, agree, formulas

GENERATED = json.loads((FOLDER / "formulas.json").read_text())
TABLE = formulas.frame(GENERATED["data"])
R = json.loads((FOLDER / "terms.json").read_text())


def by_formula(case):
    return case["formula"]


@pytest.mark.parametrize("formula", GENERATED["answers"])
def test_a_random_formula_gives_rs_model_matrix(formula):
    formulas.check(formula, TABLE, GENERATED["answers"][formula])


@pytest.mark.parametrize("case", R["gam"], ids=by_formula)
def test_smooths(case, data):
    data["rank"] = pd.Categorical(data.g, ordered=True)
    fit = glmlib.gam(case["formula"], data, case["family"])
    assert fit.converged
    eta = fit.predict(scale="link")[:20]
    assert (np.abs(eta - case["eta"]) < 0.02 * np.array(case["se"])).all()
    agree(fit.rank, case["edf"], 0.01)
    agree(fit.predict(data.loc[eta.index[:2]], scale="link"), eta[:2])
    if case["theta"]:
        agree(fit.theta, case["theta"], 1e-3)


@pytest.mark.parametrize("case", R["nls"], ids=by_formula)
def test_self_starting_curves(case):
    fit = glmlib.nonlinear(case["formula"], {"x": R["x"], "y": case["y"], "dose": 4}, None)
    assert (np.abs(fit.coef - case["coef"]) < 1e-3 * np.array(case["se"])).all()
    agree(fit.se, case["se"], 1e-4)


def test_indexed_parameters(data):
    fit = glmlib.nonlinear("positive ~ a[g] * x / (b + x)", data, {"a": [5, 5, 5], "b": 0.3})
    assert list(fit.coef.index) == R["indexed"]["names"]
    agree([fit.coef, fit.se], [R["indexed"]["coef"], R["indexed"]["se"]], 1e-5)
    agree(fit.predict(data[data.g == "c"]), fit.fitted[data.g == "c"])


@pytest.mark.parametrize("case", R["lmer"], ids=by_formula)
def test_random_terms(case, data):
    with warnings.catch_warnings(action="ignore", category=glmlib.ConvergenceWarning):
        agree(glmlib.mixed(case["formula"], data).loglik, case["loglik"])


def test_a_random_term_against_none(data):
    fits = glmlib.lm("growth ~ x", data), glmlib.mixed("growth ~ x + (1 | site)", data)
    agree(glmlib.anova(*fits).statistic.iloc[1], R["against_lm"])


@pytest.mark.parametrize("case", R["update"], ids=lambda case: case["change"])
def test_update(case, data):
    fit = glmlib.glm("count ~ x + g + offset(o)", data, "poisson").update(case["change"])
    agree(fit.coef, case["coef"])
    agree(fit.predict(data), fit.fitted)

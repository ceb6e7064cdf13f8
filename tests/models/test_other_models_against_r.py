import warnings

import numpy as np
import pytest

import glmlib
from tests.oracle import R, agree


def same_fit(fit, r, rtol=1e-6):
    """`rtol` is for estimates that R itself finds by a rough search or by differences."""
    assert fit.converged
    agree(fit.loglik, r["loglik"])
    agree(fit.aic, r.get("aic", -2 * r["loglik"] + 2 * len(r["coef"])))
    agree(fit.coef, r["coef"], rtol, atol=rtol * min(r["se"]))
    agree(fit.se, r["se"], rtol)


@pytest.mark.parametrize("start", [{"a": 7, "b": 0.3}, {"a": 1, "b": 5}, {"a": 500, "b": 0.001}])
def test_nonlinear(start, data):
    fit = glmlib.nonlinear("positive ~ a * x / (b + x)", data, start)
    same_fit(fit, R["nls"])
    agree(fit.confint().loc["b"], R["nls"]["profile"])


@pytest.mark.parametrize("distribution", R["survreg"])
def test_censored(distribution, data):
    fit = glmlib.censored("positive ~ x + g", data, event="event", distribution=distribution)
    same_fit(fit, R["survreg"][distribution])


@pytest.mark.parametrize("link", R["polr"])
def test_ordinal(link, data):
    same_fit(glmlib.ordinal("grade ~ x + g", data, weights="w", link=link), R["polr"][link], 1e-4)


def test_multinomial(data):
    same_fit(glmlib.multinomial("grade ~ x + g", data, weights="w"), R["multinom"], 1e-5)


@pytest.mark.parametrize("kind", R["binom2"])
def test_bivariate(kind, data):
    fit = glmlib.bivariate("cbind(left, right) ~ x", data, exchangeable=kind == "exchangeable")
    same_fit(fit, R["binom2"][kind], 1e-5)


@pytest.mark.parametrize("case", R["lmer"], ids=lambda case: f"{case['formula']} {case['reml']}")
def test_mixed(case, data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = glmlib.mixed(case["formula"], data, reml=case["reml"])
    assert fit.on_boundary == case["singular"] == bool(caught)
    same_fit(fit, case, 1e-5)
    agree(fit.sigma, case["sigma"], 1e-5)
    agree(fit.fitted[:8], case["fitted"], 1e-5)
    agree(fit.leverage()[:8], case["leverage"], 1e-5)


@pytest.mark.parametrize("case", R["gam"], ids=lambda case: case["formula"])
def test_gam(case, data):
    fit = glmlib.gam(case["formula"], data, case["family"], case["link"])
    assert fit.converged
    assert (np.abs(fit.predict(scale="link") - case["eta"]) < 0.02 * np.array(case["se"])).all()
    agree(fit.rank, case["edf"], 0.01)
    band = fit.predict(scale="link", interval="confidence", level=0.6827)
    agree((band.high - band.low) / 2, case["se"], 0.03)


def test_variance_components_of_the_printed_blood_pressure_table():
    table = glmlib.variance_components([960.8, 104.2, 7.7], sizes=[25, 16, 2])
    assert table.sd.round(1).tolist() == [5.2, 6.9, 2.8]

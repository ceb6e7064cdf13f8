import numpy as np
import pandas as pd
import pytest

import glmlib
from glmlib.design import matrices, terms
from tests.oracle import R, agree, case_name

NEW = pd.DataFrame({"x": [0.5, 1.5], "z": [0, 1], "g": ["a", "c"], "h": "u"})
each_inference = pytest.mark.parametrize("case", R["inference"], ids=case_name)


@pytest.mark.parametrize("layout", ["plain", "coded blocks"])
@pytest.mark.parametrize("case", R["glm"], ids=case_name)
def test_fit(case, layout, data, monkeypatch):
    if layout != "plain":  # The paths that large data take.
        monkeypatch.setattr(
            terms.Design,
            "_assemble",
            lambda self, variables: self._coded(variables, len(self.index)),
        )
        monkeypatch.setattr(matrices, "_BLOCK_ROWS", 16)
    fit = glmlib.glm(data=data, **case["call"])
    assert fit.converged
    for name, value in case["values"].items():
        agree(getattr(fit, name), value)


@each_inference
def test_tests(case, data):
    fit = glmlib.glm(data=data, **case["call"])
    agree(fit.tidy().p_value, case["p_values"])
    agree(fit.bic, case["bic"])
    agree(glmlib.anova(fit).p_value, case["anova"])
    agree(glmlib.anova(fit, test="chisq").p_value, case["anova_chisq"])
    agree(glmlib.anova(fit, test="score").p_value, case["anova_score"])
    agree(glmlib.drop1(fit).p_value, case["drop1"])
    agree(glmlib.drop1(fit, test="chisq").p_value, case["drop1_chisq"])
    agree(glmlib.add1(fit, "~ . + h + x:g").p_value, case["add1"])
    agree(glmlib.anova(fit.update(". - z"), fit).p_value.iloc[1], case["anova"][-1])
    agree(glmlib.hypothesis(fit, ["`g[T.b]` = `g[T.c]`", "x = 0.3"]).p_value, case["hypothesis"])
    matrix = [[0, 0, 1, -1, 0], [0, 1, 0, 0, 0]]
    agree(glmlib.hypothesis(fit, matrix, [0, 0.3]).p_value, case["hypothesis"])


@each_inference
def test_intervals(case, data):
    fit = glmlib.glm(data=data, **case["call"])
    agree(fit.confint().loc["x"], case["profile"])
    agree(fit.confint(method="wald").loc["x"], case["wald"])
    agree(fit.predict(NEW, scale="link"), case["link"])
    agree(glmlib.delta(fit, "Intercept + 0.5 * x").se, case["link_se"][0])
    for kind, variances in case["sandwich"].items():
        agree(np.diag(fit.covariance(kind)), variances)
    for kind, variances in case["cluster"].items():
        agree(np.diag(fit.covariance(kind, cluster="site")), variances)


@each_inference
def test_diagnostics(case, data):
    fit = glmlib.glm(data=data, **case["call"])
    for kind, values in case["residuals"].items():
        agree(fit.residuals(kind)[:8], values)
    agree(fit.residuals(standardized=True)[:8], case["rstandard"])
    agree(fit.residuals(studentized=True)[:8], case["rstudent"])
    agree(fit.leverage()[:8], case["leverage"])
    agree(fit.cooks_distance()[:8], case["cook"])
    agree(fit.dfbetas()["x"][:8], case["dfbetas"])
    agree(fit.vif()["vif"], case["vif"])


def test_step(data):
    scope = "(x + g + z + h)^2"
    full = glmlib.glm(f"count ~ {scope}", data, "poisson")
    found = {
        "aic": glmlib.step(full),
        "bic": glmlib.step(full, criterion="bic"),
        "forward": glmlib.step(full.update("1"), direction="forward", scope=scope),
    }
    for name, fit in found.items():
        agree([fit.deviance, fit.df_resid], list(R["step"][name].values()))


def test_linear_model(data):
    fit, r = glmlib.lm("positive ~ x * g", data), R["lm"]
    agree(
        [fit.r_squared, fit.adj_r_squared, fit.f_test.statistic],
        [r["r_squared"], r["adj_r_squared"], r["f"]],
    )
    agree(glmlib.anova(fit).statistic[1:], r["anova"])
    agree(fit.confint(), r["confint"])
    for interval in ("confidence", "prediction"):
        agree(fit.predict(NEW, interval=interval), r[interval])
    for kind, variances in r["cluster"].items():
        agree(np.diag(fit.covariance(kind, cluster="site")), variances)
    found = glmlib.box_cox(fit)
    agree([found.power, found.low, found.high], r["box_cox"], atol=1e-4)  # R's grid has this step.


def test_generalised_least_squares(data):
    lags = np.abs(np.subtract.outer(data.index.to_numpy(), data.index.to_numpy()))
    fit = glmlib.lm("positive ~ x", data, covariance=0.5**lags)
    for name, value in R["lm"]["gls"].items():
        agree(getattr(fit, name), value)


@pytest.mark.parametrize("link", R["firth"])
def test_firth(link, data):
    fit = glmlib.glm("split ~ x + g", data, "binomial", link, firth=True)
    agree(fit.coef, R["firth"][link]["coef"])
    agree(fit.se, R["firth"][link]["se"])

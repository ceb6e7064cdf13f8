"""A user's program, written against 207625b. Run it in a copy of the project beside it.

The numbers are R's for the same data, or follow from the mathematics.
"""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np

import glmlib
from glmlib import families, links, plots, tables
from glmlib.pipeline import SNAKEFILE, Report

FILE = "data/raw/beetles.csv"
COEF, SE = [-2.6260619, 1.6563179], [0.51681882, 0.28061034]


def near(found, expected, tolerance=1e-5):
    np.testing.assert_allclose(np.asarray(found, float), expected, tolerance)


def library():
    data = glmlib.read_table(FILE, delimiter=";", last_line=7).rename(columns={"dose (mg)": "dose"})
    fit = glmlib.glm("cbind(dead, n - dead) ~ log(dose)", data, family="binomial", link="logit")
    assert isinstance(fit, glmlib.Fit) and fit.converged and not fit.aliased + fit.separated
    assert list(fit.coef.index) == ["Intercept", "log(dose)"]
    near([fit.coef, fit.se], [COEF, SE])
    near([fit.deviance, fit.aic, fit.df_resid, fit.n_obs], [0.51959979, 20.8157262, 4, 6])
    near(fit.confint(level=0.95, method="profile").loc["log(dose)"], [1.154722, 2.2654027], 1e-4)
    near(fit.predict({"dose": [1]}, scale="link"), COEF[0])
    near(fit.leverage().sum(), 2)
    near((fit.residuals(kind="deviance") ** 2).sum(), 0.51959979)
    near(glmlib.effective_dose(fit, p=0.5).estimate, math.log(4.881643))
    near(glmlib.delta(fit, "2 * `log(dose)`").se, 2 * SE[1])
    assert list(fit.tidy()) == ["term", "estimate", "std_error", "statistic", "p_value"]
    assert {"aic", "deviance"} <= set(fit.glance()) and "fitted" in fit.augment()
    assert "log(dose)" in fit.summary()
    assert list(fit.predict(data, interval="confidence")) == ["fit", "low", "high"]
    assert glmlib.bootstrap(fit, 20, seed=1).coef.shape == (20, 2)

    larger = fit.update(". + batch")
    assert list(larger.coef.index)[-1] == "batch[T.b]"
    near(glmlib.anova(fit, larger)["p_value"].iloc[1], 0.71237, 1e-4)
    near(glmlib.drop1(larger).loc["batch", "statistic"], 0.13592276)
    near(glmlib.step(larger, criterion="aic").coef, COEF)
    assert len(glmlib.all_subsets(larger)) == 4

    for spelling in ("np.log(dose)", "I(np.log(dose ** 2) / 2)"):
        near(glmlib.glm(f"I(dead / n) ~ {spelling}", data, "binomial", weights="n").coef, COEF)
    design = np.column_stack([np.ones(6), np.log(data["dose"])])
    near(glmlib.glm_fit(design, data["dead"] / 20, "binomial", weights=data["n"]).coef, COEF)

    # With one factor, every family and link fits the groups' means.
    means = [28 / 3, 12] * 3
    for family in ("poisson", "gamma", families.NegativeBinomial(2), families.Quasi(np.sqrt)):
        near(glmlib.glm("dead ~ C(batch)", data, family, links.Power(0.5)).fitted, means)
    near(glmlib.lm("dead ~ batch", data).fitted, means)
    near(glmlib.nonlinear("dead ~ exp(a)", data, start={"a": 1}).coef, math.log(64 / 6))
    near(tables.odds_ratio([[3, 1], [1, 3]]).estimate, 9)
    near(tables.exact_test([[3, 1], [1, 3]], "greater").p_value, 17 / 70)
    assert plots.effect(fit, "dose").get_xlabel() == "dose"
    try:
        glmlib.glm("daed ~ dose", data)
    except glmlib.GlmlibError:
        return
    raise AssertionError("a misspelt column must be an error")


def command(*arguments, status=0, cwd="."):
    done = subprocess.run(
        [sys.executable, "-m", "glmlib", *arguments], cwd=cwd, capture_output=True, text=True
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def commands():
    model = [FILE, "cbind(dead, n - dead) ~ log(`dose (mg)`)", "--family", "binomial"]
    model += ["--link", "logit", "--delimiter", ";", "--header", "1", "--last-line", "7"]
    found = json.loads(command("fit", *model, "--json", "--report", "alone.html"))
    near([row["estimate"] for row in found["coefficients"]], COEF)
    assert {"separated", "aliased", "diagnostics", "notes", "warnings", "aic"} <= set(found)
    assert "1.66" in Path("alone.html").read_text(encoding="utf-8")
    command("fit", FILE, "daed ~ 1", status=2)
    assert command("--version").startswith("glmlib ")
    command("verify", "--against", ".", "--tolerance", "1e-8")
    command("init", "another", "--examples")
    command("add", f"../{FILE}", *model[1:], "--name", "added", cwd="another")
    assert Path("another/workflow/analyses/added.yaml").is_file()


def pipeline():
    assert Path(SNAKEFILE).is_file()
    report = Report("beetles")
    near(report["main"].coef, COEF)
    near(report["median"]["estimate"], 4.881643)
    assert list(report["trial"]["alive"]) == [19, 16, 11, 7, 2, 1]


if __name__ == "__main__":
    library()
    commands()
    pipeline()

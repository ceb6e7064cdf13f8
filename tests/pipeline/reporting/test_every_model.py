"""Every kind of model, a new one included, from an analysis file to its report and its R."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest

import glmlib
from glmlib.catalogue.models import KINDS, Kind
from glmlib.cli.main import main
from glmlib.pipeline.analysis import spec
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.provenance.records import Provenance
from glmlib.pipeline.reporting.content.answer import Answer
from glmlib.pipeline.stages.results import Results
from tests import kinds
from tests.oracle import FOLDER
from tests.pipeline.conftest import EVERY_STAGE, Sandbox, folds, run_python_folds
from tests.pipeline.kinds.folds import faults_in

pytestmark = pytest.mark.slow

DATA = pd.read_csv(FOLDER / "data.csv")
MODELS = {f"a_{name}": {"type": kind, **options} for name, (kind, options) in kinds.MODELS.items()}


def write(sandbox, models, **rest):
    sandbox.write("data/raw/d.csv", (FOLDER / "data.csv").read_bytes())
    analysis = {"version": 1, "data": {"d": {"source": "data/raw/d.csv"}}, "models": models}
    sandbox.write("workflow/analyses/a.yaml", json.dumps(analysis | rest))


def results_of(sandbox):
    return Results(Reader(sandbox.project), spec.load(sandbox.project, "a"))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    sandbox = Sandbox(tmp_path_factory.mktemp("kinds") / "project")
    write(sandbox, {key: model | {"diagnose": False} for key, model in MODELS.items()})
    sandbox.stages("a", EVERY_STAGE)
    return sandbox


def test_each_kind_has_an_opening_and_python_that_refits_it(built):
    results, variables = results_of(built), run_python_folds(built.root / "reports/html/a.html")
    for key in MODELS:
        np.testing.assert_allclose(variables[key].coef, results[key].coef, 1e-6)
        answer = Answer(results)
        answer.key, answer.asked, answer.is_default = key, "g", False
        changes = "ratios" if results.estimate(key).model.outcome.ratio_name else "differences"
        assert f"is associated with these {changes}" in answer.opening(), key
        assert "95% interval" in answer.opening() and "It uses all" in answer.opening()
        assert ("Mancl and DeRouen" in answer.opening()) == (key == "a_gee")


def test_the_r_script_gives_our_fits(built):
    results, folder = results_of(built), built.root / "reports/html/a"
    estimates = """source("a.R")
    own <- function(m) if (isS4(m)) m@beta else if (inherits(m, "multinom")) t(coef(m)) else coef(m)
    for (key in ls(pattern = "^a_")) {
      m <- get(key)
      b <- if (grepl("absorbing", key)) tail(own(m), 3) else if (!inherits(m, "vglm")) own(m)
      if (length(b)) cat("FOUND", key, format(c(b), digits = 12), "\\n")
    }"""
    done = subprocess.run(["Rscript", "-e", estimates], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = [line.split()[1:] for line in done.stdout.splitlines() if line.startswith("FOUND")]
    assert {"a_glm", "a_lm", "a_ordinal", "a_censored", "a_nonlinear", "a_cox"} <= {
        row[0] for row in found
    }
    for key, *theirs in found:
        # The two bases of a smooth differ, so only the intercept can be compared.
        count = 1 if key == "a_gam" else len(theirs)
        sign = (
            -1 if key == "a_location_scale" else 1
        )  # As the script says, R fits the minima of -y.
        ours, se = sign * results[key].coef[:count], results[key].se[:count]
        assert (abs(ours - np.array(theirs[:count], dtype=float)) < 0.02 * se).all(), key
    assert faults_in(folder.with_suffix(".html"), "R")[0] == []
    assert all("report." not in source for source in folds(folder.with_suffix(".html"), "R"))


FIRST_STAGE = {
    "version": 1,
    "data": {
        "d": {"source": "data/raw/d.csv"},
        "later": {
            "from": "d",
            "steps": [{"predict": {"model": "first", "into": "hat"}}, {"derive": {"w": "1 / hat"}}],
        },
    },
    "models": {
        "second": {"type": "lm", "data": "later", "formula": "positive ~ z", "weights": "w"},
        "first": {"formula": "count ~ x", "family": "poisson"},
    },
}


def test_a_cleaning_step_adds_predictions_and_the_report_says_what_that_ignores(sandbox):
    sandbox.write("data/raw/d.csv", (FOLDER / "data.csv").read_bytes())
    sandbox.write("workflow/analyses/a.yaml", json.dumps(FIRST_STAGE))
    sandbox.stages("a", EVERY_STAGE[:-1])
    results, first = results_of(sandbox), glmlib.glm("count ~ x", DATA, "poisson")
    second = glmlib.lm("positive ~ z", DATA, 1 / first.fitted)
    np.testing.assert_allclose(results["second"].coef, second.coef)
    assert "ignore the uncertainty of that first stage" in Answer(results).opening()
    assert not results.first_stage_caution("first")


def test_cleaning_is_redone_for_a_change_to_its_model_and_to_no_other(sandbox):
    def stamp(**models):
        changed = FIRST_STAGE | {"models": FIRST_STAGE["models"] | models}
        sandbox.write("workflow/analyses/a.yaml", json.dumps(changed))
        return Provenance.at_start(Job("clean", "a"), [spec.load(sandbox.project, "a")]).analysis

    other = {"formula": "count ~ z"}
    assert stamp() == stamp(second=other) != stamp(first=other)
    with pytest.raises(glmlib.GlmlibError, match="needs the data set 'later' finished first"):
        stamp(first=other | {"data": "later"})


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        ("glm", ["count ~ x | site", "--family", "poisson"]),
        ("mixed", ["spread ~ x + (1 | site)", "--family", "poisson", "--n-quadrature", "5"]),
        ("cox", ["Surv(positive, event) ~ x", "--ties", "breslow"]),
        ("censored", ["Surv(positive, event) ~ x", "--distribution", "lognormal"]),
        ("gam", ["wave ~ s(x)"]),
        ("conditional_logistic", ["left ~ x + strata(site)"]),
        ("gee", ["count ~ x", "--groups", "site", "--correlation", "ar1"]),
        ("nonlinear", ["growth ~ a * x / (b + x)", "--start", "a=5,b=1"]),
        ("hurdle", ["I(count * left) ~ x | z", "--type", "hurdle"]),
        ("ordinal", ["grade ~ x", "--type", "ordinal", "--link", "probit"]),
    ],
)
def test_the_command_takes_the_kind_from_the_formula_or_is_told(kind, arguments, capsys):
    assert main(["fit", str(FOLDER / "data.csv"), *arguments, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["type"] == kind


def test_the_command_refuses_a_flag_of_another_kind(capsys):
    assert main(["fit", str(FOLDER / "data.csv"), "count ~ x", "--ties", "exact"]) == 2
    assert "--ties is not for a model of type glm, but for cox" in capsys.readouterr().err


def test_one_class_and_one_registration_make_a_whole_model(sandbox, monkeypatch):
    monkeypatch.setitem(KINDS, "exponential", Kind("tests.models.exponential:Exponential"))
    formula = "positive ~ x + g + z"
    twin = glmlib.glm(formula, DATA, "gamma", "log")  # The same estimates, by the theory.
    write(
        sandbox,
        {"m": {"type": "exponential", "formula": formula}},
        estimates={"slopes": {"effects": {}}, "pairs": {"contrasts": {"factor": "g"}}},
        comparisons={"terms": {"drop1": {}}, "chosen": {"step": {}}},
    )
    sandbox.write(
        "data/published/a.csv", f"id,printed,expression\nb,{twin.coef['x']:.5f},m.coef['x']"
    )
    sandbox.stages("a", EVERY_STAGE[:-1])
    results = results_of(sandbox)
    np.testing.assert_allclose(results["slopes"].estimate, glmlib.effects(twin).estimate, 1e-5)
    errors = np.sqrt(np.diag(twin.covariance("observed")) / twin.dispersion)
    np.testing.assert_allclose(results["m"].se, errors, 1e-6)
    assert list(results["terms"].index[1:]) == ["x", "g", "z"] and results["chosen"].converged
    assert results.record("recompute")["claims"][0]["verdict"] == "reproduced"
    assert "m-diagnostics" in results.record("figures")["figures"]
    assert "The model is an exponential regression" in Answer(results).opening()

"""What the standard report says first. Its numbers come from averages worked out here."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from glmlib.pipeline.analysis import spec
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.reporting.content.answer import Answer
from glmlib.pipeline.stages.results import Results
from glmlib.reporting import sample
from tests.oracle import FOLDER
from tests.pipeline.conftest import EVERY_STAGE

DATA = pd.read_csv(FOLDER / "data.csv")


@pytest.fixture
def ask(sandbox):
    def answer(formula, data=DATA, stages=("clean", "fit", "select", "diagnose"), top=(), **model):
        sandbox.write("data/raw/d.csv", data.to_csv(index=False))
        analysis = {
            "version": 1,
            "data": {"d": {"source": "data/raw/d.csv"}},
            "models": {"m": {"formula": formula, **model}},
        }
        sandbox.write("workflow/analyses/a.yaml", json.dumps(analysis | dict(top)))
        sandbox.stages("a", stages)
        return Answer(Results(Reader(sandbox.project), spec.load(sandbox.project, "a")))

    return answer


def sizes(text):
    return [float(size.replace("−", "-")) for size in re.findall(r"[+−]\d+\.?\d*", text)]


def test_an_interaction_gives_the_average_and_each_subgroup(ask):
    text = ask("left ~ h * g", family="binomial").opening()
    cells = DATA.pivot_table("left", "g", "h")
    gaps = 100 * (cells["v"] - cells["u"])
    average = np.average(gaps, weights=DATA.groupby("g").size())
    np.testing.assert_allclose(sizes(text)[::3], [average, *gaps], atol=0.51)
    assert "No focus was named, so this is about h" in text and "associated with" in text


def test_a_quadratic_is_told_as_a_curve(ask):
    x = np.linspace(0, 10, 60)
    data = pd.DataFrame({"z": np.cos(7 * x), "x": x, "y": 30 - (x - 4) ** 2 + np.sin(9 * x)})
    text = ask("y ~ z + x + I(x^2)", data, top={"focus": "x"}).opening()
    assert "No one slope describes that curve" in text and "No focus" not in text
    assert float(re.search(r"highest near ([\d.]+\d)", text)[1]) == pytest.approx(4, abs=0.15)


def test_the_rows_left_out_and_the_errors_are_stated(ask):
    answer, lost = ask("positive ~ gappy", cluster="site"), DATA.gappy.isna().sum()
    text = answer.opening()
    assert f"{lost} were left out for a missing value (gappy in {lost})" in text
    assert "clustered by site" in text and "only 15 clusters" in text
    assert str(lost) in sample.describe(answer.fit, str).to_string()


def test_overdispersion_widens_the_interval_by_the_root_of_its_size(ask):
    text = ask("spread ~ h", family="poisson").opening()
    mean = DATA.groupby("h").spread.transform("mean")
    dispersion = ((DATA.spread - mean) ** 2 / mean).sum() / (len(DATA) - 2)
    _, low, high, narrow_low, narrow_high = sizes(text)
    assert (high - low) / (narrow_high - narrow_low) == pytest.approx(dispersion**0.5, 0.06)


def test_separation_gives_no_ordinary_looking_answer(ask):
    data = DATA.assign(y=(DATA.x > DATA.x.median()).astype(int))
    text = ask("y ~ x", data, family="binomial").opening()
    assert text.startswith("The data are separated along x") and "only a rough guide" in text


def test_a_selection_that_changes_nothing_repeats_nothing(ask, sandbox):
    ask("growth ~ x", stages=EVERY_STAGE, top={"comparisons": {"chosen": {"step": {}}}})
    page = sandbox.read("reports/html/a.html")
    assert "keeps every term" in page
    assert page.count(": coefficients, with") == page.count("Diagnostic plots:") == 1


def test_the_answer_is_from_the_model_asked_for(ask, sandbox):
    data = DATA.assign(noise=np.random.default_rng(3).normal(size=len(DATA)))
    top = {"focus": "noise", "comparisons": {"chosen": {"step": {"criterion": "bic"}}}}
    answer = ask("growth ~ x + noise", data, EVERY_STAGE, top)
    assert "one unit more of noise" in answer.opening()
    assert "does not show it to be unrelated" in sandbox.read("reports/html/a.html")

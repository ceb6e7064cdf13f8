"""What the standard report says first. Its numbers come from averages worked out here."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import glmlib
from glmlib.pipeline.analysis import spec
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.reporting.content.answer import Answer
from glmlib.pipeline.stages.results import Results
from glmlib.reporting import sample
from tests.oracle import FOLDER
from tests.pipeline.conftest import EVERY_STAGE

pytestmark = pytest.mark.slow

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
    assert sample.of_left_out(answer.fit, False).header[3] == f"Left out (n = {lost})"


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
    assert answer.results.model("chosen").formula == "growth ~ x + noise"
    assert "keep=[&#34;noise&#34;]" in sandbox.read("reports/html/a.html")
    ask("growth ~ noise + x", data, EVERY_STAGE, {"comparisons": top["comparisons"]})
    assert "does not show it to be unrelated" in sandbox.read("reports/html/a.html")


@pytest.mark.parametrize("codes", [(1, 2), (0.5, 20)])
def test_a_number_with_two_values_has_them_compared(ask, codes):
    data = pd.DataFrame(
        {"arm": np.repeat(codes, 40), "left": np.repeat([1, 0] * 2, [8, 32, 30, 10])}
    )
    text = ask("left ~ arm", data, family="binomial").opening()
    assert f"arm being “{codes[1]}” rather than “{codes[0]}”" in text
    assert sizes(text)[0] == 100 * (30 - 8) / 40


def test_a_step_stays_inside_the_data_and_a_curve_says_where_it_is_taken(ask):
    dose = np.repeat([0.02, 0.06, 0.11, 0.22, 0.56, 1.1], 2)
    data = pd.DataFrame({"dose": dose, "y": 200 * dose / (0.06 + dose) + [-5, 5] * 6})
    text = ask(
        "y ~ a * dose / (b + dose)", data, type="nonlinear", start={"a": 190, "b": 0.1}
    ).opening()
    assert "0.1 units more of dose" in text and "at each row's own dose" in text
    assert sizes(text)[0] == pytest.approx(0.1 * np.mean(12 / (0.06 + dose) ** 2), abs=0.06)


def test_an_order_that_was_guessed_is_a_caution(ask):
    data = DATA.assign(grade=np.resize(["Low", "Medium", "High"], len(DATA)))
    text = ask("grade ~ x", data, type="ordinal").opening()
    assert "its order is taken as High" in text.partition("**Cautions.**")[2]


def test_single_counts_of_categories_are_not_called_overdispersed(ask):
    x = np.linspace(-3, 3, 90)
    kind = np.array(["a", "b", "c"])[np.digitize(x + np.sin(40 * x) / 3, [-1, 1])]
    kind[0] = "c"  # So unlikely that Pearson's statistic is many times its degrees of freedom.
    answer = ask("kind ~ x", pd.DataFrame({"x": x, "kind": kind}), type="multinomial")
    assert glmlib.goodness_of_fit(answer.fit).pearson.p_value < 0.001
    assert "overdispers" not in answer.opening() + answer.conclusion()


@pytest.mark.parametrize("lost", [1, 6])
def test_the_sample_does_not_give_away_a_private_row_that_was_left_out(ask, lost):
    data = DATA.assign(x=DATA.x.mask(DATA.index < lost), z=DATA.z.mask(DATA.index < lost))
    data.loc[0, "z"] = 777  # Of the rows left out, it alone has a value here.
    fit = ask("count ~ x + z", data).fit
    assert "777" in sample.of_left_out(fit, is_private=False).to_text()
    assert "777" not in sample.of_left_out(fit, is_private=True).to_text()

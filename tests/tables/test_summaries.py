"""The first table, crude estimates and Kaplan and Meier's curves, against R."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import glmlib
from tests.oracle import FOLDER

IN_R = json.loads((FOLDER / "summaries.json").read_text())


def assert_same(ours, theirs):
    finite = np.where(np.isfinite(ours), ours, np.nan)
    np.testing.assert_allclose(finite, np.array(theirs, dtype=float), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("formula", IN_R["curves"])
def test_curves_are_those_of_survfit(formula, data):
    found, expected = glmlib.kaplan_meier(formula, data), dict(IN_R["curves"][formula])
    assert_same(found.glance()[["median", "low", "high"]].to_numpy(), expected.pop("medians"))
    if statistic := expected.pop("log_rank"):
        assert_same([found.log_rank.statistic], statistic)
    for name, values in expected.items():
        assert_same(found.tidy()[name], values)


def test_the_plot_has_the_numbers_at_risk(data):
    ax = glmlib.kaplan_meier("Surv(count, event) ~ h", data).plot(Figure().subplots())
    texts = [text.get_text() for text in ax.texts]
    assert texts[texts.index("h=u") + 1] == str((data["h"] == "u").sum())


@pytest.mark.parametrize("by", IN_R["p"])
def test_each_column_gets_the_test_that_suits_it(by, data):
    data = data.assign(long=np.exp(2 * data["z"]), rare=data["count"] > 9)
    table = glmlib.describe(data, list(IN_R["p"][by]), by, True)
    for name, expected in IN_R["p"][by].items():
        assert_same([table.frame.p_value[name].iloc[0]], expected)
    overall = table.frame.xs("Overall", level="group").loc["long"]
    assert_same(overall[["q1", "median", "q3"]].to_numpy()[0], IN_R["quartiles"])
    assert "long, median (quartiles)" in table.to_text()


def test_counts_missing_values_and_standardised_differences():
    rows = {"arm": [*"aaaa", *"bbbbb", None], "ill": [1, 0, 0, 0, 1, 1, 1, 0, None, 1]}
    table = glmlib.describe(rows, by="arm")
    difference = 0.5 / np.sqrt(3 / 16)
    assert table.body == [
        ["ill, n (%)", "4 (50%)", "1 (25%)", "3 (75%)", f"{difference:.2f}"],
        ["\u00a0\u00a0Missing", "1", "0", "1", ""],
    ]
    assert "Rows with no arm are left out: 1." in table.note and "p" not in table.header


def test_crude_estimates_are_on_the_adjusted_models_rows(data):
    small, large = (glmlib.glm(f"left ~ {own}", data, "binomial") for own in ("g", "g + gappy"))
    table = glmlib.regression_table([large], crude=True, digits=1)
    np.testing.assert_allclose(table.frame.loc["Crude", "estimate"], IN_R["crude"], atol=1e-6)
    assert table.body[0] == ["g: a", "reference", "reference"]
    assert table.body[1][1].rstrip("*") == f"{IN_R['crude'][0]:.1f}"
    assert "different rows" in glmlib.regression_table([small, large]).note
    alike = glmlib.regression_table([small, large], same_rows=True, terms=["g"])
    np.testing.assert_allclose(alike.frame.loc["(1)", "estimate"], IN_R["crude"][:2], atol=1e-6)
    assert "different rows" not in alike.note and len(alike.frame) == 4


def test_only_none_is_no_percent_and_only_all_a_hundred():
    shown = glmlib.describe({"g": ["rare", *["common"] * 999]}).to_text()
    assert "1 (<1%)" in shown
    assert "999 (>99%)" in shown


def test_every_result_answers_to_the_same_names(data):
    fit, hazard = (
        glmlib.glm("count ~ x", data, "poisson"),
        glmlib.cox("Surv(count, event) ~ x", data),
    )
    curves = glmlib.kaplan_meier("Surv(count, event) ~ 1", data)
    for frame in (
        fit.tidy(True),
        fit.predict(data, interval="confidence"),
        hazard.survival(),
        curves.tidy(),
        glmlib.effects(fit),
    ):
        limits = frame[["low", "estimate", "high"]].dropna()
        assert (limits.low <= limits.estimate).all() and (limits.estimate <= limits.high).all()
    assert fit.tidy().se.tolist() == fit.tidy()["std_error"].tolist() == fit.se.tolist()
    assert not hasattr(fit.tidy(), "low")


def test_medians_can_be_asked_for():
    rows = {"x": range(1, 13), "few": [1, 2, 3] * 4, "long": [*range(11), 1000]}
    assert [row[1] for row in glmlib.describe(rows, medians=["x", "few"]).body] == [
        "6.5 (3.5 to 9.5)",
        "2.00 (1.00 to 3.00)",
        "88 (287)",
    ]

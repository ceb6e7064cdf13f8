"""Effects, means, tables of fits and simulated checks, where they are hard."""

import numpy as np
import pandas as pd
import pytest

import glmlib


def test_a_mean_that_rests_on_an_empty_cell_is_named(data):
    fit = glmlib.lm("positive ~ g * h", data[(data.g != "a") | (data.h != "u")])
    with pytest.warns(glmlib.GlmlibWarning, match=r"not estimable.*\ba\b"):
        table = glmlib.means(fit, "g")
    assert table.estimate.isna().tolist() == [True, False, False]


def test_a_separated_level_has_no_standard_error(data):
    with pytest.warns(glmlib.SeparationWarning):
        fit = glmlib.glm("y ~ g", data.assign(y=data.left * (data.g != "c")), "binomial")
    with pytest.warns(glmlib.GlmlibWarning):
        table = glmlib.effects(fit).set_index("contrast")
    shares = data.groupby("g").left.mean()
    np.testing.assert_allclose(table.estimate, [shares["b"] - shares["a"], -shares["a"]], 1e-6)
    assert table.se.isna().tolist() == [False, True]


def test_a_number_that_enters_through_cut_gets_contrasts(data):
    table = glmlib.effects(glmlib.lm("positive ~ cut(x, c(0, 1, 99))", data))
    means = data.groupby(data.x > 1).positive.mean()
    np.testing.assert_allclose(table.estimate, means[True] - means[False])


def test_a_dates_slope_is_by_the_day(data):
    days = np.arange(len(data))
    dated = data.assign(day=pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"))
    slope = glmlib.effects(glmlib.lm("positive ~ day", dated)).estimate
    np.testing.assert_allclose(slope, np.polyfit(days, data.positive, 1)[0], 1e-6)


def test_a_log_links_ratio_is_its_exponentiated_coefficient(data):
    fit = glmlib.glm_fit(data[["x", "left"]].assign(one=1), data["count"], "poisson")
    table = glmlib.effects(fit, ["x", "left"], comparison="ratio")
    limits = np.exp(fit.confint(method="wald")[:2])
    np.testing.assert_allclose(table[["low", "high"]], limits, 1e-6)


def test_few_clusters_are_warned_of(data):
    with pytest.warns(glmlib.GlmlibWarning, match="only 15 clusters of site"):
        glmlib.lm("positive ~ x", data, cluster="site")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: glmlib.effects(fit, "gg"), "did you mean 'g'"),
        (lambda fit: glmlib.effects(fit, at={"g": "q"}), "'q'"),
        (lambda fit: glmlib.effects(fit, by="g", at={"g": "a"}), "both"),
        (lambda fit: glmlib.contrasts(fit, "x"), "one value"),
        (lambda fit: glmlib.means(fit.coef, "g"), "needs a fit"),
    ],
)
def test_a_faulty_request_is_explained(data, call, message):
    with pytest.raises(glmlib.GlmlibError, match=message):
        call(glmlib.lm("positive ~ x + g", data))


def test_a_table_of_fits_has_each_ones_numbers_and_keeps_text_as_text(data):
    data = data.assign(h=data.h.map({"u": "0", "v": "<i>$&_"}))
    small, large = (glmlib.lm(formula, data) for formula in ("positive ~ x", "positive ~ x + h"))
    table = glmlib.regression_table({"<b>": small, "50%": large})
    np.testing.assert_allclose(table.frame.loc["50%", "se"], large.se)
    assert f"({small.se['x']:.3f})" in table.to_text()
    assert "<b>" not in table.to_html() and "<i>" not in table.to_html()
    assert r"50\%" in table.to_latex() and r"\$\&\_" in table.to_latex()


def test_simulation_finds_excess_zeros_and_passes_true_models():
    rng = np.random.default_rng(0)

    def p_values(share_kept):
        x = rng.normal(size=300)
        y = rng.poisson(np.exp(1 + 0.4 * x)) * (rng.random(300) < share_kept)
        fit = glmlib.glm("y ~ x", {"x": x, "y": y}, "poisson")
        return glmlib.simulation_checks(fit, seed=1).p_value

    assert (p_values(0.75) < 0.05).all()
    assert (np.array([p_values(1) for _ in range(30)]) < 0.05).mean() < 0.1

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import glmlib
from glmlib import GlmlibError, GlmlibWarning
from tests.oracle import agree


def test_comparisons_need_the_same_rows_response_and_family(data):
    small = glmlib.glm("count ~ x", data, "poisson")
    for formula, message in (
        ("count ~ x + gappy", "different rows"),
        ("spread ~ x + g", "different responses"),
    ):
        for compare in (glmlib.anova, glmlib.compare):
            with pytest.raises(GlmlibError, match=message):
                compare(small, glmlib.glm(formula, data, "poisson"))
    with pytest.raises(GlmlibError, match="different families"):
        glmlib.anova(small, glmlib.glm("count ~ x + g", data))
    with pytest.warns(GlmlibWarning, match="not nested"):
        glmlib.anova(small, small.update("g + h"))


def test_candidates_keep_the_rows_and_marginality(data):
    fit = glmlib.glm("count ~ x * g + gappy", data, "poisson")
    assert glmlib.drop1(fit).index.tolist() == ["<none>", "gappy", "x:g"]
    table = glmlib.all_subsets(fit, keep="x")
    assert len(table) == 6
    assert set(table.df_resid + table.n_params) == {87}
    assert glmlib.step(fit, "bic").n_obs == 87
    assert "x:g" in glmlib.step(fit, "bic", keep="g:x").formula


def test_quasi_aic_uses_the_largest_models_dispersion(data):
    quasi, poisson = (glmlib.glm("spread ~ x + g", data, f) for f in ("quasipoisson", "poisson"))
    table = glmlib.all_subsets(quasi).set_index("terms")
    agree(table.qaic["x"], -2 * poisson.update("x").loglik / quasi.dispersion + 2 * 3)


def test_too_many_subsets_are_refused():
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 18))).add_prefix("v")
    with pytest.raises(GlmlibError, match="limit of 32,768"):
        glmlib.all_subsets(glmlib.lm("v0 ~ .", wide))


def test_effective_dose_has_its_textbook_error(data):
    fit = glmlib.glm("cbind(hits, trials - hits) ~ x", data, "binomial")
    a, b = fit.coef
    slopes = np.array([-1 / b, a / b**2])
    found = glmlib.effective_dose(fit)
    agree([found.estimate, found.se], [-a / b, np.sqrt(slopes @ fit.cov @ slopes)])


def test_observed_information_of_the_identity_link(data):
    fit = glmlib.glm("count ~ x", data, "poisson", "identity")
    x = np.column_stack([np.ones(len(data)), data.x])
    information = (x.T * (data["count"] / fit.fitted**2).to_numpy()) @ x
    agree(fit.covariance("observed"), np.linalg.inv(information))


def test_a_variance_function_and_a_link_of_ones_own(data):
    own = glmlib.glm("positive ~ x", data, glmlib.Quasi(lambda mu: mu**2), glmlib.Power(0.5))
    known = glmlib.glm("positive ~ x", data, "gamma", "sqrt")
    agree([*own.se, own.deviance], [*known.se, known.deviance])


def test_names_with_spaces_and_accents(data):
    renamed = data.rename(columns={"x": "dose (µg)", "g": "région"})
    fit = glmlib.glm("count ~ log(`dose (µg)`) + région", renamed, "poisson")
    agree(fit.coef, glmlib.glm("count ~ log(x) + g", data, "poisson").coef)


def test_versus_is_the_difference_of_two_sets_of_indicators():
    games = {"home": list("aabc"), "away": list("bcca"), "margin": [1.0, 3, 2, -3]}
    agree(glmlib.lm("margin ~ 0 + versus(home, away)", games).coef, [-1, -3])


@pytest.mark.parametrize("family", ["poisson", "gamma", "negative_binomial"])
def test_bootstrap_refits_are_ordinary_fits(family, data):
    response = "positive" if family == "gamma" else "spread"
    fit = glmlib.glm(f"{response} ~ x", data, family, "log")
    drawn, responses = glmlib.bootstrap(fit, 4, seed=3), fit.simulate(4, seed=3)
    for number, y in responses.items():
        again = glmlib.glm("y ~ x", data.assign(y=y), family, "log")
        agree([*drawn.coef.loc[number], drawn.deviance[number]], [*again.coef, again.deviance])


@pytest.mark.slow
def test_prediction_intervals_for_a_well_known_mean_are_the_distributions_own():
    fit = glmlib.glm("y ~ 1", {"y": [19, 21] * 5000}, "poisson")
    row = fit.predict({"x": [0]}, interval="prediction").iloc[0]
    agree([row.low, row.high], stats.poisson(20).interval(0.95), atol=1)
    total = glmlib.predict_totals(fit, {"x": range(5)}, n=1999, seed=1).iloc[0]
    agree(total, [100, *stats.poisson(100).interval(0.95)], atol=2)


def test_quantile_and_rstar_residuals_are_normal_under_the_model():
    rng = np.random.default_rng(5)
    x = rng.uniform(size=3000)
    counts = glmlib.glm("y ~ x", {"x": x, "y": rng.poisson(np.exp(x))}, "poisson")
    assert stats.kstest(counts.residuals("quantile"), "norm").pvalue > 0.01
    amounts = glmlib.glm("y ~ x", {"x": x, "y": rng.gamma(2, np.exp(x))}, "gamma", "log")
    assert stats.kstest(amounts.residuals("rstar"), "norm").pvalue > 0.01
    assert stats.kstest(amounts.residuals(standardized=True), "norm").pvalue < 1e-6


def test_checks_notice_what_is_wrong_and_only_that(data):
    def concerns(formula):
        return {f.topic for f in glmlib.glm(formula, data, "poisson").diagnose() if f.concern}

    assert "dispersion" in concerns("spread ~ x + g")
    assert "link" in concerns("bursts ~ x")
    assert not {"dispersion", "link"} & concerns("count ~ x + g")
    data.loc[7, "count"] = 40
    assert any(
        "row 7" in finding.text for finding in glmlib.glm("count ~ x", data, "poisson").diagnose()
    )


def test_link_test_is_the_test_of_the_squared_predictor(data):
    fit = glmlib.glm("count ~ x + g", data, "poisson")
    wider = glmlib.glm(
        "count ~ x + g + I(eta^2)", data.assign(eta=fit.predict(scale="link")), "poisson"
    )
    agree(glmlib.link_test(fit).statistic, fit.deviance - wider.deviance)


def test_an_envelope_holds_a_true_model_but_not_a_false_one(data):
    def outside(response):
        band = glmlib.envelope(glmlib.glm(f"{response} ~ x + g", data, "poisson"))
        return ((band.residual < band.low) | (band.residual > band.high)).mean()

    # About one point in twenty strays by chance, though neighbours stray together.
    assert outside("count") < 0.25 < outside("spread")


def test_categories_as_rows_or_counts_give_one_diagnosis():
    wide = pd.DataFrame(
        {"x": range(5), "a": [9, 7, 5, 3, 1], "b": [4, 5, 6, 5, 4], "c": [1, 2, 5, 8, 9]}
    )
    tall = wide.melt("x", var_name="level", value_name="n").astype({"level": "category"})
    counts, rows = (
        glmlib.ordinal("cbind(a, b, c) ~ x", wide),
        glmlib.ordinal("level ~ x", tall, "n"),
    )
    agree(rows.coef, counts.coef)
    assert rows.diagnose() == counts.diagnose()
    # With one binary covariate, separate slopes saturate the model.
    two = glmlib.ordinal("cbind(a, b, c) ~ x", wide.iloc[[0, 4]])
    agree(
        glmlib.proportional_odds_test(two).statistic, glmlib.goodness_of_fit(two).deviance.statistic
    )


def test_gumbel_is_the_weibull_of_the_negated_logarithm(data):
    gumbel = glmlib.location_scale("I(-log(positive)) ~ x", data)
    agree(gumbel.coef, glmlib.censored("positive ~ x", data).coef * [-1, -1, 1])
    agree(
        gumbel.profile("log(scale)", gumbel.confint().loc["log(scale)"]),
        [special.chdtri(1, 0.05)] * 2,
    )


MODELS = {
    "lm": lambda d: glmlib.lm("positive ~ x + g", d),
    "gam": lambda d: glmlib.gam("bursts ~ s(x) + g", d, "poisson"),
    "censored": lambda d: glmlib.censored("positive ~ x + g", d, "event"),
    "ordinal": lambda d: glmlib.ordinal("grade ~ x + g", d),
    "multinomial": lambda d: glmlib.multinomial("grade ~ x + g", d),
    "bivariate": lambda d: glmlib.bivariate("cbind(left, right) ~ x + g", d),
    "mixed": lambda d: glmlib.mixed("growth ~ x + g + (1 | site)", d),
}


@pytest.mark.parametrize("kind", MODELS)
def test_every_model_goes_through_the_shared_tools(kind, data):
    fit = MODELS[kind](data)
    agree(fit.predict(data), fit.fitted)
    assert fit.tidy().columns.tolist() == ["term", "estimate", "std_error", "statistic", "p_value"]
    assert len(fit.augment()) == len(data)
    limits = fit.confint()
    assert ((limits.low < fit.coef) & (fit.coef < limits.high)).all()
    agree(glmlib.anova(fit).reduction["g"], glmlib.drop1(fit).reduction["g"])
    assert glmlib.step(fit).steps.aic.iloc[-1] == pytest.approx(glmlib.all_subsets(fit).aic.min())
    assert fit.formula in fit.summary()
    assert fit.diagnose()

"""Fits that must never mislead. Expected values are from mathematics, or from an easier fit."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import glmlib
from benchmarks import data as simulated
from glmlib import ConvergenceWarning, GlmlibError, GlmlibWarning, SeparationWarning
from glmlib.engine.glm import irls
from tests.oracle import agree


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "loglog", "cauchit"])
def test_complete_separation(link):
    with pytest.warns(SeparationWarning, match="Intercept and x.*Firth"):
        fit = glmlib.glm("y ~ x", {"x": [1, 2, 3, 4], "y": [0, 0, 1, 1]}, "binomial", link)
    assert fit.coef.tolist() == [-np.inf, np.inf]
    assert fit.fitted.tolist() == [0, 0, 1, 1]
    assert fit.deviance == 0
    assert "infinite" in fit.summary()


@pytest.mark.parametrize("family", ["poisson", "binomial", "negative_binomial"])
def test_a_level_of_zeros_leaves_the_others_at_their_limits(family, data):
    column = {"poisson": "count", "binomial": "left", "negative_binomial": "spread"}[family]
    data["y"] = data[column].where(data.g != "c", 0)
    with pytest.warns(SeparationWarning, match=r"estimate of g\[T.c\];"):
        fit = glmlib.glm("y ~ x + g", data, family)
    rest = glmlib.glm("y ~ x + g", data[data.g != "c"], family)
    assert fit.separated == ["g[T.c]"]
    agree(fit.coef, [*rest.coef, -np.inf])
    agree(fit.se[:3], rest.se)
    agree(fit.confint().loc["x"], rest.confint().loc["x"])
    low, high = fit.confint().loc["g[T.c]"]
    assert low == -np.inf
    agree(fit.profile("g[T.c]", [high]), [special.chdtri(1, 0.05)])


def test_separation_in_categorical_models():
    data = {"x": [1, 2, 3, 4, 5, 6], "y": [1, 1, 2, 2, 3, 3]}
    for model in (glmlib.ordinal, glmlib.multinomial):
        with pytest.warns(SeparationWarning):
            assert np.isinf(model("y ~ x", data).coef).all()


def test_a_steep_fit_and_a_saturated_one_raise_no_alarm():
    x = np.linspace(-100, 100, 201)
    y = (x > 0).astype(float)
    y[[100, 101]] = 1, 0
    assert glmlib.glm("y ~ x", {"x": x, "y": y}, "binomial").separated == []
    for family in ("poisson", "gaussian", "gamma"):
        fit = glmlib.glm("y ~ g", {"g": list("abc"), "y": [2, 5, 9]}, family)
        agree(fit.fitted, [2, 5, 9])
        assert [finding.topic for finding in fit.diagnose()] == ["saturated"]
        assert fit.augment().std_residual.isna().all()


def test_a_maximum_on_the_boundary_is_found_and_reported():
    x, y = np.arange(5.0), np.array([0, 0, 1, 4, 9])
    with pytest.warns(ConvergenceWarning, match="boundary"):
        fit = glmlib.glm("y ~ x", {"x": x, "y": y}, "poisson", "identity")
    assert fit.converged and fit.on_boundary
    agree(fit.coef, [0, y.sum() / x.sum()], atol=1e-8)


@pytest.mark.parametrize("link", ["log", "identity"])
def test_binomial_boundary_against_a_general_optimiser(link):
    x, hits = np.arange(5.0), np.array([2, 3, 7, 10, 10])
    with pytest.warns(ConvergenceWarning, match="boundary"):
        fit = glmlib.glm("cbind(hits, 10 - hits) ~ x", {"x": x, "hits": hits}, "binomial", link)

    def misfit(slope):  # With the last probability at one.
        p = np.exp(slope * (x - 4)) if link == "log" else 1 + slope * (x - 4)
        return -(special.xlogy(hits, p) + special.xlogy(10 - hits, 1 - p)).sum()

    best = optimize.minimize_scalar(
        misfit, bounds=(0.01, 0.249 if link == "identity" else 1), options={"xatol": 1e-10}
    )
    agree(fit.coef["x"], best.x)


@pytest.mark.slow
def test_every_resample_of_the_crabs_converges_under_the_identity_link(crabs):
    rng = np.random.default_rng(1)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the maximum lies on the boundary")
        for _ in range(1000):
            rows = crabs.iloc[rng.integers(len(crabs), size=len(crabs))]
            x = np.column_stack([np.ones(len(rows)), rows.width])
            fit = glmlib.glm_fit(x, rows.sat.to_numpy(), "poisson", "identity")
            assert fit.converged and fit.fitted.min() >= 0
            agree(fit.fitted.sum(), rows.sat.sum())  # Rescaling the means cannot help at a maximum.


def test_an_empty_cell_leaves_estimable_predictions_right(data):
    data = data[(data.g != "c") | (data.h != "v")]
    fit = glmlib.glm("count ~ g * h", data, "poisson")
    assert fit.aliased == ["g[T.c]:h[T.v]"]
    assert fit.df_resid == len(data) - 5
    with pytest.warns(GlmlibWarning, match="aliased"):
        predicted = fit.predict({"g": ["b", "c"], "h": ["v", "v"]})
    agree(predicted, [data.query("g == 'b' and h == 'v'")["count"].mean(), np.nan])
    with pytest.raises(GlmlibError, match="not estimable"):
        glmlib.hypothesis(fit, "`g[T.c]:h[T.v]` = 0")


@pytest.mark.parametrize("rewritten", ["I(x * 1e9)", "I(x * 1e-9)", "I(1000 * x + 1e9)"])
def test_units_do_not_matter(rewritten, data):
    plain, other = (glmlib.glm(f"count ~ {x} + g", data, "poisson") for x in ("x", rewritten))
    assert other.aliased == []
    agree(other.fitted, plain.fitted, 1e-8)
    agree(other.tidy().statistic[1:], plain.tidy().statistic[1:])


def test_raw_polynomials_match_orthogonal_ones(data):
    data["age"] = 40 + 20 * data.x
    raw, orthogonal = (
        glmlib.glm(f"count ~ poly(age, 5{how})", data, "poisson") for how in (", raw=TRUE", "")
    )
    agree(raw.fitted, orthogonal.fitted, 1e-8)
    agree(raw.leverage(), orthogonal.leverage())


def test_results_keep_the_frames_labels(data):
    data.index = [f"id{n}" for n in range(len(data))][::-1]
    fit = glmlib.glm(
        "count ~ gappy", data, "poisson", weights=data.some.sample(frac=1, random_state=1)
    )
    assert (fit.n_obs, fit.n_dropped) == (84, 3)
    for result in (fit.fitted, fit.residuals(), fit.leverage(), fit.augment()):
        assert result.index.equals(data.dropna().index)
    agree(
        fit.coef, glmlib.glm("count ~ gappy", data[data.some > 0], "poisson", weights="some").coef
    )
    assert fit.predict(data).isna().equals(data.gappy.isna().rename("fit"))


def test_negative_binomial_without_overdispersion_is_the_poisson():
    data = {"x": range(8), "y": [3, 3, 4, 4, 5, 5, 6, 6]}
    fit = glmlib.glm("y ~ x", data, "negative_binomial")
    assert fit.theta == np.inf
    assert "unbounded" in fit.summary()
    agree(fit.se, glmlib.glm("y ~ x", data, "poisson").se)


@pytest.mark.parametrize(
    ("formula", "family", "message"),
    [
        ("signed ~ x", "poisson", "signed is negative in row 11"),
        ("cbind(y, 2 - y) ~ x", "binomial", "more successes than trials in row 12"),
        ("y ~ offset(log(x))", "poisson", r"log\(x\) is not finite in row 10"),
        ("y ~ gone", "poisson", "no usable rows.*gone"),
        ("y ~ singed", "poisson", "did you mean 'signed'"),
        ("y ~ x", "poison", "did you mean 'poisson'"),
        ("x ~ y", "gamma", "x must be positive.*row 10"),
    ],
)
def test_bad_input_is_named(formula, family, message):
    columns = {"x": [0, 1, 2], "y": [1, 2, 3], "signed": [1, -1, 2], "gone": np.nan}
    with pytest.raises(GlmlibError, match=message):
        glmlib.glm(formula, pd.DataFrame(columns, [10, 11, 12]), family)


def test_an_unseen_level_is_named(data):
    with pytest.raises(GlmlibError, match="g, row 1: unknown level 'd'"):
        glmlib.glm("count ~ g", data, "poisson").predict({"g": ["a", "d"]})


def test_an_id_as_a_factor_is_refused():
    with pytest.raises(GlmlibError, match="limit of 5,000"):
        glmlib.glm("y ~ factor(y)", {"y": range(6000)})


def test_no_convergence_is_never_silent(data):
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert not glmlib.glm("count ~ x", data, "poisson", max_iter=1).converged


def test_a_hopeless_nonlinear_start_fails_clearly(data):
    with pytest.raises(GlmlibError, match="the start"):
        glmlib.nonlinear("positive ~ log(a - x)", data, {"a": -1})


def test_a_profile_that_flattens_out_has_no_limit_on_that_side():
    # Any background near zero fits as well, so exp(g) is bounded only from above.
    data = {"dose": [1, 2, 3, 4, 5, 6], "y": [6, 9, 17, 19, 27, 29]}
    fit = glmlib.nonlinear("y ~ exp(g) + exp(h) * dose", data, {"g": 1, "h": 1}, "poisson")
    straight = glmlib.glm("y ~ dose", data, "poisson", "identity").confint()
    assert straight.low.Intercept < 0
    agree(np.exp(fit.confint().loc["g"]), [0, straight.high.Intercept])
    agree(np.exp(fit.confint().low["h"]), straight.low.dose)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_the_fast_start_and_the_threads_change_nothing(link, monkeypatch):
    x, y = simulated.dense_logistic(120_000, 20)
    fits = []
    for threads in "12":
        monkeypatch.setenv("GLMLIB_THREADS", threads)
        fits.append(glmlib.glm_fit(x, y, "binomial", link))
    assert fits[0].coef.equals(fits[1].coef) and fits[0].se.equals(fits[1].se)
    monkeypatch.setattr(irls, "is_large", lambda problem: False)
    plain = glmlib.glm_fit(x, y, "binomial", link)
    agree(fits[0].coef, plain.coef, 1e-8, 1e-11)
    agree(fits[0].se, plain.se, 1e-7)


def test_large_data_keep_the_hard_cases():
    data = simulated.factor_counts(120_000)
    data["y"] = data.y.where(data.e != "e003", 0)
    with pytest.warns(SeparationWarning):
        fit = glmlib.glm("y ~ d + e + x0 + I(2 * x0)", data, "poisson")
    assert (fit.separated, fit.aliased) == (["e[T.e003]"], ["I(2 * x0)"])
    agree(fit.fitted.groupby(data.d).sum(), data.y.groupby(data.d).sum())


def test_ten_thousand_groups_need_no_square_matrix():
    rng = np.random.default_rng(4)
    group = np.repeat(np.arange(10_000), 10)
    data = pd.DataFrame(
        {"g": group, "y": 2 * rng.normal(size=10_000)[group] + rng.normal(size=len(group))}
    )
    tracemalloc.start()
    fit = glmlib.mixed("y ~ 1 + (1 | g)", data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
    # In a balanced design, REML gives the classical estimates.
    squares = [10 * data.groupby("g").y.mean().var(), data.groupby("g").y.var().mean()]
    agree(
        fit.variance_components.variance, glmlib.variance_components(squares, [10_000, 10]).variance
    )


def test_a_variance_of_zero_is_reported_as_such():
    data = {"g": list("aabbcc"), "y": [1, 3, 3, 1, 0, 4]}
    with pytest.warns(ConvergenceWarning, match="variance of g.*zero"):
        assert glmlib.mixed("y ~ (1 | g)", data).variance_components.variance[0] == 0


def exponential_from(height, rate):
    x = np.linspace(0, 10, 20).repeat(2)
    # The errors cancel at each x, so the least-squares curve is exactly the true one.
    data = {"x": x, "y": 3 * np.exp(0.3 * x) + 2 + np.tile([1, -1], 20)}
    return glmlib.nonlinear("y ~ a * exp(k * x) + c", data, start={"a": height, "k": rate, "c": 0})


@pytest.mark.slow
def test_a_curve_with_no_best_fit_says_so():
    # Only in the limit of no curvature does the exponential become this line.
    data = {"x": [1, 1, 2, 2, 3, 3, 4, 4], "y": [0, 2, 1, 3, 2, 4, 3, 5]}
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fit = glmlib.nonlinear("y ~ a * (1 - exp(-k * x))", data, {"a": 5, "k": 0.3})
    assert fit.converged is False


@pytest.mark.parametrize("rate", [0.05, 1, 2, 3])
@pytest.mark.parametrize("height", [0.1, 100])
def test_a_nonlinear_fit_recovers_from_a_start_that_is_out_by_orders_of_magnitude(rate, height):
    fit = exponential_from(height, rate)
    assert fit.converged is True
    np.testing.assert_allclose(fit.coef, [3, 0.3, 2], rtol=1e-6)


def test_a_profile_that_levels_off_has_an_infinite_limit():
    # The mean 0.1 is well within error of 0, which exp(g) only tends to.
    fit = glmlib.nonlinear("y ~ exp(g)", {"y": [-0.9, 1.1, -0.9, 1.1]}, start={"g": 0})
    low, high = fit.confint().loc["g"]
    assert low == -np.inf
    assert high == pytest.approx(np.log(0.1 + 3.182446305 * np.sqrt(1 / 3)))  # t on 3 df.

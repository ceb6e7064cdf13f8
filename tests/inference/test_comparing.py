"""Fits compared, updated or asked about new groups. Expected values are from mathematics."""

import numpy as np
import pytest

import glmlib
from glmlib import (
    GlmlibError,
    GlmlibWarning,
    anova,
    bivariate,
    censored,
    gam,
    glm,
    lm,
    mixed,
    ordinal,
)
from glmlib.models.contract.estimate import estimate_of
from tests.oracle import agree

pytestmark = pytest.mark.filterwarnings("ignore:the maximum lies on the boundary")


@pytest.mark.parametrize(
    "pair",
    [
        lambda d: (censored("positive ~ z", d), censored("positive ~ x + g", d)),
        lambda d: (censored("positive ~ offset(z)", d), censored("positive ~ x + g", d)),
        lambda d: (
            censored("positive ~ x", d, None, "lognormal"),
            censored("positive ~ x + g", d, None, "gaussian"),
        ),
        lambda d: (ordinal("grade ~ x", d), ordinal("grade ~ x + g", d, link="cloglog")),
        lambda d: (glmlib.multinomial("grade ~ z", d), glmlib.multinomial("grade ~ x + g", d)),
        lambda d: (
            bivariate("cbind(left, right) ~ 1", d, association="z"),
            bivariate("cbind(left, right) ~ x + g", d),
        ),
        lambda d: (mixed("growth ~ (1 | rater)", d), mixed("growth ~ x + (1 | site)", d)),
        lambda d: (mixed("growth ~ z + (1 | site)", d), mixed("growth ~ x + g + (1 | site)", d)),
        lambda d: (lm("growth ~ z", d), mixed("growth ~ x + (1 | site)", d)),
        lambda d: (lm("wave ~ z", d), gam("wave ~ s(x)", d)),
    ],
)
def test_fits_that_are_not_nested_are_named(pair, data):
    fits = pair(data)
    with pytest.warns(GlmlibWarning, match="not nested"):
        anova(*fits)


@pytest.mark.parametrize(
    "pair",
    [
        lambda d: (
            censored("positive ~ x", d, None, "exponential"),
            censored("positive ~ poly(x, 2)", d),
        ),
        lambda d: (censored("positive ~ offset(x)", d), censored("positive ~ x", d)),
        lambda d: (ordinal("grade ~ I(g == 'a')", d), ordinal("grade ~ g", d)),
        lambda d: (mixed("growth ~ x + (x || site)", d), mixed("growth ~ x + (x | site)", d)),
    ],
)
def test_nested_fits_in_other_words_raise_no_alarm(pair, data):
    small, large = (estimate_of(fit).for_selection() for fit in pair(data))
    agree(anova(*pair(data)).statistic.iloc[1], 2 * (large.loglik - small.loglik))


def test_rows_in_another_order(data):
    small, large = (glm(f"count ~ {terms}", data, "poisson") for terms in ("x", "x + g"))
    turned = glm("count ~ x + g", data[::-1], "poisson")
    agree(anova(small, turned).statistic.iloc[1], small.deviance - large.deviance)
    with pytest.raises(GlmlibError, match="different orders"):
        anova(small, glm("count ~ x + g", data[::-1].reset_index(), "poisson"))
    with pytest.raises(GlmlibError, match="rows censored"):
        anova(censored("positive ~ 1", data), censored("positive ~ x", data, "event"))


def test_a_smooth_shrunk_to_a_line_is_no_better_than_the_line():
    x = np.arange(20.0).repeat(2)
    data = {"x": x, "y": x + np.tile([1, -1], 20)}
    assert not anova(lm("y ~ x", data), gam("y ~ s(x)", data)).p_value.iloc[1] < 0.9


@pytest.mark.parametrize(
    ("model", "before", "change", "after"),
    [
        (lm, "growth ~ x - 1 + offset(o)", "z", "growth ~ z - 1 + offset(o)"),
        (censored, "positive ~ x", "sqrt(.) ~ . + offset(o)", "sqrt(positive) ~ x + offset(o)"),
        (lm, "growth ~ x + offset(o)", ". ~ . - offset(o)", "growth ~ x"),
        (ordinal, "grade ~ x", "left ~ .", "left ~ x"),
        (mixed, "growth ~ x + (1 | site)", ". - (1|site) + (x | site)", "growth ~ x + (x | site)"),
        (mixed, "growth ~ x + (1 | site)", ". * z", "growth ~ x * z + (1 | site)"),
        (gam, "wave ~ s(x)", ". + offset(o)", "wave ~ s(x) + offset(o)"),
    ],
)
def test_update_is_the_fit_of_the_new_formula(model, before, change, after, data):
    updated, direct = model(before, data).update(change), model(after, data)
    assert updated.formula == direct.formula
    agree(updated.loglik, direct.loglik)


def test_groups_of_a_mixed_model(data):
    plain = mixed("growth ~ x + (1 | site)", data)
    data["site"] = data.site.astype("category").cat.add_categories(list(map(str, range(200))))
    fit = mixed("growth ~ x + (1 | site)", data)
    agree(fit.random_effects["site"], plain.random_effects["site"])
    with pytest.warns(GlmlibWarning, match="no effect for 'elsewhere'"):
        agree(fit.predict({"x": 0, "site": "elsewhere"}), fit.coef[:1])
    with pytest.warns(GlmlibWarning, match="among the fixed terms"):
        mixed("growth ~ site + (1 | site)", data)


def test_a_negative_binomial_of_huge_counts_is_the_gamma(data):
    fit = glm("I(1e9 * count + 1e9) ~ x", data, "negative_binomial")
    assert fit.converged
    agree(fit.coef.x, glm("I(count + 1) ~ x", data, "gamma", "log").coef.x)


def test_a_profile_that_levels_off_is_followed_further():
    # The mean follows b to 0.1 and no further until b passes 50, and 0.1 is within error of 0.
    curve = "y ~ pmin(b, 0.1) + pmax(b - 50, 0)"
    fit = glmlib.nonlinear(curve, {"y": [-1, 1, -1, 1]}, {"b": -0.5})
    reach = 3.182446305 * np.sqrt(1 / 3)  # t on 3 df.
    agree(fit.confint().loc["b"], [-reach, 49.9 + reach])

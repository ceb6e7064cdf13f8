import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import glmlib
from tests.oracle import agree

quick = settings(max_examples=20, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32 - 1)
families = st.sampled_from(["gaussian", "poisson", "gamma", "inverse_gaussian", "quasipoisson"])


def sample(seed, n=40):
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 1, n)
    return pd.DataFrame({"x": x, "g": np.resize(list("abc"), n), "y": 1 + rng.poisson(4 + 3 * x)})


@quick
@given(seeds, families)
def test_the_order_of_rows_does_not_matter(seed, family):
    data = sample(seed)
    fit, shuffled = (
        glmlib.glm("y ~ x + g", d, family) for d in (data, data.sample(frac=1, random_state=seed))
    )
    agree(shuffled.coef, fit.coef, atol=1e-10)
    agree(shuffled.residuals().sort_index(), fit.residuals(), atol=1e-7)


@quick
@given(seeds, families, st.integers(-12, 12))
def test_rescaling_a_covariate_rescales_its_coefficient(seed, family, power):
    data = sample(seed)
    fit, scaled = (
        glmlib.glm("y ~ x + g", d, family) for d in (data, data.assign(x=data.x * 10.0**power))
    )
    agree(scaled.coef["x"] * 10.0**power, fit.coef["x"])
    agree(scaled.deviance, fit.deviance)


@quick
@given(seeds, families)
def test_leverages_sum_to_the_rank(seed, family):
    agree(glmlib.glm("y ~ x + g + I(3 * x)", sample(seed), family).leverage().sum(), 4)


@quick
@given(seeds, st.sampled_from(["logit", "probit", "cloglog"]))
def test_grouped_and_ungrouped_binomial_agree(seed, link):
    grouped = sample(seed, 8).assign(n=20)
    single = grouped.loc[grouped.index.repeat(20)]
    single = single.assign(hit=single.groupby(level=0).cumcount() < single.y)
    forms = [
        ("cbind(y, n - y) ~ x", grouped, None),
        ("I(y / n) ~ x", grouped, "n"),
        ("hit ~ x", single, None),
        ("hit ~ x", single.assign(hit=np.where(single.hit, "yes", "no")), None),
    ]
    first, *others = (
        glmlib.glm(formula, data, "binomial", link, weights) for formula, data, weights in forms
    )
    for fit in others:
        agree(fit.tidy().iloc[:, 1:], first.tidy().iloc[:, 1:], atol=1e-7)
        agree(fit.null_deviance - fit.deviance, first.null_deviance - first.deviance, atol=1e-9)


@quick
@given(seeds)
def test_poisson_with_the_margin_kept_is_multinomial(seed):
    cells = sample(seed, 12).assign(
        x=np.repeat([0.0, 1, 2, 3], 3), b=[0, 1, 0] * 4, c=[0, 0, 1] * 4
    )
    surrogate = glmlib.glm("y ~ factor(x) + b + c + b:x + c:x", cells, "poisson")
    direct = glmlib.multinomial("g ~ x", cells, weights="y")
    agree(direct.coef, surrogate.coef[["b", "b:x", "c", "c:x"]], atol=1e-8)
    agree(direct.se, surrogate.se[["b", "b:x", "c", "c:x"]])
    agree(glmlib.goodness_of_fit(direct).deviance.statistic, surrogate.deviance)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["profile", "wald"])
def test_intervals_cover_as_often_as_they_say(method):
    rng, x = np.random.default_rng(7), np.column_stack([np.ones(50), np.linspace(-1, 1, 50)])
    fits = (glmlib.glm_fit(x, y, "poisson") for y in rng.poisson(np.exp(x @ [1, 0.5]), (600, 50)))
    limits = np.array([fit.confint(0.9, method, ["x1"]).iloc[0] for fit in fits])
    covered = np.mean((limits[:, 0] < 0.5) & (limits[:, 1] > 0.5))
    assert abs(covered - 0.9) < 3 * np.sqrt(0.9 * 0.1 / 600)

"""The sparse and summed algebra of the grouped models, against the same done the long way."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import glmlib
from glmlib.engine.groups.factors import Factors
from glmlib.engine.groups.fronts import Fronts
from glmlib.engine.groups.grouped import Block, Grouped
from glmlib.engine.survival.risk_sets import RiskSets
from tests.oracle import agree

LAYOUTS = {
    "one": lambda a, rng: [a],
    "nested": lambda a, rng: [a, a // 2, a // 6],
    "nested and crossed": lambda a, rng: [a, a // 2, rng.integers(0, 5, len(a))],
    "fully crossed": lambda a, rng: [a, rng.integers(0, 4, len(a))],
    "thinly crossed": lambda a, rng: [a, *rng.integers(0, 100, (2, len(a)))],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("width", [1, 3])
def test_elimination_is_dense_algebra(layout, width):
    rng = np.random.default_rng(width)
    blocks = [
        Block(codes, codes.max() + 1, rng.normal(size=(k, 600)), np.tri(k) > 0)
        for codes, k in zip(LAYOUTS[layout](np.arange(600) % 240, rng), [width, 2, 1], strict=False)
    ]
    grouped, weights = Grouped(blocks), rng.random(600)
    factors = grouped.factors(rng.normal(size=len(grouped.entries)))
    z = grouped.z @ grouped.scaled(factors, np.eye(grouped.size))
    whole, right = (z.T * weights) @ z + np.eye(grouped.size), rng.normal(size=(grouped.size, 2))
    factor = grouped.factor(factors, grouped.cross_products(weights))
    agree(factor.log_determinant, np.linalg.slogdet(whole)[1], 1e-10)
    agree(factor.solve(right), np.linalg.solve(whole, right), atol=1e-10)
    variances = grouped.row_variances(factors, grouped.inverse(factor))
    agree(variances, np.diag(z @ np.linalg.solve(whole, z.T)), 1e-9)


@pytest.mark.parametrize("movers", [0, 0.02, 0.5])
@pytest.mark.parametrize("size", [1, 47, 700])
def test_a_sparse_factor_is_dense_algebra(size, movers):
    rng = np.random.default_rng(size)
    first, shuffled = rng.integers(size, size=4 * size), rng.permutation(size)
    near = np.minimum(first // 10 * 10 + rng.integers(10, size=len(first)), size - 1)
    second = np.where(rng.random(len(first)) < movers, rng.integers(size, size=len(first)), near)
    rows, columns = np.sort(shuffled[np.hstack([[first, second], [np.arange(size)] * 2])], axis=0)
    values = np.append(rng.uniform(-1, 1, len(first)), np.full(size, 12.0))
    np.add.at(upper := np.zeros((size, size)), (rows, columns), values)
    whole, right = upper + np.triu(upper, 1).T, rng.normal(size=(size, 3))
    fronts = Fronts(rows, columns, size)
    parts, log_determinant = fronts.factor(values)
    agree(log_determinant, np.linalg.slogdet(whole)[1], 1e-12)
    agree(fronts.solve(parts, right), np.linalg.solve(whole, right), atol=1e-12)
    agree(fronts.inverse(parts), np.linalg.inv(whole)[rows, columns], atol=1e-12)
    with pytest.raises(np.linalg.LinAlgError):
        fronts.factor(-values)


def test_groupings_that_cross_only_locally_are_not_factored_densely(monkeypatch):
    rng = np.random.default_rng(0)
    pupil = rng.integers(2000, size=8000)
    teacher = (pupil // 20 + (rng.random(8000) < 0.05)) * 8 + rng.integers(8, size=8000)
    y = rng.normal(size=2000)[pupil] + rng.normal(size=808)[teacher] + rng.normal(size=8000)
    data = {"y": y, "pupil": pupil, "teacher": teacher}
    with monkeypatch.context() as patch:
        patch.setattr("glmlib.engine.groups.elimination._ALWAYS_DENSE", 10**6)
        dense = glmlib.mixed("y ~ (1 | pupil) + (1 | teacher)", data)
        expected = dense.loglik, dense.se.to_numpy(), dense.fitted.to_numpy()
    monkeypatch.setattr("glmlib.foundation.limits.DENSE_EFFECTS", 200)
    fit = glmlib.mixed("y ~ (1 | pupil) + (1 | teacher)", data)
    for found, known in zip((fit.loglik, fit.se, fit.fitted), expected, strict=True):
        agree(found, known, 1e-7, atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_rank_of_absorbed_factors_is_that_of_their_dummies(seed):
    rng = np.random.default_rng(seed)
    a, b, c = rng.integers(0, [[40], [25], [6]], (3, 30 + 10 * seed))
    codes = [a, b, [c, a // 4, (a + b) % 7, a - b + 24][seed % 4], c * (a % 2)][: 2 + seed % 3]
    factors = Factors(codes, [own.max() + 1 for own in codes])
    assert factors.rank == (np.linalg.matrix_rank(factors.dummies.toarray()), True)


@pytest.mark.parametrize("seed", range(4))
def test_sums_over_risk_sets_keep_small_risks_beside_huge_ones(seed):
    rng = np.random.default_rng(seed)
    exit, strata = rng.integers(1, 60, 300) * 1.0, rng.integers(0, 1 + 3 * seed, 300)
    entry = np.where(rng.random(300) < 0.3, -np.inf, exit - rng.integers(1, 30, 300))
    sets, risk = (
        RiskSets(entry, exit, rng.random(300) < 0.5, strata),
        np.exp(rng.normal(0, 40, 300)),
    )
    inside = (sets.strata[:, None] == strata) & (entry < sets.times[:, None])
    inside &= sets.times[:, None] <= exit
    agree(sets.over_rows(risk), inside @ risk, 1e-12)
    agree(sets.over_sets(risk[: len(sets)]), risk[: len(sets)] @ inside, 1e-12)


def test_the_conditional_likelihood_sums_over_every_choice_of_cases():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.normal(size=60), "set": np.repeat(range(5), 12)})
    data["case"] = rng.random(60) < 1 / (1 + np.exp(-2 * data.x))
    fit, loglik = glmlib.conditional_logistic("case ~ x + strata(set)", data), 0.0
    for _, own in data.groupby("set"):
        eta = fit.coef["x"] * own.x
        ways = [sum(chosen) for chosen in combinations(eta, own.case.sum())]
        loglik += eta[own.case].sum() - np.logaddexp.reduce(ways)
    agree(fit.loglik, loglik, 1e-10)


@pytest.mark.parametrize("link", ["log", "inverse"])
def test_a_gamma_mixed_model_has_the_likelihood_that_integration_gives(link):
    rng = np.random.default_rng(2)
    data = pd.DataFrame({"g": np.repeat(range(10), 6)})
    data["y"] = rng.gamma(20, np.exp(rng.normal(0, 0.2, 10))[data.g] / 20)
    fit = glmlib.mixed("y ~ (1 | g)", data, family="gamma", link=link, n_quadrature=25)
    sd, shape = fit.variance_components.sd[0], 1 / fit.dispersion

    def density(b, y):
        mu = fit.link.inverse(fit.coef.iloc[0] + b)
        return stats.gamma.pdf(y, shape, scale=mu / shape).prod() * stats.norm.pdf(b, 0, sd)

    each = [integrate.quad(density, -0.9, 1.5, (y,))[0] for _, y in data.groupby("g").y]
    agree(fit.loglik, np.log(each).sum(), atol=1e-5)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "gamma"])
def test_absorbing_a_balanced_layout_is_fitting_its_dummies(family):
    """There one sweep leaves totals of pure rounding error, which must not be chased."""
    link = "identity" if family == "gaussian" else "log"
    for seed in range(40):
        rng = np.random.default_rng(seed)
        levels = map(range, (*rng.integers([3, 2, 2], [25, 9, 5]), 2))
        data = pd.DataFrame(product(*levels), columns=[*"abct"]).astype(dict.fromkeys("abc", str))
        data["t"] = data["t"] * rng.random()
        data["x"], data["y"] = rng.normal(size=len(data)), 1 + rng.poisson(8, len(data))
        factors = "a + b" + " + c" * (seed % 2)
        absorbed, listed = (
            glmlib.glm(f"y ~ x + t {sign} {factors}", data, family, link) for sign in "|+"
        )
        assert np.allclose(absorbed.se, listed.se[["x", "t"]], rtol=1e-6)
        assert np.allclose(absorbed.fitted, listed.fitted, rtol=1e-6)

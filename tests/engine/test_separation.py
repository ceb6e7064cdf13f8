"""Separation in random small designs, against a linear programme for each coefficient."""

import warnings

import numpy as np
import pytest
from scipy.optimize import linprog

import glmlib
from glmlib.design import matrices


def unbounded_columns(x, y, family):
    """Those that are not zero in some direction along which no row's likelihood falls."""
    may_fall, fixed = (
        ((1 - 2 * y)[:, None] * x, 0 * x) if family == "binomial" else (x, x * y[:, None])
    )
    zeros = np.zeros(len(x))
    return [
        any(
            linprog(way * axis, may_fall, zeros, fixed, zeros, bounds=(-1, 1)).fun < -1e-6
            for way in (1, -1)
        )
        for axis in np.eye(x.shape[1])
    ]


@pytest.mark.slow
@pytest.mark.parametrize("block_rows", [8, 1000])
@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "cauchit", "log"])
def test_just_the_infinite_coefficients_are_named(link, block_rows, monkeypatch):
    monkeypatch.setattr(matrices, "_BLOCK_ROWS", block_rows)
    rng, family, seen = np.random.default_rng(1), "poisson" if link == "log" else "binomial", set()
    for _ in range(20):
        level, z = rng.permutation(np.arange(24) % 3), rng.normal(size=24)
        x = np.column_stack([np.ones(24), level == 1, level == 2, z, z * (level == 1)])
        mean = np.exp(x @ rng.normal(-0.5, 1.3, 5))
        y = rng.poisson(mean) if family == "poisson" else rng.binomial(1, mean / (1 + mean))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", glmlib.SeparationWarning)
            fit = glmlib.glm_fit(x, y, family, link)
        assert np.isinf(fit.coef).tolist() == unbounded_columns(x, y, family)
        seen.add(bool(fit.separated))
    assert seen == {True, False}

"""What many rows bring on, as blocks and threads, and what copies of rows must leave alone."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import glmlib
from glmlib.design import matrices
from glmlib.foundation.arrays import order_of
from tests.engine import large
from tests.kinds import MODELS

TIMES = 200
#: Copies of the rows leave these models' maxima where they were, and divide the variances.
SCALING = ("ordinal", "multinomial", "hurdle", "censored")
UNWEIGHTED = ("location_scale", "bivariate", "zero_inflated")


@pytest.mark.filterwarnings("ignore::glmlib.GlmlibWarning")
@pytest.mark.parametrize(
    ("name", "more"),
    [
        *((name, {}) for name in (*SCALING, *UNWEIGHTED)),
        *((name, {"weights": "w"}) for name in SCALING),
        (
            "censored",
            {"formula": "Surv(positive, positive + x, type='interval2') ~ g", "event": None},
        ),
        ("cox", {"ties": "breslow"}),
    ],
)
def test_copies_of_the_rows_give_the_same_fit(name, more):
    once, often = (large.fitted(name, large.repeated(times), **more) for times in (1, TIMES))
    assert np.allclose((often.coef - once.coef) / once.se, 0, atol=1e-5)
    assert np.allclose(often.se * np.sqrt(TIMES), once.se, rtol=1e-5)


@pytest.mark.slow
def test_no_bit_depends_on_the_number_of_threads():
    def start(threads):
        names = "GLMLIB_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"
        return subprocess.check_output(
            [sys.executable, "-m", "tests.engine.large"],
            cwd=Path(__file__).parents[2],
            env=os.environ | dict.fromkeys(names, threads),
            text=True,
        ).splitlines()

    alone = start("1")
    assert {line.split()[0] for line in alone} == set(MODELS)
    assert start("3") == alone


@pytest.mark.filterwarnings("ignore::glmlib.GlmlibWarning")
@pytest.mark.parametrize("name", MODELS)
def test_columns_left_in_the_data_give_the_same_fit(name, monkeypatch):
    def results():
        fit = large.fitted(name, large.DATA)
        return fit.coef, fit.se, fit.fitted, fit.predict(large.DATA[:40])

    stacked = results()
    monkeypatch.setattr(matrices, "_MOST_STACKED", 0)
    monkeypatch.setattr(matrices, "_BLOCK_ROWS", 32)
    for found, expected in zip(results(), stacked, strict=True):
        assert np.allclose(found, expected, rtol=1e-5, atol=1e-8)


@pytest.mark.filterwarnings("ignore::glmlib.GlmlibWarning")
@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
@pytest.mark.parametrize(
    ("kind", "formula"),
    [
        ("glm", "spread ~ x + g"),
        ("glm", "spread ~ x + g | rater"),
        ("gam", "spread ~ s(x) + g"),
        ("mixed", "spread ~ x + g + (1 | site)"),
        ("zero_inflated", "I(spread * left) ~ x + g"),
        ("hurdle", "I(spread * left) ~ x + g"),
    ],
)
def test_a_counts_weight_repeats_its_row(kind, formula, family):
    data = large.DATA.assign(times=1 + np.arange(len(large.DATA)) % 3)
    fit = partial(getattr(glmlib, kind), formula, family=family)
    weighted, repeated = fit(data, weights="times"), fit(data.loc[data.index.repeat(data["times"])])
    assert np.allclose(weighted.predict(data), repeated.predict(data), rtol=1e-4)
    assert np.allclose(weighted.se[-2:], repeated.se[-2:], rtol=1e-3)
    assert weighted.loglik == pytest.approx(repeated.loglik, rel=1e-6)


def test_copies_of_matched_sets_give_the_same_fit():
    def fitted(times):
        data = large.repeated(times)
        data["copy"] = np.arange(len(data)) // len(large.DATA)
        return glmlib.conditional_logistic("left ~ x + g + strata(site, copy)", data)

    once, often = fitted(1), fitted(TIMES)
    assert np.allclose((often.coef - once.coef) / once.se, 0, atol=1e-5)
    assert np.allclose(often.se * np.sqrt(TIMES), once.se, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::glmlib.GlmlibWarning")
@pytest.mark.parametrize("family", ["poisson", "gaussian", "binomial"])
@pytest.mark.parametrize("factors", ["a", "a + b", "a + b + c"])
def test_absorbing_in_bands_is_fitting_the_dummies(family, factors, monkeypatch):
    rng = np.random.default_rng(1)
    (a, b, c), (x, z) = rng.integers([[30], [4], [3]], size=(3, 900)), rng.normal(size=(2, 900))
    y = (rng.poisson(np.exp(0.3 * x + a / 30 - b / 4)) > 0) * (a != 7) * 1.0
    data = {"y": y, "x": x, "z": z, "w": rng.integers(3, size=900) * (a != 0)}
    data |= {"a": a.astype(str), "b": b.astype(str), "c": c.astype(str)}
    monkeypatch.setattr("glmlib.engine.groups.bands._BAND_ROWS", 40)

    def fitted(threads):
        monkeypatch.setenv("GLMLIB_THREADS", threads)
        return glmlib.glm(f"y ~ x + z | {factors}", data, family, weights="w")

    alone, shared = fitted("1"), fitted("3")
    dummies = glmlib.glm(f"y ~ x + z + {factors}", data, family, weights="w")
    assert np.allclose(alone.coef, dummies.coef[["x", "z"]], rtol=1e-7)
    assert np.allclose(alone.se, dummies.se[["x", "z"]], rtol=1e-6)
    assert alone.coef.equals(shared.coef) and alone.se.equals(shared.se)


@pytest.mark.parametrize("codes", [[], [3, 0, 3, 1, 0], [2**61, 5, 2**61, 5]])
def test_the_quick_order_is_the_stable_one(codes):
    codes = np.array(codes, dtype=np.int64)
    assert order_of(codes).tolist() == np.argsort(codes, kind="stable").tolist()

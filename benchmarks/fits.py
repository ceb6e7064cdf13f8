"""Fits against glum and statsmodels. Our times include standard errors; the peers' do not."""

import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd
import statsmodels.api as sm
from glum import GeneralizedLinearRegressor

import glmlib
from benchmarks import data
from benchmarks.timing import show, side_by_side
from glmlib.foundation.arrays import Array


def agreement(ours: object, peer: Array) -> str:
    gap = float(np.abs(np.asarray(ours) - peer).max())
    if not gap < 1e-6:
        raise SystemExit(f"the coefficients differ by {gap:.1e}, so the times mean nothing")
    return f"Coefficients agree to {gap:.0e}."


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def with_errors(fit: glmlib.Fit) -> tuple[object, object]:
    return fit.coef, fit.se


def dense() -> None:
    x, y = data.dense_logistic(1_000_000)

    def ours() -> tuple[object, object]:
        return with_errors(glmlib.glm_fit(x, y, "binomial"))

    def peer() -> Array:
        options = {"family": "binomial", "alpha": 0, "gradient_tol": 1e-8, "fit_intercept": False}
        return GeneralizedLinearRegressor(**options).fit(x, y).coef_

    note = (
        f"{agreement(ours()[0], peer())} Extra memory {peak_megabytes(ours):.0f} MB; X is "
        f"{x.nbytes / 1e6:.0f}."
    )
    show("Logistic, 1,000,000 x 50, against glum", *side_by_side(ours, peer, 7), 5, note)
    frame = pd.DataFrame(x[:, 1:]).add_prefix("x").assign(y=y)
    times = side_by_side(lambda: with_errors(glmlib.glm("y ~ .", frame, "binomial")), ours, 7)
    show("The same from a formula, against our own glm_fit", *times, 1 / 1.3)


def factors() -> None:
    frame = data.factor_counts(1_000_000)

    def ours() -> tuple[object, object]:
        return with_errors(glmlib.glm(data.FORMULA, frame, "poisson"))

    def peer() -> Array:
        options = {"family": "poisson", "alpha": 0, "gradient_tol": 1e-8, "drop_first": True}
        fit = GeneralizedLinearRegressor(formula=data.FORMULA, **options).fit(frame)
        return np.append(fit.intercept_, fit.coef_)

    note = f"{agreement(ours()[0], peer())} Extra memory {peak_megabytes(ours):.0f} MB."
    show("Poisson formula, 1,000,000 rows, against glum", *side_by_side(ours, peer, 7), 4, note)


def small() -> None:
    x, y = data.small_counts()
    fit = glmlib.glm_fit(x, y, "poisson")

    def peer(counts: Array = y) -> Array:
        return sm.GLM(counts, x, sm.families.Poisson()).fit().params

    times = side_by_side(lambda: with_errors(glmlib.glm_fit(x, y, "poisson")), peer, 9, calls=300)
    show("Poisson, 200 x 4, against statsmodels", *times, 3, agreement(fit.coef, peer()))

    def loop() -> Array:
        return np.array(
            [
                peer(counts)
                for counts in np.random.default_rng(1).poisson(fit.fitted, (2000, len(y)))
            ]
        )

    def ours() -> object:
        return glmlib.bootstrap(fit, 2000, seed=1).coef

    show(
        "Bootstrap, 2,000 refits, against a statsmodels loop",
        *side_by_side(ours, loop, 5),
        40,
        agreement(ours(), loop()),
    )


def main() -> None:
    dense()
    factors()
    small()

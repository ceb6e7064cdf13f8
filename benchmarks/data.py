"""Simulated data for the benchmarks."""

import numpy as np
import pandas as pd

from glmlib.arrays import Array

LEVELS = {"a": 150, "b": 70, "c": 35, "d": 18, "e": 7}
FORMULA = "y ~ a + b + c + d + e + x0 + x1 + x2 + x3 + x4"


def dense_logistic(n: int, p: int = 50) -> tuple[Array, Array]:
    """An intercept, and columns whose correlation is 0.7 to the power of their distance."""
    rng = np.random.default_rng(1)
    factor = np.linalg.cholesky(0.7 ** np.abs(np.subtract.outer(range(p), range(p))))
    x = np.empty((n, p))
    for start in range(0, n, 100_000):
        x[start : start + 100_000] = rng.normal(size=(min(100_000, n - start), p)) @ factor.T
    x[:, 0] = 1
    chance = 1 / (1 + np.exp(-x @ rng.normal(0, 0.2, p)))
    return x, (rng.random(n) < chance).astype(float)


def factor_counts(n: int) -> pd.DataFrame:
    rng = np.random.default_rng(2)
    columns, eta = {}, np.zeros(n)
    for name, count in LEVELS.items():
        codes = rng.integers(count, size=n)
        columns[name] = pd.Categorical.from_codes(codes, [f"{name}{k:03}" for k in range(count)])
        eta += rng.normal(0, 0.2, count)[codes]
    for k in range(5):
        columns[f"x{k}"] = rng.normal(size=n).round(4)
        eta += 0.1 * columns[f"x{k}"]
    return pd.DataFrame({"y": rng.poisson(np.exp(eta)), **columns})


def small_counts(n: int = 200) -> tuple[Array, Array]:
    rng = np.random.default_rng(3)
    x = np.column_stack([np.ones(n), rng.normal(size=(n, 3))])
    return x, rng.poisson(np.exp(x @ [1, 0.3, -0.2, 0.1])).astype(float)

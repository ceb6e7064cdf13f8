"""Simulated data for the benchmarks."""

import numpy as np
import pandas as pd

from glmlib.foundation.arrays import Array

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


def grouped(n: int) -> pd.DataFrame:
    """Fifty rows a group, with a normal response that has random slopes, and a binary one."""
    rng, count = np.random.default_rng(4), n // 50
    g, (x, z) = rng.integers(count, size=n), rng.normal(size=(2, n))
    eta = 0.5 * x - 0.3 * z + rng.normal(0, 0.8, count)[g]
    y = eta + rng.normal(0, 0.4, count)[g] * x + rng.normal(size=n)
    yes = 1.0 * (rng.logistic(size=n) < eta)
    return pd.DataFrame({"y": y, "yes": yes, "x": x, "z": z, "g": pd.Categorical(g.astype(str))})


def crossed(n: int) -> pd.DataFrame:
    """As in InstEval: 25 rows for each student, and 65 for each lecturer."""
    rng = np.random.default_rng(8)
    s, d = rng.integers(n // 25, size=n), rng.integers(n // 65, size=n)
    y = rng.normal(0, 0.3, n)[s] + rng.normal(0, 0.5, n)[d] + rng.normal(size=n)
    return pd.DataFrame({"y": y, "s": s, "d": d, "dept": d % 14})


def districts(n: int) -> pd.DataFrame:
    """Ten marks for each pupil, from teachers in a district of twenty, or now and then the next."""
    rng, (pupils, teachers) = np.random.default_rng(9), (n // 10, n // 50)
    pupil, x = rng.integers(pupils, size=n), rng.normal(size=n)
    district = pupil // 100 + (rng.random(n) < 0.02)
    teacher = (20 * district + rng.integers(20, size=n)) % teachers
    y = 0.3 * x + rng.normal(0, 0.7, pupils)[pupil] + rng.normal(0, 0.4, teachers)[teacher]
    return pd.DataFrame({"y": y + rng.normal(size=n), "x": x, "pupil": pupil, "teacher": teacher})


def panel_counts(n: int) -> pd.DataFrame:
    rng, (firms, years) = np.random.default_rng(5), (n // 100, 500)
    a, b, x = rng.integers(firms, size=n), rng.integers(years, size=n), rng.normal(size=(3, n))
    eta = [0.2, -0.1, 0.1] @ x + rng.normal(0, 0.4, firms)[a] + rng.normal(0, 0.4, years)[b]
    return pd.DataFrame(
        {"y": rng.poisson(np.exp(eta)), "a": a, "b": b, **dict(zip("uvw", x, strict=True))}
    )


def curves(n: int) -> pd.DataFrame:
    rng = np.random.default_rng(6)
    u, v, w = rng.random((3, n))
    y = np.sin(6 * u) + np.exp(2 * v) / 3 + 4 * (w - 0.5) ** 2 + rng.normal(size=n)
    return pd.DataFrame({"y": y, "u": u, "v": v, "w": w})


#: The terms for `outcomes`.
TERMS = "x0 + x1 + x2 + x3 + x4 + g"


def outcomes(n: int) -> pd.DataFrame:
    """A lifetime, a grade and a count with extra zeros, from five numbers and a factor."""
    rng = np.random.default_rng(7)
    x, g = rng.normal(size=(5, n)), rng.integers(4, size=n)
    eta = [0.3, -0.2, 0.1, 0.2, 0] @ x + 0.15 * g
    life, end = np.exp(eta) * rng.weibull(1.5, n), rng.exponential(3, n)
    counts = rng.negative_binomial(2, 2 / (2 + np.exp(1 + eta)))
    return pd.DataFrame(
        {
            **{f"x{k}": column for k, column in enumerate(x)},
            "g": pd.Categorical.from_codes(g, list("abcd")),
            "time": np.minimum(life, end),
            "event": 1 * (life < end),
            "grade": np.searchsorted([-1, 0, 1], eta + rng.logistic(size=n)),
            "visits": counts * (rng.logistic(size=n) < 1 + 0.5 * x[0]),
        }
    )

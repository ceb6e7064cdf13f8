"""A fit's time and memory as the rows grow tenfold."""

from collections.abc import Callable
from functools import partial
from statistics import median

import glmlib
from benchmarks import data
from benchmarks.fits import peak_megabytes, with_errors
from benchmarks.models import MODELS
from benchmarks.timing import seconds

SIZES = (100_000, 1_000_000, 10_000_000)


def fit_alone(name: str, n: int, fit: Callable[[], glmlib.Fit]) -> float:
    timed = partial(seconds, lambda: with_errors(fit()))
    if (taken := timed()) < 60:
        taken = median([taken, timed(), timed()])
    print(f"{name}, {n:,} rows: {taken:.2f} s, {peak_megabytes(fit):,.0f} MB extra", flush=True)
    return taken


def main() -> None:
    for n in SIZES:
        fit_alone(
            "Logistic, 50 columns", n, partial(glmlib.glm_fit, *data.dense_logistic(n), "binomial")
        )
    for n in SIZES:
        fit_alone(
            "Poisson formula",
            n,
            partial(glmlib.glm, data.FORMULA, data.factor_counts(n), "poisson"),
        )
    for name, (fitting, draw, usual) in MODELS.items():
        few, many = (fit_alone(name, n, partial(fitting, draw(n))) for n in (usual, 10 * usual))
        print(f"{name}: ten times the rows take {many / few:.1f} times as long", flush=True)

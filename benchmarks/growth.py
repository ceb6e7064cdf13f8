"""Time and memory as the rows, and the analyses, grow tenfold."""

import shutil
import tempfile
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import psutil

import glmlib
from benchmarks import builds, data
from benchmarks.fits import peak_megabytes, with_errors
from benchmarks.models import MODELS
from benchmarks.timing import seconds

SIZES = (100_000, 1_000_000, 10_000_000)


def _memory_in(project: Path) -> int:
    """The jobs' server leaves its parent, so a build's processes are known by their folder."""
    own = (p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(project.resolve()))
    return sum(process.memory_full_info().pss for process in own)


def watched_build(project: Path) -> str:
    """The time, and the most memory that all of its processes held at once."""
    peak, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            try:
                peak.append(_memory_in(project))
            except psutil.Error:
                continue  # A job ended while it was being measured.

    threading.Thread(target=watch, daemon=True).start()
    taken = seconds(lambda: builds.build(project))
    done.set()
    return f"{taken:.1f} s, {max(peak) / 1e6:,.0f} MB"


def fit_alone(name: str, n: int, fit: Callable[[], glmlib.Fit]) -> None:
    timed = partial(seconds, lambda: with_errors(fit()))
    if (taken := timed()) < 60:
        taken = median([taken, timed(), timed()])
    print(f"{name}, {n:,} rows: {taken:.2f} s, {peak_megabytes(fit):,.0f} MB extra", flush=True)


def file_to_report(n: int, scratch: Path) -> None:
    """The analysis that `glmlib add` writes: fit, tests, selection, diagnostics and effects."""
    project = scratch / f"rows{n}"
    builds.run(scratch, "glmlib", "init", project.name)
    data.factor_counts(n)[["y", "d", "e", "x0", "x1"]].to_csv(
        project / "data/raw/big.csv", index=False
    )
    builds.run(
        project, "glmlib", "add", "data/raw/big.csv", "y ~ d + e + x0 + x1", "--family", "poisson"
    )
    cost = watched_build(project)
    size = (project / "reports/html/big.html").stat().st_size / 1e6
    print(f"File to report, {n:,} rows: {cost}; the report is {size:.2f} MB", flush=True)
    shutil.rmtree(project)


def many_analyses(count: int, scratch: Path) -> None:
    project = scratch / f"analyses{count}"
    builds.run(scratch, "glmlib", "init", project.name)
    data.factor_counts(200)[["y", "x0"]].to_csv(scratch / "one.csv", index=False)
    builds.run(project, "glmlib", "add", "../one.csv", "y ~ x0", "--family", "poisson")
    for number in range(1, count):
        shutil.copy(
            project / "workflow/analyses/one.yaml", project / f"workflow/analyses/copy{number}.yaml"
        )
    cold, idle = watched_build(project), seconds(lambda: builds.build(project))
    print(f"{count} analyses: {cold}; nothing to do {idle:.1f} s", flush=True)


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
        for n in (usual, 10 * usual):
            fit_alone(name, n, partial(fitting, draw(n)))
    with tempfile.TemporaryDirectory() as scratch:
        for n in SIZES:
            file_to_report(n, Path(scratch))
        for count in (24, 240):
            many_analyses(count, Path(scratch))

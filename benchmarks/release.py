"""Whole builds against those of the release 0d1ead9, each from its own `init` and `add`."""

import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from benchmarks import builds, data
from benchmarks.timing import show, side_by_side

#: `make bench` installs it.
_RELEASE = Path(__file__).parents[1] / ".venv/release/source/.venv/bin/python"


class Project:
    def __init__(self, folder: Path, python: str, *flags: str) -> None:
        self.folder, self.python, self.peak = folder.resolve(), python, 0
        builds.run(folder.parent, "glmlib", "init", folder.name, *flags, python=python)

    def add(self, file: Path, formula: str) -> None:
        """With a stepwise search, which the release asked for unbidden."""
        search = ["--step"] * (self.python == sys.executable)
        asked = "add", str(file), formula, "--family", "poisson", *search
        builds.run(self.folder, "glmlib", *asked, python=self.python)

    def build(self, cold: bool = False) -> None:
        builds.build(self.folder, cold, self.python)

    def edit_and_build(self, name: str) -> None:
        with (self.folder / f"reports/{name}.md").open("a") as notebook:
            notebook.write("\nAgain.\n")
        self.build()

    def watched_build(self) -> None:
        """Keeps the most memory that all of its processes held at once."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(0.5):
                with suppress(psutil.Error):  # A job may end while it is being measured.
                    self.peak = max(self.peak, self._memory())

        threading.Thread(target=watch, daemon=True).start()
        self.build(cold=True)
        done.set()

    def _memory(self) -> int:
        """The jobs' server leaves its parent, so a build's processes are known by their folder."""
        own = (p for p in psutil.process_iter(["cwd"]) if p.info["cwd"] == str(self.folder))
        return sum(process.memory_full_info().pss for process in own)


def _pair(scratch: Path, *flags: str) -> list[Project]:
    pythons = {"ours": sys.executable, "release": str(_RELEASE)}
    return [Project(scratch / name, python, *flags) for name, python in pythons.items()]


def _race(pair: list[Project], work: Callable[[Project], None], rounds: int) -> tuple[float, float]:
    return side_by_side(partial(work, pair[0]), partial(work, pair[1]), rounds)


def file_to_report(rows: int, rounds: int, target: float, scratch: Path) -> None:
    file, pair = scratch / "big.csv", _pair(scratch)
    data.factor_counts(rows)[["y", "d", "e", "x0", "x1"]].to_csv(file, index=False)
    for project in pair:
        project.add(file, "y ~ d + e + x0 + x1")
    times = _race(pair, Project.watched_build, rounds)
    memory = " against ".join(f"{project.peak / 1e6:,.0f} MB" for project in pair)
    show(f"CSV file to report, {rows:,} rows", *times, target, memory)


def shipped_reports(scratch: Path) -> None:
    pair = _pair(scratch, "--examples")
    show("Cold build of the 24 reports", *_race(pair, partial(Project.build, cold=True), 3), 1.5)
    for name, which in (("snoring", "a notebook"), ("aspirin", "a notebook in the document")):
        times = _race(pair, partial(Project.edit_and_build, name=name), 5)
        show(f"After one word of {which}", *times, 1.5)


def many_analyses(scratch: Path) -> None:
    file, pair = scratch / "one.csv", _pair(scratch)
    data.factor_counts(200)[["y", "x0"]].to_csv(file, index=False)
    for project in pair:
        project.add(file, "y ~ x0")
        first = project.folder / "workflow/analyses/one.yaml"
        for number in range(1, 240):
            shutil.copy(first, first.with_stem(f"copy{number}"))
    show("Cold build of 240 analyses", *_race(pair, Project.build, 1), 1)
    show("Nothing to do, 240 analyses", *_race(pair, Project.build, 5), 2.5)


def main() -> None:
    for part in (
        shipped_reports,
        partial(file_to_report, 1_000_000, 3, 2.5),
        partial(file_to_report, 10_000_000, 1, 3),
        many_analyses,
    ):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))

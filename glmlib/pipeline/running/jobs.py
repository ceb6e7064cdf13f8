"""The jobs that the rules run, each with its log and a plain message when it fails."""

from __future__ import annotations

import argparse
import os
import sys
import time
import traceback
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

from glmlib.errors import GlmlibError
from glmlib.pipeline.analysis import spec
from glmlib.pipeline.analysis.project import Project
from glmlib.pipeline.running.launch import ERRORS

#: Each job is the function of its name in this module.
FOR_ANALYSIS = {
    "fetch": "stages.fetch",
    "clean": "stages.clean",
    "fit": "stages.fit",
    "select": "stages.fit",
    "diagnose": "stages.fit",
    "figures": "stages.figures",
    "recompute": "auditing.recompute",
    "report": "reporting.pages",
}
FOR_PROJECT = {
    "audit": "reporting.pages",
    "index": "reporting.pages",
    "manifest": "provenance.manifest",
    "verdict": "auditing.recompute",
    "appendix": "reporting.appendix",
}


def run(project: Project, job: str, names: list[str], **options: Any) -> None:
    work = getattr(import_module(f"glmlib.pipeline.{(FOR_ANALYSIS | FOR_PROJECT)[job]}"), job)
    if job in FOR_ANALYSIS:
        work(project, spec.load(project, names[0], check=job == "clean"), **options)
    else:
        work(project, [spec.load(project, name, check=False) for name in names or project.names])


def main(arguments: list[str]) -> int:
    if arguments[0] == "kernel":
        return _kernel(arguments[1:])
    parser = argparse.ArgumentParser(prog="glmlib.pipeline.running.launch")
    parser.add_argument("job", choices=[*FOR_ANALYSIS, *FOR_PROJECT])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--threads", default="1")
    given = parser.parse_args(arguments)
    os.environ["GLMLIB_THREADS"] = given.threads
    started, task = time.perf_counter(), " ".join([given.job, *given.names])
    with given.log.open("w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
        try:
            run(Project(Path()), given.job, given.names)
        except GlmlibError as error:
            print(message := f"error: {error}")
        except Exception as error:
            traceback.print_exc()
            message = (
                f"error: {task} stopped with {type(error).__name__}: {error}; the details are "
                f"in {given.log}"
            )
        else:
            print(f"{task}: done in {time.perf_counter() - started:.2f} s")
            return 0
    if Path(os.environ.get(ERRORS, "/nonexistent")).is_dir():
        Path(os.environ[ERRORS], task[:200]).write_text(message, encoding="utf-8")
    print(message, file=sys.stderr)
    return 1


def _kernel(arguments: list[str]) -> int:
    from ipykernel.kernelapp import IPKernelApp

    os.chdir(arguments[0])
    if matplotlib := sys.modules.get("matplotlib"):  # Loaded before the kernel could ask for this.
        matplotlib.rcParams["backend"] = "module://matplotlib_inline.backend_inline"
    IPKernelApp.launch_instance([*arguments[1:], "--HistoryManager.enabled=False"])
    return 0


def warm_up() -> None:
    """Fill, once for all jobs, the caches that the first fit, figure and notebook would fill."""
    from glmlib import glm, plots
    from glmlib.pipeline.analysis import validation
    from glmlib.pipeline.provenance import staleness
    from glmlib.pipeline.reporting import notebook
    from glmlib.pipeline.stages import figures

    fit = glm("y ~ x", {"x": [1, 2, 3, 4], "y": [1, 3, 2, 5]})
    with figures.styled():
        figures.render(plots.residuals(fit, figures.canvas().subplots()).get_figure(root=True))
    notebook.parse("Text\n\n```python\n1\n```\n", missing=[])
    staleness.versions()
    validation.schema()

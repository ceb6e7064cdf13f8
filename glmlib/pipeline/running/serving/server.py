"""A process that imports the libraries once, and hands each job to a fork of itself.

A job's own work takes far less time than importing pandas and matplotlib. The socket is in a folder
that only its user can open.
"""

from __future__ import annotations

import gc
import shutil
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from importlib import import_module

from glmlib.pipeline.running import jobs, lifetime
from glmlib.pipeline.running.serving.workers import Workers


def _warming_up() -> Iterator[None]:
    """Import, and fill the caches that the first fit, figure and notebook would fill.

    It pauses where the early stages have what they need, so that they can run meanwhile.
    """
    from glmlib import glm
    from glmlib.foundation.parallel import serial_blas
    from glmlib.pipeline.analysis import validation
    from glmlib.pipeline.provenance import software

    def load(*stages: str) -> None:
        for stage in stages:
            jobs.function_of(stage)

    load("clean", "fit")
    with serial_blas():
        fit = glm("y ~ x", {"x": [1, 2, 3, 4], "y": [1, 3, 2, 5]})
    fit.summary()
    software.versions()
    software.code_of("clean")
    list(validation.violations({}))
    yield
    load("figures")
    yield
    from glmlib import plots
    from glmlib.pipeline.stages import rendering

    with rendering.styled():
        plots.residuals(fit, (figure := rendering.canvas()).subplots())
        rendering.render(figure)
    yield
    from glmlib.pipeline.reporting.content import report  # noqa: F401
    from glmlib.pipeline.reporting.notebooks import standard  # noqa: F401
    from glmlib.reporting import html

    load(*jobs.FUNCTIONS)
    html.load_templates()
    yield
    import_module("glmlib.auditing.record")
    yield
    from glmlib.pipeline.reporting.notebooks import notebook

    notebook.parse("Text\n\n```python\n1\n```\n")
    yield
    import_module("glmlib.pipeline.reporting.notebooks.kernel")
    yield


def _serve(listener: socket.socket, run_goes_on: Callable[[], bool]) -> None:
    # Jobs are brief and make little garbage, so looking for it often would be wasted.
    gc.set_threshold(100_000)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    workers = Workers(listener)
    for _ in _warming_up():
        gc.freeze()
        while workers.take_job(0, may_stay=False):
            pass
        if not run_goes_on():
            return
    while run_goes_on():
        workers.take_job(lifetime.POLL_SECONDS, may_stay=True)


if __name__ == "__main__":
    # It outlasts Ctrl-C by a moment, to end its forks.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        _serve(socket.socket(fileno=int(sys.argv[1])), lifetime.liveness(int(sys.argv[2])))
    finally:
        shutil.rmtree(sys.argv[3], ignore_errors=True)
    lifetime.end_now()

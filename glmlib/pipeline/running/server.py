"""A process that imports the libraries once, and forks a copy of itself for each job.

A job's own work takes far less time than importing pandas and matplotlib. Each fork starts from
the same state, so no job can affect another. The socket is in a folder that only its user can open.
"""

from __future__ import annotations

import gc
import json
import os
import select
import shutil
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module

from glmlib.pipeline.running import entry, jobs, lifetime


def _warm_up() -> None:
    """Fill, once for all jobs, the caches that the first fit, figure and notebook would fill."""
    from glmlib import glm, plots
    from glmlib.pipeline.analysis import validation
    from glmlib.pipeline.provenance import software
    from glmlib.pipeline.reporting import html, notebook
    from glmlib.pipeline.stages import rendering

    fit = glm("y ~ x", {"x": [1, 2, 3, 4], "y": [1, 3, 2, 5]})
    fit.summary()
    with rendering.styled():
        plots.residuals(fit, (figure := rendering.canvas()).subplots())
        rendering.render(figure)
    notebook.parse("Text\n\n```python\n1\n```\n", missing=[])
    html.load_templates()
    software.versions()
    software.code_of("clean")
    validation.schema()


def _serve(listener: socket.socket, run_goes_on: Callable[[], bool]) -> None:
    gc.disable()
    modules = [f"glmlib.pipeline.{name.split(':')[0]}" for name in jobs.FUNCTIONS.values()]
    modules += ["glmlib.pipeline.auditing.checking.record", "glmlib.pipeline.reporting.kernel"]
    for module in (*modules, "ipykernel.debugger"):
        if not run_goes_on():
            return
        import_module(module)
    _warm_up()
    gc.freeze()
    # Jobs are brief and make little garbage, so looking for it often would be wasted.
    gc.set_threshold(100_000)
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while run_goes_on():
        if select.select([listener], [], [], lifetime.POLL_SECONDS)[0]:
            with listener.accept()[0] as connection:
                if os.fork() == 0:
                    try:
                        listener.close()
                        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                        _work(connection)
                    except Exception:
                        traceback.print_exc()
                    finally:
                        os._exit(0)


def _work(connection: socket.socket) -> None:
    for number, descriptor in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(descriptor, number)
        os.close(descriptor)
    arguments, environment = json.loads(connection.makefile("rb").readline())
    os.environ.clear()
    os.environ.update(environment)
    connection.sendall(b".")
    done = threading.Event()

    def end_with_client() -> None:
        with suppress(OSError):
            connection.recv(1)
        if not done.is_set():
            lifetime.end_now()

    threading.Thread(target=end_with_client, daemon=True).start()
    status = entry.main(arguments)
    sys.stdout.flush()
    sys.stderr.flush()
    done.set()
    connection.sendall(bytes([status]))


if __name__ == "__main__":
    # It outlasts Ctrl-C by a moment, to end its forks.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        _serve(socket.socket(fileno=int(sys.argv[1])), lifetime.liveness(int(sys.argv[2])))
    finally:
        shutil.rmtree(sys.argv[3], ignore_errors=True)
    lifetime.end_now()

"""A process that imports the libraries once, and forks a copy of itself for each job.

A job's own work takes far less time than importing pandas and matplotlib. Each fork starts from
the same state, so no job can affect another. The socket is in a folder that only its user can open.
"""

from __future__ import annotations

import atexit
import gc
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from functools import cache
from importlib import import_module
from pathlib import Path

from glmlib.pipeline.running.launch import QUIET, SERIAL

_PRELOADED = [
    "glmlib.pipeline.running.jobs",
    "glmlib.pipeline.stages.clean",
    "glmlib.pipeline.stages.fit",
    "glmlib.pipeline.stages.figures",
    "glmlib.pipeline.auditing.recompute",
    "glmlib.pipeline.reporting.report",
    "glmlib.pipeline.reporting.pages",
    "glmlib.pipeline.reporting.notebook",
    "formulaic",
    "ipykernel.kernelapp",
    "ipykernel.debugger",
]


@cache
def address() -> str:
    """Start the server if need be. It listens at once, so jobs queue while it is importing."""
    folder = tempfile.mkdtemp(prefix="glmlib-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(path := str(Path(folder, "jobs")))
        except OSError:
            return ""  # Jobs then import for themselves.
        listener.listen(256)
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=os.environ | SERIAL | QUIET,
        )
    atexit.register(process.kill)
    return path


def _serve(listener: socket.socket) -> None:
    gc.disable()
    for module in _PRELOADED:
        import_module(module)
    import_module("glmlib.pipeline.running.jobs").warm_up()
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    # Standard input is a pipe from Snakemake, which closes however that ends.
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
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
    from glmlib.pipeline.running import jobs

    for number, descriptor in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(descriptor, number)
        os.close(descriptor)
    arguments, environment = json.loads(connection.makefile("rb").readline())
    os.environ.clear()
    os.environ.update(environment)
    connection.sendall(b".")

    def end_with_client() -> None:
        try:
            connection.recv(1)
        finally:
            os._exit(1)

    threading.Thread(target=end_with_client, daemon=True).start()
    status = jobs.main(arguments)
    sys.stdout.flush()
    sys.stderr.flush()
    connection.sendall(bytes([status]))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _serve(socket.socket(fileno=int(sys.argv[1])))

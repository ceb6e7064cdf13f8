"""Start a job or a kernel: in a fork of the job server if there is one, and otherwise right here.

Every job pays for this module's imports, so it leaves the rest until they are needed.
"""

from __future__ import annotations

import json
import os
import socket
import sys
from contextlib import suppress

from glmlib.pipeline.running.settings import OF_JOB, OF_KERNEL, REPEATABLE, Run

#: These need the libraries that take the server seconds to load.
COMPUTING = ("clean", "fit", "select", "diagnose", "figures", "recompute")
_DIED = 255
#: Or glibc hands each freed column back to the system, and the next must be faulted in afresh.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


def start_server(folder: str, owner: int) -> None:
    """It listens at once, so that jobs queue while it is importing."""
    import subprocess
    from pathlib import Path

    with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        Path(folder).mkdir(0o700)
        listener.bind(f"{folder}/jobs")
        listener.listen(256)
        module, descriptor = "glmlib.pipeline.running.serving.server", listener.fileno()
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(descriptor), str(owner), folder],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[descriptor],
            env=_KEEP_MEMORY | dict(os.environ) | REPEATABLE,
        )
        Path(folder, "pid").write_text(str(process.pid))


def _delegate(arguments: list[str], folder: str) -> int | None:
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            if os.stat(folder).st_uid != os.getuid():  # noqa: PTH116
                return None
            connection.connect(f"{folder}/jobs")
            connection.sendall(OF_KERNEL if arguments[0] == "kernel" else OF_JOB)
            socket.send_fds(connection, [b"."], [0, 1, 2])
            connection.sendall(json.dumps([arguments, dict(os.environ)]).encode() + b"\n")
            if not connection.recv(1):
                return None
        except OSError:
            return None
        status = connection.recv(1)
    return status[0] if status else _DIED


def main(arguments: list[str]) -> int:
    os.environ.update(REPEATABLE)
    run, kind, status = Run.current(), arguments[0], None
    if run and run.server:
        is_wanted = kind in COMPUTING or (kind == "start" and run.needs_libraries)
        if is_wanted and not os.access(run.server, os.F_OK):
            start_server(run.server, run.owner)
        if kind not in ("start", "fetch"):  # They can work while it loads.
            status = _delegate(arguments, run.server)
    if status not in (None, _DIED):
        return status
    from glmlib.pipeline.running import entry

    return entry.mourn(arguments) if status == _DIED else entry.main(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

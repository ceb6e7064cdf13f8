"""Start a job: in a fork of the preloaded server if there is one, and otherwise right here."""

from __future__ import annotations

import json
import os
import socket
import sys

SERVER = "GLMLIB_SERVER"
#: A folder in which a failed job leaves its message, for the run to repeat at its end.
ERRORS = "GLMLIB_ERRORS"
#: Sums in BLAS depend on its number of threads; glmlib's own threads do not change any bit.
SERIAL = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
#: The notebook kernel loads a debugger, which would otherwise warn about its breakpoints.
QUIET = {"PYDEVD_DISABLE_FILE_VALIDATION": "1"}


def _delegate(arguments: list[str]) -> int | None:
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ.get(SERVER, ""))
            socket.send_fds(connection, [b"."], [0, 1, 2])
            connection.sendall(json.dumps([arguments, dict(os.environ)]).encode() + b"\n")
            if not connection.recv(1):
                return None
        except OSError:
            return None
        status = connection.recv(1)
    return status[0] if status else 1


def main(arguments: list[str]) -> int:
    os.environ.update(SERIAL | QUIET)
    if (status := _delegate(arguments)) is not None:
        return status
    from glmlib.pipeline.running import jobs

    return jobs.main(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""What a run tells its jobs. It goes by the environment, which Snakemake takes for no change."""

from __future__ import annotations

import base64
import json
import os
import sys
from typing import NamedTuple

RUN = "GLMLIB_RUN"
#: A file to which a run adds its last words, for `glmlib build` to show.
SUMMARY = "GLMLIB_SUMMARY"
#: The command that starts a job.
LAUNCHER = (sys.executable, "-P", "-m", "glmlib.pipeline.running.launch")
#: The first byte of a request to the job server.
OF_JOB, OF_KERNEL = b"j", b"k"
#: Sums in BLAS depend on its number of threads; glmlib's own threads do not change any bit.
SERIAL = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
#: A notebook may print a set.
REPEATABLE = SERIAL | {"PYTHONHASHSEED": "0"}


class Run(NamedTuple):
    """Not a dataclass, whose module would add a third to the start-up of every job."""

    token: str
    directory: str
    #: The Snakemake process on this machine with which the jobs must end.
    owner: int
    #: By the root of each project: whether it is strict, and its analyses with a broken link.
    strict: dict[str, bool]
    mending: dict[str, list[str]]
    #: Whether the owner was itself started by the run, as on a cluster's node.
    is_delegated: bool = False
    #: The job server's folder, if there may be a server.
    server: str = ""
    needs_libraries: bool = False

    @classmethod
    def current(cls) -> Run | None:
        return cls(*json.loads(base64.b64decode(os.environ[RUN]))) if RUN in os.environ else None

    def publish(self) -> None:
        # Executors put this in shell commands and format strings, where JSON would not survive.
        os.environ[RUN] = base64.b64encode(json.dumps(self).encode()).decode()

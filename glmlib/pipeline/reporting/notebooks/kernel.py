"""The kernel in which a build runs a notebook, watched for the files that it uses."""

from __future__ import annotations

import os
import random
from pathlib import Path

import matplotlib
import numpy as np
from ipykernel.kernelapp import IPKernelApp

# Loaded before the watch begins, so that it sees the same with the job server and without.
import glmlib.pipeline.reporting.content.report  # noqa: F401
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.analysis.project import Project
from glmlib.pipeline.provenance.watching import Watcher
from glmlib.pipeline.reporting.notebooks import context


def serve(root: str, notes: str, connection_file: str, *options: str) -> None:
    project, analysis = Project(Path(root)), context.assignment()
    assert analysis is not None
    os.chdir(root)
    matplotlib.rcParams["backend"] = "module://matplotlib_inline.backend_inline"
    app = IPKernelApp.instance()
    app.initialize(["-f", connection_file, *options, "--HistoryManager.enabled=False"])
    context.enter(project)
    random.seed(analysis.seed)
    np.random.seed(analysis.seed % 2**32)
    Watcher(project, Job("notebook", analysis.name), Path(notes)).start()
    app.start()

"""R as a peer. Its fits are timed within R, so its start and its reading count for nothing."""

import subprocess
import tempfile
from collections.abc import Callable
from io import StringIO
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.timing import seconds
from glmlib.foundation.arrays import Array


def run(code: str) -> str:
    done = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr[-2000:])
    return done.stdout


def dataset(name: str) -> pd.DataFrame:
    """One of lme4's, which the project does not hold."""
    return pd.read_csv(StringIO(run(f"write.csv(lme4::{name}, row.names = FALSE)")))


def beside_r(
    ours: Callable[[], object], frame: pd.DataFrame, call: str, answer: str, calls: int = 1
) -> tuple[float, float, Array]:
    """The two median times, and R's `answer` about its `fit` to `d`."""
    own, theirs = [], []
    with tempfile.TemporaryDirectory() as scratch:
        frame.to_csv(file := Path(scratch, "d.csv"), index=False)
        code = (
            f"d <- read.csv('{file}', stringsAsFactors = TRUE); fit <- {call};"
            f"taken <- system.time(for (k in 1:{calls}) fit <- {call})[[3]];"
            f"cat(format(c(taken / {calls}, {answer}), digits = 15))"
        )
        for _ in range(3):
            ours()
            own.append(median(seconds(ours, calls) for _ in range(3)))
            taken, *found = map(float, run(code).split())
            theirs.append(taken)
    return median(own), median(theirs), np.array(found)

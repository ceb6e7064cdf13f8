"""Each kind of model on enough rows for blocks and threads. As a script, it prints digests."""

import hashlib
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import glmlib
from tests.kinds import MODELS

DATA = pd.read_csv(Path(__file__).parents[1] / "oracle/data.csv")


def repeated(times):
    """Each copy has sites of its own."""
    return pd.concat(
        [DATA.assign(site=DATA["site"].astype(str) + f"-{copy}") for copy in range(times)],
        ignore_index=True,
    )


def fitted(name, data, **more):
    kind, options = MODELS[name]
    return getattr(glmlib, kind)(data=data, **options | more)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    data = repeated(70_000 // len(DATA))
    data["x"] += np.random.default_rng(0).normal(0, 0.001, len(data)) ** 2
    for name in MODELS:
        fit = fitted(name, data)
        for part in ("coef", "se", "deviance", "loglik", "fitted"):
            values = np.asarray(getattr(fit, part), float)
            print(name, part, hashlib.sha256(values.tobytes()).hexdigest())

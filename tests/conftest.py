import os
import signal
from pathlib import Path

import pandas as pd
import pytest

import glmlib
from tests.oracle import FOLDER

# A shell starts a background job with Ctrl-C ignored, which a test's processes would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)

#: Its scripts write the expected values, with tools that the tests do not need.
collect_ignore = ["oracle"]


@pytest.fixture
def data():
    return pd.read_csv(FOLDER / "data.csv")


@pytest.fixture
def crabs():
    path = Path(os.environ.get("GLMLIB_DATA_MIRROR", "data/external"), "Crabs.dat")
    if not path.exists():
        pytest.skip("Crabs.dat is not distributed; GLMLIB_DATA_MIRROR names a folder that has it")
    return glmlib.read_table(path)

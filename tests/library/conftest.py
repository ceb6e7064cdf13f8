import os
from pathlib import Path

import pandas as pd
import pytest

import glmlib
from tests.oracle import FOLDER


@pytest.fixture
def data():
    return pd.read_csv(FOLDER / "data.csv")


@pytest.fixture
def crabs():
    path = Path(os.environ.get("GLMLIB_DATA_MIRROR", "data/external"), "Crabs.dat")
    if not path.exists():
        pytest.skip("Crabs.dat is not distributed; GLMLIB_DATA_MIRROR names a folder that has it")
    return glmlib.read_table(path)

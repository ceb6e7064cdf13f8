import pandas as pd
import pytest

from tests.oracle import FOLDER


@pytest.fixture
def data():
    return pd.read_csv(FOLDER / "data.csv")

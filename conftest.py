import sys

import pytest


@pytest.fixture(autouse=True)
def _closed_figures():
    """Here, so that it reaches the docstrings' examples too."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")

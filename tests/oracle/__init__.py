"""R's numbers, as reference.R wrote them."""

import json
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent
R = json.loads((FOLDER / "reference.json").read_text())


def agree(ours, theirs, rtol=1e-6, atol=0.0):
    np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), rtol, atol)


def case_name(case):
    return " ".join(map(str, case["call"].values()))

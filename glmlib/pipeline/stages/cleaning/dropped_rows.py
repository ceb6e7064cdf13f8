"""The rows that a cleaning step dropped, in words."""

from __future__ import annotations

import numpy as np
import pandas as pd

from glmlib.errors import listing
from glmlib.text.formatting import plural

#: A step's sentence names this many rows; a report lists more in a table.
MOST_NAMED = 40


def sentence(lost: pd.Index) -> str:
    return f"That dropped {plural(len(lost), 'row')} (from {_spans(lost)})."


def _spans(index: pd.Index) -> str:
    """Runs of numbered rows, as in "lines 2–5 and 9"."""
    noun = f"{index.name or 'row'}{'s' if index.nunique() > 1 else ''}"
    if index.dtype.kind != "i":
        return f"{noun} {listing(index.unique(), MOST_NAMED)}"
    numbers = np.unique(index)
    starts = np.flatnonzero(np.diff(numbers, prepend=-np.inf) > 1)
    ends = np.append(starts[1:], len(numbers)) - 1
    runs = [
        f"{first}–{last}" if last > first else str(first)
        for first, last in zip(numbers[starts], numbers[ends], strict=True)
    ]
    return f"{noun} {listing(runs, MOST_NAMED)}"

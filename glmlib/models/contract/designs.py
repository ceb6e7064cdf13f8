"""What models ask of their designs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from glmlib.design.formulas.formula import refuse_random
from glmlib.design.rows.variables import SmoothVariable
from glmlib.design.terms import Design
from glmlib.engine.linalg import spans
from glmlib.errors import FormulaError
from glmlib.foundation.arrays import Array


def smooths_of(design: Design) -> dict[str, SmoothVariable]:
    variables = {name: design.frame[name] for name in design.formula.variables}
    return {name: found for name, found in variables.items() if isinstance(found, SmoothVariable)}


def plain_design(design: Design) -> Design:
    """For a model that takes neither smooths nor random terms."""
    refuse_random(design.formula)
    if design.formula.second_part:
        raise FormulaError(f"this model has no part after a bar; fit {design.formula} afresh")
    return refuse_smooths(design)


def refuse_smooths(design: Design) -> Design:
    if smooths := list(smooths_of(design)):
        raise FormulaError(f"{smooths[0]} is a penalised smooth, which needs glmlib.gam")
    return design


def design_contains(large: Design, small: Design) -> bool:
    """Whether every linear predictor of the small design is one of the large design's too."""
    order = row_order(large.index, small.index)
    # A mixture with irrational weights is spanned only if each of its parts is.
    mixture = np.sqrt(np.arange(small.matrix.shape[1]) + np.pi)
    lengths = np.sqrt(small.matrix.gram(np.ones(len(small.index))).diagonal())
    targets = small.matrix.dot(mixture / np.where(lengths > 0, lengths, 1)), small.offset()
    return spans(large.matrix, targets[0][order]) and spans(
        large.matrix, targets[1][order] - large.offset()
    )


def row_order(index: pd.Index, other: pd.Index) -> Array | slice:
    """What puts the other's rows in this order, if they have the same labels."""
    if len(index) == len(other) and other.is_unique and index.is_unique and not index.equals(other):
        places = other.get_indexer(index)
        if (places >= 0).all():
            return places
    return slice(None)

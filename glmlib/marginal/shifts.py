"""Averages at every level of a variable that only shifts the predictor, in one pass."""

from __future__ import annotations

import numpy as np

from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import sum_blocks
from glmlib.marginal.inputs import columns_beside, offset_columns
from glmlib.marginal.quantities import Quantities
from glmlib.models.contract.capabilities import AbsorbedFactors
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.model import Model
from glmlib.models.contract.prediction import Predictor


def only_shifts(fit: Estimate, column: str) -> bool:
    """Whether a change of its level adds one finite amount to every row's one predictor."""
    model, outcome = fit.model, fit.model.outcome
    is_plain = not (
        outcome.categories or outcome.predictor_names or isinstance(model, AbsorbedFactors)
    )
    is_alone = not (columns_beside(model, column) or column in offset_columns(model))
    return is_plain and is_alone and fit.solution.free_space is None


def averages(fit: Estimate, first: Predictor, each: Predictor, shares: Array) -> list[Quantities]:
    """`first` is of all the rows at the first level, and `each` of one row at every level."""
    model, shifts = fit.model, each.eta - each.eta[0]
    # Under a log link, a shift multiplies every mean alike.
    only_scales = model.outcome.link.name == "log" and type(model).outcomes is Model.outcomes

    def sums(rows: slice) -> tuple[Array, ...]:
        matrix, own, found = first.gradient.rows(rows), shares[rows], []
        for shift in shifts[:1] if only_scales else shifts:
            values, slopes = model.outcomes(first.eta[rows, None] + shift)
            pulls = own * slopes[:, 0, 0]
            found.append((own.dot(values[:, 0]), pulls.sum(), matrix.tdot(pulls)))
        return tuple(map(np.array, zip(*found, strict=True)))

    values, pulls, gradients = sum_blocks(sums, first.gradient.blocks())
    if only_scales:
        values, pulls, gradients = (
            np.multiply.outer(np.exp(shifts), own[0]) for own in (values, pulls, gradients)
        )
    steps = each.gradient.dense()
    gradients = gradients + pulls[:, None] * (steps - steps[0])
    whole = Quantities(values, gradients, np.zeros_like(gradients))
    return [whole[np.array([level])] for level in range(len(values))]

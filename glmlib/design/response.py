"""The response of a GLM in each form that R accepts, checked against its family."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from glmlib.design.matrices import Rows
from glmlib.design.rows.variables import FactorVariable, numbers
from glmlib.design.terms import Design
from glmlib.errors import DataError, listing, name_rows, warn
from glmlib.families import Family
from glmlib.foundation.arrays import Array
from glmlib.language.values import Factor


@dataclass(frozen=True)
class Response:
    """For a binomial, `y` is a proportion and `weights` include the `trials`."""

    y: Array
    weights: Array
    trials: Array
    #: The label that counts as a success, when the response came as two labels.
    success: str | None = None

    def rows(self, which: Rows) -> Response:
        return Response(self.y[which], self.weights[which], self.trials[which], self.success)


def response_of(design: Design, family: Family) -> Response:
    name, index = design.formula.response, design.index
    variable, weights = design.frame[name], design.sample.weights
    if isinstance(variable, FactorVariable) and family.bounds != (0, 1):
        expression, value = design.frame.value(name)
        if isinstance(value, Factor) and value.labelled:
            variable = numbers(expression, value, index)
    if not isinstance(variable, FactorVariable):
        return check_response(variable.values, weights, family, name, index)
    # A factor of TRUE and FALSE goes by its order of levels, where it has one.
    is_truth = set(variable.levels) <= {"False", "True"}
    if is_truth and (len(variable.levels) == 1 or family.bounds != (0, 1)):
        success = "True"
    elif family.bounds != (0, 1):
        raise DataError(
            f"the response {name} holds text ({listing(map(repr, variable.levels), 3)}), "
            f"but the {family.name} family needs numbers"
        )
    elif len(variable.levels) != 2:
        raise DataError(
            f"a binary response needs two labels, but {name} has {len(variable.levels)} "
            f"({listing(map(repr, variable.levels))}); say which is a success, as in "
            f"I({name} == {variable.levels[-1]!r}), or use glmlib.ordinal or glmlib.multinomial"
        )
    else:
        base = variable.contrast.base
        success = variable.levels[0 if str(base) == variable.levels[1] else 1]
    y = (np.array(variable.levels) == success)[variable.codes].astype(float)
    return replace(check_response(y, weights, family, name, index), success=success)


def check_response(
    values: Array, weights: Array, family: Family, name: str, index: pd.Index
) -> Response:
    def refuse(at_fault: Array, fault: str) -> None:
        if at_fault.any():
            raise DataError(f"the response {name} {fault} in {name_rows(index, at_fault)}")

    proportion = family.bounds == (0, 1)
    if values.ndim == 2 and values.shape[1] > 1:
        if values.shape[1] > 2 or not proportion:
            raise DataError(
                f"the response {name} has {values.shape[1]} columns; only a binomial family "
                "takes cbind(successes, failures)"
            )
        refuse(values[:, 0] < 0, "has a negative count of successes")
        refuse(values[:, 1] < 0, "has more successes than trials")
        trials = values.sum(axis=1)
        y = np.divide(values[:, 0], trials, out=np.zeros(len(trials)), where=trials > 0)
        weights = weights * trials
        if not weights.any():
            raise DataError(f"no usable rows: the response {name} has no trials in any row")
        counts = values[:, 0]
        if trials.max() <= 1:
            trials = weights
    else:
        if not (y := values.ravel()).size:
            raise DataError(f"the response {name} has no columns")
        low, high = family.bounds
        if (least := y[y.argmin()]) <= low:
            if not family.attains_bounds:
                refuse(y <= low, f"must be positive for the {family.name} family, but is not")
            if least < low:
                refuse(y < low, "is negative" if low == 0 else f"is below {low:g}")
        if high < np.inf:
            advice = " (more successes than trials; give counts as cbind(successes, failures))"
            refuse(y > high, f"is above {high:g}{advice * proportion}")
        trials = weights if proportion or not np.count_nonzero(weights != 1) else np.ones(len(y))
        counts = y * weights if proportion else y
    if family.discrete and family.has_likelihood and np.count_nonzero(counts != np.rint(counts)):
        fractional = np.abs(counts - np.rint(counts)) > 1e-3
        # With 0/1 responses, fractional weights are case weights, which is no mistake.
        fractional &= (y != 1) | (not proportion)
        if fractional.any():
            advice = "give the trials as weights" if proportion else "use an offset for a rate"
            warn(
                f"the response {name} is not a whole count in {name_rows(index, fractional)}; "
                f"{advice}, or choose a quasi family"
            )
    return Response(y, weights, trials)

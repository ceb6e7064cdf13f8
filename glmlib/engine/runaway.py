"""Estimates that head for infinity, known by the information that has drained from their way."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from glmlib.engine.solution import Solution
from glmlib.foundation.arrays import Array


def with_runaways(solution: Solution, information: Array, usual: Array, is_wild: bool) -> Solution:
    """With its covariance, and any directions in which little is left of the `usual` information.

    `is_wild` says that the search stopped at the limits of arithmetic, before all had drained.
    """
    if not len(usual):
        return replace(solution, root=usual)
    shares, ways = eigh(information, usual)
    is_flat = shares < (1e-2 if is_wild else 1e-8)
    solution = replace(solution, root=ways[:, ~is_flat] / np.sqrt(shares[~is_flat]))
    if not is_flat.any():
        return solution
    free = ways[:, is_flat]
    direction = free @ (solution.params @ usual @ free)
    return replace(solution, free_space=free, direction=direction, converged=True)

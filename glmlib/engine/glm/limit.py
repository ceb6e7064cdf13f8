"""What a GLM's fit shows that any model with its mean must leave out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from glmlib.design.matrices import Dense
from glmlib.engine.glm.irls import fit_glm
from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.linalg import moves
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError
from glmlib.foundation.arrays import Array


@dataclass(frozen=True)
class Limit:
    """Columns that are aliased or rows that are separated in the GLM are so whatever is added."""

    solution: Solution
    #: The rows that are left, and their GLM in columns that are orthonormal at its fit.
    rows: Array
    problem: GlmProblem
    #: That fit, in those columns.
    start: Array

    @classmethod
    def of(cls, problem: GlmProblem) -> Limit:
        solution, is_left = fit_glm(problem), problem.weights > 0
        if solution.free_space is not None:
            is_left &= ~moves(problem.matrix, solution.free_space).any(axis=1)
        if not is_left.any():
            raise ModelError("the data are completely separated, so no coefficient is finite")
        rows = np.flatnonzero(is_left)
        left = problem if is_left.all() else problem.rows(rows)
        # The root is triangular in the columns that are kept.
        kept = solution.root.any(axis=1)
        start = np.linalg.solve(solution.root[kept], solution.params[kept])
        return cls(
            solution, rows, replace(left, matrix=Dense(left.matrix.dot(solution.root))), start
        )

    def restored(self, found: Solution) -> Solution:
        """From a solution in the orthonormal columns."""
        change = self.solution.root
        own = {name: getattr(self.solution, name) for name in _KEPT}
        return replace(found, params=change @ found.params, root=change @ found.root, **own)


_KEPT = ("aliased", "null_space", "free_space", "direction")

"""The shortest way to a new model: a density for each row, given one linear predictor."""

from __future__ import annotations

import numpy as np

from glmlib.design.response import response_of
from glmlib.design.terms import Design
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, name_rows
from glmlib.families import Gaussian
from glmlib.foundation.arrays import Array
from glmlib.models.contract.designs import plain_design
from glmlib.models.contract.model import Rowwise
from glmlib.models.contract.vector import Part, VectorModel


class OnePredictor(VectorModel):
    """A subclass gives `title`, `outcome` and `derivatives`.

    Weights, offsets, aliased columns, held coefficients and robust errors are then seen to.
    A row's density must be greatest where the outcome equals the response.
    """

    def __init__(self, design: Design) -> None:
        self._take(design)

    def _take(self, design: Design) -> None:
        self.design, self.weights = plain_design(design), design.sample.weights
        self.y = response_of(design, Gaussian()).y
        low, high = self.outcome.bounds
        if (faulty := (self.y < low) | (self.y > high)).any():
            name, rows = design.formula.response, name_rows(self.index, faulty)
            raise DataError(f"the response {name} is outside {low:g} to {high:g} in {rows}")

    def parts(self, x: Array, offset: Array) -> list[Part]:
        return [Part(x, np.arange(x.shape[1]), offset)]

    def starting_eta(self) -> Array:
        halfway = (self.y + np.average(self.y, weights=self.weights)) / 2
        return self.outcome.link.link(halfway)[:, None]

    def rowwise(self, solution: Solution) -> Rowwise:
        eta, weights = self.etas(solution.params), self.weights
        at = self.derivatives(eta, expected=True)
        best = self.derivatives(self.outcome.link.link(self.y)[:, None]).loglik
        score, information, eta = at.score[:, 0], at.information[:, 0, 0], eta[:, 0]
        return Rowwise(
            self.y,
            self.outcome.mean(eta),
            eta,
            deviance=np.sign(score) * np.sqrt(2 * weights * np.maximum(best - at.loglik, 0)),
            pearson=score * np.sqrt(weights / information),
            working=score / information,
            score=weights * score,
            weight=weights * information,
        )

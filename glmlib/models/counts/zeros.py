"""Counts with a second process for the zeros, with the signs and order of R's pscl.

A zero-inflated model mixes certain zeros with counts that may be zero too. A hurdle model says
whether a count is positive, and if so draws it from a distribution with its zero cut off.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from glmlib.engine.count_curves import Curve, outer
from glmlib.engine.solution import Solution
from glmlib.errors import SeparationWarning
from glmlib.foundation.arrays import Array
from glmlib.models.contract.common_troubles import named
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.troubles import Trouble
from glmlib.models.contract.vector import Derivatives, Part
from glmlib.models.counts.two_part import TwoPart


class ZeroInflated(TwoPart):
    kind, zero_label, r_function = "zero-inflated {} model", "An extra zero", "zeroinfl"

    @property
    def traits(self) -> Traits:
        return super().traits.but(single_peaked=False)

    def _starting_zero(self) -> Array:
        # Some of the zeros are the counts' own.
        return self._glm_eta(
            self.zero, 0.7 * self.is_zero, self.weights, "binomial", self.zero_link
        )

    def _scale(self, eta: Array) -> tuple[Array, Array]:
        slope = self._zero_part(eta, np.zeros(1))[1]
        return self.zero_link.complement(eta[:, 1]), np.outer(slope, np.eye(eta.shape[1])[1])

    def derivatives(self, eta: Array, expected: bool = False) -> Derivatives:
        counts, zeros = self._curve(self.counts, self.which, eta), np.flatnonzero(self.is_zero)
        value, slope, bend = self._zero_part(eta, np.zeros(1), expected)
        extra = self._zero_part(eta[zeros], np.ones(1), expected)
        # A zero is a mixture. Its information is that with its source known, less what is missing.
        total = np.logaddexp(extra[0], value[zeros] + counts.value[zeros])
        share, own = np.exp(extra[0] - total), counts.slope[:, zeros]
        doubt, gap = share * (1 - share) * (not expected), extra[1] - slope[zeros]
        cross = np.zeros_like(counts.slope)
        cross[:, zeros] = doubt * gap * own
        counts.bend[..., zeros] = (1 - share) * counts.bend[..., zeros] - doubt * outer(own)
        counts.slope[:, zeros], counts.value[zeros] = (1 - share) * own, 0
        bend[zeros] += share * (extra[2] - bend[zeros]) - doubt * gap**2
        slope[zeros], value[zeros] = slope[zeros] + share * gap, total
        return self._joined(counts, (value, slope, bend), cross)

    def escapes(self, eta: Array) -> tuple[Array, Array, Array]:
        never, always = self.zero_link.inverse(eta[:, 1]), self.zero_link.complement(eta[:, 1])
        is_empty = self.is_zero & (eta[:, 0] < -16)
        # Where one part accounts for a zero, the other is free to do anything.
        counted = np.array([always > 1e-7, ~is_empty | (always <= 1e-7)]).T
        ways = np.array([-np.ones(len(eta)), np.where(always < never, 1.0, -1.0)]).T
        return _escapes(
            self, eta, counted, ways, np.array([is_empty, np.minimum(never, always) < 1e-7]).T
        )

    def troubles(self, solution: Solution) -> list[Trouble]:
        chances = self.zero_link.inverse(self.etas(solution.params)[:, 1])
        if solution.free_space is None or chances[self.weights > 0].max() > 1e-6:
            return []
        words = (
            f"there are no more zeros than {self._counts_name} counts would have, so the chance of "
            "an extra zero is estimated as nothing and there is no finite estimate of ",
            named(self, solution.infinite),
            "; the count part is the ordinary GLM",
        )
        return [Trouble("separation", words, SeparationWarning)]


class Hurdle(TwoPart):
    kind, zero_label, r_function = "{} hurdle model", "Any count", "hurdle"

    def own_parts(self) -> list[Part]:
        counts, *others = super().own_parts()
        return [replace(counts, used=~self.is_zero), *others]

    def _starting_zero(self) -> Array:
        return self._glm_eta(
            self.zero, 1.0 * ~self.is_zero, self.weights, "binomial", self.zero_link
        )

    def _scale(self, eta: Array) -> tuple[Array, Array]:
        none = self._none(eta)
        slopes = np.insert(
            none.slope / np.expm1(-none.value), 1, self._zero_part(eta, np.ones(1))[1], 0
        )
        return self.zero_link.inverse(eta[:, 1]) / -np.expm1(none.value), slopes.T

    def derivatives(self, eta: Array, expected: bool = False) -> Derivatives:
        own, none = self._curve(self.counts, self.which, eta), self._none(eta)
        odds = 1 / np.expm1(-none.value)
        cut = Curve(
            own.value - np.log(-np.expm1(none.value)),
            own.slope + odds * none.slope,
            own.bend + odds * (none.bend - (1 + odds) * outer(none.slope)),
        )
        cut = Curve(*(np.where(self.is_zero, 0, part) for part in cut))
        return self._joined(cut, self._zero_part(eta, 1.0 * ~self.is_zero, expected), np.zeros(1))

    def escapes(self, eta: Array) -> tuple[Array, Array, Array]:
        link, is_zero = self.zero_link, self.is_zero
        against = np.where(is_zero, link.inverse(eta[:, 1]), link.complement(eta[:, 1]))
        counted = np.array([~is_zero, np.ones(len(eta), dtype=bool)]).T
        ways = np.array([-np.ones(len(eta)), np.where(is_zero, -1.0, 1.0)]).T
        return _escapes(self, eta, counted, ways, np.array([eta[:, 0] < -14, against < 1e-7]).T)


def _escapes(
    model: TwoPart, eta: Array, counted: Array, ways: Array, suspect: Array
) -> tuple[Array, Array, Array]:
    """From a column for each part. Theta must stay put, unless it has all but vanished."""
    rows, part = np.nonzero(counted & (model.weights > 0)[:, None])
    contrasts = ways[rows, part, None] * np.eye(eta.shape[1])[part]
    if not model.has_theta:
        return rows, contrasts, suspect[rows, part]
    suspect = np.append(suspect[rows, part], eta[0, 2] < -14)
    return np.append(rows, rows[0]), np.vstack([contrasts, [0, 0, -1]]), suspect

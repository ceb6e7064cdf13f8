"""The chance that just these members of a set were its cases, given how many were.

Let each member be a case independently, with odds in proportion to its risk. The sum over every
way of choosing d cases is then the probability of a total of d, which a short Fourier sum gives to
rounding error once the odds are scaled so that d is the total expected (Chen and Liu 1997).
"""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import map_blocks

#: The sum goes over its members dozens of times, so it takes as many at once as stay in cache.
_BLOCK_MEMBERS = 16_384


class Conditional(NamedTuple):
    loglik: float
    #: Each member's chance of being a case.
    chances: Array
    information: Array


class ExactSets:
    """Members come set by set, and no set is all cases."""

    def __init__(self, sets: Array, is_case: Array) -> None:
        self.sets, self.is_case = sets, is_case
        self.sizes, self.cases = np.bincount(sets), np.bincount(sets, is_case)
        self.starts = np.cumsum(self.sizes) - self.sizes
        fewer = np.minimum(self.cases, self.sizes - self.cases)
        # Totals this far apart are confused. Past either end, or nine deviations, is enough.
        self.period = int(min((self.sizes - fewer).max() + 1, 9 * np.sqrt(fewer.max()) + 20)) | 1

    def totals(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts)

    @cached_property
    def _blocks(self) -> list[tuple[slice, ExactSets]]:
        firsts = np.unique(self.starts // _BLOCK_MEMBERS, return_index=True)[1]
        spans = starmap(slice, pairwise([*self.starts[firsts], len(self.sets)]))
        return [
            (rows, ExactSets(self.sets[rows] - first, self.is_case[rows]))
            for rows, first in zip(spans, firsts, strict=True)
        ]

    def __call__(self, eta: Array, x: Array) -> Conditional:
        def summed(block: tuple[slice, ExactSets]) -> Conditional:
            rows, sets = block
            return sets._summed(eta[rows], x[rows])

        logliks, chances, informations = zip(*map_blocks(summed, self._blocks), strict=True)
        return Conditional(sum(logliks), np.concatenate(chances), np.sum(informations, axis=0))

    def _tilted(self, eta: Array) -> Array:
        """Shifted in each set, by bisection, until about as many cases are expected as it has."""
        margin = np.log(self.sizes)
        low = np.minimum.reduceat(eta, self.starts) - margin
        high = np.maximum.reduceat(eta, self.starts) + margin
        for _ in range(60):
            middle = (low + high) / 2
            excess = self.totals(1 / (1 + np.exp(middle[self.sets] - eta))) - self.cases
            if np.abs(excess).max() < 0.25:
                break
            low, high = np.where(excess > 0, middle, low), np.where(excess > 0, high, middle)
        return eta - middle[self.sets]

    def _summed(self, eta: Array, x: Array) -> Conditional:
        eta, sets = self._tilted(eta), self.sets
        p, q = 1 / (1 + np.exp(-eta)), 1 / (1 + np.exp(eta))
        # Centred so that each set's total of x is near zero, and no large squares cancel.
        x = x - (self.totals(p[:, None] * x) / self.totals(p)[:, None])[sets]
        turns = np.exp(2j * np.pi * np.arange(self.period // 2 + 1) / self.period)
        terms = np.array([np.multiply.reduceat(q + p * turn, self.starts) for turn in turns])
        terms /= turns[:, None] ** self.cases
        terms[1:] *= 2  # For the conjugate turns.
        total = terms.real.sum(axis=0)
        chances, spread = np.zeros(len(p)), np.zeros(len(p))
        information = np.zeros((x.shape[1],) * 2)
        for turn, share in zip(turns, terms / total, strict=True):
            own = p * turn / (q + p * turn)
            sums, weighted = self.totals(own[:, None] * x), share[sets] * own
            chances += weighted.real
            spread += (weighted * (1 - own)).real
            information += ((sums.T * share) @ sums).real
        means = self.totals(chances[:, None] * x)
        information += (x.T * spread) @ x - means.T @ means
        seen = -np.logaddexp(0, np.where(self.is_case, -eta, eta)).sum()
        return Conditional(seen - np.log(total / self.period).sum(), chances, information)

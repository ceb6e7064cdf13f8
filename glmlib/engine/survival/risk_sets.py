"""Who is at risk at each time of an event, and sums over those sets."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from scipy import sparse

from glmlib.foundation.arrays import Array, order_of, summing

#: As in R, times this close are one time, since subtraction leaves such differences.
_TIED = np.sqrt(np.finfo(float).eps)


class RiskSets:
    """The sets go by stratum and then by time. A row is in those from its `first` to its `last`."""

    def __init__(self, entry: Array, exit: Array, event: Array, strata: Array) -> None:
        late = np.flatnonzero(np.isfinite(entry))
        ranks, clock = _ranks(np.concatenate([exit, entry[late]]))
        span = len(clock) + 1
        left = strata * span + ranks[: len(exit)] + 1
        order = order_of(left)
        left, is_event = left[order], event[order]
        #: The rows that end in an event, in the order of their sets.
        self.events = order[is_event]
        keys, self.tied = np.unique(left[is_event], return_counts=True)
        self.set_of_event = np.repeat(np.arange(len(keys)), self.tied)
        self.strata, self.times = keys // span, clock[keys % span - 1]
        opening = np.searchsorted(self.strata, np.arange(strata.max() + 1))[strata]
        self.first, self.last = opening.copy(), np.empty_like(order)
        self.first[late] = keys.searchsorted(strata[late] * span + ranks[len(exit) :] + 1, "right")
        self.last[order] = keys.searchsorted(left, "right") - 1
        self._lay_out_runs(opening)

    def __len__(self) -> int:
        return len(self.times)

    def _lay_out_runs(self, opening: Array) -> None:
        """Cut each row's range into runs that start where many others do.

        Every sum is then a running total, with no subtraction to lose a small risk beside a large
        one. A range that opens with its stratum is one run. Any other is two, which go either way
        from its roundest binary number.
        """
        rows = np.flatnonzero(self.first <= self.last)
        first, last = self.first[rows], self.last[rows]
        shift = np.maximum(np.frexp(first ^ last)[1] - 1, 0)
        pivot = np.where(first == opening[rows], first, last >> shift << shift)
        back = np.flatnonzero(pivot > first)
        depth = np.concatenate([last - pivot, (pivot - 1 - first)[back]])
        keys = np.concatenate([2 * pivot, 2 * pivot[back] - 1])  # An odd key runs backwards.
        lengths = np.zeros(2 * len(self), dtype=int)
        np.maximum.at(lengths, keys, depth + 1)
        # Runs of much the same length are padded to one, and summed together.
        starts, classes = np.zeros_like(lengths), np.frexp(lengths)[1]
        self._shapes, places, ends = list[tuple[int, int]](), [], [0]
        for size in np.unique(classes[lengths > 0]):
            runs = np.flatnonzero(classes == size)
            steps = np.arange(lengths[runs].max())
            starts[runs] = ends[-1] + len(steps) * np.arange(len(runs))
            reached = (runs // 2)[:, None] + np.outer(1 - 2 * (runs % 2), steps)
            places.append(np.clip(reached, 0, len(self) - 1).ravel())
            self._shapes.append(reached.shape)
            ends.append(ends[-1] + reached.size)
        self._spans = [slice(*pair) for pair in pairwise(ends)]
        self._places = np.concatenate(places)
        self._to_sets = summing(self._places, len(self))
        ending = starts[keys] + depth, np.concatenate([rows, rows[back]])
        self._to_ends = sparse.csc_array((np.ones(len(keys)), ending), (ends[-1], len(self.first)))

    def _accumulate(self, values: Array, way: int) -> Array:
        for span, shape in zip(self._spans, self._shapes, strict=True):
            runs = values[span].reshape(*shape, -1)[:, ::way]
            np.cumsum(runs, axis=1, out=runs)
        return values

    def over_rows(self, values: Array) -> Array:
        """For each set, the sum of the values of the rows in it."""
        return self._to_sets @ self._accumulate(self._to_ends @ values, -1)

    def over_sets(self, values: Array) -> Array:
        """For each row, the sum of the values of the sets that it is in."""
        return self._to_ends.T @ self._accumulate(values[self._places], 1)

    def members(self, chosen: Array) -> tuple[Array, Array]:
        """The rows of the `chosen` sets, set by set, and the place of each one's set among them."""
        before = np.concatenate([[0], np.cumsum(chosen)])
        low, counts = before[self.first], np.maximum(before[self.last + 1] - before[self.first], 0)
        rows = np.repeat(np.arange(len(counts)), counts)
        sets = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts - low, counts)
        order = np.argsort(sets, kind="stable")
        return rows[order], sets[order]

    def concordance(self, risk: Array, weights: Array) -> float:
        """Of the pairs in which one row outlasts another's event, the share ranked rightly."""
        rank, events = _ranks(risk)[0], self.events
        end = self.last + 1
        end[events] -= 1  # Rows with an event at one time do not outlast each other.
        rows = np.flatnonzero(self.first < end)
        # Rows join and leave, and then each event asks how many are ranked below some level.
        levels = [rank[events], rank[events] + 1]
        moments = [self.first[rows], end[rows], *[self.set_of_event] * 2]
        order = np.argsort(np.concatenate(moments), kind="stable")
        mass = np.concatenate([weights[rows], -weights[rows], np.zeros(2 * len(events))])[order]
        below = np.empty(len(order))
        below[order] = _earlier_and_lower(np.concatenate([*[rank[rows]] * 2, *levels])[order], mass)
        others = self.over_rows(weights) - np.bincount(self.set_of_event, weights[events])
        pairs = weights[events] @ others[self.set_of_event]
        right = np.tile(weights[events], 2) @ below[2 * len(rows) :] / 2
        return float(right / pairs) if pairs > 0 else np.nan


def _ranks(values: Array) -> tuple[Array, Array]:
    """Each value's place among the distinct ones, and those."""
    distinct, places = np.unique(values, return_inverse=True)
    is_new = np.append(True, np.diff(distinct) > _TIED * min(np.abs(distinct).mean(), 1e4))
    return (np.cumsum(is_new) - 1)[places], distinct[is_new]


def _earlier_and_lower(ranks: Array, mass: Array) -> Array:
    """For each item, the mass of the earlier ones of lower rank: a radix sort, bit by bit."""
    totals, order = np.zeros(len(ranks)), np.arange(len(ranks))
    for bit in reversed(range(int(ranks.max()).bit_length())):
        own = ranks[order]
        is_high = (own >> bit & 1).astype(bool)
        low_mass = np.where(is_high, 0, mass[order])
        before = np.cumsum(low_mass) - low_mass
        opens = np.append(True, np.diff(own >> bit + 1) != 0)
        totals[order] += is_high * (before - before[opens][np.cumsum(opens) - 1])
        order = np.concatenate([order[~is_high], order[is_high]])
    return totals

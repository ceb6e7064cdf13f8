"""Numerical derivatives of the predictors, with a step that suits each row."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from glmlib.foundation.arrays import Array
from glmlib.language.values import Dates
from glmlib.marginal.inputs import Number
from glmlib.models.contract.prediction import Predictor, etas_of

#: Each divides a row's step by 16.
_MOST_SHRINKINGS = 12
#: A link is all but straight over so small a change in its predictor, if taken on both sides.
_LONGEST_RISE = 2e-3
_STRAIGHT = 1e-7


@dataclass(frozen=True)
class Bracket:
    """The predictors a little above and below each row's value."""

    high: list[Predictor]
    low: list[Predictor]
    width: Array
    #: Where there is a slope to be found: no jump, and nothing infinitely steep.
    is_smooth: Array


def bracket(
    variable: Number,
    x: Array,
    at: Callable[[Array], list[Predictor]],
    is_bent: bool,
    is_linked: bool,
    magnitude: float,
) -> Bracket:
    """`at` gives the predictors at any values of the variable.

    A row's step shrinks until they are straight along it, if they can be bent; and until it
    moves them little, if a curved link follows. `magnitude` is that of the terms which add up to
    a predictor, and so sets its rounding error.
    """
    down, up = _steps(x, variable.numbers)
    caution = np.where(down * up > 0, 1, 0.01)  # A one-sided difference errs more.
    longest, is_date = _LONGEST_RISE * caution[:, None], isinstance(variable.fitted, Dates)
    # No step goes below what a date, or a number's last digits, can show.
    finest = 1 if is_date else 1e-13 * np.abs(x) / (up + down)
    share = np.ones(len(x)) if is_bent and not is_date else caution
    bend, is_settled = np.zeros(len(x)), np.zeros(len(x), dtype=bool)
    before = np.full(len(x), np.inf)

    def width(share: Array) -> Array:
        return variable.numbers_of(x + share * up) - variable.numbers_of(x - share * down)

    for tries_left in reversed(range(_MOST_SHRINKINGS)):
        high, low = at(x + share * up), at(x - share * down)
        with np.errstate(all="ignore"):
            rise = etas_of(high) - etas_of(low)
            is_long = (is_linked & np.isfinite(rise) & (np.abs(rise) > longest)).any(axis=1)
            if is_bent:
                above, below = x + share * up / 4, x - share * down / 4
                ratio = width(share) / width(share / 4)
                scaled = (etas_of(at(above)) - etas_of(at(below))) * ratio[:, None]
                bend = _bend(rise, scaled, np.abs(etas_of(high)) + magnitude)
        # A bend that grows as the step shrinks is rounding error, so the last step was the best.
        overshot = ~is_settled & (bend > before) & (before < 1e-2) & (before > _STRAIGHT)
        shrinks = ~(is_settled | overshot) & (is_long | (bend > _STRAIGHT)) & (share / 16 > finest)
        if not (tries_left and (shrinks | overshot).any()):
            break
        share = share * np.select([overshot, shrinks], [16, 1 / 16], 1)
        is_settled, before = is_settled | overshot, bend
    return Bracket(high, low, width(share), bend < 0.3)


def _bend(rise: Array, scaled: Array, size: Array) -> Array:
    """How far the rise is from that over a quarter of the step, scaled up, as a share of it."""
    gap = np.abs(scaled - rise) - 2e-15 * size
    bend = np.where(gap > 0, gap / np.abs(rise), 0)
    has_left_domain = np.isnan(rise) & ~np.isinf(size) & ~np.isnan(scaled).all(axis=0)
    return np.where(has_left_domain, np.inf, bend).max(axis=1)


def _steps(x: Array, seen: Array) -> tuple[Array, Array]:
    """Small steps down and up. They keep within the data, past which a term may be undefined."""
    low, high = np.nanmin(seen), np.nanmax(seen)
    spread = np.nanstd(seen) or abs(high) or 1.0
    # A positive variable may be logged, so its steps shrink with it.
    step = 1e-4 * (np.clip(x, 1e-4 * spread, spread) if low > 0 else np.full(len(x), spread))
    at_low, at_high = (x >= low) & (x - step < low), (x <= high) & (x + step > high) & (high > low)
    return step * ~at_low, step * ~at_high

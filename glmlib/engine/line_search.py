"""The one line search: the first of some shorter and shorter steps that does not climb."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

_Step = TypeVar("_Step")
#: Whatever is worked out at a point, with the objective first.
_Reached = TypeVar("_Reached", bound=tuple[Any, ...])

#: Shares of a whole step. Past the last, a step is lost in rounding.
HALVINGS = tuple(0.5**k for k in range(60))


def backtrack(
    after: Callable[[_Step], _Reached], ceiling: float, steps: Iterable[_Step]
) -> tuple[_Step, _Reached] | None:
    """The first step whose objective is at most `ceiling`, with what it reached.

    A step out of the model's domain must give NaN or infinity. The ceiling should allow for
    rounding, or a search at the minimum would fail.

    >>> backtrack(lambda share: ((1 - 5 * share) ** 2,), 1.0, HALVINGS)
    (0.25, (0.0625,))
    """
    for step in steps:
        if (reached := after(step))[0] <= ceiling:
            return step, reached
    return None

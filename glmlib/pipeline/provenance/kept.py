"""Long data and their fits, kept in a process from one of an analysis's jobs for the next.

A job's bytes must not depend on what was kept. So a key says all that its value was made from, and
after any warning nothing is kept, since a kept value would not give that warning again.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from glmlib import errors

_Value = TypeVar("_Value")


class _Kept:
    def __init__(self) -> None:
        self._values: dict[Hashable, Any] = {}
        #: None in a process that runs no job, such as a notebook's.
        self._since: tuple[str, int] | None = None

    def begin(self, analysis: str) -> None:
        if (now := (analysis, errors.warning_count())) != self._since and self._values:
            self._values.clear()
            gc.collect()
        self._since = now

    def __bool__(self) -> bool:
        return bool(self._values)

    def has(self, value: object) -> bool:
        """If so, its id can be part of a key."""
        return any(own is value for own in self._values.values())

    def get(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        if self._since is None:
            return make()
        if key not in self._values:
            self._values[key] = make()
        return self._values[key]


KEPT = _Kept()

"""Frames whose columns are named as R names them, and answer to our usual names too."""

from __future__ import annotations

from typing import Any

import pandas as pd

_ELSEWHERE = {
    "estimate": ("fit", "survival"),
    "se": ("std_error",),
    "low": ("conf_low",),
    "high": ("conf_high",),
}


class WithSynonyms(pd.DataFrame):
    """Whatever is made from it is a plain DataFrame.

    >>> WithSynonyms({"std_error": [2]})["se"].tolist()
    [2]
    """

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return pd.DataFrame

    def _own(self, name: object) -> object:
        if not isinstance(name, str) or name in self.columns:
            return name
        return next((own for own in _ELSEWHERE.get(name, ()) if own in self.columns), name)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, list) and (own := list(map(self._own, key))) != key:
            return super().__getitem__(own).set_axis(key, axis=1)
        return super().__getitem__(self._own(key))

    def __getattr__(self, name: str) -> Any:
        is_synonym = name in _ELSEWHERE and self._own(name) != name
        return self[name] if is_synonym else super().__getattr__(name)  # type: ignore[misc]

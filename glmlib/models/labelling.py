"""Putting names on a vector, quickly: pandas' checks cost a third as much as a small fit does."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from glmlib.arrays import Array


@lru_cache(maxsize=64)
def _template(names: tuple[str, ...]) -> Any:
    return pd.Series(0.0, pd.Index(names))


def _checked(values: Array, names: list[str], name: str) -> pd.Series:
    return pd.Series(values, _template(tuple(names)).index.view(), name=name, copy=False)


def _unchecked(values: Array, names: list[str], name: str) -> pd.Series:
    manager = _template(tuple(names))._mgr
    block = manager.blocks[0]
    filled = type(manager)(type(block)(values, block._mgr_locs, 1), manager.axes[0]._view())
    series = pd.Series._from_mgr(filled, filled.axes)
    object.__setattr__(series, "_name", name)
    return series


def _shortcut_works() -> bool:
    """It rests on pandas' private parts, so it is used only if it gives the very same Series."""
    given = np.array([1.0, 2.0]), ["a", "b"], "coef"
    try:
        quick, usual = _unchecked(*given), _checked(*given)
        return repr(quick) == repr(usual) and vars(quick).keys() == vars(usual).keys()
    except Exception:
        return False


labelled = _unchecked if _shortcut_works() else _checked

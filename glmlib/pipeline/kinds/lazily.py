"""NumPy and pandas, loaded on first use: checking a file or writing its code needs neither."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["np", "pd"]


class _Lazy:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self._module), name)


if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
else:
    np, pd = _Lazy("numpy"), _Lazy("pandas")

"""Reference distributions, and the two shapes that an inference comes in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from glmlib.errors import ModelError
from glmlib.foundation.arrays import Array


@dataclass(frozen=True)
class Test:
    """A statistic with its p-value. It is an F statistic when `df_resid` is finite."""

    __test__ = False  # For users' pytest runs, which would try to collect it.

    statistic: float
    df: float
    p_value: float
    df_resid: float = np.inf

    @classmethod
    def chi_squared(cls, statistic: float, df: float) -> Test:
        return cls(float(statistic), df, float(special.chdtrc(df, statistic)) if df > 0 else np.nan)

    @classmethod
    def f(cls, statistic: float, df: float, df_resid: float) -> Test:
        if df_resid == np.inf:
            return cls(float(statistic), df, cls.chi_squared(statistic * df, df).p_value)
        return cls(float(statistic), df, float(special.fdtrc(df, df_resid, statistic)), df_resid)


@dataclass(frozen=True)
class Measure:
    """An estimate with an interval. For a ratio, `se` is that of its logarithm."""

    estimate: float
    se: float
    low: float
    high: float

    @classmethod
    def wald(cls, estimate: float, se: float, level: float, df: float = np.inf) -> Measure:
        reach = critical_value(level, df) * se
        return cls(float(estimate), float(se), float(estimate - reach), float(estimate + reach))

    def mapped(self, monotone: Callable[[Array], Array]) -> Measure:
        estimate, *ends = map(float, monotone(np.array([self.estimate, self.low, self.high])))
        low, high = ends[::-1] if ends[0] > ends[1] else ends
        return Measure(estimate, self.se, low, high)


def check_level(level: float) -> float:
    if not 0 < level < 1:
        raise ModelError(f"level must lie between 0 and 1, such as 0.95, not {level}")
    return level


def critical_value(level: float, df: float = np.inf) -> float:
    upper = (1 + check_level(level)) / 2
    return float(special.ndtri(upper) if df == np.inf else special.stdtrit(df, upper))


def critical_values(level: float, df: Array) -> Array:
    distinct, which = np.unique(df, return_inverse=True)
    return np.array([critical_value(level, own) for own in distinct])[which]


def two_sided_p(statistic: Array | float, df: Array | float = np.inf) -> Array:
    size = -np.abs(statistic)
    return 2 * np.where(df == np.inf, special.ndtr(size), special.stdtr(df, size))[()]

"""The functions that an expression may call, under their R and formulaic names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from glmlib.arrays import Array
from glmlib.design.smooths import ThinPlate
from glmlib.errors import DataError, listing, unknown

State = dict[str, Any]


@dataclass(frozen=True)
class Contrast:
    kind: str = "treatment"
    base: object = None

    def __call__(self, base: object = None, reference: object = None) -> Contrast:
        return replace(self, base=reference if base is None else base)


@dataclass(frozen=True)
class Categories:
    """Values that are to be treated as a factor."""

    values: Any
    levels: Sequence[object] | None = None
    contrast: Contrast = field(default_factory=Contrast)


@dataclass(frozen=True)
class Columns:
    """Several numeric columns that enter a model together."""

    values: Array
    penalty: Array | None = None
    names: Sequence[str] = ()


def level_name(level: object) -> str:
    if isinstance(level, float) and level.is_integer():
        return str(int(level))
    return str(level)


def code_levels(values: Any, levels: Sequence[object] | None = None) -> tuple[Array, list[str]]:
    """Integer codes, -1 for missing, and level names: as given, as stored, or else sorted."""
    if isinstance(getattr(values, "dtype", None), pd.CategoricalDtype):
        stored = pd.Categorical(values)
        codes, found = stored.codes, list(stored.categories)
        order = found
    else:
        codes, uniques = pd.factorize(values)
        found = list(uniques)
        order = sorted(found, key=_collation)
    names = [level_name(level) for level in (order if levels is None else levels)]
    if len(set(names)) < len(names):
        raise DataError(f"two levels share a name among {listing(map(repr, order))}")
    place = {name: position for position, name in enumerate(names)}
    recode = np.array([*(place.get(level_name(level), -2) for level in found), -1], dtype=np.intp)
    recoded = recode[codes]
    if recoded.min(initial=0) == -2:
        raise DataError(unknown("level", level_name(found[codes[recoded.argmin()]]), names))
    return recoded, names


def _collation(level: Any) -> tuple[Any, ...]:
    """Dictionary order, as in R, but the same in every locale."""
    return (1, level.casefold(), level.swapcase()) if isinstance(level, str) else (0, level)


def _factor(x: Any, levels: Any = None, labels: Any = None, ordered: bool = False) -> Categories:
    made = x if isinstance(x, Categories) else Categories(x)
    if levels is not None:
        made = replace(made, levels=list(levels))
    if labels is None:
        return made
    codes, _ = code_levels(made.values, made.levels)
    return Categories(pd.Categorical.from_codes(codes, list(labels)))


def _with_contrast(x: Any, contrasts: Contrast | str = "treatment", levels: Any = None) -> Any:
    contrast = (
        Contrast(contrasts.removeprefix("contr.")) if isinstance(contrasts, str) else contrasts
    )
    return replace(_factor(x, levels), contrast=contrast)


def _relevel(x: Any, ref: object) -> Categories:
    return _with_contrast(x, Contrast(base=ref))


def _as_numeric(x: Any) -> Array:
    if isinstance(x, Categories):
        return code_levels(x.values, x.levels)[0] + 1.0
    if isinstance(getattr(x, "dtype", None), pd.CategoricalDtype):
        return code_levels(x)[0] + 1.0
    return np.asarray(x, dtype=float)


def _log(x: Any, base: float | None = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _cut(x: Array, breaks: Any, labels: Any = None, right: bool = True) -> Any:
    if np.ndim(breaks) == 0:
        raise DataError("cut() needs the break points themselves, as in cut(x, c(0, 10, 20))")
    return pd.Series(pd.cut(x, breaks, labels=labels, right=right))


def _paste(*parts: Any, sep: str = " ") -> Any:
    words = [p if isinstance(p, str) else pd.Series(p).map(level_name).astype(str) for p in parts]
    return reduce(lambda left, right: left + sep + right, words)


def _remembered(summary: Callable[[Array], float]) -> Callable[..., float]:
    """A summary of the fitted data keeps its value when new data are predicted."""

    def remembered(state: State, x: Array, na_rm: bool = True) -> float:
        if "value" not in state:
            x = np.asarray(x, dtype=float)
            state["value"] = summary(x[~np.isnan(x)])
        return state["value"]

    return remembered


def _scale(state: State, x: Array, center: bool = True, scale: bool = True) -> Array:
    x = x - state.setdefault("center", np.nanmean(x) if center else 0.0)
    spread = np.sqrt(np.nansum(x**2) / max(np.count_nonzero(~np.isnan(x)) - 1, 1))
    return x / state.setdefault("scale", spread if scale else 1.0)


def _on_present(x: Array, expand: Callable[[Array], Array]) -> Array:
    x = np.asarray(x, dtype=float)
    present = np.isfinite(x)
    expanded = expand(x[present])
    values = np.full((len(x), expanded.shape[1]), np.nan)
    values[present] = expanded
    return values


def _basis(transform: str) -> Callable[..., Columns]:
    def basis(state: State, x: Array, *args: Any, **options: Any) -> Columns:
        from formulaic.transforms import TRANSFORMS

        def expand(present: Array) -> Array:
            made = TRANSFORMS[transform](present, *args, _state=state, **options)
            return np.column_stack(list(made.values())) if hasattr(made, "keys") else np.array(made)

        return Columns(_on_present(x, expand))

    return basis


def _poly(state: State, x: Array, degree: int = 1, raw: bool = False) -> Columns:
    if raw:
        return Columns(np.column_stack([x**power for power in range(1, degree + 1)]))
    if not state and len(np.unique(x[np.isfinite(x)])) <= degree:
        raise DataError(f"a polynomial of degree {degree} needs more than {degree} distinct values")
    return _basis("poly")(state, x, degree)


def _smooth(state: State, x: Array, k: int = 10) -> Columns:
    if "spline" not in state:
        state["spline"] = ThinPlate(x[np.isfinite(x)], k)
    return Columns(_on_present(x, state["spline"].basis), state["spline"].penalty)


def _versus(state: State, first: Any, second: Any) -> Columns:
    """+1 for the first's level and -1 for the second's, as in a Bradley-Terry model of matches."""
    sides = [pd.Series(side).astype(object) for side in (first, second)]
    levels = state.setdefault("levels", code_levels(pd.concat(sides))[1])
    one, other = (np.eye(len(levels))[code_levels(side, levels)[0]] for side in sides)
    return Columns((one - other)[:, 1:], names=levels[1:])


CONSTANTS: dict[str, Any] = {
    **{"TRUE": True, "FALSE": False, "T": True, "F": False, "NA": np.nan, "Inf": np.inf},
    **{"pi": np.pi, "np": np, "Treatment": Contrast(), "Sum": Contrast("sum")},
    "contr": SimpleNamespace(treatment=Contrast(), sum=Contrast("sum")),
}

FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "log2", "log10", "log1p", "sqrt")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "tanh", "floor", "round", "abs")},
    **{"asin": np.arcsin, "atan": np.arctan, "ceiling": np.ceil, "log": _log},
    **{"pmin": np.minimum, "pmax": np.maximum, "ifelse": np.where, "is_na": pd.isna},
    **{"plogis": lambda x: 1 / (1 + np.exp(-x)), "qlogis": lambda p: np.log(p / (1 - p))},
    **{"pnorm": special.ndtr, "qnorm": special.ndtri, "gamma": special.gamma},
    **{"factor": _factor, "as_factor": _factor, "ordered": _factor, "relevel": _relevel},
    **{"C": _with_contrast, "as_numeric": _as_numeric, "cut": _cut, "paste": _paste},
    "I": lambda x: x,
    "c": lambda *items: list(items),
    "cbind": lambda *columns: Columns(np.column_stack(columns).astype(float)),
}

#: These take a dictionary first, in which they keep what they learn from the fitted data.
STATEFUL: dict[str, Callable[..., Any]] = {
    **{name: _remembered(getattr(np, name)) for name in ("mean", "median", "min", "max", "sum")},
    **{name: _basis(name) for name in ("bs", "cr", "cc")},
    "sd": _remembered(lambda x: float(np.std(x, ddof=1))),
    "center": lambda state, x: _scale(state, x, scale=False),
    "scale": _scale,
    "poly": _poly,
    "s": _smooth,
    "versus": _versus,
}

"""Scaling, polynomials and regression splines, with what they learn kept for new rows."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from glmlib.errors import DataError, FormulaError, warn
from glmlib.foundation import limits
from glmlib.foundation.arrays import Array
from glmlib.language.functions.summaries import average, quantiles
from glmlib.language.functions.terms.splines import Cardinal, b_splines, natural_splines
from glmlib.language.signatures import AllNumbers, AllValues, Memory, function, one_of
from glmlib.language.values import Columns, Logical, Value, as_numbers

_YES = Logical(np.ones(1))


def _present(x: Array) -> Array:
    if x.ndim > 1:
        raise FormulaError("it takes one column")
    if not (finite := np.isfinite(x)).any():
        raise DataError("there are no values")
    return x if finite.all() else x[finite]


def _on_present(x: Array, expand: Callable[[Array], Array]) -> Columns:
    if (finite := np.isfinite(x)).all():
        return Columns(expand(x).T)
    expanded = expand(x[finite]).T
    values = np.tile(x, (len(expanded), 1))
    values[:, finite] = expanded
    return Columns(values)


def _checked_width(name: str, count: int, least: int = 1) -> int:
    if not least <= count <= limits.COEFFICIENTS:
        raise FormulaError(f"{name} must be between {least} and {limits.COEFFICIENTS:,}")
    return count


@function("scale")
def _scale(memory: Memory, x: Array, center: AllValues = _YES, scale: AllValues = _YES) -> Array:
    def chosen(
        given: Value, x: Array, measure: Callable[[Array], Array], otherwise: float
    ) -> Array:
        if not isinstance(given, Logical):
            if (numbers := as_numbers(given)).size != len(np.atleast_2d(x)):
                raise FormulaError("center and scale each need one number a column")
        elif given.truth.item():
            numbers = np.array([measure(_present(column)) for column in np.atleast_2d(x)])
        else:
            return np.array([otherwise])
        return numbers if x.ndim == 1 else numbers[:, None]

    if not memory:
        memory["centre"] = chosen(center, x, average, 0.0)
        memory["spread"] = chosen(
            scale, x - memory["centre"], lambda v: np.sqrt(v @ v / max(len(v) - 1, 1)), 1.0
        )
    if not memory["spread"].all():
        raise DataError("its values are all the same, so it cannot be scaled")
    return (x - memory["centre"]) / memory["spread"]


@function("center")
def _center(memory: Memory, x: Array) -> Array:
    return _scale(memory, x, scale=Logical(np.zeros(1)))


def orthogonal_polynomials(x: Array, degree: int, memory: Memory) -> Array:
    """By the three-term recurrence, whose constants are remembered. A row a polynomial."""
    if is_new := "steps" in memory:
        steps = memory["steps"]
    elif len(np.unique(x)) <= degree:
        raise DataError(f"a polynomial of degree {degree} needs more than {degree} distinct values")
    else:
        steps, memory["centre"], memory["count"] = [], x.mean(), len(x)
    x, rows = x - memory["centre"], [np.zeros(len(x)), np.full(len(x), memory["count"] ** -0.5)]
    previous = 0.0
    for order in range(degree):
        shift = steps[order][0] if is_new else (x * rows[-1]) @ rows[-1]
        following = (x - shift) * rows[-1] - previous * rows[-2]
        previous = steps[order][1] if is_new else float(np.linalg.norm(following))
        rows.append(following / previous)
        if not is_new:
            steps.append((shift, previous))
    memory["steps"] = steps
    return np.array(rows[2:])


@function("poly", "polym")
def _poly(
    memory: Memory,
    x: Array,
    *others: Array,
    degree: int | None = None,
    raw: bool = False,
    simple: bool = False,  # It only drops attributes, and there are none here.
) -> Columns:
    if "degree" not in memory:
        # A lone number after x is the degree, and anything longer another variable.
        memory["variables"] = 1 + sum(other.size > 1 for other in others)
        given = [other.item() for other in others[memory["variables"] - 1 :]]
        if len(given) > 1:
            memory["raw"] = bool(given.pop())
        if len(given) + (degree is not None) > 1 or any(number % 1 for number in given):
            raise FormulaError("degree must be one whole number")
        memory["degree"] = _checked_width(
            "degree", int(given[0]) if given else 1 if degree is None else degree
        )
    order, raw = memory["degree"], memory.get("raw", raw)
    variables = [*np.atleast_2d(x), *others[: memory["variables"] - 1]]
    if len(x.T) * (order + 1) ** len(variables) > limits.DENSE_CELLS // 16:
        raise FormulaError("the degree is too high for so many rows and variables")

    def powers(place: int, values: Array) -> Array:
        if raw:
            return values ** np.arange(1, order + 1)[:, None]
        own = memory.setdefault(f"variable {place}", {})
        return _on_present(values, lambda v: orthogonal_polynomials(v, order, own).T).values

    bases = [powers(place, values) for place, values in enumerate(variables)]
    if len(bases) == 1:
        return Columns(bases[0])
    picks = [pick[::-1] for pick in itertools.product(range(order + 1), repeat=len(bases))]
    picks = [pick for pick in picks if 0 < sum(pick) <= order]
    products = [np.prod([b[k - 1] for b, k in zip(bases, p, strict=True) if k], 0) for p in picks]
    return Columns(np.array(products), tuple(".".join(map(str, pick)) for pick in picks))


def _ends(x: Array, given: Array | None, lower: float | None, upper: float | None) -> Array:
    if given is not None and given.size != 2:
        raise FormulaError("Boundary.knots must be two numbers")
    low, high = (x.min(), x.max()) if given is None else np.sort(given)
    return np.array([low if lower is None else lower, high if upper is None else upper])


def _inner_knots(x: Array, ends: Array, count: int) -> Array:
    return quantiles(x[(x >= ends[0]) & (x <= ends[1])], np.linspace(0, 1, count + 2)[1:-1])


def _extrapolated(x: Array, ends: Array, how: str, expand: Callable[[Array], Array]) -> Columns:
    how = one_of("extrapolation", how, ["extend", "raise", "clip", "na", "zero"])
    outside = (x < ends[0]) | (x > ends[1])
    if how == "raise" and outside.any():
        raise DataError(f"{x[outside][0]:g} is beyond the boundaries {ends[0]:g} and {ends[1]:g}")
    basis = _on_present(x.clip(*ends) if how == "clip" else x, expand).values
    return (
        Columns(np.where(outside, {"na": np.nan, "zero": 0}[how], basis))
        if how in ("na", "zero")
        else Columns(basis)
    )


@function("bs")
def _bs(
    memory: Memory,
    x: Array,
    df: int | None = None,
    knots: AllNumbers | None = None,
    degree: int = 3,
    intercept: bool = False,
    Boundary_knots: AllNumbers | None = None,
    *,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str | None = None,
) -> Columns:
    first = int(not (intercept or include_intercept))
    if not memory:
        _checked_width("degree", degree, 0)
        ends = _ends(_present(x), Boundary_knots, lower_bound, upper_bound)
        if knots is None:
            least = degree + 1 - first
            count = 0 if df is None else _checked_width("df", df, least) - least
            knots = _inner_knots(_present(x), ends, count)
        elif df not in (None, len(knots) + degree + 1 - first):
            raise FormulaError("give df or knots, not both")
        memory.update(ends=ends, knots=knots)
    ends, inner = memory["ends"], memory["knots"]
    if extrapolation is None and ((x < ends[0]) | (x > ends[1])).any():
        warn(f"bs() is extended beyond {ends[0]:g} to {ends[1]:g}, where it is not to be trusted")
    return _extrapolated(
        x, ends, extrapolation or "extend", lambda v: b_splines(v, inner, ends, degree)[:, first:]
    )


@function("ns")
def _ns(
    memory: Memory,
    x: Array,
    df: int | None = None,
    knots: AllNumbers | None = None,
    intercept: bool = False,
    Boundary_knots: AllNumbers | None = None,
) -> Columns:
    if not memory:
        ends, least = _ends(_present(x), Boundary_knots, None, None), 1 + intercept
        if knots is None:
            count = 0 if df is None else _checked_width("df", df, least) - least
            knots = _inner_knots(_present(x), ends, count)
        elif df not in (None, len(knots) + least):
            raise FormulaError("give df or knots, not both")
        memory.update(ends=ends, knots=knots)
    return _on_present(x, lambda v: natural_splines(v, memory["knots"], memory["ends"], intercept))


def _offer_cardinal(name: str, cyclic: bool) -> None:
    """patsy's cr() and cc()."""

    @function(name)
    def cardinal(
        memory: Memory,
        x: Array,
        df: int | None = None,
        knots: AllNumbers | None = None,
        lower_bound: float | None = None,
        upper_bound: float | None = None,
        constraints: str | None = None,
        *,
        extrapolation: str = "extend",
    ) -> Columns:
        if not memory:
            if (df is None) == (knots is None):
                raise FormulaError("give either df or knots")
            centred = bool(constraints and one_of("constraints", constraints, ["center"]))
            ends = _ends(_present(x), None, lower_bound, upper_bound)
            if knots is None:
                count = _checked_width("df", df or 0) - 2 + centred + cyclic
                knots = _inner_knots(np.unique(_present(x)), ends, count)
            spline = Cardinal(np.unique(np.concatenate([knots, ends])), cyclic)
            means = spline.basis(_present(x)).mean(axis=0)[:, None]
            change = (
                np.linalg.qr(means, mode="complete")[0][:, 1:] if centred else np.eye(len(means))
            )
            memory.update(ends=ends, spline=spline, change=change)
        spline, change = memory["spline"], memory["change"]
        return _extrapolated(x, memory["ends"], extrapolation, lambda v: spline.basis(v) @ change)


_offer_cardinal("cr", cyclic=False)
_offer_cardinal("cc", cyclic=True)

"""Starting values for R's self-starting curves.

Each curve is linear in some of its parameters. Those are found by least squares at every point of
a grid for the others, which is laid over the range of the data.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from glmlib.errors import FormulaError, ModelError
from glmlib.foundation.arrays import Array
from glmlib.language.columns import column_names
from glmlib.language.expression import Expression
from glmlib.language.grammar.syntax import Call, Name, Node
from glmlib.language.signatures import FUNCTIONS
from glmlib.language.values import as_numbers

_MOST_ROWS = 500
_Grid = Iterable[Mapping[str, float]]


def _rates(x: Array) -> Array:
    """Logs of rates, from one that hardly bends the curve to one that is over at once."""
    gaps = np.diff(np.unique(np.append(x, 0)))
    return np.linspace(np.log(0.05 / np.ptp(x)), np.log(3 / max(gaps.min(), 1e-4 * np.ptp(x))), 30)


def _one_rate(x: Array) -> _Grid:
    return ({"lrc": rate} for rate in _rates(x))


def _two_rates(slower: str, faster: str) -> Callable[[Array], _Grid]:
    return lambda x: ({slower: a, faster: b} for a, b in itertools.combinations(_rates(x), 2))


def _midpoints(x: Array, signs: tuple[int, ...]) -> _Grid:
    middles = x.min() + np.ptp(x) * np.linspace(-0.25, 1.5, 22)
    scales = np.outer(signs, np.ptp(x) * np.geomspace(0.01, 1, 12)).ravel()
    return ({"xmid": middle, "scal": scale} for middle in middles for scale in scales)


def _gompertz(x: Array) -> _Grid:
    for point in _midpoints(x, (1, -1)):
        yield {"b2": np.exp(point["xmid"] / point["scal"]), "b3": np.exp(-1 / point["scal"])}


def _weibull(x: Array) -> _Grid:
    for scale, power in itertools.product(np.exp(-_rates(x)), np.geomspace(0.3, 10, 14)):
        yield {"lrc": -power * np.log(scale), "pwr": power}


def _offsets(x: Array) -> _Grid:
    for rate, share in itertools.product(_rates(x), np.linspace(-2, 2, 21)):
        yield {"lrc": rate, "c0": x.min() + share * min(np.exp(-rate), np.ptp(x))}


class _Curve(NamedTuple):
    inputs: tuple[str, ...]
    linear: tuple[str, ...]
    grid: Callable[[Array], _Grid]


CURVES = {
    "SSasymp": _Curve(("input",), ("Asym", "R0"), _one_rate),
    "SSasympOff": _Curve(("input",), ("Asym",), _offsets),
    "SSasympOrig": _Curve(("input",), ("Asym",), _one_rate),
    "SSbiexp": _Curve(("input",), ("A1", "A2"), _two_rates("lrc2", "lrc1")),
    "SSfol": _Curve(("input", "Dose"), (), _two_rates("lKe", "lKa")),
    "SSfpl": _Curve(("input",), ("A", "B"), lambda x: _midpoints(x, (1,))),
    "SSgompertz": _Curve(("x",), ("Asym",), _gompertz),
    "SSlogis": _Curve(("input",), ("Asym",), lambda x: _midpoints(x, (1, -1))),
    "SSmicmen": _Curve(("input",), ("Vm",), lambda x: ({"K": k} for k in np.exp(-_rates(x)))),
    "SSweibull": _Curve(("x",), ("Asym", "Drop"), _weibull),
}


def is_self_starting(curve: Node) -> bool:
    return isinstance(curve, Call) and curve.function in CURVES


def _arguments(call: Node) -> dict[str, Node]:
    """In the order of the function's own parameters."""
    assert isinstance(call, Call)
    function = FUNCTIONS[call.function]
    given = {bound.keyword: bound.node for bound in function.bind(call.arguments)}
    return {parameter.name: given[parameter.name] for parameter in function.parameters}


def parameter_names(call: Node) -> dict[str, str]:
    """What the formula calls each of the curve's parameters."""
    assert isinstance(call, Call)
    names = {}
    for role, node in _arguments(call).items():
        if role not in CURVES[call.function].inputs:
            if not isinstance(node, Name):
                raise FormulaError(
                    f"{call.function} cannot find a start for {node.text}; give start="
                )
            names[role] = node.name
    return names


def find_start(call: Node, data: pd.DataFrame, y: Array, weights: Array) -> dict[str, float]:
    assert isinstance(call, Call)
    curve, arguments = CURVES[call.function], _arguments(call)
    rows = np.flatnonzero((weights > 0) & np.isfinite(y))
    rows = rows[:: len(rows) // _MOST_ROWS + 1]
    inputs = {}
    for role in curve.inputs:
        value = Expression(arguments[role].text, column_names(data.columns)).learn(data).value
        inputs[role] = as_numbers(value)[rows]  # type: ignore[arg-type]
    x, names, root = inputs[curve.inputs[0]], parameter_names(call), np.sqrt(weights[rows])
    if len(np.unique(x)) < len(names) or not np.isfinite(x).all():
        raise ModelError(f"{call.function} needs {len(names)} distinct, finite inputs or more")

    def tried(point: Mapping[str, float]) -> tuple[float, dict[str, float]]:
        units = [{name: float(name == own) for name in curve.linear} for own in curve.linear]
        # SSfol has no linear parameter, but is proportional to exp(-lCl).
        columns = [
            FUNCTIONS[call.function].body(**inputs, **point, **u) for u in units or [{"lCl": 0.0}]
        ]
        basis = np.column_stack(columns) * root[:, None]
        if not np.isfinite(basis).all():
            return np.inf, {}
        linear = np.linalg.lstsq(basis, y[rows] * root, rcond=1e-9)[0]
        found = (
            dict(zip(curve.linear, linear, strict=True)) if units else {"lCl": -np.log(linear[0])}
        )
        misfit = float(np.sum((y[rows] * root - basis @ linear) ** 2))
        return misfit if np.isfinite(list(found.values())).all() else np.inf, {**point, **found}

    with np.errstate(all="ignore"):
        misfit, best = min(map(tried, curve.grid(x)), key=lambda trial: trial[0])
    if misfit == np.inf:
        raise ModelError(f"{call.function} finds no start for these data; give start=")
    return {name: float(best[role]) for role, name in names.items()}

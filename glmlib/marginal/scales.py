"""Undoing a logarithm or a root that the formula takes of its response."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from glmlib.foundation.arrays import Array
from glmlib.language.expression import Expression
from glmlib.language.grammar.syntax import BRACES, GROUP, Call, Chain, Node, is_call, ungrouped
from glmlib.models.contract.model import Model

_BASES = {"log": np.e, "log1p": np.e, "log2": 2.0, "log10": 10.0}


@dataclass(frozen=True)
class Transformation:
    """`factor` times the logarithm to `base`, or with no base the root, of y + `shift`."""

    base: float | None
    shift: float
    factor: float

    def undone(self, values: Array) -> tuple[Array, Array]:
        """With its slopes."""
        values = values / self.factor
        if self.base is None:
            root = np.maximum(values, 0)
            return root**2 - self.shift, 2 * root / self.factor
        power = self.base**values
        return power - self.shift, power * np.log(self.base) / self.factor


def transformation_of(model: Model) -> Transformation | None:
    frame, response = model.design.frame, model.design.formula.response
    if response in frame.columns or "(" not in response or model.outcome.predictor_names:
        return None

    def constant(node: Node) -> float | None:
        expression = Expression(node.text, frame.columns)
        return None if expression.columns else float(expression.numbers({}).item())

    def peeled(node: Node, forward: str, backward: str) -> tuple[Node, list[tuple[float, int]]]:
        """The one operand that is not constant, and the others with their signs or powers."""
        while is_call(node, GROUP, BRACES, "I"):
            node = cast(Call, node).operands[0]
        if isinstance(node, Chain) and set(node.operators) <= {forward, backward}:
            ways = [1 if operator == forward else -1 for operator in (forward, *node.operators)]
            parts = [(constant(o), way, o) for o, way in zip(node.operands, ways, strict=True)]
            varying = [(operand, way) for value, way, operand in parts if value is None]
            if varying[0][1] == 1 and (len(varying) == 1 or forward == "+"):
                inner, deeper = peeled(varying[0][0], forward, backward)
                known = [(value, way) for value, way, _ in parts if value is not None]
                return inner, known + (deeper if len(varying) == 1 else [])
        return node, []

    call, factors = peeled(frame.value(response)[0].tree, "*", "/")
    factor = float(np.prod([value**power for value, power in factors]))
    if is_call(call, "-"):
        call, factor = ungrouped(cast(Call, call).operands[0]), -factor
    name = call.function.removeprefix("np.") if isinstance(call, Call) else ""
    if name not in (*_BASES, "sqrt"):
        return None
    arguments = sorted(cast(Call, call).arguments, key=lambda a: (a.name == "base", a.name != "x"))
    inner, *given = (argument.node for argument in arguments if argument.node)
    base = constant(given[0]) if given else _BASES.get(name)
    if given and base is None:
        return None
    shift = sum(value * sign for value, sign in peeled(inner, "+", "-")[1]) + (name == "log1p")
    return Transformation(base, shift, factor)


def log_base(model: Model, shifted: bool = False) -> float | None:
    """What a difference of predictors is the logarithm to, if it is that of a ratio or of odds.

    With `shifted`, a ratio of y + 1 or the like counts too.
    """
    if model.outcome.predictor_names:
        return None
    if model.outcome.link.name in ("log", "logit"):
        return None if transformation_of(model) else np.e
    taken = transformation_of(model) if model.outcome.link.name == "identity" else None
    if taken is None or taken.base is None or (taken.shift and not shifted):
        return None
    return taken.base ** (1 / taken.factor)

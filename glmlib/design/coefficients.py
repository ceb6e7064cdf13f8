"""What a coefficient stands for. Its name and its label are made from this, and never parsed."""

from __future__ import annotations

from typing import Literal, NamedTuple

from glmlib.design.formulas.algebra import Term

INTERCEPT = "Intercept"
#: A "constant" is the intercept of a ready-made matrix, and a "smooth" one part of a spline.
Role = Literal["intercept", "constant", "slope", "smooth", "threshold", "scale", "parameter"]


class Component(NamedTuple):
    """One variable's part in a coefficient."""

    variable: str
    #: The variable as a report names it.
    label: str
    #: A factor's level, or which of a basis's columns; None for a plain number.
    level: str | None = None
    #: How a factor is coded: "treatment", "sum" and so on, or "indicator" for all its levels.
    contrast: str | None = None

    @property
    def name(self) -> str:
        if self.level is None:
            return self.variable
        prefix = {"treatment": "T.", "sas": "T.", "sum": "S.", "helmert": "H."}
        return f"{self.variable}[{prefix.get(self.contrast or '', '')}{self.level}]"


class Equation(NamedTuple):
    """Which of a model's several linear predictors, or thresholds, a coefficient belongs to."""

    name: str
    label: str


class Coefficient(NamedTuple):
    components: tuple[Component, ...] = ()
    role: Role = "slope"
    equation: Equation | None = None

    @property
    def term(self) -> Term:
        return tuple(component.variable for component in self.components)

    @property
    def name(self) -> str:
        own = [component.name for component in self.components]
        own += [INTERCEPT] if self.role == "intercept" else []
        return ":".join([self.equation.name, *own] if self.equation else own)

    @property
    def label(self) -> str:
        parts = (c.label if c.level is None else f"{c.label}: {c.level}" for c in self.components)
        own = INTERCEPT if self.role == "intercept" else " × ".join(parts)
        return ", ".join(filter(None, [self.equation and self.equation.label, own]))


def standalone(role: Role, name: str, label: str | None = None) -> Coefficient:
    """A coefficient of no term."""
    return Coefficient((), role, Equation(name, label or name))

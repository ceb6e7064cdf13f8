"""What a row stands for, where its program's output says so exactly."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Piece(NamedTuple):
    """A variable as it is printed, perhaps shortened, and the label or code of its level."""

    name: str
    level: str | None = None
    #: Whether the level, if it is a text, is given by its place in the alphabet.
    may_count: bool = False


@dataclass(frozen=True)
class Spelling:
    """A coefficient. With no pieces it is the intercept."""

    pieces: tuple[Piece, ...] = ()
    equation: str = ""


@dataclass(frozen=True)
class Combination:
    """A weighted sum of coefficients, less a constant."""

    weights: tuple[tuple[float, Spelling], ...]
    constant: float = 0.0


@dataclass(frozen=True)
class Hypothesis:
    """That each is zero, by Wald's test."""

    combinations: tuple[Combination, ...]
    is_f: bool = False


@dataclass(frozen=True)
class Margin:
    """An average prediction; or with `of`, its slope, or its change from the base level."""

    of: Piece | None = None
    at: tuple[Piece, ...] = ()
    at_means: tuple[str, ...] = ()
    #: The subgroup.
    over: tuple[Piece, ...] = ()
    outcome: str = ""
    scale: str = "response"


@dataclass(frozen=True)
class RandomParameter:
    #: "var", "sd", "cov" or "corr".
    kind: str
    group: str
    effects: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    """A row of a table that tests the models, or the terms of one, against each other."""

    #: "anova", "drop1" or "lr".
    kind: str
    #: A model's place, or a term's label.
    row: int | str = 1
    test: str | None = None
    #: Whether it is of R's lm, whose criterion lacks its constants.
    has_squares: bool = False


Question = Combination | Hypothesis | Margin | RandomParameter | Comparison

"""From a coefficient as a program spells it, variable by variable, to the model's."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product

from glmlib.auditing.matching.labels import Names, Part, Tie, spelt
from glmlib.auditing.pasted.questions import Piece, Spelling
from glmlib.design.rows.variables import FactorVariable
from glmlib.language.levels import level_name


def like(printed: str, names: Iterable[str]) -> list[str]:
    """The names that are printed so: whole, as a code, or shortened with ~ or two points."""
    names, (start, _, end) = list(names), re.sub(r"\.\.$", "~", printed).partition("~")
    first, last = spelt(start), spelt(end)
    for is_like in (
        lambda name: name == printed,
        lambda name: level_name(getattr(name, "code", "")) == printed,
        lambda name: spelt(name) == spelt(printed) != "" and start == printed,
        lambda name: (
            spelt(name).startswith(first) and spelt(name).endswith(last) and start != printed
        ),
        lambda name: name.startswith(printed) and len(printed) > 7,
    ):
        if found := list(filter(is_like, names)):
            return found
    return []


class Spellings:
    def __init__(self, names: Names) -> None:
        self.names, self._taken = names, set[Tie]()
        self._source = names.model.design.sample.source
        #: By column and power, where a factor's is 0.
        self._variables: dict[tuple[str, int], str] = {}
        for name, variable in names.variables.items():
            raised = re.fullmatch(r"I\(.*\^(\d+)\)", name)
            power = 0 if isinstance(variable, FactorVariable) else int(raised[1]) if raised else 1
            is_plain = power != 1 or not re.match(r"(?!as\.numeric)[\w.]+\(", name)
            if len(columns := variable.expression.columns) == 1 and is_plain:
                self._variables.setdefault((columns[0], power), name)
        self._columns = list(dict.fromkeys(column for column, _ in self._variables))

    def ties(self, spelling: Spelling) -> list[Tie]:
        """Several, where shortening has made names alike."""
        each = [self._parts(piece, count) for piece, count in Counter(spelling.pieces).items()]
        equations = [""]
        if self.names.equations:
            equations = like(spelling.equation, self.names.equations)
            equations = equations or list(
                filter(None, [self.names.equation_named(spelling.equation)])
            )
        return [
            Tie(parts, equation=equation)
            for equation in equations
            for parts in product(*each)
            if not parts or frozenset(part.variable for part in parts) in self.names.terms
        ]

    def next_tie(self, spelling: Spelling) -> Tie | None:
        """A table has its rows in the model's order, so of several the first that is free."""
        ties = self.ties(spelling)
        if tie := next((tie for tie in ties if tie not in self._taken), ties[0] if ties else None):
            self._taken.add(tie)
        return tie

    def _parts(self, piece: Piece, power: int) -> Sequence[Part]:
        (printed, level, _), found = piece, []
        labelled = [c for c in self._columns if like(printed, [self.names.labels.get(c, c)])]
        for column in like(printed, self._columns) or labelled:
            if level is None and (name := self._variables.get((column, power))):
                found.append(Part(name))
            elif level and (name := self._variables.get((column, 0))):
                levels = self.names.levels[name]
                is_indicator = tuple(levels) == ("False", "True") and "==" in name
                named = ["True"] if is_indicator else like(level, levels)
                if piece.may_count and not named and not any(map(str.isdigit, levels)):
                    every = sorted(map(str, self._source[column].dropna().unique()))
                    named = [own for own in every[int(level) - 1 : int(level)] if own in levels]
                found += [Part(name, own) for own in named]
        return found

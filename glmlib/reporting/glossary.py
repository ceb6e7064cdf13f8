"""An analysis's labels, put in place of its columns' names wherever a report shows those."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from glmlib.design.coefficients import Coefficient

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text


class Glossary:
    """
    >>> Glossary({"age": "Age (years)"}, [])("age, mean (SD)")
    'Age (years), mean (SD)'
    """

    def __init__(self, labels: Mapping[str, str], coefficients: Iterable[Coefficient]) -> None:
        names = _any_of(labels)
        in_calls = re.compile(rf"`?(?<![\w.])({names})(?![\w.(]| ?=[^=])`?")

        def of_variable(text: str) -> str:
            return labels.get(text) or in_calls.sub(lambda found: labels[found[1]], text)

        self._words = dict(labels)
        for own in coefficients if labels else ():
            parts = tuple(part._replace(label=of_variable(part.label)) for part in own.components)
            self._words.setdefault(own.label, own._replace(components=parts).label)
            if parts != own.components:
                self._words.setdefault(":".join(own.term), " × ".join(p.label for p in parts))
        # A name stands at the start, or after a word or sign that joins names; never after ": ".
        self._names = re.compile(
            rf"(?:^|(?<=, )|(?<=[+-] )|(?<= of ))({_any_of(self._words)})(?![^,:= ])"
        )

    def __call__(self, text: str) -> str:
        return self._names.sub(lambda found: self._words[found[1]], text)

    def relabel(self, figure: Figure, has_rows: bool = False) -> None:
        """`has_rows` says that the vertical axis names estimates, and not a column's levels."""
        from glmlib.plots.style import plain

        def words(text: Text) -> str:
            return text.get_text().replace("\n", " ").replace(r"\$", "$")

        for ax in figure.axes if self._words else ():
            titles = [(legend.get_title(), 16)] if (legend := ax.get_legend()) else []
            for text, width in [(ax.xaxis.label, 0), (ax.yaxis.label, 42), *titles]:
                old = words(text)
                if self._words.keys() & {old, old.partition(" of ")[2]} and self(old) != old:
                    text.set_text(plain(self(old), width))
            for text in ax.texts:  # The groups beside the numbers at risk.
                if "=" in words(text):
                    text.set_text(plain(self(words(text))))
            if has_rows:
                names = [plain(self(words(text)), 40) for text in ax.get_yticklabels()]
                ax.set_yticks(ax.get_yticks(), names)


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(filter(None, names), key=len, reverse=True))) or "(?!)"

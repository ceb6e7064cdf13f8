"""Every format as lines of cells, each cell with its place across the page."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

#: A cell's text, and how many columns it spans.
Span = tuple[str, int]
_GAP = "  "
_TEXT_CELL = re.compile(r"(?!\|(?: |$))\S+(?: (?!\|(?: |$))\S+)*")
_RULES = str.maketrans(
    dict.fromkeys("─━═\u2010\u2011", "-")
    | dict.fromkeys("│┃║", "|")
    | dict.fromkeys("┬┴┼├┤┌┐└┘", "+")
)
#: What knitr puts before each line that R prints.
KNITTED_MARK = re.compile("#[#>](?: |$)")
KNITTED = re.compile(f"(?m)^ *{KNITTED_MARK.pattern}")
_SPACES = re.compile(r"[^\S\n\t]")
_UNSEEN = re.compile("[\u200b-\u200f\u2060\ufeff\u00ad\x00-\x08\x0e-\x1f\x7f]")


class Cell(NamedTuple):
    text: str
    #: Where it starts in its line's text.
    start: int
    #: In characters for text, and in columns for a grid. `right` is past the end.
    left: int
    right: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


@dataclass(frozen=True)
class Line:
    number: int
    text: str
    #: Those that are not empty.
    cells: Sequence[Cell]
    in_grid: bool

    @property
    def bar(self) -> int:
        """Where a vertical rule ends the row's label, as in Stata; or -1."""
        found = None if self.in_grid else re.search(r"(?<!\S)\|(?!\S)", self.text)
        return found.start() if found else -1

    def without(self, spans: Iterable[tuple[int, int]]) -> Line:
        text = self.text
        for start, end in spans:
            text = text[:start] + " " * (end - start) + text[end:]
        if not self.in_grid:
            return text_line(self.number, text)
        cells = (cell._replace(text=text[cell.start : cell.end]) for cell in self.cells)
        return Line(self.number, text, [cell for cell in cells if cell.text.strip()], True)


def cleaned(text: str) -> str:
    return _SPACES.sub(" ", _UNSEEN.sub("", re.sub("\r\n?", "\n", text)))


def unknitted(text: str) -> str:
    return KNITTED.sub("", text)


def plain_rules(text: str) -> str:
    return text.translate(_RULES)


def text_of(lines: Iterable[Line]) -> str:
    return "\n".join(line.text for line in lines)


def text_line(number: int, text: str) -> Line:
    cells = [Cell(m[0], m.start(), m.start(), m.end()) for m in _TEXT_CELL.finditer(text)]
    return Line(number, text, cells, False)


def of_text(text: str) -> list[Line]:
    lines = textwrap.dedent(plain_rules(text).expandtabs()).split("\n")
    return [text_line(number, line.rstrip()) for number, line in enumerate(lines, 1)]


def of_grid(rows: Iterable[Sequence[Span]]) -> list[Line]:
    lines = []
    for number, row in enumerate(rows, 1):
        cells, start, left = [], 0, 0
        for content, span in row:
            if words := " ".join(cleaned(content).split()):
                cells.append(Cell(words, start, left, left + span))
                start += len(words) + len(_GAP)
            left += span
        lines.append(Line(number, _GAP.join(cell.text for cell in cells), cells, True))
    return lines

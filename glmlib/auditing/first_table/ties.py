"""What a first table's rows and columns are of."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from glmlib.auditing.first_table.layout import Heading, Layout, Row
from glmlib.auditing.matching.labels import TRUTHS, is_like, spelt
from glmlib.errors import require
from glmlib.foundation.arrays import Array
from glmlib.language.columns import read_column
from glmlib.language.levels import level_name
from glmlib.language.values import Factor, as_factor, as_numbers, is_missing

_STATISTICS = {
    "mean": r"means?|average",
    "sd": r"s\.?d\.?|std\.?(?: ?dev\w*\.?)?|standard deviation",
    "se": r"sem?|standard error",
    "median": r"median",
    "iqr": r"iqr|interquartile range|quartiles|q1 ?(?:[-–,;]|to) ?q3|25(?:th|%)?\W+75(?:th|%)?",
    "range": r"range|min\w*\.? ?(?:[-–,;]|to) ?max\w*\.?",
    "min": r"min(?:imum)?",
    "max": r"max(?:imum)?",
    "n": r"n|no\.|number|count",
    "percent": r"%|percent(?:age)?",
}
_STATISTIC = re.compile(
    "|".join(rf"(?P<{name}>(?<![\w%])(?:{form})(?!\w))" for name, form in _STATISTICS.items()),
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"(?i)\W*(?:n[- ]?)?(?:miss(?:ing)?(?: (?:data|values?))?|unknown|none|na|nan)\W*"
)
_SIZE = re.compile(
    r"(?i)(?:total )?(?:n|no\.?|number|count)(?: of [a-z]+)?|total|patients|participants"
)
_OVERALL = re.compile(r"(?i)\b(?:overall|total|all|whole|entire|combined|full)\b")
_SPAN = re.compile(r"([<>]=?)?(\d+(?:\.\d+)?)(?:\0(\d+(?:\.\d+)?)|(\+))?(?:y(?:ea)?rs?|y)?")
_MOST_LEVELS = 60


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    data: pd.DataFrame
    #: What the file calls it.
    label: str

    @cached_property
    def is_known(self) -> Array:
        return ~is_missing(read_column(self.data, self.name))

    @cached_property
    def numbers(self) -> Array | None:
        value = read_column(self.data, self.name)
        is_numeric = isinstance(value, np.ndarray) or self.data[self.name].dtype.kind == "b"
        return np.asarray(as_numbers(value), float) if is_numeric else None

    @cached_property
    def factor(self) -> Factor:
        return as_factor(read_column(self.data, self.name))

    @property
    def levels(self) -> Sequence[str]:
        return self.factor.levels if len(self.factor.levels) <= _MOST_LEVELS else ()

    def rows_at(self, text: str) -> Array | None:
        """Those of a level, or of a span of numbers such as 25-34."""
        wanted, own = spelt(text), list(map(spelt, self.levels))
        truths = [next((words for words in TRUTHS if word in words), ()) for word in own]
        for found in (
            [level == text for level in self.levels],
            [word == wanted != "" for word in own],
            [level_name(getattr(level, "code", "")) == text != "" for level in self.levels],
            [wanted in words and all(truths) for words in truths],
            [len(word) == 1 and wanted in ("male", "female") and wanted[0] == word for word in own],
        ):
            if sum(found) == 1:
                return self.factor.codes == found.index(True)
        span = _SPAN.fullmatch(wanted)
        if (x := self.numbers) is None or not span or not (span[1] or span[3] or span[4]):
            return None
        sign, end = span[1] or ">=", float(span[2])
        inside = {"<": x < end, "<=": x <= end, ">": x > end, ">=": x >= end}[sign]
        # Whole ages of 25-34 run up to 35.
        return (
            inside & (x < float(span[3]) + 10.0 ** -len(span[3].partition(".")[2]))
            if span[3]
            else inside
        )


@dataclass(frozen=True)
class Tie:
    #: None for the groups' sizes.
    variable: Variable | None = None
    #: The rows that it counts, if it is of a level or of the missing values.
    rows: Array | None = None
    level: str = ""
    #: Those that its label names, in order.
    statistics: Sequence[str] = ()
    is_loose: bool = False

    @property
    def subject(self) -> str:
        return ": ".join(
            filter(None, [self.variable.name if self.variable else "size", self.level])
        )


def bare(label: str) -> tuple[str, list[str]]:
    """A label without the statistics that it names; and those."""
    parts = re.fullmatch(
        r"(?is)((?:mean|median|average) (?=\w{3})(?!iqr))?(.*?)"
        r"((?:[,(\[—–;]| - |\b(?:mean|median)\b).*)?",
        label,
    )
    assert parts
    before, stem, after = parts.groups("")
    if not _STATISTIC.sub("", stem).strip(" ±+-/") and stem.strip().lower() not in (
        "no",
        "count",
        "number",
    ):
        stem, after = "", stem + after
    named = [str(own.lastgroup) for own in _STATISTIC.finditer(before + after)]
    return stem.strip(" *"), ["n", "of", *named[2:]] if named[:2] == ["n", "n"] else named


class Columns:
    """The data's, by the words that a table may have for them."""

    def __init__(
        self, data: pd.DataFrame, labels: Mapping[str, str], match: Mapping[str, str]
    ) -> None:
        self.data, self._match = data, {spelt(label): own for label, own in match.items()}
        self.variables = {name: Variable(name, data, labels.get(name, name)) for name in data}

    def _given(self, *labels: str) -> str | None:
        return next((self._match[key] for key in map(spelt, labels) if key in self._match), None)

    def _named(self, label: str) -> Tie | None:
        stem, every = bare(label)[0], self.variables.values()
        if (given := self._given(label, stem)) == "none":
            return None
        if given is not None:
            name, _, level = (given, "", "") if given in self.variables else given.partition(":")
            require("column", name, list(self.variables))
            return (
                self._at(Tie(self.variables[name]), level.strip())
                if level
                else Tie(self.variables[name])
            )
        spellings = {spelt(label), spelt(stem)} - {""}
        for names in (lambda v: [v.name, v.label], lambda v: [bare(v.label)[0]]):
            if len(found := [v for v in every if spellings & {*map(spelt, names(v))}]) == 1:
                return Tie(found[0])
        if len(parts := re.split(r" ?[=:] ?", stem, maxsplit=1)) > 1 and (
            own := self._named(parts[0])
        ):
            return self._at(own, parts[1])
        return None

    def _by_likeness(self, label: str) -> Tie | None:
        """Such as "Tumor grade", "Smoking", "Female sex" or "Female"."""
        words, every = re.findall(r"\w+", (stem := bare(label)[0]).lower()), self.variables.values()
        found = [v for v in every if any(is_like(word, spelt(v.name)) for word in words)]
        if len(found) == 1 and self._given(label, stem) is None:
            tie = Tie(found[0], is_loose=True)
            levels = (
                self._at(tie, own)
                for own in re.findall(r"[<>≤≥] ?[\d.]+|\w+", label[: len(stem) + 8])
            )
            return next(filter(None, levels), tie)
        each = (self._at(Tie(v, is_loose=True), stem) for v in every if v.numbers is None)
        having = list(filter(None, each))
        return having[0] if len(having) == 1 and not found else None

    def _at(self, tie: Tie, label: str) -> Tie | None:
        assert tie.variable
        for text in filter(None, (self._given(label), label, bare(label)[0])):
            if (
                rows := tie.variable.rows_at(text.removeprefix(f"{tie.variable.name}: "))
            ) is not None:
                return replace(tie, rows=rows, level=text)
        if _MISSING.fullmatch(bare(label)[0] or label):
            return replace(tie, rows=~tie.variable.is_known, level="missing")
        return None

    def ties(self, layout: Layout) -> Iterator[Tie | None]:
        """A level, the missing values and a bare statistic are those of the variable above."""
        above, seen = None, set[str]()
        for row in layout.rows:
            first, *rest = row.labels or [""]
            stem, statistics = bare(first)
            tie = self._at(above, first) if above and not rest else None
            if tie and tie.level not in seen:
                seen.add(tie.level)
            elif not stem and above:
                tie = above
            elif _SIZE.fullmatch(stem or first.partition(" (")[0]) and not (
                above and self._named(first)
            ):
                tie = Tie()
            else:
                tie = self._named(first) or self._by_likeness(first)
                is_other_level = not tie and above and seen and _counts(row, layout.headings)
                seen = seen | {"missing"} if is_other_level else set()
                if not is_other_level:
                    above = tie and replace(tie, rows=None, level="", statistics=statistics)
                if tie and rest:
                    statistics += bare(rest[0])[1]
                    tie = self._at(tie, rest[0]) if bare(rest[0])[0] else tie
                    seen = {tie.level} if tie else {""}
            yield tie and replace(tie, statistics=statistics or tie.statistics)

    def groups(self, layout: Layout, by: str | None) -> tuple[dict[int, tuple[str, Array]], bool]:
        """Each column's name and rows, and whether only their sizes told them."""
        headings = {k: own for k, own in enumerate(layout.headings) if own.kind == "group"}
        is_single = len(headings) == 1 and not by
        whole = {k for k, own in headings.items() if _OVERALL.search(own.text) or is_single}
        parts = {k: own for k, own in headings.items() if k not in whole}
        found = dict.fromkeys(whole, ("all", np.ones(len(self.data), dtype=bool)))
        if not parts:
            return found, False
        if by:
            require("column", by, list(self.variables))
        every = [
            v
            for v in self.variables.values()
            if v.name == by or (not by and 0 <= len(v.levels) - len(parts) <= 2)
        ]
        named = {v: own for v in every if (own := self._by_words(v, parts))}
        above = spelt(" ".join([layout.title, *(own.text for own in parts.values())]))
        said = [v for v in named if spelt(v.name) in above or spelt(v.label) in above]
        if len(sure := said if len(said) == 1 else list(named)) == 1:
            return found | named[sure[0]], False
        sizes = {k: _size_of(k, layout) for k in parts}
        sized = [own for v in named or every if (own := _by_sizes(v, sizes, named.get(v)))]
        return (found | sized[0], True) if len(sized) == 1 else (found, False)

    def _by_words(
        self, variable: Variable, parts: Mapping[int, Heading]
    ) -> dict[int, tuple[str, Array]]:
        found = {}
        for place, heading in parts.items():
            text = self._given(heading.text, *heading.words) or heading.text
            words = re.split(r"[:=]? +|[:=]", text)
            # A heading may start with its variable's name, or with that of the labels' column.
            for own in (" ".join(words[k:]) for k in range(len(words))):
                if (rows := variable.rows_at(own)) is not None:
                    found[place] = f"{variable.name}: {own}", rows
                    break
        is_split = (
            len(found) == len(parts) and np.sum([r for _, r in found.values()], axis=0).max() == 1
        )
        return found if is_split else {}


def _counts(row: Row, headings: Sequence[Heading]) -> bool:
    firsts = [own[0] for k, own in row.entries.items() if headings[k].kind == "group"]
    return bool(firsts) and not any(own.printed.has_decimals for own in firsts)


def _size_of(place: int, layout: Layout) -> float:
    rows = (row for row in layout.rows if row.labels and _SIZE.fullmatch(row.labels[0]))
    size = layout.headings[place].size or next(
        (row.entries[place][0] for row in rows if place in row.entries), None
    )
    return size.printed.value if size else np.nan


def _by_sizes(
    variable: Variable, sizes: Mapping[int, float], named: dict[int, tuple[str, Array]] | None
) -> dict[int, tuple[str, Array]]:
    if named:
        return named if all(rows.sum() == sizes[k] for k, (_, rows) in named.items()) else {}
    counts = np.bincount(variable.factor.codes[variable.is_known]).tolist()
    if sorted(counts) != sorted(sizes.values()) or len(set(counts)) < len(counts):
        return {}
    codes = {place: counts.index(size) for place, size in sizes.items()}
    return {
        place: (f"{variable.name}: {variable.levels[code]}", variable.factor.codes == code)
        for place, code in codes.items()
    }

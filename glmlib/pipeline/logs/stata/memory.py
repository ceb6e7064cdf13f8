"""Stata's data in memory, and all that goes with them when they are saved or preserved."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from glmlib.pipeline.logs.translation import Blame, Node, NotUnderstood, RestsOn


@dataclass(frozen=True)
class Survival:
    """What stset said, beyond the columns that it made."""

    subject: str = ""
    has_late_entry: bool = False
    weight_kind: str = ""
    weight: str = ""
    #: What followed the command's name, if the log shows that.
    typed: str = ""


@dataclass(frozen=True)
class Memory:
    #: None before any data are read.
    node: Node | None = None
    #: Every variable in order, with "float", "double", "int" or "text"; or "" if it is unknown.
    types: Mapping[str, str] = field(default_factory=dict)
    #: What leaves in doubt each variable, all of the data, and the order of the rows.
    doubts: Mapping[str, Blame] = field(default_factory=dict)
    blame: Blame | None = None
    order: Blame | None = None
    label_sets: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    label_set_of: Mapping[str, str] = field(default_factory=dict)
    survival: Survival | Blame | None = None
    panel: str = ""
    time: str = ""
    #: Stata's own file, in which a missing value may be of another kind, such as .a.
    file: Path | None = None

    @property
    def known(self) -> Node:
        if self.blame and not self.blame.is_caveat:
            raise RestsOn(self.blame)
        if self.node is None:
            raise NotUnderstood("the log has read no data; give the file that was open, alone")
        return self.node

    @property
    def table(self) -> pd.DataFrame:
        return self.known.table

    def variable(self, typed: str) -> str:
        """By its name, or by the start of it."""
        typed = typed.strip("()")
        found = [typed] if typed in self.types else [n for n in self.types if n.startswith(typed)]
        found = found or [name for name in self.types if name.lower() == typed.lower()]
        if len(found) == 1 and re.fullmatch(r"[\w.]+", typed):
            return found[0]
        self._heed_unknown(typed)
        raise NotUnderstood(f"there is no one variable called {typed}")

    def _heed_unknown(self, typed: str) -> None:
        """A command that was not understood may have made variables that start with a stub."""
        start = re.split(r"[*?~]", typed)[0]
        for stub, blame in self.doubts.items() if self.known else ():
            is_within = stub.startswith(start) and start != typed
            if stub.endswith("*") and (start.startswith(stub[:-1]) or is_within):
                raise RestsOn(blame)

    def variables(self, text: str) -> list[str]:
        """A varlist, with its wildcards and ranges."""
        found, names = list[str](), list(self.types)
        for word in re.sub(r"\s*-\s*", "-", text).split():
            if word == "_all" or re.search(r"[*?~]", word):
                pattern = re.escape(re.sub(r"[*~]+|^_all$", "*", word))
                if pattern.count("*") > 4:
                    raise NotUnderstood(f"{word} has too many wildcards")
                self._heed_unknown(word)
                matches = re.compile(pattern.replace(r"\*", ".*").replace(r"\?", ".")).fullmatch
                found += list(filter(matches, names)) or [self.variable(word)]
            elif "-" in word:
                first, last = (names.index(self.variable(end)) for end in word.split("-", 1))
                found += names[first : last + 1]
            else:
                found.append(self.variable(word))
        return found

    def tainted(self, names: Iterable[str], blame: Blame) -> Memory:
        doubts = dict.fromkeys(names, blame)
        new = {name: "" for name in doubts if name not in self.types and not name.endswith("*")}
        return replace(self, types={**self.types, **new}, doubts={**self.doubts, **doubts})

    def labels_of(self, name: str) -> Mapping[float, str]:
        return self.label_sets.get(self.label_set_of.get(name, ""), {})

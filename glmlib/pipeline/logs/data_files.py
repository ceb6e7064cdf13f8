"""The files that a log reads. Each is sought by its name alone, under the folder that was given."""

from __future__ import annotations

import filecmp
import os
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import islice, takewhile
from pathlib import Path
from urllib.parse import unquote

from glmlib.errors import DataError

_MOST_FILES = 100_000
#: What a data set may have been saved as, by someone who lacks the log's program.
_STAND_INS = (".dta", ".rda", ".rdata", ".rds", ".csv", ".sav", ".xlsx", ".parquet", ".tsv")


def parts_of(address: str) -> list[str]:
    if re.match(r"\w+://", address):
        address = unquote(address.partition("?")[0])
    return re.split(r"[\\/]+", address.strip().lower())


def saved_name(address: str) -> str:
    return parts_of(address)[-1].removesuffix(".dta")


class DataFiles:
    def __init__(self, path: Path, log: Path | None = None) -> None:
        """Of several files by one name, the `log`'s own neighbour is taken."""
        if not path.exists():
            raise DataError(f"{path}: no such file or folder")
        self.path, self._home = path, log.resolve().parent.parts if log else ()
        #: The first name that the log asked for, which a lone file answers to.
        self._first, self._saved = "", Counter[str]()

    @property
    def lone_file(self) -> Path | None:
        return None if self.path.is_dir() else self.path

    @cached_property
    def _by_name(self) -> dict[str, list[Path]]:
        found, root = defaultdict[str, list[Path]](list), self.path.resolve()
        every = (Path(folder, name) for folder, _, names in os.walk(self.path) for name in names)
        for path in [self.path] if self.lone_file else sorted(islice(every, _MOST_FILES)):
            if self.lone_file or (path.resolve().is_relative_to(root) and path.is_file()):
                found[path.name.lower()].append(path)
        return found

    def expect(self, words: str) -> None:
        """A lone file that the log names somewhere stands for no other, nor does one it saves."""
        saves = re.findall(r'(?m)^save(?:old)? +"?([^",\n]+)', words)
        self._saved = Counter(f"{saved_name(own)}.dta" for own in saves)
        stem = re.escape(self.path.name.partition(".")[0])
        if self.lone_file and re.search(rf"(?i)(?<![\w-]){stem}(?![\w-])", words):
            self._first = self.path.name.partition(".")[0].lower()

    def as_saved(self, address: str) -> Path | None:
        """The author's own copy of a file that the log saves, if it saves it but once."""
        name = f"{saved_name(address)}.dta"
        return (
            self.find(address, [".dta"])
            if self._saved[name] == 1 and name in self._by_name
            else None
        )

    def find(self, address: str, usual_endings: Sequence[str] = ()) -> Path:
        *folders, name = parts_of(address)
        stem = name.rpartition(".")[0] or name
        self._first = self._first or stem
        endings = (*usual_endings, *(own for own in _STAND_INS if stem + own not in self._saved))
        for spelt in (name, *(name + own for own in usual_endings), *(stem + e for e in endings)):
            if paths := self._by_name.get(spelt):
                paths = [own for own in paths if own.stem in address] or paths  # CO2 is not co2.
                return _nearest(paths, folders, name, self._home)
        if self.lone_file and stem == self._first:
            return self.path
        raise DataError(f"no file called {name} is under {self.path.name or self.path}")


def _nearest(paths: Sequence[Path], folders: Sequence[str], name: str, home: Sequence[str]) -> Path:
    def shared(path: Path) -> tuple[int, int]:
        """How many folders it shares with the end of the address, and with the log's start."""
        ends = zip(reversed(path.parent.parts), reversed(folders), strict=False)
        starts = zip(path.resolve().parent.parts, home, strict=False)
        return (
            len(list(takewhile(lambda pair: pair[0].lower() == pair[1], ends))),
            len(list(takewhile(lambda pair: pair[0] == pair[1], starts))),
        )

    most = max(map(shared, paths))
    first, *rest = (path for path in paths if shared(path) == most)
    if other := next((path for path in rest if not filecmp.cmp(first, path, False)), None):
        raise DataError(f"both {first} and {other} could be {name}")
    return first

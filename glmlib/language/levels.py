"""The names of levels: how a value is named, how names are sorted, and when two are the same."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from glmlib.foundation.arrays import Array

_INTERVAL = re.compile(r"([(\[])([-+.\w]+), ?([-+.\w]+)([)\]])")
_INEXACT = re.compile(r"-?\d+\.\d+(?:e[-+]\d+)?|-?\de[-+]\d+|-?[iI]nf")


class Label(str):
    """A level's name that remembers the code stored for it, as in a Stata or SPSS file.

    As the categories of a pandas column, labels keep their codes through any selection of rows.
    """

    code: float | str

    @classmethod
    def of(cls, text: str, code: float | str) -> Label:
        label = cls(text)
        label.code = code
        return label


def level_name(level: object) -> str:
    if isinstance(level, Label):
        return level
    if isinstance(level, float) and level.is_integer():
        return str(int(level))
    return str(level)


def collation(word: str) -> tuple[str, str]:
    """Dictionary order, as in R, but the same in every locale."""
    return word.casefold(), word.swapcase()


def positions(words: Sequence[str], among: Sequence[str]) -> Array:
    """Each word's place, or -1. R's spelling, such as TRUE, finds ours, and a code its label."""
    places = {word: place for place, word in reversed(list(enumerate(among)))}
    found = [places.get(word, -1) for word in words]
    if -1 in found:
        places = {_in_either_spelling(word): place for word, place in places.items()}
        codes = {level_name(w.code): k for k, w in enumerate(among) if isinstance(w, Label)}
        for number, word in enumerate(words):
            if found[number] < 0 and codes and not isinstance(word, Label):
                found[number] = codes.get(word, -1)
            elif found[number] < 0 and not codes and isinstance(word, Label):
                found[number] = places.get(level_name(word.code), -1)
            if found[number] < 0:
                found[number] = places.get(_in_either_spelling(word), -1)
    return np.array(found, dtype=np.intp)


def _in_either_spelling(word: str) -> str:
    if word in ("TRUE", "FALSE"):
        return word.capitalize()
    # R names a number by fifteen digits, and 100000 as 1e+05. But "1.50" is a text of its own.
    if _INEXACT.fullmatch(word) and (len(word) > 15 or not word[-1].isdigit() or "e" in word):
        return level_name(float(f"{float(word):.15g}"))
    if interval := _INTERVAL.fullmatch(word):
        opening, low, high, closing = interval.groups()
        try:
            return f"{opening}{float(low):.3g},{float(high):.3g}{closing}"
        except ValueError:
            return word
    return word.removesuffix(" 00:00:00")

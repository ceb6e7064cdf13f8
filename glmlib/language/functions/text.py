"""Functions of text. Each works once a distinct word."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import reduce

import numpy as np
import pandas as pd

from glmlib.errors import FormulaError
from glmlib.foundation.arrays import Array
from glmlib.language.signatures import function, one_of
from glmlib.language.values import Logical, Text, Value, as_text

_POSIX_CLASSES = {
    **{"alpha": "a-zA-Z", "digit": "0-9", "alnum": "a-zA-Z0-9", "upper": "A-Z", "lower": "a-z"},
    **{"space": r"\s", "blank": r" \t", "punct": r"!-/:-@\[-`{-~"},
}


def _words(x: Text, change: Callable[[str], str]) -> Text:
    return Text.of(list(map(change, x.words)), x.codes)


def _numbers(x: Text, measure: Callable[[str], float], if_missing: float = np.nan) -> Array:
    return np.array([*map(measure, x.words), if_missing], dtype=float)[x.codes]


@function("paste")
def paste(*values: Value, sep: str = " ") -> Text:
    def join(left: Text, right: Text) -> Text:
        width = len(right.words) + 1
        codes, pairs = pd.factorize((left.codes + 1) * width + right.codes + 1)
        firsts, seconds = ("NA", *left.words), ("NA", *right.words)
        words = [f"{firsts[pair // width]}{sep}{seconds[pair % width]}" for pair in pairs.tolist()]
        return Text.of(words, codes)

    first, *others = map(as_text, values)
    return reduce(join, others, Text.of(["NA", *first.words], first.codes + 1))


@function("paste0")
def paste0(*values: Value) -> Text:
    return paste(*values, sep="")


@function("toupper")
def _toupper(x: Text) -> Text:
    return _words(x, str.upper)


@function("tolower")
def _tolower(x: Text) -> Text:
    return _words(x, str.lower)


@function("trimws")
def _trimws(x: Text, which: str = "both") -> Text:
    strips = {"both": str.strip, "left": str.lstrip, "right": str.rstrip}
    strip = strips[one_of("which", which, list(strips))]
    return _words(x, lambda word: strip(word, " \t\r\n"))


@function("substr")
def _substr(x: Text, start: int, stop: int) -> Text:
    return _words(x, lambda word: word[max(start, 1) - 1 : max(stop, 0)])


@function("substring")
def _substring(text: Text, first: int, last: int = 1_000_000) -> Text:
    return _substr(text, first, last)


@function("nchar")
def _nchar(x: Value) -> Array:
    # R counts the letters of NA, unless it is among text.
    return _numbers(as_text(x), len, 2 if isinstance(x, np.ndarray | Logical) else np.nan)


@function("startsWith")
def _starts_with(x: Text, prefix: str) -> Logical:
    return Logical(_numbers(x, lambda word: word.startswith(prefix)))


@function("endsWith")
def _ends_with(x: Text, suffix: str) -> Logical:
    return Logical(_numbers(x, lambda word: word.endswith(suffix)))


def _compiled(pattern: str, ignore_case: bool, fixed: bool) -> re.Pattern[str]:
    if fixed:
        return re.compile(re.escape(pattern))
    for name, members in _POSIX_CLASSES.items():
        pattern = pattern.replace(f"[:{name}:]", members)
    try:
        return re.compile(re.sub(r"\\[<>]", r"\\b", pattern), re.IGNORECASE * ignore_case)
    except re.error as error:
        raise FormulaError(f"{pattern!r} is not a regular expression: {error}") from None


# Python's regular expressions are Perl's, which take R's own too, so perl= is honoured either way.
@function("grepl")
def _grepl(
    pattern: str, x: Text, ignore_case: bool = False, perl: bool = False, fixed: bool = False
) -> Logical:
    compiled = _compiled(pattern, ignore_case, fixed)
    return Logical(_numbers(x, lambda word: bool(compiled.search(word)), 0))


def _offer_substitution(name: str, count: int) -> None:
    @function(name)
    def substitute(
        pattern: str,
        replacement: str,
        x: Text,
        ignore_case: bool = False,
        perl: bool = False,
        fixed: bool = False,
    ) -> Text:
        compiled = _compiled(pattern, ignore_case, fixed)
        template = replacement.replace("\\", "\\\\") if fixed else replacement
        return _words(x, lambda word: compiled.sub(template, word, count))


_offer_substitution("sub", 1)
_offer_substitution("gsub", 0)

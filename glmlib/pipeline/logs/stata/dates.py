"""Stata's dates, which count days, months or quarters from 1960."""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import product

import pandas as pd

#: From Stata's first day to ours.
DAYS = 3653
_DATE = re.compile(r"\bt?[qm]\((\d{4})([qm])(\d\d?)\)|\bt?d\((\d\d?[a-z]{3}\d{4})\)", re.IGNORECASE)
_FIELDS = {"D": r"\d\d?", "Y": r"\d{4}"}
_MONTHS = {"%m": r"\d\d?", "%b": "[A-Za-z]{3}", "%B": "[A-Za-z]{3,9}"}


def _part(code: str) -> str:
    return f'as.numeric(format(as.Date("1960-01-01") + {{0}}, "%{code}"))'


def _day(year: str, month: str, day: str) -> str:
    words = f'ifelse(is.na({year} + {month} + {day}), NA, paste({year}, {month}, {day}, sep = "-"))'
    return f'(as.numeric(as.Date({words}, "%Y-%m-%d")) + {DAYS})'


_QUARTER = f"(({_part('m')} + 2) %/% 3)"
FUNCTIONS = {
    "ym": "(12 * ({0} - 1960) + {1} - 1)",
    "yq": "(4 * ({0} - 1960) + {1} - 1)",
    "mdy": _day("{2}", "{0}", "{1}"),
    "dofy": _day("{0}", "1", "1"),
    "dofq": _day("1960 + {0} %/% 4", "3 * ({0} %% 4) + 1", "1"),
    "dofm": _day("1960 + {0} %/% 12", "{0} %% 12 + 1", "1"),
    "dofc": "({0} %/% 86400000)",
    "year": _part("Y"),
    "yofd": _part("Y"),
    "quarter": _QUARTER,
    "month": _part("m"),
    "day": _part("d"),
    "doy": _part("j"),
    "dow": "((floor({0}) + 5) %% 7)",
    "qofd": f"(4 * ({_part('Y')} - 1960) + {_QUARTER} - 1)",
    "mofd": f"(12 * ({_part('Y')} - 1960) + {_part('m')} - 1)",
}


def format_of(words: Collection[str], order: str) -> str | None:
    """The one format that all are in. Stata reads many more, which we would take as missing."""
    for month, mark in product(_MONTHS, ("-", "/", ".", " ", "")):
        pattern = re.escape(mark).join(_FIELDS.get(own, _MONTHS[month]) for own in order)
        is_clear = mark or month != "%m" or all(len(word) == 8 for word in words)
        if is_clear and all(re.fullmatch(pattern, word) for word in words):
            form = mark.join({"D": "%d", "M": month, "Y": "%Y"}[own] for own in order)
            return (
                None if pd.to_datetime(list(words), format=form, errors="coerce").hasnans else form
            )
    return None


def counted(text: str) -> str:
    """With a number for each date that is written out, as by tq(1961q2)."""
    return _DATE.sub(_counted_from_1960, text)


def _counted_from_1960(date: re.Match[str]) -> str:
    year, unit, part, day = date.groups()
    if day:
        days = pd.to_datetime(day, format="%d%b%Y", errors="coerce") - pd.Timestamp("1960")
        return "." if pd.isna(days) else f"({days.days})"
    return f"({(int(year) - 1960) * (4 if unit.lower() == 'q' else 12) + int(part) - 1})"


def literal(shown: str) -> str:
    if found := re.fullmatch(r"\d{4}([qm])\d\d?", shown):
        return f"t{found[1]}({shown})"
    return f"td({shown})" if re.search("[a-z]", shown) else shown or "."

"""What a table says of itself, in its titles and its notes."""

from __future__ import annotations

import re
from collections.abc import Collection

_SHARE = r"(\d*[.,]\d+|\d+ ?%)"
_MARK = r"([*∗⁎✱⋆]{1,4}|[†‡+#°·~])"
_UNDER = r"(?:p(?:-value)? ?[<≤]=? ?|[a-z. ]+ at (?:the )?)"
_BRACKETS = {
    "absolute": r"absolute (?:values? of )?[tz]\b",
    "statistic": r"\b[tz][- ](?:statistics?|values?|ratios?|scores?|stats?)",
    "p": r"\bp[- ]values?",
    "se": r"standard errors?|\bSEs?\b|std\.? err\w*\.?",
}


def plain_stars(stars: str) -> str:
    return re.sub("[∗⁎✱⋆]", "*", stars)


def legend(text: str) -> dict[str, float]:
    """Each mark of significance, with the p-value that it is under."""
    found = re.findall(r"[‘'\"]([*.]+)[’'\"] +(\d*\.\d+)", text)
    for line in text.split("\n") if not found else ():
        if not re.search(rf"\d[)\]]? ?{_MARK} +[-−(<]?\d", line) or not re.search("[<≤]", line):
            before = rf"(?<![\d)]){_MARK} ?[(=:]? ?{_UNDER}{_SHARE}"
            own = re.findall(before, re.sub(r"(?<=\d)(?=\*+ ?p)", " ", line), re.IGNORECASE)
            after = re.findall(rf"p ?[<≤] ?{_SHARE} ?{_MARK}", line, re.IGNORECASE)
            is_after = len(after) > max(len(own), 1)
            found += [(mark, share) for share, mark in after] if is_after else own
    return {
        plain_stars(mark): float(share.strip("% ").replace(",", ".")) / (100 if "%" in share else 1)
        for mark, share in found
    }


def in_brackets(text: str) -> str:
    """The quantity that a note says is in them, or ""."""
    for kind, pattern in _BRACKETS.items():
        between = r"(?:(?!errors?|values?)[^;.\n]){0,60}"
        if re.search(
            rf"(?i)(?:{pattern}){between}\b(?:in|within) (?:parenthes|\(|round|brack)", text
        ):
            return kind
    return ""


def says_robust(text: str) -> bool:
    return bool(re.search(r"(?i)(?<!non)(?<!non-)robust\b|sandwich|huber|(?-i:\bHC[0-3]\b)", text))


def sandwich_named(text: str) -> str:
    found = re.search(r"\bHC[0-3]\b", text)
    return found[0] if found else ""


def cluster_named(text: str, columns: Collection[str]) -> tuple[str, ...]:
    found = re.search(r"(?i)cluster(?:s in|ed (?:by|on|at(?: the)?)) +([\w.]+\w|\w)", text)
    return tuple(name for name in columns if found and name.casefold() == found[1].casefold())[:1]

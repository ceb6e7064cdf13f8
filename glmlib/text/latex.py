"""Text that stays text in LaTeX, and that pdflatex can set."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho "
    "varsigma sigma tau upsilon phi chi psi omega"
)
_MATHS = {chr(0x3B1 + k): name for k, name in enumerate(_GREEK.split()) if name != "-"}
_MATHS |= {
    "Δ": "Delta",
    "Σ": "Sigma",
    "×": "times",
    "≤": "leq",
    "≥": "geq",
    "≠": "neq",
    "≈": "approx",
}
_MATHS |= {"±": "pm", "√": "surd", "∞": "infty", "→": "rightarrow", "·": "cdot"}
_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # After \\ these would be options.
    **{character: f"$\\{name}$" for character, name in _MATHS.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"\textasciigrave{}"},
    **{
        '"': r"\texttt{\char34}",
        "−": "$-$",
        "–": "--",
        "—": "---",
        "…": r"\ldots{}",
        "\u00a0": "~",
    },
    **{
        "“": "``",
        "”": "''",
        "‘": "`",
        "’": "'",
        "€": r"\texteuro{}",
        "\n": " ",
        "\t": " ",
        "\r": " ",
    },
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_LETTERS = "ßæÆøØœŒłŁ£°²³µ§©½¼¾"


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    base, *marks = list(unicodedata.normalize("NFD", character))
    accented = (
        base.isascii()
        and base.isalpha()
        and len(marks) == 1
        and marks[0] in _ACCENTS
        and ord(character) < 0x17F
    )
    if " " <= character <= "~" or accented or character in _LETTERS:
        return character
    return f"{{[U+{ord(character):04X}]}}"  # pdflatex has no glyph for it, and would stop.


def escaped(text: str) -> str:
    return "".join(map(_character, re.sub(r"-(?=-)", "-\0", text))).replace("{[U+0000]}", "{}")


def row(cells: Iterable[str]) -> str:
    return " & ".join(map(escaped, cells)) + r" \\"

"""Blocks as LaTeX that needs only booktabs and graphicx, and compiles with pdflatex."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from glmlib.pipeline.reporting.blocks import Block, Output, Picture, Prose, Table
from glmlib.pipeline.reporting.html import markdown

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
_ROWS_A_PAGE = 36
_LINE = 88  # About so many characters of small type fit across a page.
_MARKUP = {
    **{
        "paragraph_close": "\n\n",
        "softbreak": "\n",
        "hardbreak": "\\\\\n",
        "heading_close": "}\n\n",
    },
    **{"strong_open": r"\textbf{", "strong_close": "}", "em_open": r"\emph{", "em_close": "}"},
    **{"bullet_list_open": "\\begin{itemize}\n", "bullet_list_close": "\\end{itemize}\n\n"},
    **{"ordered_list_open": "\\begin{enumerate}\n", "ordered_list_close": "\\end{enumerate}\n\n"},
    **{"blockquote_open": "\\begin{quote}\n", "blockquote_close": "\\end{quote}\n\n"},
    **{
        "list_item_open": r"\item ",
        "td_close": r"\quad ",
        "th_close": r"\quad ",
        "tr_close": "\\par\n",
    },
}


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


def prose(text: str) -> str:
    return "".join(map(_token, markdown().parse(text)))


def _token(token: Any) -> str:
    match token.type:
        case "inline":
            return "".join(map(_token, token.children))
        case "text":
            return escaped(token.content)
        case "code_inline":
            return rf"\texttt{{{escaped(token.content)}}}"
        case "fence" | "code_block":
            return _typed(token.content)
        case "math_inline":
            return f"${token.content}$"
        case "math_block":
            return f"\\[{token.content}\\]\n\n"
        case "heading_open":
            return r"\subsection*{" if token.tag <= "h2" else r"\subsubsection*{"
    return _MARKUP.get(token.type, "")


def _typed(text: str) -> str:
    lines = (escaped(line).replace(" ", "~") + r"\mbox{}" for line in text.splitlines())
    return "\\begin{flushleft}\\small\\ttfamily\n" + "\\\\\n".join(lines) + "\n\\end{flushleft}\n\n"


def _column_types(table: Table) -> str:
    widths = [
        max(map(len, cells), default=0) for cells in zip(table.header, *table.rows, strict=True)
    ]
    wide = [
        width if width > 30 and not numeric else 0
        for width, numeric in zip(widths, table.numeric, strict=True)
    ]
    excess = sum(widths) + 2 * len(widths) - _LINE
    shrink = max(1 - excess / sum(wide), 0.4) if excess > 0 and any(wide) else 0
    plain = ("r" if numeric else "l" for numeric in table.numeric)
    return "".join(
        rf"p{{{min(own * shrink / _LINE, 0.6):.2f}\linewidth}}" if own and shrink else kind
        for own, kind in zip(wide, plain, strict=True)
    )


def tabular(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    body = [r"\toprule", line(table.header), r"\midrule", *map(line, table.rows), r"\bottomrule"]
    return "\n".join([rf"\begin{{tabular}}{{{_column_types(table)}}}", *body, "\\end{tabular}\n"])


def _caption(kind: str, block: Table | Picture, stem: str) -> str:
    label = rf"\label{{{kind[:3]}:{stem}-{block.id}}}"
    return rf"\glmlibcaption{{{kind}}}{{{escaped(block.caption)}}}{label}"


def _kept_together(*lines: str) -> str:
    return "\n".join([r"\glmlibblock{%", *lines, "}\n\n"])


def _tables(table: Table, stem: str) -> Iterator[str]:
    """Cut into pieces that fit on a page, of which the first has the caption."""
    size = _ROWS_A_PAGE // (2 if "p" in _column_types(table) else 1)
    for start in range(0, max(len(table.rows), 1), size):
        piece = tabular(replace(table, rows=table.rows[start : start + size]))
        above = [] if start else [_caption("table", table, stem) + r"\smallskip"]
        is_last = start + size >= len(table.rows)
        below = [rf"\par\smallskip{{\footnotesize {escaped(table.note)}\par}}"] * is_last
        yield _kept_together(*above, f"\\glmlibfit{{%\n{piece}}}", *below)


def section(title: str, blocks: Iterable[Block], stem: str) -> str:
    """`stem` starts the labels and the names of the figures' files."""
    parts = [rf"\section{{{escaped(title)}}}\label{{sec:{stem}}}", "\n\n"]
    for block in blocks:
        if isinstance(block, Prose):
            parts.append(prose(block.markdown))
        elif isinstance(block, Table):
            parts.extend(_tables(block, stem))
        elif isinstance(block, Picture):
            file = rf"\glmlibfolder figures/{stem}-{block.id}.pdf"
            image = rf"\includegraphics[width=0.85\linewidth]{{{file}}}"
            parts.append(_kept_together(image, _caption("figure", block, stem)))
        elif isinstance(block, Output):
            parts.append(_typed(block.data.get("text/plain", "")))
    return "".join(parts)

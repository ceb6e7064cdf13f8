"""Blocks as HTML. Pages hold their own styles, figures and mathematics, and no scripts."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
from markdown_it import MarkdownIt
from markupsafe import Markup
from mdit_py_plugins.dollarmath import dollarmath_plugin

from glmlib.reporting.blocks import Block, Call, Code, Pasted, Picture, Prose, Table

TEMPLATES = Path(__file__).parent / "templates"
#: Browsers leave out the thin space that TeX sets between "log" and a symbol on either side.
_FUNCTION = r"<m[io]>[a-z]{2,}</m[io]>"
_BEFORE_GAP = re.compile(
    rf"{_FUNCTION}(?=<m(?:i|n|sub|sup|over|frac)\b)|</m(?:i|n|sub|sup)>(?={_FUNCTION})"
)
#: A browser would break the line between a formula and its comma.
_PUNCTUATED = re.compile(r'\(?<span class="math inline">(?:(?!</span>).)*</span>[,.;:)]+')


@cache
def markdown() -> MarkdownIt:
    def mathml(source: str, options: dict[str, bool]) -> str:
        from latex2mathml.converter import convert  # Slow to import, and seldom needed.

        markup = convert(source, display="block" if options["display_mode"] else "inline")
        return _BEFORE_GAP.sub(r'\g<0><mspace width="0.17em"/>', markup)

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    return parser.use(dollarmath_plugin, allow_digits=False, renderer=mathml)


def _compiled_templates() -> jinja2.BytecodeCache | None:
    """In a temporary folder of the user's own, if there can be one."""
    try:
        return jinja2.FileSystemBytecodeCache(pattern=f"glmlib-{jinja2.__version__}-%s.cache")
    except (OSError, RuntimeError):
        return None


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        bytecode_cache=_compiled_templates(),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["markdown"] = lambda text: Markup(markdown().render(text))
    return environment


def load_templates() -> None:
    for template in ("base.html", "blocks.html", "pasted.html", "report.html", "style.css"):
        _environment().get_template(template)


def page(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def embedded(image: bytes, form: str = "svg+xml") -> str:
    return f"data:image/{form};base64,{base64.b64encode(image).decode()}"


def _joined(folds: Sequence[Code]) -> list[str]:
    sides = zip(*((fold.python, fold.r, fold.source) for fold in folds), strict=True)
    return ["\n\n".join(filter(None, side)) for side in sides]


@dataclass
class Writer:
    """Numbers tables and figures as it goes, and gathers the headings."""

    #: Gives a figure's file from its name, such as "curve.svg"; or None, if it has no such form.
    file_of: Callable[[str], bytes | None]
    #: The address under which to link the files of tables and figures, if any.
    link: str | None = None
    numbered: bool = True
    #: Whether a phone gets its own layout of each figure, in the form "narrow.svg".
    responsive: bool = False
    #: For a document: what goes before each number, and how far headings move down.
    prefix: str = ""
    demote: int = 0
    headings: list[tuple[str, str]] = field(default_factory=list)
    _counts: dict[str, int] = field(default_factory=dict)

    def write(self, blocks: Iterable[Block]) -> Markup:
        shown = (block for block in blocks if not isinstance(block, Call))
        runs = ((aside, self._run(run)) for aside, run in groupby(shown, lambda own: own.aside))
        return Markup("\n").join(
            self._macro("aside", aside, text) if aside else text for aside, text in runs
        )

    def _run(self, blocks: Iterable[Block]) -> Markup:
        parts = []
        for (kind, group), run in groupby(
            blocks, lambda block: (type(block), getattr(block, "group", ""))
        ):
            members: list[Any] = list(run)
            if kind is Code:
                parts.append(self._macro("code", *_joined(members)))
            else:
                joined = Markup("\n").join(map(self._one, members))
                parts.append(
                    Markup('<div class="pair">{}</div>').format(joined) if group else joined
                )
        return Markup("\n").join(parts)

    def _macro(self, name: str, *arguments: object) -> Markup:
        return getattr(_environment().get_template("blocks.html").module, name)(*arguments)

    def _count(self, what: str) -> int:
        self._counts[what] = self._counts.get(what, 0) + 1
        return self._counts[what]

    def _one(self, block: Block) -> Markup:
        if isinstance(block, Prose):
            text = self._prose(block.markdown)
            return (
                Markup('<div class="{}">{}</div>').format(block.tone, text) if block.tone else text
            )
        if isinstance(block, Pasted):
            return self._macro("pasted", block.table)
        if not isinstance(block, Table | Picture):
            return self._macro("output", block)
        what = "Table" if isinstance(block, Table) else "Figure"
        is_numbered = self.numbered and not block.aside
        label = f"{what} {self.prefix}{self._count(what)}" if is_numbered else ""
        files = self.link and f"{quote(self.link)}/{block.id}"
        if isinstance(block, Table):
            return self._macro("table", block, label, files)
        if not (svg := self.file_of(f"{block.id}.svg")):
            png = embedded(self.file_of(f"{block.id}.png") or b"", "png")
            return self._macro("figure", block, label, files, png, "")
        narrow = self.file_of(f"{block.id}.narrow.svg") if self.responsive else None
        phone = embedded(narrow) if narrow and narrow != svg else ""
        return self._macro("figure", block, label, files, embedded(svg), phone)

    def _prose(self, text: str) -> Markup:
        tokens = markdown().parse(text)
        for token, following in zip(tokens, [*tokens[1:], None], strict=False):
            if token.type == "heading_open" and token.tag == "h2" and following:
                words = "".join(child.content for child in following.children or [])
                anchor = re.sub(r"\W+", "-", f"{self.prefix}{words}".lower()).strip("-")
                repeat = self._count(anchor)
                token.attrs["id"] = anchor = anchor + (f"-{repeat}" if repeat > 1 else "")
                self.headings.append((anchor, words))
            if token.type.startswith("heading_"):
                token.tag = f"h{min(int(token.tag[1]) + self.demote, 6)}"
        rendered = markdown().renderer.render(tokens, markdown().options, {})
        return Markup(_PUNCTUATED.sub(r'<span class="unbroken">\g<0></span>', rendered))

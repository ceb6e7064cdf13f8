"""What every format is written from: chapters of blocks, and prose as paragraphs of spans."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from markdown_it.token import Token

from glmlib.reporting.blocks import Block, Code, Output, Picture, Prose, Table
from glmlib.reporting.html import markdown
from glmlib.text.cells import Cells


@dataclass(frozen=True)
class Span:
    text: str
    #: "text", "code" or "math".
    kind: str = "text"
    is_bold: bool = False
    is_italic: bool = False
    address: str = ""


@dataclass(frozen=True)
class Paragraph:
    spans: Sequence[Span]
    #: "text", "heading", "quote", "listing" or "equation"; or "bullet" or "number" in a list.
    kind: str = "text"
    #: Of a heading, from 2; or of a list, from 1.
    depth: int = 0
    #: In a list: its item's place, from 1; or 0 if it goes on with an item.
    place: int = 0

    @property
    def text(self) -> str:
        return "".join(span.text for span in self.spans)


Piece = Paragraph | Table | Picture | Cells


@dataclass(frozen=True)
class Chapter:
    title: str
    #: It starts the chapter's labels, and the names of its files.
    stem: str
    blocks: Sequence[Block]
    #: By a figure's id and its form, such as "curve.pdf".
    figures: Mapping[str, bytes]

    def file_of(self, picture: Picture, *forms: str) -> str:
        """In the first of the forms that it has."""
        form = next(own for own in forms if f"{picture.id}.{own}" in self.figures)
        return f"figures/{self.stem}-{picture.id}.{form}"

    def pieces(self) -> Iterator[Piece]:
        # Code is kept whole, since each piece of it may need those before.
        for block in (own for own in self.blocks if isinstance(own, Code) or not own.aside):
            if isinstance(block, Table | Picture):
                yield block
            elif isinstance(block, Prose):
                yield from _paragraphs(block.markdown)
            elif isinstance(block, Output) and "text/markdown" in block.data:
                yield from _paragraphs(block.data["text/markdown"])
            elif isinstance(block, Output):
                yield _listing(block.data.get("text/plain", ""))
            elif isinstance(block, Code):
                yield from map(_listing, filter(None, [block.source, block.python, block.r]))


def _listing(text: str) -> Paragraph:
    return Paragraph([Span(text.rstrip("\n"), "code")], "listing")


def _paragraphs(text: str) -> Iterator[Paragraph | Cells]:
    tokens, lists, heading, is_quoted = iter(markdown().parse(text)), list[Paragraph](), 0, False
    is_new_item = False
    for token in tokens:
        match token.type:
            case "heading_open" | "heading_close":
                heading = max(int(token.tag[1]), 2) if token.nesting > 0 else 0
            case "blockquote_open" | "blockquote_close":
                is_quoted = token.nesting > 0
            case "bullet_list_open" | "ordered_list_open":
                kind = "bullet" if token.tag == "ul" else "number"
                lists.append(
                    Paragraph([], kind, len(lists) + 1, int(token.attrs.get("start", 1)) - 1)
                )
            case "bullet_list_close" | "ordered_list_close":
                lists.pop()
            case "list_item_open":
                lists[-1], is_new_item = replace(lists[-1], place=lists[-1].place + 1), True
            case "fence" | "code_block":
                yield _listing(token.content)
            case "math_block" | "math_block_label":
                yield Paragraph([Span(token.content.strip(), "math")], "equation")
            case "table_open":
                yield _table(list(takewhile(lambda own: own.type != "table_close", tokens)))
            case "inline" if heading:
                yield Paragraph(list(_spans(token)), "heading", heading)
            case "inline" if lists:
                place, is_new_item = lists[-1].place if is_new_item else 0, False
                yield replace(lists[-1], spans=list(_spans(token)), place=place)
            case "inline":
                yield Paragraph(list(_spans(token)), "quote" if is_quoted else "text")


def _spans(inline: Token) -> Iterator[Span]:
    style = Span("")
    for token in inline.children or []:
        match token.type:
            case "strong_open" | "strong_close":
                style = replace(style, is_bold=token.nesting > 0)
            case "em_open" | "em_close":
                style = replace(style, is_italic=token.nesting > 0)
            case "link_open" | "link_close":
                style = replace(style, address=str(token.attrs.get("href", "")))
            case "softbreak" | "hardbreak":
                yield replace(style, text=" ")
            case _ if token.content:
                kind = {"code_inline": "code", "math_inline": "math"}.get(token.type, "text")
                yield replace(style, text=token.content, kind=kind)


def _table(tokens: Sequence[Token]) -> Cells:
    rows = list[list[str]]()
    for token in tokens:
        if token.type == "tr_open":
            rows.append([])
        elif token.type == "inline":
            rows[-1].append(Paragraph(list(_spans(token))).text)
    numeric = ["right" in str(own.attrs.get("style")) for own in tokens if own.type == "th_open"]
    return Cells(rows[0], rows[1:], numeric)

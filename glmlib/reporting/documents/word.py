"""Chapters as a Word file, with Word's own styles, tables, equations and numbering."""

from __future__ import annotations

import io
import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Cm, Pt, RGBColor

from glmlib.reporting.blocks import Picture, Table
from glmlib.reporting.documents import equations
from glmlib.reporting.documents.outline import Chapter, Paragraph, Span
from glmlib.text.cells import Cells

#: Any fixed date makes the file repeatable.
_DATE = (2000, 1, 1, 0, 0, 0)
_WIDTH_CM, _ROWS_KEPT_TOGETHER = 16, 25
#: The points of a table's type, and about how many letters of it fit across the page.
_TABLE_STYLES = {"Table Text": (9, 88), "Table Text Small": (7.5, 108), "Table Text Tiny": (6, 0)}
_OF_TABLES = ("Normal", "Caption", "Default Paragraph Font", "Normal Table", "No List")
_UNUSED_PARTS = ("/thumbnail", "/customXml", "/webSettings", "/fontTable")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def document(title: str, chapters: Sequence[Chapter]) -> bytes:
    writer = _Writer(title)
    for chapter in chapters:
        writer.chapter(chapter)
    return writer.saved()


def table(block: Table) -> bytes:
    writer = _Writer("", is_for_prose=False)
    writer.table(block)
    return writer.saved()


def _xml(tag: str, attributes: str = "", content: str = "") -> Any:
    return parse_xml(f"<{tag} {nsdecls('w', 'm')} {attributes}>{content}</{tag}>")


def _rules(*sides: str) -> str:
    return "".join(f'<w:{side} w:val="single" w:sz="6"/>' for side in sides)


def _plain(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def _cell(text: str, twips: int, paragraph: str, is_number: bool, is_heading: bool) -> str:
    """As XML, since python-docx's calls for each cell would be most of a document's time."""
    marks = {"\n": "<w:br/>", "\r": "<w:br/>", "\t": "<w:tab/>"}
    parts = filter(None, re.split("([\n\r\t])", escape(_plain(text))))
    run = "".join(marks.get(part, f'<w:t xml:space="preserve">{part}</w:t>') for part in parts)
    rule = f"<w:tcBorders>{_rules('bottom')}</w:tcBorders>" * is_heading
    bold, right = "<w:rPr><w:b/></w:rPr>" * is_heading, '<w:jc w:val="right"/>' * is_number
    return (
        f'<w:tc><w:tcPr><w:tcW w:type="dxa" w:w="{twips}"/>{rule}</w:tcPr>'
        f"<w:p><w:pPr>{paragraph}{right}</w:pPr><w:r>{bold}{run}</w:r></w:p></w:tc>"
    )


@cache
def _blank(is_for_prose: bool) -> bytes:
    """A table alone needs few styles, and the others would be most of its time and its size."""
    file: Any = docx.Document()
    about, page = file.core_properties, file.sections[0]
    about.author = about.comments = ""
    about.created = about.modified = datetime(*_DATE)
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = Cm((21 - _WIDTH_CM) / 2)
    if not is_for_prose:
        for style in (own for own in list(file.styles) if own.name not in _OF_TABLES):
            style.delete()
    unused = (*_UNUSED_PARTS, *(() if is_for_prose else ("/stylesWithEffects", "/numbering")))
    for links in (file.part.rels, file.part.package.rels):
        for key in [key for key, link in links.items() if link.reltype.endswith(unused)]:
            del links[key]
    sizes = {name: size for name, (size, _) in _TABLE_STYLES.items()}
    for name, size in (sizes | {"Table Note": 8.5, "Listing": 8}).items():
        style = file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size = file.styles["Normal"], Pt(size)
        layout = style.paragraph_format
        layout.line_spacing, layout.space_before = 1, Pt(1.5)
        layout.space_after = Pt(1.5 if name in sizes else 10)
    file.styles["Listing"].font.name = "Consolas"
    caption = file.styles["Caption"].font
    caption.bold, caption.color.rgb = False, RGBColor(0x40, 0x40, 0x40)
    file.save(content := io.BytesIO())
    return content.getvalue()


class _Writer:
    """python-docx has no call for fields, equations, alt text or borders, so those are XML."""

    def __init__(self, title: str, is_for_prose: bool = True) -> None:
        self.file: Any = docx.Document(io.BytesIO(_blank(is_for_prose)))
        self._counts, self._lists = Counter[str](), dict[int, int]()
        self._style_id = cache(lambda name: self.file.styles[name].style_id)
        self.file.core_properties.title = _plain(title)[:255]
        if title:
            self.file.add_heading(_plain(title), 0)

    def _added(self, text: str = "", style: str | None = None) -> Any:
        """python-docx would go through all the styles for each paragraph."""
        paragraph = self.file.add_paragraph(text)
        paragraph._p.style = style and self._style_id(style)
        return paragraph

    def saved(self) -> bytes:
        self.file.save(dated := io.BytesIO())
        with zipfile.ZipFile(dated) as old, zipfile.ZipFile(fixed := io.BytesIO(), "w") as new:
            for name in old.namelist():
                packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
                new.writestr(zipfile.ZipInfo(name, _DATE), old.read(name), packing)
        return fixed.getvalue()

    def chapter(self, chapter: Chapter) -> None:
        self.file.add_heading(_plain(chapter.title), 1)
        for piece in chapter.pieces():
            if isinstance(piece, Paragraph):
                self._paragraph(piece)
            elif isinstance(piece, Picture):
                self._picture(piece, chapter.figures[f"{piece.id}.png"])
            else:
                self.table(piece)

    def _paragraph(self, own: Paragraph) -> None:
        level = f" {min(own.depth, 3)}" if own.depth > 1 else ""
        item = f"List {own.kind.capitalize() if own.place else 'Continue'}{level}"
        styles = {"heading": f"Heading {own.depth}", "quote": "Quote", "listing": "Listing"}
        style = (styles | {"bullet": item, "number": item}).get(own.kind)
        paragraph = self._added(style=style)
        if own.kind == "number" and own.place:
            self._number(paragraph, own)
        for span in own.spans:
            self._span(paragraph, span, own.kind)

    def _number(self, paragraph: Any, own: Paragraph) -> None:
        """Left to its style, each list would count on from the one before."""
        if own.place == 1 or own.depth not in self._lists:
            numbering = self.file.part.numbering_part.element
            usual = numbering.num_having_numId(paragraph.style.element.pPr.numPr.numId.val)
            fresh = numbering.add_num(usual.abstractNumId.val)
            fresh.add_lvlOverride(0).add_startOverride(own.place)
            self._lists[own.depth] = fresh.numId
        level = f'<w:ilvl w:val="0"/><w:numId w:val="{self._lists[own.depth]}"/>'
        paragraph._p.pPr.append(_xml("w:numPr", content=level))

    def _span(self, paragraph: Any, span: Span, kind: str) -> None:
        if span.kind == "math":
            content = equations.in_word(_plain(span.text))
            if kind == "equation":
                paragraph._p.append(_xml("m:oMathPara", content=f"<m:oMath>{content}</m:oMath>"))
            else:
                paragraph._p.append(_xml("m:oMath", content=content))
            return
        run = paragraph.add_run(_plain(span.text))
        run.bold, run.italic = span.is_bold or None, span.is_italic or None
        if span.kind == "code" and kind != "listing":
            run.font.name, run.font.size = "Consolas", Pt(9.5)

    def _caption(self, what: str, words: str) -> Any:
        self._counts[what] += 1
        paragraph = self._added(f"{what} ", "Caption")
        number = f"<w:r><w:t>{self._counts[what]}</w:t></w:r>"
        paragraph._p.append(_xml("w:fldSimple", f'w:instr="SEQ {what} \\* ARABIC"', number))
        paragraph.add_run(f". {_plain(words)}")
        return paragraph

    def _picture(self, picture: Picture, png: bytes) -> None:
        paragraph = self.file.add_paragraph()
        paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        paragraph.paragraph_format.keep_with_next = True
        shape = paragraph.add_run().add_picture(io.BytesIO(png), Cm(0.9 * _WIDTH_CM))
        shape._inline.docPr.set("descr", _plain(picture.alt))
        self._caption("Figure", picture.caption)

    def table(self, cells: Cells) -> None:
        if isinstance(cells, Table):
            self._caption("Table", cells.caption).paragraph_format.keep_with_next = True
        rows = [cells.header, *cells.rows, *cells.foot]
        letters = [
            max(min(max(map(len, body), default=0), 40), *map(len, f"{head} .".split())) + 3
            for head, *body in zip(*rows, strict=True)
        ]
        name = next(k for k, (_, most) in _TABLE_STYLES.items() if not most or sum(letters) <= most)
        letter_cm = _WIDTH_CM / max(_TABLE_STYLES[name][1], sum(letters))
        grid, style = self.file.add_table(0, len(letters)), self._style_id(name)
        grid.autofit = False
        margins = "".join(f'<w:{side} w:w="60" w:type="dxa"/>' for side in ("left", "right"))
        layout = grid._tbl.tblPr.xpath("w:tblLayout")[0]
        layout.addprevious(_xml("w:tblBorders", content=_rules("top", "bottom")))
        layout.addnext(_xml("w:tblCellMar", content=margins))
        for column, count in zip(grid.columns, letters, strict=True):
            column.width = Cm(count * letter_cm)
        for place, texts in enumerate(rows):
            is_kept = len(rows) <= _ROWS_KEPT_TOGETHER or not 2 < place < len(rows) - 2
            paragraph = f'<w:pStyle w:val="{style}"/>' + "<w:keepNext/>" * is_kept
            own = (
                _cell(text, Cm(count * letter_cm).twips, paragraph, is_number, not place)
                for text, is_number, count in zip(texts, cells.numeric, letters, strict=True)
            )
            about = f"<w:trPr><w:{'cantSplit' if place else 'tblHeader'}/></w:trPr>"
            grid._tbl.append(_xml("w:tr", content=about + "".join(own)))
        self._added(_plain(cells.note), "Table Note")

"""What a sheet's XML says that the library for its values does not pass on."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from glmlib.errors import DataError
from glmlib.foundation import limits
from glmlib.reading.archives import extract

#: A row and a column, counted from zero.
Place = tuple[int, int]
_UNSAVED = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f [^>]*/>)\s*(?!\s|<(?:\w+:)?v>[^<])")
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>]*[^/]>')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


class Unsaved(str):
    """A formula whose value the file does not hold."""


@dataclass
class Markup:
    #: Errors such as #DIV/0!, and formulas with no value, which would both pass for empty cells.
    cells: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)


def cell_name(row: int, column: int) -> str:
    letters, column = "", column + 1
    while column:
        column, rest = divmod(column - 1, 26)
        letters = chr(ord("A") + rest) + letters
    return f"{letters}{row + 1}"


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters))) - 1


def of_xlsx(archive: zipfile.ZipFile, title: str) -> Markup:
    book = extract(archive, "xl/workbook.xml")
    sheet = next(
        s for s in ElementTree.fromstring(book).iterfind(".//{*}sheet") if s.get("name") == title
    )
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(extract(archive, "xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    xml = extract(archive, posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
    _check_extent(xml)
    has_formulas = b"f>" in xml
    # Some programs that cannot calculate save every formula as 0, and ask for a recalculation.
    only_zeros = (
        has_formulas
        and b'fullCalcOnLoad="1"' in book
        and not re.search(rb"</f><v>(?!0</v>)[^<]", xml)
    )
    if b't="e"' in xml or only_zeros or (has_formulas and _UNSAVED.search(xml)):
        return Markup(_without_values(xml, only_zeros))
    return Markup()


def _check_extent(xml: bytes) -> None:
    """A sheet is loaded as a full rectangle, which one far cell can make too large for memory."""
    last_value = max(xml.rfind(b"v>"), xml.rfind(b"is>"), 0)
    rows = re.findall(rb' r="[A-Z]*(\d+)"', xml[max(last_value - 100_000, 0) : last_value])
    height = int(rows[-1]) if rows else 0
    letters = max(set(_FAR_COLUMN.findall(xml)), key=lambda c: (len(c), c), default=b"A")
    width = _column_number(letters.decode()) + 1
    if height * width > max(limits.SPARSE_SHEET_CELLS, len(xml)):
        raise DataError(
            f"the sheet is nearly empty, but has values as far as row {height:,} and column "
            f"{letters.decode()}; clear those that are outside the table"
        )


def _without_values(xml: bytes, only_zeros: bool) -> dict[Place, str]:
    found: dict[Place, str] = {}
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row, column = int(element.get("r", row + 2)) - 1, -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column_number(letters) if letters else column + 1
            parts = {part.tag.rpartition("}")[2]: part.text or "" for part in cell}
            is_saved = (
                parts.get("v") not in (None, "", ("0" if only_zeros else "")) or "is" in parts
            )
            if cell.get("t") == "e":
                found[row, column] = parts.get("v", "")
            elif "f" in parts and not is_saved and cell.get("t") != "str":
                found[row, column] = Unsaved(f"={parts['f']}")
        element.clear()
    return found


def of_ods(archive: zipfile.ZipFile, title: str) -> Markup:
    xml, markup = extract(archive, "content.xml"), Markup()
    if b"-spanned=" not in xml and b"formula=" not in xml:
        return markup
    tables = ElementTree.fromstring(xml).iter(f"{_TABLE}table")
    row = 0
    for line in next(t for t in tables if t.get(f"{_TABLE}name") == title).iter(
        f"{_TABLE}table-row"
    ):
        column = 0
        for cell in line:
            down, across = (_count(cell, f"{way}-spanned") - 1 for way in ("rows", "columns"))
            if down or across:
                markup.merged.append(((row, column), (row + down, column + across)))
            if formula := cell.get(f"{_TABLE}formula"):
                if "error" in cell.attrib.values():
                    markup.cells[row, column] = "".join(cell.itertext())
                elif f"{_OFFICE}value-type" not in cell.attrib and not len(cell):
                    markup.cells[row, column] = Unsaved(formula.removeprefix("of:"))
            column += _count(cell, "columns-repeated")
        row += _count(line, "rows-repeated")
    return markup


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))

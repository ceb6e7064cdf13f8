"""Knowing a file's format by its content, and passing it to that format's reader."""

from __future__ import annotations

import io
import re
import zipfile

from glmlib.errors import DataError, GlmlibError
from glmlib.reading import archives
from glmlib.reading.binary import packages, r_objects, sheets, stored
from glmlib.reading.grid.layout import Body, find_table
from glmlib.reading.options import Grid, Notes, Options
from glmlib.reading.text import delimited

_STARTS = {
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1(?![\w,;\t])",
    "SPSS": rb"\$FL[23]",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R data": rb"RD[ABX][23]\r?\n|[XB]\n\x00*[\x02\x03]\x00|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
#: Refused by name, since some of them would otherwise pass for a table of text.
_OTHERS = {
    "a PDF file": rb"%PDF-",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|\?xml|table)",
    "JSON": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:',
    "a pointer of Git LFS, and not the data": rb"version https://git-lfs",
    "a tar archive": rb"(?s).{257}ustar",
    "an Arrow file": rb"ARROW1\x00",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
}
_WORKBOOKS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_TYPED = ("Parquet", "R data", *packages.READERS)
_DEEPEST = 4


def read_body(content: bytes, stem: str, options: Options, notes: Notes, depth: int = 0) -> Body:
    kind = next((name for name, start in _STARTS.items() if re.match(start, content)), None)
    if kind is None:
        if other := next(
            (n for n, start in _OTHERS.items() if re.match(start, content[:999])), None
        ):
            raise DataError(f"it is {other}, which cannot be read; save the table as CSV")
        return find_table(delimited.read_grid(content, options, notes), options, notes)
    if depth > _DEEPEST:
        raise DataError(f"it is packed more than {_DEEPEST} times over; unpack it first")
    try:
        if kind == "zip":
            archive = zipfile.ZipFile(io.BytesIO(content))
            kind = next((k for part, k in _WORKBOOKS.items() if part in archive.namelist()), kind)
        if kind == "zip":
            member, options = archives.choose_member(archive, stem, options, notes)
            inner, stem = (
                archives.extract(archive, member),
                member.rpartition("/")[2].partition(".")[0],
            )
        elif kind in ("gzip", "bzip2", "xz"):
            inner = archives.unpack(content, kind)
        else:
            notes.add(f"The file's format is {kind}.")
            return _read_as(kind, content, stem, options, notes)
    except (GlmlibError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Each library has its own errors, and Rust's are no Exception.
        raise _unreadable(kind, error) from None
    return read_body(inner, stem, options, notes, depth + 1)


def sheets_of(content: bytes) -> list[Grid]:
    """A workbook's visible sheets, cell for cell."""
    try:
        kind = "xls"
        if content.startswith(b"PK"):
            parts = zipfile.ZipFile(io.BytesIO(content)).namelist()
            kind = next((k for part, k in _WORKBOOKS.items() if part in parts), "")
        if not kind:
            raise DataError("it is packed or a Word file; copy the table into a text file")
        book = sheets.Workbook(content, kind)
        return [book.grid(title, Options()) for title in book.visible]
    except (GlmlibError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        raise _unreadable("a workbook", error) from None


def _unreadable(kind: str, error: BaseException) -> DataError:
    cause = " ".join(str(error).split())[:200] or type(error).__name__
    return DataError(f"it cannot be read as {kind}: {cause}")


def _read_as(kind: str, content: bytes, stem: str, options: Options, notes: Notes) -> Body:
    if kind not in _TYPED:
        return sheets.believed(sheets.Workbook(content, kind).table(options, notes), options, notes)
    if kind == "Parquet":
        table = stored.read_parquet(content)
    elif kind == "R data":
        table = r_objects.read_objects(content, stem, options, notes)
    else:
        table = packages.read_package(content, kind, options, notes)
    cells = stored.as_cells(table, options, notes)
    return Body(cells, stored_text=frozenset(cells), has_own_gaps=True)

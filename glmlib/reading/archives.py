"""Compressed files and zip archives, held to the size limit as they unpack."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import PurePosixPath
from typing import IO

from glmlib.errors import DataError, listing, unknown
from glmlib.foundation import limits
from glmlib.reading.options import Notes, Options

SHRINK = "keep only the columns needed, save it as Parquet, or group identical rows"
_PIECE = 2**22
#: However well it was packed, this much is unpacked.
_HARMLESS = 2**26
_TABLE_ENDINGS = """csv tsv tab dat data txt xlsx xlsm xlsb xls ods parquet dta sav zsav sas7bdat
    xpt rds rda rdata gz bz2 xz zip"""
_ABOUT_DATA = re.compile(r"(?i)read.?me|licen[cs]e|code.?book|dictionary|metadata|manifest|notes")


def unpack(content: bytes, kind: str) -> bytes:
    opener = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}[kind]
    with opener(packed := io.BytesIO(content)) as file:  # type: ignore[operator]
        return _drain(file, packed.tell)


def extract(archive: zipfile.ZipFile, member: str) -> bytes:
    about = archive.getinfo(member)
    if about.flag_bits & 1:
        raise DataError("it has a password; unpack it first")
    check_size(about.file_size, about.compress_size)
    with archive.open(about) as file:
        return _drain(file, lambda: about.compress_size)


def _drain(file: IO[bytes], taken: Callable[[], int]) -> bytes:
    unpacked = io.BytesIO()
    while piece := file.read(_PIECE):
        check_size(unpacked.tell() + len(piece), taken())
        unpacked.write(piece)
    return unpacked.getvalue()


def check_size(unpacked: int, packed: int) -> None:
    if unpacked > limits.FILE_BYTES:
        raise DataError(
            f"it unpacks to over the limit of {limits.FILE_BYTES / 2**30:.3g} GiB; {SHRINK}"
        )
    if unpacked > max(_HARMLESS, packed * limits.UNPACKING_RATIO):
        raise DataError(
            f"it unpacks to over the limit of {limits.UNPACKING_RATIO} times its size; if it is "
            "what it should be, unpack it first"
        )


def choose_member(
    archive: zipfile.ZipFile, stem: str, options: Options, notes: Notes
) -> tuple[str, Options]:
    """The file to read, and the options for it: `sheet` may go on, as in ``book.xlsx/Data``."""
    members = [
        about.filename
        for about in archive.infolist()
        if not about.is_dir() and not re.search(r"(^|/)(\.[^./]|__MACOSX/|~\$)", about.filename)
    ]
    if options.sheet is not None:
        short = {PurePosixPath(member).name: member for member in members}
        names = (short if len(short) == len(members) else {}) | {m: m for m in members}
        for name, member in names.items():
            if f"{options.sheet}/".startswith(f"{name}/"):
                notes.add(f"The archive's file {member!r} was read.")
                return member, replace(options, sheet=options.sheet[len(name) + 1 :] or None)
    tables = [m for m in members if m.rpartition(".")[2].lower() in _TABLE_ENDINGS.split()]
    tables = [m for m in tables if not _ABOUT_DATA.search(PurePosixPath(m).name)] or tables
    if options.sheet is not None and len(tables or members) != 1:
        raise DataError(f"the option `sheet`: {unknown('file', options.sheet, members)}")
    return obvious("file", tables or members, members, stem, notes), options


def obvious(noun: str, tables: list[str], among: Collection[str], stem: str, notes: Notes) -> str:
    """The only table, or else the one that is named after the file."""
    if not tables:
        held = f", only {listing(map(repr, among), 12)}" if among else ""
        raise DataError(f"it holds no table{held}")
    named = [t for t in tables if PurePosixPath(t).name.partition(".")[0].lower() == stem.lower()]
    if len(tables) > 1 and len(named) != 1:
        raise DataError(
            f"it holds several tables, {listing(map(repr, tables), 20)}; "
            "name one in the option `sheet`"
        )
    chosen = (named or tables)[0]
    others = listing(repr(other) for other in among if other != chosen)
    passed = f", not {others}; the option `sheet` chooses" if others else ""
    if len(tables) > 1:
        notes.warnings.append(f"its {noun} {chosen!r} was read{passed}")
    else:
        notes.add(f"Its {noun} {chosen!r} was read{passed}.")
    return chosen

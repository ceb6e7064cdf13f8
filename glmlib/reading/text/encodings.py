"""From a text file's bytes to UTF-8."""

from __future__ import annotations

import codecs
import re

from glmlib.errors import DataError
from glmlib.reading.options import Notes

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF8: "UTF-8",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_SET_ENCODING = "set the option `encoding`, such as to cp1250 or cp1251"
_NEIGHBOURS = {"cp1250": "Central European", "cp1254": "Turkish"}
_WORD_WITH_ACCENT = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff]{1,3}[A-Za-z\x80-\xff]{0,30}")


def as_utf8(raw: bytes, encoding: str | None, notes: Notes, cure: str = _SET_ENCODING) -> bytes:
    encoding = encoding or next((n for mark, n in _MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and raw.count(b"\0", 0, 2000) > 1:
        even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
        if min(even, odd) > max(even, odd) / 10 or max(even, odd) < len(raw[:2000]) / 8:
            raise DataError("it has NUL bytes, so is not text, and is in no format that is known")
        encoding = "UTF-16-LE" if odd > even else "UTF-16-BE"
    if encoding is None and raw.isascii():
        return raw
    try:
        text = raw.decode(encoding or "UTF-8")
    except LookupError:
        raise DataError(
            f"unknown encoding {encoding!r}; examples are utf-8, cp1250 and shift_jis"
        ) from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding or not _could_be_western(raw):
            raise DataError(f"line {line}: it is not {encoding or 'UTF-8'} text; {cure}") from None
        text = raw.decode("cp1252")
        _note_guess(raw, line, notes, cure)
    else:
        if encoding and encoding.upper() != "UTF-8":
            notes.add(f"The text is {encoding}.")
    return text.lstrip("\ufeff").encode(errors="replace")


def _could_be_western(raw: bytes) -> bool:
    # Valid multi-byte text elsewhere means a damaged or mixed file, not a code page.
    mixed = re.search("[\u00a0-\u017f\u2010-\u2212]", raw.decode(errors="ignore"))
    # Western words have an accent here and there; other alphabets come out as runs of them.
    garbled = re.search("\ufffd|[\u00a1-\u2122]{4}", raw.decode("cp1252", "replace"))
    return not (mixed or garbled)


def _note_guess(raw: bytes, line: int, notes: Notes, cure: str) -> None:
    """A warning if a word reads otherwise in a neighbouring code page."""
    start = max(re.search(rb"[\x80-\xff]", raw).start() - 30, 0)  # type: ignore[union-attr]
    for word in dict.fromkeys(_WORD_WITH_ACCENT.findall(raw, start, start + 200_000)):
        western = word.decode("cp1252")
        for page, name in _NEIGHBOURS.items():
            other = word.decode(page, "replace")
            if other != western and ((len(word) > 2 and other.isalpha()) or western.isalpha()):
                notes.warnings.append(
                    f"line {line} is not UTF-8, so the file was read as Windows-1252, in which it "
                    f"has {western!r}; in {name} text ({page}) that is {other!r}; to say which, "
                    f"{cure.partition(', such as')[0]}"
                )
                return
    notes.add(
        f"Line {line} is not UTF-8, so the file was read as Windows-1252; if letters look wrong, "
        f"{cure.partition(', such as')[0]}."
    )

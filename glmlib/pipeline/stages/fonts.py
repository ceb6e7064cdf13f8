"""The figures' font, cut down to the usual letters.

A PDF holds only the letters that it uses. Picking those out of the whole font takes longer than
drawing the figure, so they are picked out of this part of it, which matplotlib's cache keeps.
"""

from __future__ import annotations

import os
import string
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from glmlib.pipeline.provenance import files, software

_WHOLE, _PART = "DejaVu Sans", "DejaVu Sans Core"
_GREEK = "".join(map(chr, range(ord("α"), ord("ω") + 1)))
_LETTERS = {*string.printable, *map(chr, range(0xA0, 0x100)), *_GREEK, *"ΔΣ−–—‘’“”…√≤≥≈∞"}


def family_for(svg: bytes) -> str:
    """The part, if it has all that this drawing of the figure needs."""
    text = svg.decode()
    is_usual = set(text) <= _LETTERS and "italic" not in text and "oblique" not in text
    return _installed_part() if is_usual else _WHOLE


def lacks_letters(svg: bytes) -> bool:
    """Whether the figure has text that the font of its PDF cannot draw."""
    font = get_font(findfont(FontProperties(family=[_WHOLE])))
    letters = (letter for letter in set(svg.decode()) if not letter.isascii())
    return any(letter.isprintable() and not font.get_char_index(ord(letter)) for letter in letters)


@cache
def _installed_part() -> str:
    made_by = [*map(software.version, ("matplotlib", "fonttools")), sorted(_LETTERS), _PART]
    for name in ("DejaVuSans", "DejaVuSans-Bold"):
        path = Path(matplotlib.get_cachedir(), f"glmlib-{files.digest_of(made_by)[:12]}-{name}.ttf")
        if not path.is_file():
            # Under a name of its own, since other jobs may be making it too.
            _cut(name, partial := path.with_suffix(f".{os.getpid()}"))
            partial.replace(path)
        fontManager.addfont(path)
    return _PART


def _cut(name: str, target: Path) -> None:
    from fontTools import subset

    options = subset.Options(layout_features=[], legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    with subset.load_font(f"{matplotlib.get_data_path()}/fonts/ttf/{name}.ttf", options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(unicodes=map(ord, _LETTERS))
        subsetter.subset(font)
        for record in font["name"].names:
            renamed = record.toUnicode().replace(_WHOLE, _PART)
            record.string = renamed.replace(_WHOLE.replace(" ", ""), _PART.replace(" ", ""))
        subset.save_font(font, target, options)

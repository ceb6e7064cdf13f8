"""Text that a spreadsheet will show, and not run."""

from __future__ import annotations

import re

#: A leading apostrophe makes a spreadsheet show text. Plain numbers need none.
RISKY = r"\s*[=+\-@\t\r']"
NUMBER = r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?"


def guarded(text: str) -> str:
    return f"'{text}" if re.match(RISKY, text) and not re.fullmatch(NUMBER, text) else text

"""What a user can say about a file, overriding detection, and what reading it gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from glmlib.arrays import Array


@dataclass(frozen=True)
class Options:
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    header: int | None = None
    last_line: int | None = None
    sheet: str | None = None
    names: Sequence[str] = ()
    missing: Sequence[str] = ()
    text: Sequence[str] | bool = ()
    case: str | None = None
    row_names: str | None = None
    fill: bool = False


@dataclass(frozen=True)
class Grid:
    """A file's cells as text, indexed by line, before anything is known to be a header."""

    cells: pd.DataFrame
    #: How many fields each line had, where a file can be ragged.
    fields: Array | None = None
    delimiter: str | None = None
    quotes_names: bool = False


@dataclass
class Notes:
    """What was detected or left out. Warnings are notes that a user must not miss."""

    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Columns kept as text because they are ambiguous, and no one needs them.
    set_aside: list[str] = field(default_factory=list)
    #: The start of the table, with its cells as the file has them.
    first_rows: pd.DataFrame = field(default_factory=pd.DataFrame)

    def add(self, remark: str) -> None:
        if remark not in self.remarks:
            self.remarks.append(remark)

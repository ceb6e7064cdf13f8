"""From a pasted table's lines to its rows, by the reader of the program that printed it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from glmlib.auditing.formats.sheet import Line, text_of
from glmlib.auditing.pasted.numbers import decimal_mark
from glmlib.auditing.pasted.table import Said, Table, rows_of
from glmlib.auditing.programs import r, statsmodels
from glmlib.auditing.programs.sas import output as sas
from glmlib.auditing.programs.spss import output as spss
from glmlib.auditing.programs.stata import output as stata
from glmlib.auditing.recomputing.conventions import detected
from glmlib.errors import DataError

#: Each gives None for a table that its program computed and did not lay out.
_READERS = {"r": r.read, "stata": stata.read, "sas": sas.read, "spss": spss.read}
_READERS["statsmodels"] = statsmodels.read
_PROMPT = re.compile(r"(?m)^ *[.>] [a-z]")
_OPENS_MODEL = re.compile(r"(?m)^Call:|^(?!.*(?i:margin|predict)).*Number of obs +=")


def read_pasted(lines: Sequence[Line], software: str = "", columns: Sequence[str] = ()) -> Table:
    """`columns` names what each number of a row is, in place of the headings."""
    text = text_of(lines)
    if len(_PROMPT.findall(text)) > 1 and len(_OPENS_MODEL.findall(text)) > 1:
        raise DataError("it is a log of several models; give it as --log, with its data as --data")
    return table_of(lines, software, columns)


def table_of(
    lines: Sequence[Line], software: str = "", columns: Sequence[str] = (), statistic: str = ""
) -> Table:
    software, mark = software or detected(text_of(lines)), decimal_mark(lines)
    if (
        software == "r"
        and (columns or statistic)
        and (rows := r.unheaded(lines, mark, columns, statistic))
    ):
        return Table(lines, rows, Said(), software)
    output = _READERS[software](lines, mark) if software in _READERS and not columns else None
    rows, said = output or (rows_of(lines, mark, columns), Said())
    if said.beyond_us:
        obstacle = f"its model has {said.beyond_us}, which cannot be recomputed"
        rows = [replace(row, obstacle=obstacle) for row in rows]
    if not any(row.figures for row in rows):
        raise DataError("it has no numbers that could be a model's results")
    return Table(lines, rows, said, software)

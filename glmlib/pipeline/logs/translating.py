"""From a log's entries to its translation."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from glmlib.auditing.logs.entries import Entry, Log
from glmlib.errors import DataError, collected
from glmlib.foundation.progress import progress
from glmlib.pipeline.logs.data_files import DataFiles
from glmlib.pipeline.logs.r.printing import R
from glmlib.pipeline.logs.stata.printout import Printout
from glmlib.pipeline.logs.stata.running import Stata
from glmlib.pipeline.logs.translation import Blame, Output, OverLimit, Translation

_READS_DATA = re.compile(
    r"\b(?:u|use?|(?:sys|web|bc)use|import|insheet|infile|input|set obs|clear)\b"
)


def translated(log: Log, files: DataFiles) -> Translation:
    translation = Translation(files)
    files.expect("\n".join(text for entry in log.entries for _, text in entry.commands))
    has_data = _starts_with_data([entry for entry in log.entries if entry.language == "stata"])
    task = progress("Translating the log", len(log.entries))
    try:
        with collected(), np.errstate(all="ignore"), task as shown:
            stata, r = Stata(translation, starts_with_data=has_data), R(translation)
            for shown.done, entry in enumerate(log.entries):
                if entry.commands:
                    (stata if entry.language == "stata" else r).enter(entry)
                else:
                    translation.outputs += _without_commands(entry)
                    r.enter_output(entry.output)
    except OverLimit as error:
        raise DataError(str(error)) from None
    return translation


def _starts_with_data(entries: Sequence[Entry]) -> bool:
    """As when the log was opened after the data were."""
    for entry in entries:
        if any(_READS_DATA.search(text) for _, text in entry.commands):
            return False
        if any("Number of obs" in text for _, text in entry.output):
            break
    return any(entry.commands for entry in entries)


def _without_commands(entry: Entry) -> Iterator[Output]:
    for kind, lines, _ in Printout(entry.output, is_shared=True).left:
        if kind == "model":
            yield Output(lines, "stata", Blame(*lines[0], "no command stands above it"), lines[0])

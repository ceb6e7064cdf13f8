"""Whether a table's first row names its columns, and what the columns are then called."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from glmlib.errors import DataError, listing
from glmlib.language.doubts import Doubt
from glmlib.reading.grid.missing import MISSING, MISSING_NUMBER
from glmlib.reading.grid.numbers import looks_numeric
from glmlib.reading.options import ROW_NAMES, Notes, Options

_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d\d?:\d\d)([T :]\d.*)?")
#: A question mark is no value, but it is no name either.
_GAPS = (*MISSING_NUMBER, "?")


def tidy_name(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _kind(cell: str) -> str:
    if cell in _GAPS:
        return "gap"
    if cell.lower() in ("true", "false"):
        return "truth"
    return "date" if _DATE.fullmatch(cell) else "number" if looks_numeric(cell) else "word"


def _usual_kind(cells: Sequence[str]) -> str:
    kinds = Counter(kind for kind in map(_kind, cells) if kind != "gap")
    return kinds.most_common(1)[0][0] if kinds else "gap"


def _roughly(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return float("nan")


def is_header(
    first: Sequence[str], columns: Sequence[Sequence[str]], line: int, notes: Notes
) -> bool:
    """Judged against the first cells of each column. Any doubt is a warning."""
    pairs = [(cell, below) for cell, below in zip(first, columns, strict=True) if cell not in _GAPS]
    alike = [(cell, below) for cell, below in pairs if _kind(cell) == _usual_kind(below) != "word"]
    words = [_recurs(c, below) for c, below in pairs if _kind(c) == _usual_kind(below) == "word"]
    stands_out = len(alike) + len(words) < len(pairs)
    all_numbers = bool(pairs) and all(_kind(cell) == "number" for cell, _ in pairs)
    all_gaps = any(first) and set(first) <= set(MISSING)
    if not (all_numbers or all_gaps or alike) and (stands_out or not any(words)):
        return True
    numbers = [_roughly(cell) for cell, _ in (pairs if all_numbers else alike)]
    fit_in = all(_is_typical(cell, below) for cell, below in alike)
    are_years = bool(numbers) and all(n in range(1800, 2101) for n in numbers) and not fit_in
    steps = {b - a for a, b in pairwise(numbers)}
    count_up = steps == {1} or (len(steps) == 1 and len(numbers) > 2 and min(steps) > 0)
    if all_numbers and (are_years or count_up) and first[0]:
        raise DataError(
            f"line {line} holds numbers where column names should be; set the option `header` "
            f"to {line} if they are names, or to 0 if there are none"
        )
    rise = bool(steps) and min(steps) > 0
    if (are_years or (stands_out and rise and len(numbers) > 2)) and not any(words):
        return True
    if alike:
        is_data = not stands_out and (
            any(words) or not (count_up or (rise and not fit_in and not all_numbers))
        )
    else:
        is_data = all(words) and not stands_out
    shown = listing(map(repr, first), 4)
    if is_data:
        notes.warnings.append(
            f"line {line} ({shown}) looks like data, so there is taken to be no header; the "
            f"option `names` names the columns, and `header` set to {line} or 0 settles it"
        )
    else:
        notes.warnings.append(
            f"line {line} ({shown}) was taken for the header, though it could be data; set the "
            f"option `header` to {line} if it is the header, or to 0 if there is none"
        )
    return not is_data


def _recurs(cell: str, below: Sequence[str]) -> bool:
    """Whether the column has this word again, or is all codes of its pattern, such as AB-12."""

    def pattern(word: str) -> str:
        return re.sub("[A-Za-z]", "a", re.sub("[0-9]", "0", word))

    return cell in below or ("0" in pattern(cell) and {pattern(cell)} == set(map(pattern, below)))


def _is_typical(cell: str, below: Sequence[str]) -> bool:
    numbers = [number for number in map(_roughly, below) if number == number]
    if not numbers:
        return True
    low, high = min(numbers), max(numbers)
    slack = max(high - low, 1, abs(low) / 4) if len(numbers) < 10 else max(high - low, 1) / 2
    return low - slack <= _roughly(cell) <= high + slack


def distinct_names(names: list[str], place: str, options: Options, notes: Notes) -> list[str]:
    """As R makes them: V3 for a third column with no name, and x.1 for a second x."""
    if options.names:
        given = list(options.names)
        given = (
            [ROW_NAMES, *given] if len(given) == len(names) - 1 and names[0] == ROW_NAMES else given
        )
        if len(given) != len(names) or len(set(given)) < len(names):
            raise DataError(f"the option `names` needs {len(names)} different names, one a column")
        return given
    taken, first_place, found = set(names), dict[str, int](), []
    for number, name in enumerate(names, 1):
        new, count = name or f"V{number}", 0
        while new in taken and (not name or name in first_place):
            count += 1
            new = f"{name or f'V{number}'}.{count}"
        if not name and any(names):
            notes.add(f"Column {number} has no name, and is called {new}.")
        elif name in first_place and name not in notes.doubts:
            notes.doubts[name] = Doubt(
                f"{place}columns {first_place[name]} and {number} are both named {name!r}; the "
                f"later is called {new!r}, and the option `names` gives every column a name",
                "name",
                new,
            )
        if name:
            first_place.setdefault(name, number)
        taken.add(new)
        found.append(new)
    return found

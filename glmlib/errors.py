"""Errors and warnings, and the phrases their messages share."""

from __future__ import annotations

import contextlib
import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

_Choice = TypeVar("_Choice")
_PACKAGE = str(Path(__file__).parent)


class GlmlibError(Exception):
    """Base of every error that glmlib raises on purpose."""


class FormulaError(GlmlibError, ValueError):
    """A formula or an expression cannot be understood."""


class DataError(GlmlibError, ValueError):
    """The data cannot be read, or cannot be used as asked."""


class ModelError(GlmlibError, ValueError):
    """The model cannot be fitted, or does not support what was asked of it."""


class GlmlibWarning(UserWarning):
    """Base of every warning that glmlib gives."""


class ConvergenceWarning(GlmlibWarning):
    """The fit did not reach an ordinary interior maximum."""


class SeparationWarning(GlmlibWarning):
    """Some maximum likelihood estimates are infinite."""


_warning_count = 0


def warning_count() -> int:
    """Of this process so far, shown or not."""
    return _warning_count


def warn(message: str, category: type[Warning] = GlmlibWarning) -> None:
    """Warn from the caller's line, however deep in the package the cause was found."""
    global _warning_count
    _warning_count += 1
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(
        (_PACKAGE, contextlib.__file__)  # Its frames lie between ours, where it decorates.
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected(only: type[Warning] | None = None) -> Iterator[list[str]]:
    """Holds warnings back. Afterwards the list has each of ours once, or those of one class."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GlmlibWarning)
        yield messages
    ours = (
        w
        for w in caught
        if w.category is only or (not only and issubclass(w.category, GlmlibWarning))
    )
    messages += dict.fromkeys(str(w.message) for w in ours)


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join items as prose: ``a, b and c``, or ``a, b and 7 more``."""
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def unknown(what: str, name: object, known: Iterable[object]) -> str:
    """Say that a name is unknown, with the nearest known one or else the choices."""
    choices = {str(choice).casefold(): str(choice) for choice in known}
    close = difflib.get_close_matches(str(name).casefold(), choices, n=1)
    if close:
        return f"unknown {what} {name!r}; did you mean {choices[close[0]]!r}?"
    if not choices:
        return f"unknown {what} {name!r}; there are none"
    return f"unknown {what} {name!r}; the choices are {listing(map(repr, choices.values()), 12)}"


def in_file(file: object, message: object) -> str:
    """Put a file's name before a message, which may start with its line."""
    return f"{file}{', ' if str(message).startswith('line ') else ': '}{message}"


def choose(what: str, name: str, choices: Mapping[str, _Choice]) -> _Choice:
    """Look up an option given by name."""
    require(what, name, list(choices))
    return choices[name]


def require(what: str, name: object, choices: Sequence[object]) -> None:
    """Check an option given by name."""
    if name not in choices:
        raise ModelError(unknown(what, name, choices))


def name_rows(index: pd.Index, at_fault: ArrayLike) -> str:
    """Name the first rows of a pandas index that a boolean mask picks out."""
    labels = index[at_fault].unique()
    noun = "line" if index.name == "line" else "row"
    shown = [str(label) for label in labels[:5]]
    if len(labels) > 5:
        shown.append(f"{len(labels) - 5:,} more")
    return f"{noun}{'s' if len(labels) > 1 else ''} {listing(shown)}"

"""The flag of a declared option."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterable
from typing import Any, Protocol

from glmlib.catalogue.declarations import SWITCH, Option
from glmlib.catalogue.models import KINDS
from glmlib.catalogue.options import OF_READING


class _Arguments(Protocol):
    def add_argument(self, *names: str, **settings: Any) -> argparse.Action: ...


def add_flag(arguments: _Arguments, option: Option, scope: str = "") -> None:
    takes, words = option.takes, [option.help, option.choices_in_words, scope]

    def parse(text: str) -> object:
        try:
            return takes.parse(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"{text!r} is not as in {takes.metavar}") from None

    settings: dict[str, Any]
    if takes is SWITCH:
        settings = {"action": "store_const", "const": not option.default}
        if option.default:
            words[0] = f"Do not {option.help[0].lower()}{option.help[1:]}"
    elif takes.metavar:
        action = "extend" if takes.repeats else "store"
        settings = {"action": action, "type": parse, "metavar": takes.metavar}
        words.insert(2, "Repeatable." if takes.repeats else "")
    else:
        return
    help_text = " ".join(filter(None, words))
    arguments.add_argument(option.flag, dest=option.name, help=help_text, **settings)


def flags_given(given: argparse.Namespace, options: Iterable[Option]) -> dict[str, Any]:
    values = {option: getattr(given, option.name, None) for option in options}
    return {o.name: o.checked(value) for o, value in values.items() if value is not None}


def as_flags(message: str) -> str:
    """The reader names its options as an analysis file does; here they are flags."""
    for option in OF_READING:
        message = message.replace(f"`{option.name}`", option.flag)
    message = message.replace("`pick`", "--pick")
    message = re.sub(rf"glmlib\.({'|'.join(KINDS)})\b", r"--type \1", message)
    return message.replace("firth=True", "--firth").replace("n_quadrature=", "--n-quadrature ")

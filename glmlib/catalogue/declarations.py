"""How an option is declared. Checks, flags, the schema and the reference are all made from this."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from glmlib.errors import ModelError, unknown

Schema = Mapping[str, Any]


@dataclass(frozen=True)
class Type:
    """What an option takes, in an analysis file and on the command line."""

    schema: Schema
    #: A flag's placeholder. With none, only a switch has a flag.
    metavar: str = ""
    #: From a flag's text, raising ValueError if it cannot be read.
    parse: Callable[[str], Any] = str
    #: Whether a repeated flag adds to a list.
    repeats: bool = False
    #: Whether it gives one value for each row, so that a row which lacks one is left out.
    is_per_row: bool = False
    #: What else it may be, in Python and in an analysis file.
    in_python: str = ""
    in_file: str = ""

    def where(self, **rules: object) -> Type:
        return replace(self, schema={**self.schema, **rules})


def mapping(properties: Mapping[str, Schema], required: Iterable[str] = ()) -> dict[str, Any]:
    """The schema of a mapping that has these keys and no others."""
    known = {"type": "object", "additionalProperties": False, "properties": properties}
    return known | {"required": list(required)}


def choice(*words: str) -> Type:
    return Type({"enum": list(words)}, "KIND")


def list_of(item: Type) -> Type:
    return Type(
        {"type": "array", "items": item.schema},
        f"{item.metavar},...",
        lambda text: list(map(item.parse, text.split(","))),
        repeats=True,
    )


def one_or_more(item: Type) -> Type:
    return list_of(item).where(type=[item.schema["type"], "array"], minItems=1)


def by_name(item: Type) -> Type:
    return Type({"type": "object", "additionalProperties": item.schema})


TEXT = Type({"type": "string"}, "TEXT")
SWITCH = Type({"type": "boolean"})
NUMBER = Type({"type": "number"}, "X", float)
COUNT = Type({"type": "integer", "minimum": 1}, "N", int)
SHARE = NUMBER.where(exclusiveMinimum=0, exclusiveMaximum=1)
VALUE = Type({"type": ["string", "number", "boolean"]}, "WORD")
WORDS = list_of(TEXT)
COLUMNS = one_or_more(replace(TEXT, metavar="COLUMN"))
PER_ROW = Type(TEXT.schema, "COLUMN", is_per_row=True, in_python="Or one value for each row.")


@dataclass(frozen=True, eq=False)
class Option:
    name: str
    takes: Type
    help: str
    default: object = None
    #: If it is not the name with hyphens.
    flag_name: str = ""

    @property
    def flag(self) -> str:
        return f"--{self.flag_name or self.name.replace('_', '-')}"

    @property
    def schema(self) -> Schema:
        return {**self.takes.schema, "description": f"{self.help} {self.takes.in_file}".strip()}

    @property
    def choices(self) -> list[str]:
        return self.takes.schema.get("anyOf", [self.takes.schema])[0].get("enum", [])

    @property
    def choices_in_words(self) -> str:
        return f"One of {', '.join(map(repr, self.choices))}." if self.choices else ""

    def but(self, default: object, help: str = "", takes: Type | None = None) -> Option:
        """As one kind of model has it."""
        return replace(self, default=default, help=help or self.help, takes=takes or self.takes)

    def checked(self, value: Any) -> Any:
        """The value in its usual spelling, so that "AR(1)" is "ar1"."""
        schema = self.takes.schema
        if value is None:
            return self.default
        if "enum" in schema:
            spellings = {_bare(word): word for word in schema["enum"]}
            name = getattr(value, "name", value)  # A link may come as an object.
            if _bare(name) not in spellings:
                raise ModelError(unknown(self.name, name, schema["enum"]))
            return spellings[_bare(name)]
        if self.takes is SWITCH and value not in (True, False):
            raise ModelError(f"{self.name} must be True or False, not {value!r}")
        if self.takes is COUNT and not isinstance(value, Real):
            raise ModelError(f"{self.name} must be a whole number, not {value!r}")
        return value


def _bare(word: object) -> str:
    return re.sub(r"[-()]", "", str(word).lower())


#: What an option that takes one name or several is given.
Names = str | Sequence[str] | None


def listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))

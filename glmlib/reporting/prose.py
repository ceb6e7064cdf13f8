"""Markdown with computed numbers: `{{ expression }}` is worked out, and lands as plain text."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping
from functools import cache
from typing import Protocol

import jinja2

from glmlib.errors import listing
from glmlib.text import formatting


class Limits(Protocol):
    low: float
    high: float


def escaped(text: object) -> str:
    """Text that Markdown will show as it is."""
    flat = re.sub(r"(?<=[ (])-(?=\d+\.\d)", "−", " ".join(str(text).split()))
    flat = re.sub(r"\bp ([=<]) (?=0)", "p\u00a0\\1\u00a0", flat)
    return re.sub(r"[\\`*_\[\]<>&$#|~!]|^[-+=]|(?<=^\d)[.)](?= )", r"\\\g<0>", flat)


def message(text: str) -> str:
    """One of ours, in which a name in back quotes is an option's."""
    parts = re.split(r"(`[a-z_]+`)", text)
    spaced = (
        f"{' ' if part.startswith(' ') else ''}{escaped(part)}{' ' if part.endswith(' ') else ''}"
        for part in parts
    )
    return "".join(
        part if k % 2 else plain for k, (part, plain) in enumerate(zip(parts, spaced, strict=True))
    )


def code(text: str) -> str:
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"{fence} {' '.join(text.split())} {fence}"


def with_minus(text: str) -> str:
    return text.replace("-", "−")


def number(value: float, decimals: int | None = None) -> str:
    whole = decimals is None and float(value).is_integer()
    return with_minus(formatting.number(float(value), 0 if whole else decimals))


def percent(value: float, decimals: int = 0) -> str:
    return f"{number(100 * value, decimals)}%"


def interval(row: Limits, decimals: int | None = None, percentage: bool = False) -> str:
    show = (lambda x: percent(x, decimals or 0)) if percentage else (lambda x: number(x, decimals))
    return f"{show(row.low)} to {show(row.high)}"


def _final(value: object) -> str:
    if isinstance(value, jinja2.Undefined):
        return str(value)  # Which raises, naming what is undefined.
    return escaped(number(float(value)) if isinstance(value, numbers.Real) else value)


@cache
def _environment() -> jinja2.Environment:
    # Jinja's own comment marks turn up in mathematics.
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined,
        finalize=_final,
        comment_start_string="<!--",
        comment_end_string="-->",
    )
    environment.filters |= {
        "n": number,
        "percent": percent,
        "p": formatting.p_phrase,
        "interval": interval,
        "and": listing,
    }
    return environment


def names_in(template: str) -> set[str]:
    from jinja2 import meta

    return meta.find_undeclared_variables(_environment().parse(template))


def fill(template: str, values: Mapping[str, object]) -> str:
    return _environment().from_string(template).render(values)

"""R: the general reader knows its tables, and the call above them names the model."""

from __future__ import annotations

import re
from collections.abc import Sequence

from glmlib.auditing.pasted.sheet import Line, text_of
from glmlib.auditing.pasted.table import Said, rows_of
from glmlib.auditing.programs.parts import Kind, Output
from glmlib.errors import GlmlibError
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Call, Node

_KINDS: dict[str, Kind] = {
    "lm": ("lm", {}),
    "glm": ("glm", {"family": "gaussian"}),
    "glm.nb": ("glm", {"family": "negative_binomial"}),
    "polr": ("ordinal", {}),
    "multinom": ("multinomial", {}),
    "coxph": ("cox", {}),
    "survreg": ("censored", {}),
    "zeroinfl": ("zero_inflated", {}),
    "hurdle": ("hurdle", {}),
}
_IDLE = ("data", "Hess", "trace", "init.theta", "x", "y", "model", "maxit", "control", "na.action")
_OURS = {"Gamma": "gamma", "inverse.gaussian": "inverse_gaussian", "negbin": "negative_binomial"}


def read(lines: Sequence[Line], mark: str) -> Output | None:
    after = " ".join(text_of(lines).partition("Call:")[2].split())
    own = re.match(r"(?:\w+::)?([\w.]+)\(formula = ", after)
    is_known = own and own[1] in _KINDS and text_of(lines).count("Call:") == 1
    said = _said(own[1], _until(after[own.end() :], ")")[0]) if own and is_known else Said()
    return rows_of(lines, mark), said


def _said(function: str, arguments: str) -> Said:
    """Nothing, if the call has an argument whose meaning is not known."""
    (kind, options), (formula, rest) = _KINDS[function], _until(arguments, ",")
    try:
        tree = parse(f"f({rest})")
    except GlmlibError:
        return Said()
    for argument in tree.arguments if isinstance(tree, Call) else ():
        if argument.node and argument.name not in _IDLE:
            if not (meant := _options(kind, argument.name or "", argument.node)):
                return Said()
            options = options | meant
    is_written_out = "~" in formula and not re.search(r"(?<![\w.])\.(?![\w.])", formula)
    has_own_rows = re.search(r"\bdata = [\w.]+[(\[]", rest)  # As in data = subset(d, ...).
    return Said(kind, formula if is_written_out and not has_own_rows else "", options)


def _until(text: str, mark: str) -> tuple[str, str]:
    """Before and after the first `mark` that is outside all brackets."""
    depth = 0
    for place, letter in enumerate(text):
        if letter == mark and not depth:
            return text[:place], text[place + 1 :]
        depth += (letter in "([") - (letter in ")]")
    return text, ""


def _options(kind: str, argument: str, value: Node) -> dict[str, str]:
    word = value.text.strip("\"'")
    if argument in ("weights", "offset", "subset"):
        return {argument: value.text}
    if argument == "family":
        family, *link = re.findall(r"[\w.]+", word.replace("link", "")) or [""]
        return {"family": _OURS.get(family, family)} | ({"link": link[0]} if link else {})
    option = {
        "link": "link",
        "ties": "ties",
        "method": {"cox": "ties", "ordinal": "link"}.get(kind),
        "dist": "distribution" if kind == "censored" else "family",
    }.get(argument)
    word = "logit" if (option, word) == ("link", "logistic") else word
    return {option: _OURS.get(word, word)} if option else {}

"""Which kind of model a command asks for, and its options."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

from glmlib.catalogue import COMMON_OPTIONS, MODEL_TYPES
from glmlib.cli.main import MODEL_FLAGS
from glmlib.design.formulas.algebra import is_bar
from glmlib.design.formulas.formula import split_sides
from glmlib.errors import GlmlibError, listing, require
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import GROUP, Call, Chain, Node, is_call, ungrouped

#: Flags that only one kind of model takes, and that therefore say which is meant.
_TELLING = {"groups": "gee", "start": "nonlinear", "event": "censored", "distribution": "censored"}


def model_asked(given: Namespace, formula: str) -> tuple[str, dict[str, object]]:
    options = {"formula": formula}
    options |= {name: value for name in MODEL_FLAGS if (value := getattr(given, name)) is not None}
    kind = given.type or _implied(formula, options)
    require("type of model", kind := kind.replace("-", "_"), list(MODEL_TYPES))
    taken = (*COMMON_OPTIONS, *MODEL_TYPES[kind].options)
    if kind == "lm" and options.get("family") == "gaussian":
        del options["family"]
    for name in (name for name in options if name not in taken):
        takers = listing(other for other, about in MODEL_TYPES.items() if name in about.options)
        flag = "ml" if name == "reml" else name.replace("_", "-")
        raise GlmlibError(f"--{flag} is not for a model of type {kind}, but for {takers}")
    if kind == "glm":
        options = {"formula": formula, "family": "gaussian"} | options
    return kind, dict(options)


def _implied(formula: str, options: dict[str, str]) -> str:
    if told := [kind for name, kind in _TELLING.items() if name in options]:
        return told[0]
    try:
        response, right = split_sides(formula)
        terms = list(_terms(parse(right)))
    except GlmlibError:
        return "glm"  # The fit will say what is wrong.
    if response.replace(" ", "").startswith(("Surv(", "survival::Surv(")):
        return "cox"
    if any(is_call(term, GROUP) and is_bar(ungrouped(term)) for term in terms):
        return "mixed"
    if any(is_call(term, "s") for term in terms):
        return "gam"
    return "conditional_logistic" if any(is_call(term, "strata") for term in terms) else "glm"


def _terms(node: Node) -> Iterator[Node]:
    yield node
    if isinstance(node, Chain) or (isinstance(node, Call) and node.function == GROUP):
        for operand in node.operands:
            yield from _terms(operand)

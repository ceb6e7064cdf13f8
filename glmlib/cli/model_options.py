"""Which kind of model a command asks for, and its options."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

from glmlib.catalogue.models import KINDS, every_option, refusal
from glmlib.cli.flags import flags_given
from glmlib.design.formulas.algebra import is_bar
from glmlib.design.formulas.formula import split_sides
from glmlib.errors import GlmlibError, require
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import GROUP, Call, Chain, Node, is_call, ungrouped

#: Flags that only one kind of model takes, and that therefore say which is meant.
_TELLING = {"groups": "gee", "start": "nonlinear", "event": "censored", "distribution": "censored"}


def model_asked(given: Namespace, formula: str) -> tuple[str, dict[str, object]]:
    options = flags_given(given, every_option().values())
    kind = given.type or implied_kind(formula, options)
    require("type of model", kind := kind.replace("-", "_"), list(KINDS))
    if kind == "lm" and options.get("family") == "gaussian":
        del options["family"]
    for name in options:
        if why := refusal(kind, name, every_option()[name].flag):
            raise GlmlibError(why)
    return kind, {"formula": formula} | ({"family": "gaussian"} if kind == "glm" else {}) | options


def implied_kind(formula: str, options: dict[str, str]) -> str:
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

"""R's functions that print what a model found."""

from __future__ import annotations

import re
from dataclasses import replace

from glmlib.language.grammar.syntax import (
    INDEX,
    Call,
    Literal,
)
from glmlib.language.values import as_numbers
from glmlib.pipeline.logs.r.expressions import values_of
from glmlib.pipeline.logs.r.objects import Fit, Object, Shown, State
from glmlib.pipeline.logs.r.syntax import FIELD, matched
from glmlib.pipeline.logs.translation import Blame, TranslatedModel

_OF_PRINTING = {"digits", "signif.stars", "cor", "corr", "correlation"}
_SANDWICH = re.compile(
    r"(?:sandwich::)?(vcovHC|sandwich)(?:\(\w+,?)? *"
    r"""(?:(?:type *= *)?["'](HC[0-3])["'])?\)?"""
)
_OF_LAYOUT = ("print", "kable_styling", "as.data.frame")
#: They leave out or reorder the rows and columns of a tidied table.
_OF_PARTS = ("select", "filter", "slice", "arrange", "head")
_ROUNDING = {"round": (0, "f"), "signif": (6, "g"), "kable": (7, "f")}
_LIMITS = {"lm": "wald", "glm": "spline", "glm.nb": "spline", "polr": "spline"}
_TABLES = {"coef", "coefs", "coeff", "coefficient", "coefficients"}
_STATISTICS = {"AIC": "aic", "BIC": "bic", "logLik": "loglik", "deviance": "deviance"}


def shown_by(state: State, call: Call, subjects: list[Object]) -> Shown | None:
    """What it prints, if that can be audited. `subjects` are its first arguments."""
    name, first = call.function, subjects[0]
    if isinstance(first, Fit):
        return _of_fit(state, call, [own for own in subjects if isinstance(own, Fit)])
    assert isinstance(first, Shown)
    picked = "".join(own.node.text for own in call.arguments[2:] if own.node)
    keeps_headings = first.form == "table" and bool(re.search(r"[:,]", picked))
    is_part = name == INDEX and first.form != "summary" and (keeps_headings or not picked)
    rows = call.arguments[1].node if name == INDEX and first.form == "table" else None
    is_part &= not isinstance(rows, Literal)  # One row prints without its label.
    is_part |= (
        name in _OF_PARTS and first.form == "table" and not any(a.name for a in call.arguments)
    )
    if name in _OF_LAYOUT or is_part:
        return first
    if name in _ROUNDING:
        return _rounded(state, call, first)
    is_wide = first.fits[0].call.function in ("multinom", "survreg")
    if (
        first.form == "summary"
        and not is_wide
        and (call.operands[1].text if name == FIELD else name) in _TABLES
    ):
        return replace(first, form="table")
    if name == "exp" and first.columns and not {"other_scale", "rounding"} & {*first.conventions}:
        return replace(first, conventions={**first.conventions, "other_scale": True})
    parts = [own for own in subjects if isinstance(own, Shown) and own.columns]
    ways = {
        (id(own.fits[0]), *map(own.conventions.get, ("other_scale", "rounding"))) for own in parts
    }
    is_alike = len(ways) == 1
    if name == "cbind" and is_alike and len(parts) == len(call.arguments):
        conventions = {key: value for own in parts for key, value in own.conventions.items()}
        columns = [column for own in parts for column in own.columns]
        return replace(first, columns=columns, conventions=conventions)
    return None


def _rounded(state: State, call: Call, shown: Shown) -> Shown | None:
    order = ["x", "format", "digits"] if call.function == "kable" else ["x", "digits"]
    given = matched(call, order, ["caption", "align", "booktabs", "row.names"])
    usual, kind = _ROUNDING[call.function]
    digits = as_numbers(values_of(state, given["digits"])) if "digits" in given else [usual]
    if len(digits) != 1 or not 0 <= digits[0] < 100:
        return None
    # An earlier rounding is as a rule the coarser.
    return replace(shown, conventions={"rounding": f".{digits[0]:.0f}{kind}", **shown.conventions})


def _of_fit(state: State, call: Call, fits: list[Fit]) -> Shown | None:
    name = call.operands[1].text if call.function == FIELD else call.function
    named, fitter = {own.name for own in call.arguments if own.name}, fits[0].call.function
    has_one_vector = fitter not in ("lmer", "glmer", "multinom")
    if name in ("summary", "print") and named <= _OF_PRINTING:
        return Shown(fits[:1], "summary")
    if name == "fixef" or (name in ("coef", "coefficients") and fitter not in ("lmer", "glmer")):
        return Shown(fits[:1], "columns", ["estimate"])
    if (
        name in ("confint", "confint.default")
        and named <= {"parm", "object", "level"}
        and has_one_vector
    ):
        limits = "normal" if name == "confint.default" else _LIMITS.get(fitter, "normal")
        # A profile's limits for one coefficient come with no label.
        is_labelled = len(call.arguments) - ("level" in named) <= (1 if limits == "spline" else 2)
        if (name, fitter) == ("confint", "nls"):
            return None
        return (
            Shown(fits[:1], "columns", ["low", "high"], {"limits": limits}) if is_labelled else None
        )
    is_ratio = re.search(r"exponentiate *= *T", call.text)
    is_tidied = fitter in ("glm", "glm.nb", "coxph") or (fitter == "lm" and not is_ratio)
    is_tidied |= isinstance(fits[0].model, Blame)
    if name == "tidy" and named <= {"conf.int", "exponentiate"} and is_tidied:
        conventions: dict[str, object] = {"limits": _LIMITS.get(fitter, "normal")}
        conventions |= {"other_scale": True, "ratio_errors": "log"} if is_ratio else {}
        return Shown(fits[:1], "table", conventions=conventions)
    is_plain = all(isinstance(own, Literal) for own in call.operands[len(fits) :])
    if name in ("anova", "drop1") and named <= {"test"} and is_plain:
        return Shown(fits, "comparison")
    if name in _STATISTICS and len(call.arguments) == 1 + (call.function == FIELD):
        return Shown(fits, "statistic", statistic=_STATISTICS[name])
    return _with_other_errors(state, call, fits[0]) if name == "coeftest" else None


def _with_other_errors(state: State, call: Call, fit: Fit) -> Shown | None:
    given, model = matched(call, ["x", "vcov.", "type"]), fit.model
    asked = " ".join(own.text for name, own in given.items() if name != "x")
    if (found := _SANDWICH.fullmatch(asked)) and isinstance(model, TranslatedModel):
        errors = found[2] or ("HC3" if found[1] == "vcovHC" else "HC0")
        own = state.translation.model(state.command, model.node, model.options | {"vcov": errors})
        own.caveat = model.caveat
        return Shown([replace(fit, model=own)], "table", conventions={"sandwich": "asked"})
    return None if asked and isinstance(model, TranslatedModel) else Shown([fit], "table")

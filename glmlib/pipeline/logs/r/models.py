"""R's model functions as models, and the functions that print what a model found."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from glmlib.auditing.programs.r import IDLE, KINDS, options_of
from glmlib.errors import GlmlibError
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import (
    INDEX,
    Argument,
    Call,
    Chain,
    Literal,
    Node,
    names_in,
    ungrouped,
)
from glmlib.language.grammar.tokens import DOT
from glmlib.language.r_text import symbol
from glmlib.language.values import Logical, as_numbers, length
from glmlib.pipeline.logs.r.expressions import Scope, frame_of, values_of, words_of
from glmlib.pipeline.logs.r.objects import USUAL_CONTRASTS, Fit, Frame, Object, Shown, State
from glmlib.pipeline.logs.r.syntax import FIELD, FORMULA, is_formula, matched, statement
from glmlib.pipeline.logs.r.verbs import frames
from glmlib.pipeline.logs.r.verbs.rows import condition_of
from glmlib.pipeline.logs.translation import Blame, NotUnderstood, RestsOn, TranslatedModel

_KINDS = KINDS | {
    "clogit": ("conditional_logistic", {}),
    "nls": ("nonlinear", {}),
    "lmer": ("mixed", {}),
    "glmer": ("mixed", {}),
    "geeglm": ("gee", {"correlation": "independence"}),
}
#: Their summaries are listed as not checked.
_OTHERS = """
    gam aov clm vglm lme gls feols felm plm ivreg rlm rq lrm svyglm glmmTMB betareg step
    stepAIC lm_robust glmmPQL tobit dynlm
"""
FITTERS = {*_KINDS, "update", *_OTHERS.split()}
_OPTIONS = """
    subset weights offset family link ties method dist REML nAGQ id corstr cluster robust start
    zero.dist contrasts
"""
#: What follows the formula, for the functions that have more there than the data.
_FIRST = {"glm": "family data", "geeglm": "family data"}
_FIRST |= {"glmer": "data family", "nls": "data start"}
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


def _arguments(call: Call) -> dict[str, Node]:
    names = f"formula {_FIRST.get(call.function, 'data')} {_OPTIONS}".split()
    return matched(call, list(dict.fromkeys(names)), [own for own in IDLE if own != "data"])


def fitted(state: State, call: Call) -> Fit:
    among = None
    try:
        if call.function == "update":
            call = _updated(state, call)
        if call.function in ("step", "stepAIC"):
            _first_model(state, call)  # What is to blame for that is to blame for this.
            among = None if state.caveat else dict(state.objects)
        return Fit(state.command, call, translated(state, call))
    except GlmlibError as error:
        return Fit(state.command, call, state.blame_for(error), among)


def formula_of(state: State, node: Node | None) -> Node:
    if isinstance(node, Call) and node.function in ("as.formula", "formula"):
        node = next(iter(node.operands), None)
    found = node if node is None or is_formula(node) else state.evaluate(node)
    if isinstance(found, Blame):
        raise RestsOn(found)
    if node and not isinstance(found, Node):
        found = statement(words_of(state, node)[0])
    if not (isinstance(found, Node) and is_formula(found)):
        raise NotUnderstood("it has no formula")
    return ungrouped(found)


def _first_model(state: State, call: Call) -> Fit:
    old = state.evaluate(call.operands[0]) if call.operands else None
    if isinstance(blame := old.model if isinstance(old, Fit) else old, Blame):
        raise RestsOn(blame)
    if not isinstance(old, Fit):
        raise NotUnderstood("it starts from no model")
    return old


def _updated(state: State, call: Call) -> Call:
    old = _first_model(state, call)
    given = _arguments(old.call)
    changes = _arguments(
        Call(
            call.text,
            old.call.function,
            tuple(replace(a, name=a.name and a.name.rstrip(".")) for a in call.arguments[1:]),
        )
    )
    if "formula" in changes:
        before, after = (
            formula_of(state, own["formula"]).text.split("~", 1) for own in (given, changes)
        )
        left = before[0].join(DOT.split(after[0].strip() or "."))
        right = f"({before[-1]})".join(DOT.split(after[-1]))
        changes["formula"] = statement(f"{left} ~ {right}")
    return replace(old.call, arguments=tuple(Argument(*own) for own in (given | changes).items()))


def translated(state: State, call: Call) -> TranslatedModel:
    if call.function not in _KINDS:
        raise NotUnderstood(f"{call.function}() is not recomputed")
    given, (kind, own) = _arguments(call), _KINDS[call.function]
    formula = formula_of(state, given.pop("formula", None))
    if not isinstance(formula, Chain) or formula.operators != (FORMULA,):
        raise NotUnderstood("its formula has no response")
    scope = Scope(state, frame_of(state, given.pop("data")) if "data" in given else None)
    scope.frame, scope.vectors = scope.frame and replace(scope.frame, groups=()), {}
    if isinstance(start := given.pop("start", None), Call) and kind == "nonlinear":
        scope.parameters = {
            argument.name: float(as_numbers(values_of(state, argument.node))[0])
            for argument in start.arguments
            if argument.name and argument.node
        }
    contrasts = given.pop("contrasts", None)
    sides = ["1" if side.text == "NULL" else scope.of(side) for side in formula.operands]
    options: dict[str, Any] = {
        "formula": " ~ ".join(sides),
        **({} if kind == "glm" else {"type": kind}),
        **own,
        **({"start": scope.parameters} if scope.parameters else {}),
    }
    for name, node in given.items():
        options |= _option(state, scope, kind, name, node)
    if DOT.search(sides[1]):  # It stands for the frame's own columns, and not for these.
        others = [own for own in scope.vectors if symbol(own) not in " ".join(sides)]
        others += [
            f".{n}" for n in ("subset", "weights", "offset") if state.held_in(options.get(n, ""))
        ]
        options["formula"] += "".join(f" - {symbol(own)}" for own in others)
    for name in ("subset", "weights", "offset"):
        if state.held_in(options.get(name, "")):
            scope.vectors[f".{name}"], options[name] = options[name], f".{name}"
    frame = _with_vectors(state, scope, has_dot=bool(DOT.search(sides[1])))
    frame = state.with_held(state.with_predictions(frame, options), options)
    frame, options["formula"] = _with_contrasts(state, frame, options["formula"], contrasts)
    if call.function == "lmer":  # Its restricted likelihood turns on how factors are coded.
        for name in (n for n in frame.table if getattr(frame.table[n].dtype, "ordered", False)):
            options["formula"] = _coded(options["formula"], name, "contr.poly")
    model = state.translation.model(state.command, frame.node, options)
    model.caveat = state.caveat
    return model


def _option(state: State, scope: Scope, kind: str, name: str, node: Node) -> dict[str, Any]:
    if name == "subset":
        return {name: _subset(state, scope, node)}
    if name in ("weights", "offset"):
        return {name: scope.of(node)}
    if (kind, name) in (("gee", "id"), ("cox", "cluster")):
        return {name.replace("id", "groups"): scope.of(node).strip("`")}
    if (kind, name) == ("gee", "corstr"):
        return {"correlation": words_of(state, node)[0]}
    if name in ("REML", "robust", "nAGQ") and kind == ("cox" if name == "robust" else "mixed"):
        value = int(as_numbers(values_of(state, node))[0])
        if name == "robust":
            return {"vcov": "HC0"} if value else {}
        return {"reml": bool(value)} if name == "REML" else {"n_quadrature": value}
    if (found := options_of(kind, name, node)) is None:
        raise NotUnderstood(f"the argument {name} is not known")
    return dict(found)


def _subset(state: State, scope: Scope, node: Node) -> str:
    if not scope.frame:
        return scope.of(node)
    if isinstance(found := condition_of(Scope(state, scope.frame), node), str):
        return found
    if len({*found}) < len(found):
        raise NotUnderstood("a subset is translated if it has each row once")
    return state.hold(Logical(np.isin(np.arange(len(scope.frame.table)) + 1, found) * 1.0))


def _with_vectors(state: State, scope: Scope, has_dot: bool) -> Frame:
    """The frame, with a column for each vector that the model names."""
    vectors = {name: own for name, own in (scope.vectors or {}).items() if own != symbol(name)}
    if (frame := scope.frame) is None:
        sizes = (length(scope.value(own)) for own in vectors.values())
        frame = frames.blank(state, max(sizes, default=0))
    if vectors.keys() & scope.columns:
        raise NotUnderstood("a vector has the name of a column")
    if vectors.keys() & {*frame.table.columns}:  # Each is of the columns as they were.
        vectors = {name: state.hold(scope.value(own)) for name, own in vectors.items()}
    if has_dot and (
        frame.matrices
        or any(Scope(state, frame).column(frame, own).startswith("as.") for own in frame.names)
    ):
        raise NotUnderstood("a dot is translated only for plain columns")
    frame = state.step(frame, "derive", vectors) if vectors else frame
    return frames.keeping(state, frame, [*frame.names, *vectors]) if has_dot else frame


def _with_contrasts(
    state: State, frame: Frame, formula: str, given: Node | None
) -> tuple[Frame, str]:
    """R labels such coefficients by number, so the levels are numbered too."""
    if isinstance(usual := state.contrasts, Blame):
        raise RestsOn(usual)
    asked = {a.name: a.node.text.strip("\"'") for a in getattr(given, "arguments", ()) if a.node}
    if not given and tuple(usual) == USUAL_CONTRASTS:
        return frame, formula
    terms = formula.partition(" ~ ")[2]
    if (
        re.search(r"(?:factor|relevel|cut)\(|\|", terms)
        or DOT.search(terms)
        or (given and not all(asked or [""]))
    ):
        raise NotUnderstood(
            "other contrasts are translated only for columns that are named plainly"
        )
    for name in dict.fromkeys(own for own in names_in(parse(terms)) if own in frame.table):
        if (column := frame.table[name]).dtype.kind in "fiuM":
            continue
        kind = asked.get(name) or usual[bool(getattr(column.dtype, "ordered", False))]
        if kind not in ("contr.treatment", "contr.poly", "contr.sum", "contr.helmert", "contr.SAS"):
            raise NotUnderstood(f"the contrast {kind} is not translated")
        if kind in ("contr.sum", "contr.helmert"):
            places = f"as.integer(factor({symbol(name)}))" + " - 1" * (kind == "contr.helmert")
            frame = state.step(frame, "derive", {name: f"factor({places})"})
        formula = _coded(formula, name, kind)
    return frame, formula


def _coded(formula: str, name: str, contrast: str) -> str:
    """Wherever the name stands by itself as a term, and not as a grouping."""
    own = rf"\|[^)]*|(?<![\w.`])(?<!\w\()({re.escape(symbol(name))})(?![\w.`(])"
    response, _, terms = formula.partition(" ~ ")
    terms = re.sub(own, lambda found: f"C({found[1]}, {contrast})" if found[1] else found[0], terms)
    return f"{response} ~ {terms}"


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

"""What a fit's record keeps so that a report can write the R that refits it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace

from glmlib.catalogue.options import OF_ROWS
from glmlib.design.formulas.formula import split_sides
from glmlib.design.rows.variables import FactorVariable
from glmlib.language.columns import coded, read_column
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Call, Chain, Node, is_call, names_in
from glmlib.language.levels import collation
from glmlib.language.r_text import NotInR, as_r, symbol
from glmlib.language.values import Factor, Text
from glmlib.models.contract.capabilities import WritesR
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.in_r import ArgumentsInR, RCall, numbers
from glmlib.models.contract.model import Model
from glmlib.pipeline.kinds.layouts import InR
from glmlib.pipeline.stages.results import Results

_MOST_LISTED = 40
#: Unlike glm, these keep the levels that their `subset` leaves empty.
_KEEPING_LEVELS = ("coxph", "clogit", "survreg", "polr", "multinom", "geeglm")


def described(results: Results, key: str, intervals: str) -> InR:
    fit, options = results.estimate(key), results.analysis.specification(key)
    model, data = fit.model, fit.model.design.sample.source
    # A column that a formula names bare has been read already, and on all the rows.
    known = {text: own.outcome.value for text, own in model.design.sample.variables.items()}
    values = {
        name: known[name] if isinstance(known.get(name), Text) else read_column(data, name)
        for name in model.design.frame.columns_used
    }
    texts = {
        name: sorted(value.words, key=collation)
        for name, value in values.items()
        if isinstance(value, Text)
    }
    factors = [v for v in model.design.frame.variables if isinstance(v, FactorVariable)]
    as_labels = {name for factor in factors for name in factor.expression.columns}
    if model.family and model.family.bounds != (0, 1):
        as_labels -= {model.design.formula.response} - set(model.columns)
    codes = {
        name: [getattr(level, "code") for level in value.levels]  # noqa: B009
        for name, value in values.items()
        if isinstance(value, Factor) and value.labelled and name not in as_labels
    }
    found: InR = {
        "levels": {
            name: None if len(levels) > _MOST_LISTED and levels == sorted(levels) else levels
            for name, levels in texts.items()
        },
        "as_numbers": list(codes),
        "has_ordered": any(
            getattr(model.design.frame.value(name)[1], "ordered", False) for name in model.variables
        ),
        "scales_by_dispersion": model.traits.estimates_dispersion,
        "has_random_terms": fit.has_random_terms,
        "is_weighted": bool((model.weights != 1).any()),
        "has_row_errors": model.traits.has_row_errors,
        "has_categories": bool(model.outcome.categories),
        "intervals": intervals,
        "is_regular": fit.traits.is_maximum_likelihood
        and not any(t.category for t in fit.troubles),
        "has_gaps": bool(fit.n_dropped),
        "names": model.names if len(fit.coef) <= _MOST_LISTED else [],
        "labels": fit.labels if len(fit.coef) <= _MOST_LISTED else [],
    }
    spellings = {name: symbol(name) for name in model.design.frame.columns}
    spellings |= {name: f"{numbers(own, 15)}[{symbol(name)}]" for name, own in codes.items()}
    try:
        typed = None if key in results.selected else options["formula"]
        given = _given(fit, typed, options, spellings)
        if not isinstance(model, WritesR):
            raise NotInR(f"this model ({model.title})")
        call = model.in_r(fit.solution, given)
        if any(_calls(v.expression.tree, "ns", "bs") for v in model.variables.values()):
            call = replace(call, packages=(*call.packages, "splines"))
        if "subset" in call.arguments and call.function.split("::")[-1] in _KEEPING_LEVELS:
            call = _without_lost_levels(call, model)
        found["call"] = asdict(call)  # type: ignore[typeddict-item]
    except NotInR as error:
        found["absent"] = str(error)
    return found


def _without_lost_levels(call: RCall, model: Model) -> RCall:
    sample = model.design.sample
    factors = (v for v in model.design.frame.variables if isinstance(v, FactorVariable))
    columns = [name for factor in factors for name in factor.expression.columns]
    if all(len(coded(sample.source, c)[1]) == len(set(coded(sample.data, c)[0])) for c in columns):
        return call
    rest = dict(call.arguments)
    subset = rest.pop("subset")
    if not sample.per_row["subset"].expression.columns:
        subset = f"1:{len(sample.source)} %in% (1:{len(sample.source)})[{subset}]"
    only = f"({subset}) & {call.only}" if call.only else subset
    return replace(call, arguments=rest, only=only)


def _given(
    fit: Estimate, typed: str | None, options: Mapping[str, object], spellings: Mapping[str, str]
) -> ArgumentsInR:
    is_plain = typed is not None and _means_the_same(fit.model, parse(split_sides(typed)[1]))
    response, terms = split_sides(typed if typed and is_plain else str(fit.model.design.formula))
    shared = [option.name for option in OF_ROWS]
    named = {name: as_r(text, spellings) for name, text in fit.model.design.sample.named.items()}
    own = {name: text for name, text in named.items() if name not in shared}
    own |= {"covariance": symbol(str(options["covariance"]))} if "covariance" in options else {}
    rows = {name: named[name] for name in shared if name in named}
    return ArgumentsInR(as_r(response, spellings), as_r(terms, spellings), rows, own)


def _means_the_same(model: Model, right: Node) -> bool:
    """R's `.` takes in the weights, and R ignores an offset or an intercept that is taken away."""
    if model.design.formula.curve:
        return True
    if model.design.formula.second_part and "^" in right.text:
        return False  # After a bar it joins factors.
    takes_away = isinstance(right, Chain) and "-" in right.operators
    has_extras = model.design.formula.random or _calls(right, "offset")
    return "." not in names_in(right) and not (takes_away and has_extras)


def _calls(node: Node, *functions: str) -> bool:
    inner = node.operands if isinstance(node, Call | Chain) else ()
    return is_call(node, *functions) or any(_calls(operand, *functions) for operand in inner)

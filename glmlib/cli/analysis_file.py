"""What the command line asked for, written down as an analysis file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from glmlib.cli.request import Request
from glmlib.diagnostics.findings import overdispersion
from glmlib.errors import GlmlibError, listing
from glmlib.marginal.inputs import Levels, columns_beside, input_of, response_name
from glmlib.models.categories.categorical import cbind_arguments
from glmlib.models.contract.capabilities import Censoring
from glmlib.models.contract.describing import BaselineHazard, own_criteria
from glmlib.models.contract.estimate import Estimate, estimate_of
from glmlib.pipeline.analysis.validation import PRIVATE, as_yaml

_MOST_EFFECT_PLOTS = 12


def analysis_file(
    request: Request,
    title: str,
    source: str,
    is_private: bool,
    audit: Mapping[str, object] | None = None,
) -> str:
    fit = estimate_of(request.fit)
    focus = as_yaml(request.focus or next(iter(fit.model.columns), "x"))
    lines = [
        "# An analysis for glmlib; docs/analysis-reference.md lists every key.",
        "# This file is code, like a Snakefile: formulas and expressions in it are run.",
        "version: 1",
        f"title: {as_yaml(title)}",
        f"question: {as_yaml(_question(fit, request.focus))}",
        f"{'' if request.focus else '# '}focus: {focus} # The variable that the report is about.",
        "seed: 1 # For every simulation.",
        "# labels: {column: What axes should say (with units)}",
        "",
        "data:",
        "  observations:",
        f"    source: {as_yaml(source)}",
        *([f"    {PRIVATE}"] if is_private else []),
        "    # credit: Who collected the data",
        f"    read: {as_yaml(request.read)} # Options here override what is detected, such "
        'as decimal: ","',
        "    steps: [] # Cleaning, in order, such as [{filter: age >= 18}, {derive: "
        "{rate: cases / years}}]",
        "",
        "models: # The first gives the report its answer.",
    ]
    for number, (key, recipe) in enumerate(request.recipes.items()):
        lines += [f"  {key}:", f"    title: {f'Model {number + 1}' if number else 'Main model'}"]
        lines += [f"    type: {recipe.kind}"] if recipe.kind != "glm" else []
        lines += [f"    {name}: {as_yaml(value)}" for name, value in recipe.options.items()]
        lines += ["    diagnose: false"] if number else []
    estimates = [
        f"  {kind}: {as_yaml({kind: options})}" for kind, options in request.estimates.items()
    ]
    if fit.model.outcome.ratio_name and fit.rank:
        caption = f"{fit.model.outcome.ratio_name.capitalize()}s, with Wald intervals."
        entry = {"coefficients": {"exponentiate": True, "method": "wald"}, "caption": caption}
        estimates.append(f"  ratios: {as_yaml(entry)}")
    comparisons = list(_comparisons(request, fit))
    for heading, entries in (("estimates", estimates), ("comparisons", comparisons)):
        lines += ["", f"{heading}:", *entries] if entries else []
    lines += [
        "",
        "# Every model gets its diagnostics. Further ones go here, such as",
        "# checks:",
        "#   inflation: {vif: {model: main}}",
    ]
    figures = list(_figures(request, fit))
    lines += ["", "figures:", *figures] if figures else []
    if audit:
        lines += [
            "",
            "audits:",
            "  printed_table:",
            *(f"    {k}: {as_yaml(v)}" for k, v in audit.items()),
        ]
        lines += ["    # match: {A row's label: its coefficient}"] if "match" not in audit else []
    return "\n".join(lines) + "\n"


def _comparisons(request: Request, fit: Estimate) -> Iterator[str]:
    terms = fit.model.design.formula.terms
    can_compare = bool(terms) and fit.traits.is_maximum_likelihood
    if request.wants_search and not (can_compare and (fit.traits.has_likelihood or fit.df_resid)):
        raise GlmlibError("--step needs terms to drop, and a fit by maximum likelihood")
    if can_compare:
        # Tests and criteria that take overdispersion for signal would keep terms that fit noise.
        is_spread = fit.traits.distribution in ("poisson", "binomial") and bool(overdispersion(fit))
        is_spread = is_spread and not fit.has_random_terms
        test = ", test: F" if fit.has_own_df or (is_spread and not fit.errors.is_robust) else ""
        criterion = next(iter(own_criteria(fit)), ("q" if is_spread else "") + "aic")
        yield f"  terms: {{drop1: {{model: main{test}}}}} # Each term's test, given the others."
        if request.wants_search:
            search = {"step": {"model": "main", "criterion": criterion}}
            yield f"  selected: {as_yaml(search)} # The focus stays, as do any terms in `keep:`."


def _figures(request: Request, fit: Estimate) -> Iterator[str]:
    model, plotted = fit.model, {"contrasts": "effects", "regression_table": "forest"}
    errors = "" if fit.errors.is_default else f" Errors are {fit.covariance.description}."
    if not fit.errors.is_robust and overdispersion(fit):
        errors += " The data are overdispersed, so the limits are too narrow."
    has_curves = model.traits.has_row_errors and not model.outcome.ratio_name
    for number, variable in enumerate(model.columns[: _MOST_EFFECT_PLOTS * has_curves], 1):
        options = {"model": "main", "variable": variable}
        beside = columns_beside(model, variable)[:1]
        if beside and model.design.sample.data.rename(columns=str)[beside[0]].nunique() <= 7:
            options["by"] = beside[0]
        others = len(model.columns) > 1 + ("by" in options)
        caption = f"The fitted {model.outcome.name} by {variable}, with 95% limits."
        caption += " Other variables are at their median or commonest value." if others else ""
        kind, response = "effect", model.design.formula.response
        if len(model.columns) == 1 and response in model.design.frame.columns and _is_plain(fit):
            kind, caption = (
                "curves",
                f"The fitted {model.outcome.name} by {variable}, with 95% limits.",
            )
            options = {"x": variable, "y": response, "models": ["main"]}  # type: ignore[dict-item]
        elif variable == (request.focus or model.columns[0]):
            continue  # The report's opening has its figure.
        elif request.focus:
            continue  # A variable that is only allowed for does not answer the question.
        elif not beside and isinstance(input_of(model, variable), Levels):
            continue  # Its coefficients say as much.
        is_plain = re.fullmatch(r"[a-z0-9_]+", variable)  # Names that differ in case would clash.
        yield f"  effect_of_{variable if is_plain else f'{_identifier(variable)}_{number}'}:"
        yield f"    {kind}: {as_yaml(options)}"
        yield f"    caption: {as_yaml(caption + errors)}"
        yield from ["    height: 2.6"] if kind == "effect" else []
    for kind, asked in request.estimates.items():
        if kind == "describe":
            continue
        subject = asked if kind == "kaplan_meier" else {"table": kind}
        if request.wants_forest and kind in ("effects", "contrasts"):
            plotted[kind] = "forest"
        yield f"  {kind}_plot: {as_yaml({plotted.get(kind, kind): subject})}"


def _identifier(column: str) -> str:
    return re.sub(r"\W+", "_", column, flags=re.ASCII).strip("_")


def _is_plain(fit: Estimate) -> bool:
    """Whether the response is a number that the fitted curve can be drawn through."""
    model = fit.model
    return not (
        model.outcome.categories
        or model.outcome.success
        or model.offset.any()
        or isinstance(model, Censoring)
    )


def _question(fit: Estimate, focus: str | None) -> str:
    model = fit.model
    counted = cbind_arguments(model.design.frame.value(model.design.formula.response)[0])
    subject = counted[0] if counted else response_name(model)
    subject = "the hazard" if isinstance(model, BaselineHazard) else subject
    if not model.columns:
        return f"What is the mean of {subject}?"
    return f"What is the association of {subject} with {focus or listing(model.columns)}?"

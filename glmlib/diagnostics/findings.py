"""What the diagnostics come to, in sentences."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from glmlib.design.rows.sample import CAUSES
from glmlib.diagnostics import checks, simulated
from glmlib.diagnostics.residuals import cooks_distance, residuals, variance_inflation
from glmlib.errors import ModelError, listing
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import critical_value
from glmlib.models.contract.describing import findings_of
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.troubles import Finding
from glmlib.text.formatting import count, number, p_phrase, plural

_MOST_NAMED = 4
_MOST_CELLS = 20_000_000  # For checks that need a dense copy of the model matrix.


def row_name(index: pd.Index, position: int) -> str:
    label = index[position]
    if index.dtype.kind in "iuf":
        return f"{index.name or 'row'} {label}"
    return ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _worst(values: Array, threshold: float) -> Array:
    beyond = np.flatnonzero((sizes := np.abs(values)) > threshold)
    return beyond[np.argsort(-sizes[beyond].round(9), kind="stable")]


def largest_residuals(fit: Estimate) -> Array:
    """Each row's standardised deviance residual; with several categories, its largest."""
    if (values := residuals(fit, standardized=True)).ndim == 1:
        return values
    return values[np.arange(len(values)), np.nan_to_num(np.abs(values)).argmax(axis=1)]


def outlying_rows(fit: Estimate) -> Array:
    """Past the size that the largest of so many normal residuals exceeds one time in five."""
    return _worst(
        largest_residuals(fit),
        max(critical_value(0.8 ** (1 / np.count_nonzero(fit.model.weights))), 2.5),
    )


def influential_rows(fit: Estimate) -> Array:
    """Cook's distance above 8 / (n - 2p), kept between 0.1 and 1."""
    spare = np.count_nonzero(fit.model.weights) - 2 * fit.leverage.sum()
    return _worst(cooks_distance(fit), float(np.clip(8 / max(spare, 1), 0.1, 1)))


def _named(fit: Estimate, rows: Array, values: Array) -> str:
    names = [
        f"{row_name(fit.model.index, row)} ({number(values[row], 2)})" for row in rows[:_MOST_NAMED]
    ]
    more = f"; and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
    return "; ".join(names) + more


def _estimation(fit: Estimate) -> Iterator[Finding]:
    yield from (Finding(trouble.topic, trouble.sentence) for trouble in fit.troubles)
    if fit.solution.nuisance.get("theta") == np.inf:
        text = (
            "Theta is unbounded: the counts vary no more than Poisson counts, so this is the "
            "Poisson fit."
        )
        yield Finding("dispersion", text, concern=False)
    for cause, n in fit.left_out.items():
        if n:
            text = f"{plural(n, 'row was', 'rows were')} left out {CAUSES[cause]}."
            yield Finding(cause, text, concern=False)
    if fit.steps is not None:
        text = "The terms were chosen with these same data. Intervals and p-values ignore that"
        yield Finding("selection", f"{text}, so they are too optimistic.")


def overdispersion(fit: Estimate) -> float | None:
    """How many times too much counts vary, if it is clear that they do."""
    if not checks.has_counts(fit) or checks.is_binary(fit) or _has_single_counts(fit):
        return None
    pearson = checks.goodness_of_fit(fit).pearson
    is_clear = pearson.p_value < 0.05 and pearson.statistic > 1.1 * pearson.df
    return pearson.statistic / pearson.df if is_clear else None


def _has_single_counts(fit: Estimate) -> bool:
    """Whether most rows of categories are of one count, even when like rows are pooled."""
    if fit.model.family is not None:
        return False
    sizes = fit.pooled.model.weights
    return bool(np.median(sizes[sizes > 0]) < 2)


def _adequacy(fit: Estimate) -> Iterator[Finding]:
    if not checks.has_counts(fit):
        if fit.traits.estimates_dispersion:
            text = f"The dispersion is estimated as {number(fit.dispersion)}"
            yield Finding("dispersion", f"{text}, and the standard errors allow for it.", False)
        return
    if checks.is_binary(fit):
        text = "With a binary response the deviance says nothing about fit or overdispersion."
        test = checks.hosmer_lemeshow(fit)
        if test.df > 0:
            verdict = "disagree" if test.p_value < 0.05 else "agree"
            text = (f"{text} " if not test.p_value < 0.05 else "") + (
                f"In {count(test.df + 2)} groups by fitted probability, observed and expected "
                f"counts {verdict} (Hosmer–Lemeshow {p_phrase(test.p_value)})."
            )
        yield Finding("fit", text, test.p_value < 0.05)
        return
    if _has_single_counts(fit):
        text = "With one count in most rows, the deviance says nothing about fit or overdispersion."
        yield Finding("fit", text, False)
        return
    found = checks.goodness_of_fit(fit)
    deviance, pearson = found.deviance, found.pearson
    if pearson.df <= 0:
        return
    ratio = pearson.statistic / pearson.df
    decimals = 1 if pearson.statistic >= 1 else 3
    text = (
        f"The deviance is {number(deviance.statistic, decimals)} and Pearson's statistic "
        f"{number(pearson.statistic, decimals)} on {plural(pearson.df, 'degree')} of freedom (for "
        f"the latter, {p_phrase(pearson.p_value)})"
    )
    if overdispersion(fit):
        is_met = fit.errors.is_robust
        yield Finding(
            "dispersion",
            f"{text}. The data vary {number(ratio, 1)} times as much as the model allows: either "
            "it lacks a term or there is overdispersion, which "
            + ("the robust errors allow for." if is_met else "makes standard errors too small."),
            not is_met,
        )
    elif pearson.p_value > 0.99 and ratio < 0.9 and found.reliable:
        yield Finding("dispersion", f"{text}. The data vary less than the model expects.")
    else:
        yield Finding("fit", f"{text}, which shows no material lack of fit.", False)
    if not found.reliable:
        yield Finding(
            "sparse counts",
            f"{found.sparse_share:.0%} of the expected counts are below five, so chi-squared is "
            "an unreliable reference for these two statistics. Differences of deviance "
            "suffer less.",
        )


def _by_simulation(fit: Estimate) -> Iterator[Finding]:
    if not simulated.is_routine(fit) or checks.is_binary(fit):
        return
    table = simulated.simulation_checks(fit)
    zeros, shape = table.loc[simulated.ZEROS], table.loc[simulated.SHAPE]
    # Clustered or robust errors ask only that the mean be right.
    matters = not fit.errors.is_robust
    if zeros.high > 0 or zeros.observed > 0:
        usual = f"{count(round(zeros.low))} to {count(round(zeros.high))}" if zeros.high else "none"
        text = (
            f"The data have {plural(zeros.observed, 'zero')}, and 95% of simulations from the "
            f"model have {usual}"
        )
        verdict = "too few" if zeros.observed > zeros.expected else "too many"
        ending = f": it expects {verdict}." if zeros.p_value < 0.05 else "."
        yield Finding("zeros", text + ending, bool(zeros.p_value < 0.05 and matters))
    verdict = "depart from" if shape.p_value < 0.05 else "agree with"
    text = f"The quantile residuals {verdict} the distribution that the model implies"
    concern = bool(shape.p_value < 0.05 and matters)
    yield Finding("distribution", f"{text} (by simulation, {p_phrase(shape.p_value)}).", concern)


def _link(fit: Estimate) -> Iterator[Finding]:
    if fit.df_resid < 3 or len(fit.model.y) * len(fit.coef) > _MOST_CELLS:
        return
    p = checks.link_test(fit).p_value
    if p < 0.05:
        text = f"The square of the linear predictor improves the fit ({p_phrase(p)})"
        yield Finding("link", f"{text}: try another link, a curved term or an interaction.")
    elif p >= 0.05:
        text = f"The square of the linear predictor adds little ({p_phrase(p)})"
        yield Finding("link", f"{text}, so the link is not in question.", False)


def _proportional_odds(fit: Estimate) -> Iterator[Finding]:
    test = checks.proportional_odds_test(fit)
    if test.df > 0:
        verdict = "fit better" if test.p_value < 0.05 else "fit little better"
        text = (
            f"Separate slopes for each threshold {verdict} than common ones "
            f"({p_phrase(test.p_value)})."
        )
        yield Finding("proportional odds", text, test.p_value < 0.05)


def _rows(fit: Estimate) -> Iterator[Finding]:
    fit = fit.pooled
    # A weighted 0 or 1 stands for many individuals, and its residual grows with their number.
    repeats = checks.is_binary(fit) and np.median(fit.model.weights) > 5
    if fit.df_resid < 3 or np.count_nonzero(fit.model.weights) < 4 or repeats:
        return
    outlying, influential = outlying_rows(fit), influential_rows(fit)
    if len(outlying):
        named = _named(fit, outlying, largest_residuals(fit))
        yield Finding("outliers", f"Poorly fitted, by standardised residual: {named}.")
    # A group's few rows always have high leverage on its own random effect.
    if len(influential) and not fit.has_random_terms:
        named = _named(fit, influential, cooks_distance(fit))
        yield Finding("influence", f"Influential, by Cook's distance: {named}.")
    elif not len(outlying):
        yield Finding("outliers", "No row stands out by its residual or its influence.", False)


def _collinearity(fit: Estimate) -> Iterator[Finding]:
    formula = fit.model.design.formula
    # The terms of an interaction or of a polynomial overlap by design.
    is_additive = all(len(term) == 1 for term in formula.terms)
    if formula.intercept and is_additive and len(fit.model.columns) >= len(formula.terms):
        table = variance_inflation(fit)
        if len(high := table[table["adjusted"] ** 2 > 10]):
            text = f"Overlap with the other terms widens the intervals for {listing(high.index)}"
            yield Finding(
                "collinearity", f"{text} up to {number(high['adjusted'].max(), 1)} times."
            )


_CHECKS: list[Callable[[Estimate], Iterator[Finding]]] = [
    findings_of,
    _adequacy,
    _by_simulation,
    _link,
    _proportional_odds,
    _rows,
    _collinearity,
]


def is_saturated(fit: Estimate) -> bool:
    return (checks.goodness_of_fit(fit).pearson.df if checks.has_counts(fit) else fit.df_resid) <= 0


def diagnose(fit: Estimate) -> list[Finding]:
    found = list(_estimation(fit))
    if is_saturated(fit):
        text = (
            "The model is saturated: it reproduces the data exactly, which leaves nothing to check."
        )
        return [*found, Finding("saturated", text, concern=False)]
    for check in _CHECKS if fit.converged else ():
        try:
            found.extend(check(fit))
        except ModelError:
            continue  # The check does not apply to this kind of model.
    return found

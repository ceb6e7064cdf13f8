"""Several fits in one table, as journals print them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.design.formulas.algebra import Term
from glmlib.design.rows.variables import FactorVariable, columns_of
from glmlib.errors import ModelError, require
from glmlib.fits.building import refitted_on
from glmlib.fits.shown import ShownTable
from glmlib.inference.intervals import coefficient_table
from glmlib.models.contract.capabilities import ChangesTerms, able
from glmlib.models.contract.estimate import Estimate, Fitted, gathered
from glmlib.text.formatting import count, even, interval_places, number, places

_STARS = (0.05, 0.01, 0.001)


@documented
def regression_table(
    fits: Fitted | Sequence[Fitted] | Mapping[str, Fitted],
    exponentiate: bool = False,
    level: float = 0.95,
    crude: bool = False,
    same_rows: bool = False,
    terms: str | Sequence[str] | None = None,
    digits: int | None = None,
) -> ShownTable:
    """Fits side by side, a column each, with its own kind of standard errors.

    :param exponentiate: Give ratios, with Wald limits in place of their errors.
    :param crude: Put first each term's estimate from a model of that term alone, on the same rows.
        Baselines then have rows, and the intercept has none.
    :param same_rows: Refit them all on the rows that all can use.
    :param terms: The terms to show. The default is all.
    :param digits: The decimals. By default they suit the errors.
    :returns: A table with `to_text()`, `to_html()` and `to_latex()`, and its numbers in `frame`.

    >>> glmlib.regression_table([fit]).frame.estimate.round(6).tolist()
    [2.0, 4.0]
    """
    if not isinstance(fits, Mapping):
        fits = list(fits) if isinstance(fits, Iterable) else [fits]
    names, listed = gathered(fits)
    if not listed:
        raise ModelError("there are no fits to put in the table")
    default = [f"({number + 1})" for number in range(len(listed))]
    names = list(map(str, names)) or (["Adjusted"] if crude and len(listed) == 1 else default)
    common = reduce(pd.Index.intersection, (fit.model.index for fit in listed))
    is_narrower = [len(common) < fit.model.index.nunique() for fit in listed]
    if same_rows:
        given = list(fits.values()) if isinstance(fits, Mapping) else fits
        each = zip(given, listed, is_narrower, strict=True)
        listed = [refitted_on(fit, common) if narrows else own for fit, own, narrows in each]
    wanted = _wanted(listed, terms, crude)
    tables = [_coefficients(fit, exponentiate, level, wanted) for fit in listed]
    measures, notes = _measures(listed), _errors(names, listed)
    if crude:
        alone = (_coefficients(own, exponentiate, level, {t}) for t, own in _alone(listed, wanted))
        names, tables = ["Crude", *names], [pd.concat(alone), *tables]
        measures = [[label, "", *cells] for label, *cells in measures]
        notes.append("A crude estimate is from a model of its term alone, on the same rows.")
    if any(is_narrower) and not same_rows:
        notes.append("The models are of different rows, which can itself move an estimate.")
    baselines, body = _baselines(listed), []
    columns = [_cells(table, exponentiate, digits) for table in tables]
    for term in dict.fromkeys(term for table in tables for term in table.index):
        if crude and (base := baselines.get(term[0])):
            body.append([base, *("reference" if term in own else "" for own in columns)])
        above, below = zip(*(own.get(term, ("", "")) for own in columns), strict=True)
        body += [[term[0], *above], ["", *below]]
    brackets = f"{100 * level:g}% Wald limits" if exponentiate else "Standard errors"
    note = f"{brackets} are in brackets. * p < 0.05, ** p < 0.01, *** p < 0.001."
    frame = pd.concat([t.droplevel(1) for t in tables], keys=names, names=["model", "term"])
    frame = frame.drop(columns="se") if exponentiate else frame
    every = (own for fit in listed for own in fit.model.coefficients)
    frame.attrs = {
        "level": level,
        "comparison": "ratio" if exponentiate else "difference",
        "baselines": baselines,
        "constants": sorted({own.label for own in every if own.role not in ("slope", "parameter")}),
    }
    return ShownTable(frame, ["", *names], body, measures, " ".join([note, *notes]))


def _wanted(
    fits: Sequence[Estimate], terms: str | Sequence[str] | None, crude: bool
) -> set[Term] | None:
    """By its own text, or by a column's name for all the terms that hold it."""
    if terms is None and not crude:
        return None
    by_name = defaultdict[str, set[Term]](set)
    for fit in fits:
        for term in {own.term for own in fit.model.coefficients if own.term}:
            columns = columns_of(fit.model.variables[name] for name in term)
            for name in (":".join(term), *columns):
                by_name[name].add(term)
    asked = list(by_name) if terms is None else [terms] if isinstance(terms, str) else terms
    for name in asked:
        require("term", name, list(by_name))
    if not asked:
        raise ModelError("there are no terms to show")
    return {term for name in asked for term in by_name[name]}


def _alone(fits: Sequence[Estimate], wanted: set[Term] | None) -> Iterator[tuple[Term, Estimate]]:
    """On the rows of the last fit that has it. An interaction keeps the terms within it."""
    owners = {term: fit for fit in fits for term in fit.model.terms if term in (wanted or ())}
    for term, fit in owners.items():
        within = [own for own in fit.model.terms if set(own) <= set(term)]
        yield term, Estimate(able(fit.model, ChangesTerms).with_terms(within), errors=fit.errors)


def _baselines(fits: Sequence[Estimate]) -> dict[str, str]:
    """By the label of a factor's first coefficient, that of the level which has none."""
    found = dict[str, str]()
    for fit in fits:
        for name, variable in fit.model.variables.items():
            own = [c for c in fit.model.coefficients if c.term == (name,) and not c.equation]
            parts = [c.components[0] for c in own if c.components[0].contrast == "treatment"]
            if isinstance(variable, FactorVariable) and parts:
                for base in {*variable.levels} - {part.level for part in parts}:
                    found[own[0].label] = f"{parts[0].label}: {base}"
    return found


def _coefficients(
    fit: Estimate, exponentiate: bool, level: float, wanted: set[Term] | None
) -> pd.DataFrame:
    """By label and name, since differently coded coefficients can share a label."""
    table = coefficient_table(fit, level, "wald", exponentiate).drop(columns="statistic")
    coded = [
        ":".join(part.contrast or "" for part in coefficient.components)
        for coefficient in fit.model.coefficients
    ]
    repeats = pd.Series(fit.labels).groupby(fit.labels).cumcount()
    table.index = pd.MultiIndex.from_arrays([table.index, list(map("{}{}".format, coded, repeats))])
    each = fit.model.coefficients
    return table[[c.role != "smooth" and (wanted is None or c.term in wanted) for c in each]]


def _cells(
    table: pd.DataFrame, exponentiate: bool, digits: int | None
) -> dict[object, tuple[str, str]]:
    """For each row, its estimate and what goes under it."""
    is_absent = table["estimate"].isna() | np.isinf(table["se"])
    cells: dict[object, tuple[str, str]] = {
        term: ("aliased" if np.isnan(value) else number(value), "")
        for term, value in table["estimate"][is_absent].items()
    }
    table = table[~is_absent]
    if exponentiate:
        needed = interval_places(table["low"], table["high"], is_ratio=True)
    else:
        needed = [max(places(se, 2), 3 * (se < 10)) if se > 0 else 3 for se in table["se"]]
    for (term, row), own in zip(table.iterrows(), even(needed), strict=True):
        shown = partial(number, decimals=digits if digits is not None else own if own < 8 else None)
        under = f"{shown(row.low)} to {shown(row.high)}" if exponentiate else shown(row.se)
        stars = "*" * sum(row.p_value < threshold for threshold in _STARS)
        cells[term] = shown(row.estimate) + stars, f"({under})"
    return cells


def _measures(fits: Sequence[Estimate]) -> list[list[str]]:
    def decimal(value: float, decimals: int) -> str:
        return number(value, decimals) if np.isfinite(value) else ""

    responses = [fit.model.design.formula.response for fit in fits]
    titles = [fit.model.title for fit in fits]
    rows = {
        "Response": responses if len(set(responses)) > 1 else [],
        "Model": titles if len(set(titles)) > 1 else [],
        "Observations": [count(fit.n_obs) for fit in fits],
        "R²": [decimal(f.r_squared, 3) if f.traits.is_least_squares else "" for f in fits],
        "Log-likelihood": [decimal(fit.loglik, 2) for fit in fits],
        "AIC": [decimal(fit.aic, 1) for fit in fits],
    }
    return [[label, *cells] for label, cells in rows.items() if any(cells)]


def _errors(names: Sequence[str], fits: Sequence[Estimate]) -> list[str]:
    kinds = [fit.covariance.description for fit in fits]
    if len(set(kinds)) == 1:
        return [f"Errors are {kinds[0]}."]
    return [f"Errors of {name} are {kind}." for name, kind in zip(names, kinds, strict=True)]

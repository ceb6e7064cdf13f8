"""Which fits may be compared, and which terms may come or go."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from glmlib.design.formulas import formula
from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import contains, term_name
from glmlib.errors import ModelError, unknown
from glmlib.foundation.arrays import Array
from glmlib.models.contract.capabilities import Censoring
from glmlib.models.contract.designs import row_order
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.model import Model

#: Terms as a right-hand side, such as "a + b" or ".^2", or as a list of them.
Terms = str | Iterable[str]


def read_terms(model: Model, terms: Terms) -> list[Term]:
    """Each term with its variables in the model's own order; ``.`` is the model's terms."""
    text = terms if isinstance(terms, str) else " + ".join(terms)
    if not text.strip():
        return []
    found = formula.read_terms(text.rpartition("~")[2], model.design.frame.columns, model.terms)
    if found.random or found.offsets:
        others = [*found.random, *(f"offset({offset})" for offset in found.offsets)]
        if others := [other for other in others if other not in model.formula]:
            raise ModelError(f"{others[0]} cannot come or go as a term does; use update()")
    known = {_key(term): term for term in model.terms}
    return [known.get(_key(term), term) for term in found.terms]


def own_terms(model: Model, terms: Terms, among: Sequence[Term] | None = None) -> list[Term]:
    among = model.terms if among is None else among
    known = {_key(term): term for term in among}
    wanted = read_terms(model, terms)
    for term in wanted:
        if _key(term) not in known:
            raise ModelError(unknown("term", term_name(term), map(term_name, among)))
    return [known[_key(term)] for term in wanted]


def _key(term: Term) -> frozenset[str]:
    return frozenset(name.replace(" ", "") for name in term)


def droppable(terms: Sequence[Term], keep: Sequence[Term] = ()) -> list[Term]:
    return [t for t in terms if t not in keep and not any(contains(other, t) for other in terms)]


def addable(terms: Sequence[Term], scope: Sequence[Term]) -> list[Term]:
    absent = [term for term in scope if term not in terms]
    return [term for term in absent if not any(contains(term, other) for other in absent)]


def without(terms: Sequence[Term], term: Term) -> list[Term]:
    return [other for other in terms if other != term]


def including(terms: Sequence[Term], term: Term) -> list[Term]:
    return sorted([*terms, term], key=len)


def check_comparable(fits: Sequence[Estimate]) -> None:
    first = fits[0].model
    for model in (fit.model for fit in fits[1:]):
        pair = f"{first.formula!r} and {model.formula!r}"
        if len(first.index) != len(model.index):
            raise ModelError(
                f"{pair} were fitted to different rows ({len(first.index):,} and "
                f"{len(model.index):,}); drop the rows with missing values and refit both"
            )
        one, other = first.traits.likelihood_of, model.traits.likelihood_of
        if one != other:
            raise ModelError(
                f"{pair} cannot be compared: one has the {one} and the other the {other}"
            )
        order = row_order(first.index, model.index)
        if not _same(first.y, model.y[order]):
            if _same(np.sort(first.y, axis=0), np.sort(model.y, axis=0)):
                raise ModelError(
                    f"{pair} have their rows in different orders, with no labels to pair them by; "
                    "fit both to one table"
                )
            what = "responses" if first.index.isin(model.index).all() else "rows"
            raise ModelError(f"{pair} have different {what}, so they cannot be compared")
        if not _same(first.weights, model.weights[order]):
            raise ModelError(f"{pair} have different weights, so they cannot be compared")
        events = [
            side.observed if isinstance(side, Censoring) else np.ones(len(side.index))
            for side in (first, model)
        ]
        if not _same(events[0], events[1][order]):
            raise ModelError(f"{pair} have different rows censored, so they cannot be compared")


def _same(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, 1e-12, 0)


def check_maximum_likelihood(model: Model) -> None:
    if not model.traits.is_maximum_likelihood:
        raise model.cannot("be compared by its deviance; use its profile intervals, or firth=False")

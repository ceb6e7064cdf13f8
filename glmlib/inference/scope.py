"""Which fits may be compared, and which terms may come or go."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from glmlib.design.formula import Term, contains, parse_terms, term_name
from glmlib.errors import ModelError, unknown
from glmlib.models.base import Model
from glmlib.models.estimate import Estimate

#: Terms as a right-hand side, such as "a + b" or ".^2", or as a list of them.
Terms = str | Iterable[str]


def read_terms(model: Model, terms: Terms) -> list[Term]:
    """Each term with its variables in the model's own order; ``.`` is the model's terms."""
    text = terms if isinstance(terms, str) else " + ".join(terms)
    if not text.strip():
        return []
    columns = model.design.frame.source.columns
    found = parse_terms(text.rpartition("~")[2], columns, model.terms).terms
    known = {_key(term): term for term in model.terms}
    spelling = {name.replace(" ", ""): name for term in model.terms for name in term}
    respelt = (tuple(spelling.get(name.replace(" ", ""), name) for name in t) for t in found)
    return [known.get(_key(term), term) for term in respelt]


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
    first = fits[0]._model
    for model in (fit._model for fit in fits[1:]):
        pair = f"{first.formula!r} and {model.formula!r}"
        if not first.index.equals(model.index):
            raise ModelError(
                f"{pair} were fitted to different rows ({len(first.index):,} and "
                f"{len(model.index):,}); drop the rows with missing values and refit both"
            )
        if first.y.shape != model.y.shape or not np.allclose(first.y, model.y, 1e-12, 0):
            raise ModelError(f"{pair} have different responses, so they cannot be compared")
        if not np.allclose(first.weights, model.weights, 1e-12, 0):
            raise ModelError(f"{pair} have different weights, so they cannot be compared")


def check_maximum_likelihood(model: Model) -> None:
    if getattr(model, "firth", False):
        raise model.cannot("be compared by its deviance; use its profile intervals, or firth=False")

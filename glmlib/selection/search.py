"""Searching over terms. Every candidate keeps marginality, and uses the rows of the given fit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TypeVar

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import contains, term_name
from glmlib.errors import ModelError, require
from glmlib.foundation import limits
from glmlib.foundation.progress import progress
from glmlib.inference import scope as scoping
from glmlib.inference.comparison import with_terms
from glmlib.inference.scope import Terms
from glmlib.models.contract.capabilities import ChangesTerms, able
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of
from glmlib.selection.criteria import Criteria

_Fit = TypeVar("_Fit", bound=Fitted)


def _with_margins(kept: Sequence[Term], terms: Sequence[Term]) -> list[Term]:
    return [term for term in terms if any(term == k or contains(k, term) for k in kept)]


@documented
@progress("Stepwise search")
def step(
    fit: _Fit,
    criterion: str = "aic",
    direction: str | None = None,
    scope: Terms | None = None,
    keep: Terms = (),
) -> _Fit:
    """Add or drop one term at a time while the criterion falls.

    :param direction: 'backward', 'forward' or 'both'. As in R, the default is backward with no
        scope and both with one. Forward with no scope starts from `keep`, and works up to the fit's
        terms.
    :param scope: The terms that may be added.
    :returns: The chosen fit. Its `steps` is the path.

    >>> glmlib.step(glmlib.lm("y ~ 1", data), scope="g").formula
    'y ~ g'
    """
    direction = direction or ("backward" if scope is None else "both")
    require("direction", direction, ["backward", "forward", "both"])
    given = estimate_of(fit)
    changing, base = able(given.model, ChangesTerms), given.for_selection()
    own = list(base.model.terms)
    upper = sorted(dict.fromkeys(own + scoping.read_terms(base.model, scope or ())), key=len)
    kept = _with_margins(scoping.own_terms(base.model, keep, upper), upper)
    needs_largest = criterion.lower().startswith("q") or not base.traits.has_likelihood
    criteria = Criteria(criterion, with_terms(base, upper) if needs_largest else base)

    def in_order(terms: frozenset[Term]) -> list[Term]:
        return [term for term in upper if term in terms]

    @cache
    def scored(terms: frozenset[Term]) -> dict[str, float]:
        return criteria.row(with_terms(base, in_order(terms)))

    current = frozenset(kept if direction == "forward" and scope is None else own + kept)
    path = [("start", scored(current))]
    while True:
        terms, moves = in_order(current), dict[str, frozenset[Term]]()
        if direction != "forward":
            moves |= {f"- {term_name(t)}": current - {t} for t in scoping.droppable(terms, kept)}
        if direction != "backward":
            moves |= {f"+ {term_name(t)}": current | {t} for t in scoping.addable(terms, upper)}
        # A wholly aliased term changes nothing, so a tie goes to the model without it.
        value = {
            m: scored(to)[criteria.name] + (1e-7 if m[0] == "+" else -1e-9)
            for m, to in moves.items()
        }
        best = min(value, key=value.__getitem__, default=None)
        if best is None or not value[best] < scored(current)[criteria.name]:
            break
        current = moves[best]
        path.append((best, scored(current)))
    known = base.with_terms(in_order(current)).solution if base.model is given.model else None
    chosen = Estimate(changing.with_terms(in_order(current)), known, given.errors)
    steps = pd.DataFrame([row for _, row in path], pd.Index([m for m, _ in path], name="step"))
    chosen.steps = steps[["df_resid", "deviance", criteria.name]]
    return type(fit)(chosen.announce())  # type: ignore[call-arg]


def _subsets(terms: Sequence[Term], kept: Sequence[Term]) -> list[list[Term]]:
    subsets: list[list[Term]] = [[]]
    for term in terms:
        margins = [other for other in terms if contains(term, other)]
        grown = [[*subset, term] for subset in subsets if all(m in subset for m in margins)]
        subsets = grown if term in kept else subsets + grown
        if len(subsets) > limits.SUBSETS:
            raise ModelError(
                f"{len(terms)} terms give more than the limit of {limits.SUBSETS:,} subsets; "
                "hold some terms with keep=, or use glmlib.step"
            )
    return subsets


@documented
def all_subsets(fit: Fitted, criterion: str = "aic", keep: Terms = ()) -> pd.DataFrame:
    """Every model made of the fit's terms, best first.

    :returns: A frame with a row a model: `terms`, `formula`, `n_params`, `df_resid`, `deviance`,
        the criteria, `delta` from the best, and the Akaike `weight`.

    >>> glmlib.all_subsets(fit).terms.tolist()
    ['g', '1']
    """
    base = estimate_of(fit).for_selection()
    able(base.model, ChangesTerms)
    terms, criteria = base.model.terms, Criteria(criterion, base)
    subsets, rows = _subsets(terms, _with_margins(scoping.own_terms(base.model, keep), terms)), []
    with progress("Subsets", len(subsets)) as task:
        for subset in subsets:
            candidate = with_terms(base, subset)
            names = {
                "terms": " + ".join(map(term_name, subset)) or "1",
                "formula": candidate.formula,
            }
            rows.append(names | criteria.row(candidate))
            task.done += 1
    table = pd.DataFrame(rows)
    if base.model.family and not base.traits.estimates_theta:
        table["r_squared"] = 1 - table["deviance"] / (base.null_deviance or np.nan)
    return criteria.ranked(table).reset_index(drop=True)

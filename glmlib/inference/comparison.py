"""Analysis of deviance: terms in sequence, one at a time, or whole nested fits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from glmlib.design.formula import Term, term_name
from glmlib.engine.linalg import solve, spans
from glmlib.errors import ConvergenceWarning, ModelError, choose, warn
from glmlib.inference import scope as scoping
from glmlib.inference.scope import Terms
from glmlib.models.base import row_order
from glmlib.models.estimate import Estimate
from glmlib.models.glm import Glm
from glmlib.models.mean import MeanModel
from glmlib.models.mixed import Mixed
from glmlib.reference import Test

_TESTS = {"chisq": "chisq", "lrt": "chisq", "f": "F", "score": "score", "rao": "score"}
_NO_TEST = Test(np.nan, np.nan, np.nan)


def anova(*fits: Estimate, test: str | None = None) -> pd.DataFrame:
    """Add one fit's terms in order, or compare nested fits.

    `test` is "chisq" (likelihood ratio), "F" or "score". The default is F where the dispersion is
    estimated, and it is then taken from the largest model.
    """
    if not fits or not all(isinstance(fit, Estimate) for fit in fits):
        raise ModelError("anova takes one fit, or several nested fits; name the test as test=")
    if len(fits) == 1:
        whole = _comparable(fits[0])
        terms = whole._model.terms
        chain = [*(with_terms(whole, terms[:count]) for count in range(len(terms))), whole]
        names = ["NULL", *map(term_name, terms)]
    else:
        chain, names = _nested(fits), [fit.formula for fit in fits]
    largest = max(chain, key=lambda fit: fit.n_params)
    kind = _test_kind(largest, test)
    pairs = [sorted(pair, key=lambda fit: fit.n_params) for pair in pairwise(chain)]
    tests = [
        _test(small, large, kind, largest.dispersion, largest._reference_df)
        for small, large in pairs
    ]
    return _table(names, chain, pairs, tests, kind)


def drop1(fit: Estimate, scope: Terms | None = None, test: str | None = None) -> pd.DataFrame:
    """Leave out each term that no other term contains."""
    whole = _comparable(fit)
    terms = whole._model.terms
    tried = scoping.droppable(terms) if scope is None else scoping.own_terms(whole._model, scope)
    if held := [term for term in tried if term not in scoping.droppable(terms)]:
        raise ModelError(f"{term_name(held[0])} is part of an interaction, which must go first")
    others = [with_terms(whole, scoping.without(terms, term)) for term in tried]
    return _one_at_a_time(whole, tried, others, [[other, whole] for other in others], test)


def add1(fit: Estimate, scope: Terms = ".^2", test: str | None = None) -> pd.DataFrame:
    """Add each term of `scope` whose margins are in the model already."""
    whole = _comparable(fit)
    terms = whole._model.terms
    tried = scoping.addable(terms, scoping.read_terms(whole._model, scope))
    others = [with_terms(whole, scoping.including(terms, term)) for term in tried]
    return _one_at_a_time(whole, tried, others, [[whole, other] for other in others], test)


def with_terms(fit: Estimate, terms: Sequence[Term]) -> Estimate:
    other = Estimate(fit._model.with_terms(terms))
    if not other.converged:
        warn(f"the fit of {other.formula} did not converge", ConvergenceWarning)
    return other


def _comparable(fit: Estimate) -> Estimate:
    scoping.check_maximum_likelihood(fit._model)
    return fit._refit(fit._model.for_comparison(fit._solution))


def _test_kind(fit: Estimate, test: str | None) -> str:
    if test is None:
        return "F" if fit._model.estimates_dispersion else "chisq"
    return choose("test", test.lower(), _TESTS)


def _by_likelihood(*fits: Estimate) -> bool:
    """Deviances at different values of theta are not on one scale."""
    return any(getattr(fit._model, "estimates_theta", False) for fit in fits)


def _has_random_terms(*fits: Estimate) -> bool:
    return any(isinstance(fit._model, Mixed) for fit in fits)


def _fall(small: Estimate, large: Estimate) -> float:
    if _by_likelihood(small, large) or _has_random_terms(small, large):
        return 2 * (large.loglik - small.loglik)
    return small.deviance - large.deviance


def _df(small: Estimate, large: Estimate) -> float:
    return large.n_params - small.n_params


def _test(small: Estimate, large: Estimate, kind: str, dispersion: float, df_resid: float) -> Test:
    df = _df(small, large)
    if df <= 0 or not dispersion > 0:
        return replace(_NO_TEST, df=df)
    if not (small._model.can_profile and large._model.can_profile):
        # A smooth shrunk to a line adds almost no df, against which any fall would look large.
        df = max(df, 1)
    if kind == "score":
        if not isinstance(row_order(large._model.index, small._model.index), slice):
            raise ModelError("a score test needs the rows of both fits in the same order")
        _, score, information = large._model.point_at(small._model, small._solution)
        return Test.chi_squared(solve(information, score) @ score / dispersion, df)
    statistic = max(_fall(small, large), 0) / dispersion
    if kind == "F":
        return Test.f(statistic / df, df, df_resid)
    found = Test.chi_squared(statistic, df)
    if _by_likelihood(large) and not _by_likelihood(small):
        # The Poisson is on the edge of the negative binomials (Self and Liang 1987).
        inner = Test.chi_squared(statistic, df - 1).p_value if df > 1 else float(statistic == 0)
        return replace(found, p_value=(found.p_value + inner) / 2)
    return found


def _one_at_a_time(
    whole: Estimate,
    terms: Sequence[Term],
    others: Sequence[Estimate],
    pairs: Sequence[Sequence[Estimate]],
    test: str | None,
) -> pd.DataFrame:
    kind, tests = _test_kind(whole, test), []
    gaussian = isinstance(whole._model, MeanModel) and whole._model.family.name == "gaussian"
    for small, large in pairs:
        # R's drop1 and add1, unlike its anova, scale F by the mean deviance.
        if kind == "F" and large.df_resid > 0:
            tests.append(_test(small, large, kind, large.deviance / large.df_resid, large.df_resid))
        elif kind == "chisq" and gaussian and large.deviance > 0:
            ratio = whole.n_obs * np.log(small.deviance / large.deviance)
            tests.append(Test.chi_squared(ratio, _df(small, large)))
        else:
            tests.append(_test(small, large, kind, whole.dispersion, whole._reference_df))
    table = _table(["<none>", *map(term_name, terms)], [whole, *others], pairs, tests, kind)
    return table.assign(aic=[fit.aic for fit in (whole, *others)])


def _table(
    names: Sequence[str],
    fits: Sequence[Estimate],
    pairs: Sequence[Sequence[Estimate]],
    tests: Sequence[Test],
    kind: str,
) -> pd.DataFrame:
    tests = [_NO_TEST, *tests]
    columns = {
        "df": [test.df for test in tests],
        "reduction": [np.nan, *(_fall(*pair) for pair in pairs)],
        "df_resid": [fit.df_resid for fit in fits],
        "deviance": [-2 * fit.loglik if _has_random_terms(*fits) else fit.deviance for fit in fits],
        "statistic": [test.statistic for test in tests],
        "p_value": [test.p_value for test in tests],
    }
    table = pd.DataFrame(columns, pd.Index(names, name="term"))
    table.attrs["test"] = kind
    return table


def _nested(fits: Sequence[Estimate]) -> list[Estimate]:
    scoping.check_comparable(fits)
    for fit in fits:
        scoping.check_maximum_likelihood(fit._model)
    kinds = {distribution_of(fit) for fit in fits}
    is_count = kinds == {"poisson", "negative_binomial"} and _by_likelihood(*fits)
    if len(kinds) > 1 and not is_count and kinds != {"gaussian", "mixed"}:
        raise ModelError(
            f"fits from different families ({', '.join(sorted(kinds))}) are not nested; "
            "compare them by AIC with glmlib.compare"
        )
    chain = [fit._refit(fit._model.for_selection()) for fit in fits]
    for pair in pairwise(chain):
        small, large = sorted(pair, key=lambda fit: fit.n_params)
        if not _spans(large, small):
            warn(f"{small.formula!r} is not nested in {large.formula!r}, so the test is not valid")
    return chain


def distribution_of(fit: Estimate) -> str:
    model = fit._model
    if isinstance(model, MeanModel):
        theta = getattr(model.family, "theta", np.nan)
        return model.family.name if np.isnan(theta) else f"{model.family.name}({theta:g})"
    if hasattr(model, "error"):
        return f"{type(model.error).__name__} errors"
    return type(model).__name__.lower()


def _spans(large: Estimate, small: Estimate) -> bool:
    """Whether the larger model could give the smaller one's fitted values, where that is known."""
    model = large._model
    if not isinstance(model, Glm) or not model.can_profile or not small._model.can_profile:
        # A penalised fit with more terms can still be the worse fit.
        is_better = _fall(small, large) > -1e-6 * (1 + abs(large.deviance))
        return (is_better or not model.can_profile) and model.contains(small._model)
    if isinstance(small._model, Mixed):
        return False
    with np.errstate(all="ignore"):
        fitted = small._rows.fitted[row_order(model.index, small._model.index)]
        eta = model.link.link(fitted) - model.offset
    # Means within rounding of an edge no longer tell what their predictor was.
    clear = np.abs(model.link.slope(np.nan_to_num(eta + model.offset, posinf=0, neginf=0))) > 1e-8
    return spans(model.design.matrix, eta, np.isfinite(eta) & clear & (model.weights > 0))

"""Analysis of deviance: terms in sequence, one at a time, or whole nested fits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from glmlib.catalogue.documenting import documented
from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import term_name
from glmlib.engine.linalg import orthonormal, solve, spans
from glmlib.errors import ConvergenceWarning, ModelError, choose, warn
from glmlib.foundation.distributions import Test
from glmlib.inference import scope as scoping
from glmlib.inference.scope import Terms
from glmlib.models.contract.capabilities import ChangesTerms, HeldParameters, ScoreTest, able
from glmlib.models.contract.covariance import Errors
from glmlib.models.contract.designs import row_order
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of, is_fit

_TESTS = {"chisq": "chisq", "lrt": "chisq", "f": "F", "score": "score", "rao": "score"}
_TESTS["wald"] = "wald"
_NO_TEST = Test(np.nan, np.nan, np.nan)


@documented
def anova(*fits: Fitted, test: str | None = None) -> pd.DataFrame:
    """Add one fit's terms in order, or compare nested fits.

    The dispersion is that of the largest model. For a linear mixed model, "F" has
    Satterthwaite's degrees of freedom.

    :param fits: One fit, or several nested fits of the same rows.
    :returns: A frame with a row a model, the reference first: `df`, `reduction`, `df_resid`,
        `deviance`, `statistic` and `p_value`.

    >>> print(glmlib.anova(fit).statistic["g"].round(6))
    8.0
    """
    if not fits or not all(map(is_fit, fits)):
        raise ModelError("anova takes one fit, or several nested fits; name the test as test=")
    given = list(map(estimate_of, fits))
    if len(given) == 1:
        whole = _comparable(given[0])
        terms = whole.model.terms
        chain = [*(with_terms(whole, terms[:count]) for count in range(len(terms))), whole]
        names = ["NULL", *map(term_name, terms)]
    else:
        chain, names = _nested(given), [fit.formula for fit in given]
    largest, asked = (max(some, key=lambda fit: fit.n_params) for some in (chain, given))
    kind = _test_kind(asked, test)
    pairs = [sorted(pair, key=lambda fit: fit.n_params) for pair in pairwise(chain)]
    tests = [
        _wald(small, asked if large is largest else large, asked.errors)
        if kind == "wald"
        else _test(small, large, kind, largest.deviance_scale, largest.reference_df)
        for small, large in pairs
    ]
    if len(given) == 1 and kind == "wald" and asked.has_own_df and asked.has_random_terms:
        tests = _in_sequence(asked)
    return _table(names, chain, pairs, tests, kind, asked)


def _in_sequence(fit: Estimate) -> list[Test]:
    """Each term after those before it, all from the one fit: lmerTest's type I table."""
    design = fit.model.design
    triangle = orthonormal(design.matrix.dense(), np.ones(len(design.index)))[1]
    kept = np.delete(np.arange(triangle.shape[1]), fit.solution.aliased)
    rows = triangle / triangle[np.arange(len(kept)), kept][:, None]
    each = (rows[np.isin(kept, design.columns_of(term))] for term in fit.model.terms)
    return [fit.wald_test(own) if len(own) else _NO_TEST for own in each]


@documented
def drop1(fit: Fitted, scope: Terms | None = None, test: str | None = None) -> pd.DataFrame:
    """Leave out each term that no other term contains.

    :param scope: The terms to try, as in ``a + b``. The default is all that can go.
    :returns: A frame with a row a model, the reference first: `df`, `reduction`, `df_resid`,
        `deviance`, `statistic`, `p_value` and `aic`.

    >>> glmlib.drop1(fit).deviance.round(6).tolist()
    [4.0, 20.0]
    """
    whole = _comparable(asked := estimate_of(fit))
    terms = whole.model.terms
    tried = scoping.droppable(terms) if scope is None else scoping.own_terms(whole.model, scope)
    if held := [term for term in tried if term not in scoping.droppable(terms)]:
        raise ModelError(f"{term_name(held[0])} is part of an interaction, which must go first")
    others = [with_terms(whole, scoping.without(terms, term)) for term in tried]
    return _one_at_a_time(asked, whole, tried, others, [[other, whole] for other in others], test)


@documented
def add1(fit: Fitted, scope: Terms = ".^2", test: str | None = None) -> pd.DataFrame:
    """Add each term of `scope` whose margins are in the model already.

    :param scope: The terms to try, in which ``.`` is the fit's. The default is all their pairs.
    :returns: A frame with a row a model, the reference first: `df`, `reduction`, `df_resid`,
        `deviance`, `statistic`, `p_value` and `aic`.

    >>> glmlib.add1(glmlib.lm("y ~ 1", data), "g").deviance.round(6).tolist()
    [20.0, 4.0]
    """
    whole = _comparable(asked := estimate_of(fit))
    terms = whole.model.terms
    tried = scoping.addable(terms, scoping.read_terms(whole.model, scope))
    others = [with_terms(whole, scoping.including(terms, term)) for term in tried]
    return _one_at_a_time(asked, whole, tried, others, [[whole, other] for other in others], test)


def with_terms(fit: Estimate, terms: Sequence[Term]) -> Estimate:
    other = fit.with_terms(terms)
    if not other.converged:
        warn(f"the fit of {other.formula} did not converge", ConvergenceWarning)
    return other


def _comparable(fit: Estimate) -> Estimate:
    scoping.check_maximum_likelihood(fit.model)
    able(fit.model, ChangesTerms)
    return fit.for_comparison()


def _test_kind(fit: Estimate, test: str | None) -> str:
    if test is None:
        own = "F" if fit.traits.estimates_dispersion else "chisq"
        return "wald" if fit.errors.is_robust or not fit.traits.has_deviance else own
    kind = choose("test", test.lower(), _TESTS)
    if kind != "wald" and not fit.traits.has_deviance:
        raise fit.model.cannot(f'give the {test} test, having no likelihood; use test="wald"')
    if kind == "F" and fit.has_own_df:
        return "wald"
    if fit.errors.is_robust and kind != "wald":
        warn(
            f"the {test} test takes no account of standard errors that are "
            f'{fit.covariance.description}; test="wald" does'
        )
    return kind


def _wald(small: Estimate, large: Estimate, errors: Errors) -> Test:
    """That the coefficients which the smaller model lacks are zero, as in lmtest's waldtest."""
    names = set(small.model.names)
    held = small.model.held_values() if isinstance(small.model, HeldParameters) else {}
    extra = [j for j, name in enumerate(large.model.names) if name not in names]
    offsets = (set(fit.model.design.formula.offsets) for fit in (small, large))
    if not names.issubset(large.model.names) or next(offsets) != next(offsets) or not extra:
        raise ModelError(
            f"Wald's test needs the coefficients of {small.formula!r} to be some of those of "
            f"{large.formula!r}; use glmlib.hypothesis"
        )
    values = np.array([held.get(large.model.names[j], 0.0) for j in extra])
    found = Estimate(large.model, large.solution, errors).test_of_zeros(extra, values)
    # Where an aliased column stands in for one that is left out, less is lost than was tested.
    is_whole = large.traits.is_penalised or found.df == large.rank - small.rank
    return found if is_whole else replace(_NO_TEST, df=_df(small, large))


def _by_likelihood(*fits: Estimate) -> bool:
    """Deviances at different values of theta are not on one scale."""
    return any(fit.traits.estimates_theta for fit in fits)


def _has_random_terms(*fits: Estimate) -> bool:
    return any(fit.has_random_terms for fit in fits)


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
    if not (small.traits.can_profile and large.traits.can_profile):
        # A smooth shrunk to a line adds almost no df, against which any fall would look large.
        df = max(df, 1)
    if kind == "score":
        if not isinstance(row_order(large.model.index, small.model.index), slice):
            raise ModelError("a score test needs the rows of both fits in the same order")
        _, score, information = able(large.model, ScoreTest).point_at(small.model, small.solution)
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
    asked: Estimate,
    whole: Estimate,
    terms: Sequence[Term],
    others: Sequence[Estimate],
    pairs: Sequence[Sequence[Estimate]],
    test: str | None,
) -> pd.DataFrame:
    kind, tests = _test_kind(asked, test), []
    gaussian = whole.traits.distribution == "gaussian" and whole.traits.estimates_dispersion
    for small, large in pairs:
        if kind == "wald":
            tests.append(_wald(small, asked if large is whole else large, asked.errors))
        elif kind == "F" and large.df_resid > 0:
            # R's drop1 and add1, unlike its anova, scale F by the mean deviance.
            tests.append(_test(small, large, kind, large.deviance / large.df_resid, large.df_resid))
        elif kind == "chisq" and gaussian and large.deviance > 0:
            ratio = whole.n_obs * np.log(small.deviance / large.deviance)
            tests.append(Test.chi_squared(ratio, _df(small, large)))
        else:
            tests.append(_test(small, large, kind, whole.deviance_scale, whole.reference_df))
    table = _table(["<none>", *map(term_name, terms)], [whole, *others], pairs, tests, kind, asked)
    return table.assign(aic=[fit.aic for fit in (whole, *others)])


def _table(
    names: Sequence[str],
    fits: Sequence[Estimate],
    pairs: Sequence[Sequence[Estimate]],
    tests: Sequence[Test],
    kind: str,
    asked: Estimate,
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
    if kind == "wald" and asked.has_own_df:
        columns["df_resid"] = [np.nan, *(test.df_resid for test in tests[1:])]
    table = pd.DataFrame(columns, pd.Index(names, name="term"))
    table.attrs["test"] = kind
    if kind == "wald":
        table.attrs |= {"has_own_df": True} if asked.has_own_df else {}
        table.attrs["errors"] = asked.covariance.description
        table.attrs["statistic"] = (
            "F" if asked.traits.estimates_dispersion or asked.has_own_df else "chisq"
        )
    return table


def _nested(fits: Sequence[Estimate]) -> list[Estimate]:
    scoping.check_comparable(fits)
    for fit in fits:
        scoping.check_maximum_likelihood(fit.model)
    kinds = {fit.traits.distribution for fit in fits}
    is_count = kinds == {"poisson", "negative_binomial"} and _by_likelihood(*fits)
    if len(kinds) > 1 and not is_count:
        raise ModelError(
            f"fits from different families ({', '.join(sorted(kinds))}) are not nested; "
            "compare them by AIC with glmlib.compare"
        )
    chain = [fit.for_selection() for fit in fits]
    for pair in pairwise(chain):
        small, large = sorted(pair, key=lambda fit: fit.n_params)
        if not _spans(large, small):
            warn(f"{small.formula!r} is not nested in {large.formula!r}, so the test is not valid")
    return chain


def _spans(large: Estimate, small: Estimate) -> bool:
    """Whether the larger model could give the smaller one's fitted values, where that is known."""
    model, problem = large.model, large.problem
    if problem is None or not model.traits.can_profile or not small.traits.can_profile:
        # A penalised fit with more terms can still be the worse fit.
        is_better = _fall(small, large) > -1e-6 * (1 + abs(large.deviance))
        return (is_better or not model.traits.can_profile) and model.contains(small.model)
    if small.has_random_terms:
        return False
    offset = model.offset
    with np.errstate(all="ignore"):
        fitted = small.rows.fitted[row_order(model.index, small.model.index)]
        eta = problem.link.link(fitted) - offset
    # Means within rounding of an edge no longer tell what their predictor was.
    clear = np.abs(problem.link.slope(np.nan_to_num(eta + offset, posinf=0, neginf=0))) > 1e-8
    return spans(model.design.matrix, eta, np.isfinite(eta) & clear & (model.weights > 0))

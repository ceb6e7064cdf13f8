"""The other models, each against the fastest tool that a user could pick."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import glmlib
from benchmarks import data
from benchmarks.in_r import beside_r, dataset
from benchmarks.timing import show, side_by_side
from glmlib.foundation.arrays import Array

_Fitting = Callable[[pd.DataFrame], glmlib.Fit]
SLOPES, LOGISTIC = "y ~ x + z + (1 + x | g)", "yes ~ x + z + (1 | g)"
CROSSED, ABSORBED = "y ~ (1 | s) + (1 | d) + (1 | dept)", "y ~ u + v + w | a + b"
DISTRICTS = "y ~ x + (1 | pupil) + (1 | teacher)"
SMOOTHS, LIFETIME = "y ~ s(u) + s(v) + s(w)", f"Surv(time, event) ~ {data.TERMS}"
GRADE, VISITS = f"grade ~ {data.TERMS}", f"visits ~ {data.TERMS} | x0 + x1"
#: For each model: how to fit it, how to draw its data, and their usual number of rows.
MODELS: dict[str, tuple[_Fitting, Callable[[int], pd.DataFrame], int]] = {
    "Mixed, with slopes": (partial(glmlib.mixed, SLOPES), data.grouped, 100_000),
    "Mixed, crossed": (partial(glmlib.mixed, CROSSED), data.crossed, 73_000),
    "Mixed, crossed locally": (partial(glmlib.mixed, DISTRICTS), data.districts, 50_000),
    "Logistic mixed": (partial(glmlib.mixed, LOGISTIC, family="binomial"), data.grouped, 100_000),
    "Absorbed Poisson": (partial(glmlib.glm, ABSORBED, family="poisson"), data.panel_counts, 10**6),
    "Three smooths": (partial(glmlib.gam, SMOOTHS), data.curves, 100_000),
    "Weibull": (partial(glmlib.censored, LIFETIME), data.outcomes, 100_000),
    "Cox": (partial(glmlib.cox, LIFETIME), data.outcomes, 100_000),
    "Ordinal": (partial(glmlib.ordinal, GRADE), data.outcomes, 100_000),
    "Multinomial": (partial(glmlib.multinomial, GRADE), data.outcomes, 100_000),
    "Zero-inflated": (
        partial(glmlib.zero_inflated, VISITS, family="negative_binomial"),
        data.outcomes,
        100_000,
    ),
    "Estimating equations": (
        partial(glmlib.gee, "yes ~ x + z", family="binomial", groups="g"),
        data.grouped,
        100_000,
    ),
    "Conditional logistic": (
        partial(glmlib.conditional_logistic, "yes ~ x + z + strata(g)"),
        data.grouped,
        100_000,
    ),
}


def agreement(fit: glmlib.Fit, peer: Array) -> str:
    """Peers run at their defaults, where polr stops a few hundredths of an error short."""
    gap = float(np.abs((fit.coef[: len(peer)] - peer) / fit.se[: len(peer)]).max())
    if not gap < 0.1:
        raise SystemExit(f"the estimates differ by {gap:.1e} errors, so the times mean nothing")
    return f"Estimates agree to {gap:.0e} of an error."


def _against(
    title: str, fitting: _Fitting, frame: pd.DataFrame, peer: Callable[[], Array], target: float
) -> None:
    note = agreement(fitting(frame), peer())
    show(title, *side_by_side(lambda: fitting(frame).se, peer, 5), target, note)


def _against_r(
    title: str,
    fitting: _Fitting,
    frame: pd.DataFrame,
    call: str,
    answer: str,
    target: float,
    calls: int = 1,
) -> None:
    *times, found = beside_r(lambda: fitting(frame).se, frame, call, answer, calls)
    show(title, *times, target, agreement(fitting(frame), found))


def mixed() -> None:
    import glmm

    def against_glmm(
        title: str, formula: str, frame: pd.DataFrame, target: float, family: str = "gaussian"
    ) -> None:
        def peer() -> Array:
            return glmm.fit(frame, formula, family, satterthwaite=False).beta

        fitting = partial(glmlib.mixed, formula, family=family)
        _against(f"{title}, against glmm", fitting, frame, peer, target)

    frame, ratings = data.grouped(100_000), dataset("InstEval")
    ratings[["s", "d", "dept"]] = ratings[["s", "d", "dept"]].astype(str).astype("category")
    against_glmm("Mixed, 100,000 rows, 2,000 groups with slopes", SLOPES, frame, 1)
    against_glmm("Mixed, InstEval", "y ~ service + (1 | s) + (1 | d) + (1 | dept)", ratings, 1)
    against_glmm("Logistic mixed, 100,000 rows, 2,000 groups", LOGISTIC, frame, 1, "binomial")
    formula, answer = "Reaction ~ Days + (Days | Subject)", "lme4::fixef(fit)"
    fitting, call = partial(glmlib.mixed, formula), f"lme4::lmer({formula}, d)"
    _against_r(
        "Mixed, sleepstudy, against lme4", fitting, dataset("sleepstudy"), call, answer, 1, 30
    )
    formula = "r2 ~ Anger + Gender + btype + situ + (1 | id) + (1 | item)"
    fitting = partial(glmlib.mixed, formula, family="binomial")
    call = f"lme4::glmer({formula}, d, binomial)"
    _against_r(
        "Logistic mixed, VerbAgg, against lme4", fitting, dataset("VerbAgg"), call, answer, 10
    )
    fitting, call = partial(glmlib.mixed, DISTRICTS), f"lme4::lmer({DISTRICTS}, d)"
    title = "Mixed, 500,000 rows, 50,000 and 10,000 levels crossed locally, against lme4"
    _against_r(title, fitting, data.districts(500_000), call, answer, 2)


def absorbed() -> None:
    import pyfixest

    fitting, draw, n = MODELS["Absorbed Poisson"]
    frame = draw(n)
    title = "Poisson, 1,000,000 rows, 10,000 + 500 absorbed levels, against pyfixest"
    _against(title, fitting, frame, lambda: pyfixest.fepois(ABSORBED, frame).coef().to_numpy(), 3)


def smooths() -> None:
    fitting, draw, n = MODELS["Three smooths"]
    frame, call = draw(n), f"mgcv::bam({SMOOTHS}, data = d, discrete = TRUE)"
    *times, fitted = beside_r(lambda: fitting(frame).se, frame, call, "fitted(fit)[1:1000]")
    gap = np.abs(fitting(frame).fitted[:1000] - fitted).max()
    if not gap < 0.02:
        raise SystemExit(f"the curves differ by {gap:.1e}, so the times mean nothing")
    show("Three smooths, 100,000 rows, against bam", *times, 1 / 2, f"Curves agree to {gap:.0e}.")


def others() -> None:
    frame, lifetime = data.outcomes(100_000), f"survival::{LIFETIME}"
    peers = {
        "Weibull": (f"survival::survreg({lifetime}, d)", "coef(fit)", 3),
        "Cox": (f"survival::coxph({lifetime}, d)", "coef(fit)", 3),
        "Ordinal": (f"MASS::polr(factor(grade) ~ {data.TERMS}, d)", "coef(fit)", 5),
        "Multinomial": (
            f"nnet::multinom({GRADE}, d, trace = FALSE)",
            "t(coef(fit))",
            5,
        ),
        "Zero-inflated": (f"pscl::zeroinfl({VISITS}, d, dist = 'negbin')", "coef(fit)", 10),
    }
    for name, peer in peers.items():
        title = f"{name}, 100,000 rows, against {peer[0].partition('(')[0]}"
        _against_r(title, MODELS[name][0], frame, *peer)


def main() -> None:
    warnings.simplefilter("ignore")
    for part in (mixed, absorbed, smooths, others):
        part()

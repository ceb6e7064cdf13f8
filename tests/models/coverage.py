"""How often 95% intervals for a slope cover it: python -m tests.models.coverage [replicates]."""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import glmlib

SLOPE, GROUPS, SIZE = 0.4, 60, 8


def study(rng):
    n, g = GROUPS * SIZE, np.repeat(range(GROUPS), SIZE)
    x, z = rng.normal(size=n) + rng.normal(size=GROUPS)[g], rng.normal(size=n)
    plain, h = SLOPE * x, rng.integers(0, 10, n)
    eta = plain + rng.normal(0, 0.6, GROUPS)[g]
    spread = partial(rng.negative_binomial, 2)
    lifetime, end = rng.exponential(np.exp(-eta)), rng.exponential(2, n)
    weibull = np.exp(plain) * rng.weibull(2, n)
    beyond = spread(2 / (2 + np.exp(1 + plain)), (200, n))
    few = g // 8
    return pd.DataFrame(
        {
            **{"g": g, "h": h, "x": x, "z": z, "few": few, "level": rng.normal(size=8)[few]},
            "normal": rng.normal(size=8)[few] + rng.normal(size=n),
            "binary": rng.random(n) < expit(eta),
            "count": rng.poisson(np.exp(eta)),
            "spread": spread(2 / (2 + np.exp(1 + eta))),
            "size": rng.gamma(3, np.exp(eta) / 3),
            "inflated": beyond[0] * (rng.random(n) < expit(1 + z)),
            "hurdled": beyond[(beyond > 0).argmax(axis=0), range(n)] * (rng.random(n) < expit(z)),
            **{"time": np.minimum(lifetime, end), "event": lifetime < end},
            **{"low": np.floor(2 * weibull) / 2, "high": np.ceil(2 * weibull) / 2},
            "limited": np.maximum(plain + rng.normal(size=n), 0),
        }
    )


NB = {"family": "negative_binomial"}
MODELS = {
    "mixed, normal, 8 groups": ("mixed", "I(normal + 0.4 * level) ~ level + (1 | few)", {}),
    "mixed, binomial": ("mixed", "binary ~ x + (1 | g)", {"family": "binomial"}),
    "mixed, Poisson": ("mixed", "count ~ x + (1 | g)", {"family": "poisson"}),
    "mixed, negative binomial": ("mixed", "spread ~ x + (1 | g)", NB),
    "mixed, gamma": ("mixed", "size ~ x + (1 | g)", {"family": "gamma", "link": "log"}),
    "zero-inflated": ("zero_inflated", "inflated ~ x | z", NB),
    "hurdle": ("hurdle", "hurdled ~ x | z", NB),
    "Cox, stratified": ("cox", "Surv(time, event) ~ x + strata(g)", {}),
    "conditional logistic": ("conditional_logistic", "binary ~ x + strata(g)", {}),
    "tobit": (
        "censored",
        'Surv(limited, limited > 0, type = "left") ~ x',
        {"distribution": "gaussian"},
    ),
    "Weibull, in intervals": ("censored", 'Surv(low, high, type = "interval2") ~ x', {}),
    "estimating equations": ("gee", "count ~ x", {"family": "poisson", "groups": "g"}),
    **{
        f"estimating equations, HC3, {count} groups": (
            "gee",
            "count ~ x",
            {"family": "poisson", "groups": "g", "vcov": "HC3", "subset": f"g < {count}"},
        )
        for count in (10, 20, 60)
    },
    "absorbed, clustered": ("glm", "spread ~ x | g + h", {"family": "poisson", "cluster": "g"}),
}


def covers(data, kind, formula, options):
    fit = getattr(glmlib, kind)(formula, data, **options)
    name = next(name for name in fit.coef.index if name.endswith(("x", "level")))
    low, high = fit.confint(method="satterthwaite").loc[name]
    return low < SLOPE < high


if __name__ == "__main__":
    warnings.simplefilter("ignore", glmlib.GlmlibWarning)
    studies = [study(np.random.default_rng(seed)) for seed in range(int([*sys.argv, 1000][1]))]
    for title, model in MODELS.items():
        print(
            f"| {title} | {np.mean([covers(data, *model) for data in studies]):.1%} |", flush=True
        )

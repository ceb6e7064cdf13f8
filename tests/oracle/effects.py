"""Random models and questions, against emmeans and marginaleffects.

`python -m tests.oracle.effects SEED COUNT` asks R and lists the disagreements. With no arguments
it rewrites effects.json, which the tests replay.
"""

import json
import random
import subprocess
import sys
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

import glmlib
from tests.oracle import FOLDER

STORED = 1, 400
_A_MODEL = 8


class Kind(NamedTuple):
    function: str
    response: str
    options: dict
    #: R's call, with {} for the formula.
    r: str
    #: Whether a contrast on the response's scale is a ratio.
    has_ratios: bool = False
    #: What marginaleffects calls our scales.
    types: dict = {"response": "response", "link": "link"}
    more: str = ""
    #: R's optimiser or its differences leave this much error.
    tolerance: float = 2e-5


def _glm(response, family, link, r_family=None, **more):
    r = f'glm({{}}, {r_family or family}("{link}"), d, control = tight)'
    options = {"family": family, "link": link}
    return Kind("glm", response, options, r, link in ("log", "logit"), **more)


PLAIN = {"response": "response"}
KINDS = [
    Kind("lm", "growth", {}, "lm({}, d)", types=PLAIN),
    Kind("lm", "growth", {"weights": "w"}, "lm({}, d, weights = w)", types=PLAIN),
    Kind("lm", "log(positive)", {}, "lm({}, d)", True, PLAIN),
    Kind("lm", "log10(positive)", {}, "lm({}, d)", True, PLAIN),
    Kind("lm", "log(count + 0.5)", {}, "lm({}, d)", True, PLAIN),
    Kind("lm", "sqrt(positive)", {}, "lm({}, d)", types=PLAIN),
    _glm("count", "poisson", "log"),
    _glm("count", "poisson", "log", more=" + offset(log(trials))"),
    _glm("count", "poisson", "sqrt"),
    _glm("spread", "quasipoisson", "log"),
    _glm("right", "binomial", "logit"),
    _glm("right", "binomial", "cloglog"),
    _glm("cbind(hits, trials - hits)", "binomial", "probit"),
    _glm("positive", "gamma", "inverse", "Gamma"),
    _glm("sqrt(positive)", "gamma", "log", "Gamma")._replace(has_ratios=False),
    _glm("count", "poisson", "log", more=" | rater"),
    _glm("cbind(hits, trials - hits)", "binomial", "logit", more=" | rater"),
    Kind("glm", "spread", {"family": "negative_binomial"}, "glm.nb({}, d, control = tight)", True),
    Kind("censored", "Surv(positive, event)", {}, "survreg({}, d, rel.tolerance = 1e-13)", True),
    Kind(
        "cox",
        "Surv(positive, event)",
        {},
        "coxph({}, d, eps = 1e-11)",
        True,
        {"response": "risk", "link": "lp"},
    ),
    Kind(
        "ordinal",
        "rank",
        {},
        "ordinal::clm({}, data = d, gradTol = 1e-10)",
        types={"response": "prob"},
    ),
    Kind(
        "multinomial",
        "rank",
        {},
        "nnet::multinom({}, d, Hess = TRUE, reltol = 1e-15, maxit = 1e4, trace = FALSE)",
        types={"response": "probs"},
        tolerance=1e-4,
    ),
    Kind(
        "mixed",
        "growth",
        {},
        "lme4::lmer({}, d)",
        types=PLAIN,
        more=" + (1 | site)",
        tolerance=1e-3,
    ),
    Kind(
        "mixed",
        "spread",
        {"family": "poisson"},
        "lme4::glmer({}, d, poisson, lme4::glmerControl('bobyqa', tolPwrss = 1e-12))",
        True,
        more=" + (1 | site)",
        tolerance=1e-3,
    ),
    Kind(
        "gee",
        "count",
        {"family": "poisson", "groups": "site"},
        "geepack::geeglm({}, poisson, d, id = site, corstr = 'exchangeable', epsilon = 1e-10)",
        True,
    ),
    Kind(
        "gam",
        "wave",
        {},
        "gam({}, data = d, method = 'REML')",
        types=PLAIN,
        more=" + s(z, k = 5)",
        tolerance=1e-3,
    ),
    *(
        Kind(
            ours,
            "none",
            {},
            f"pscl::{r}({{}}, d, reltol = 1e-15, maxit = 1e4)",
            types=PLAIN,
            more=more,
            tolerance=1e-3,
        )
        for ours, r in (("zero_inflated", "zeroinfl"), ("hurdle", "hurdle"))
        for more in (" | x", " + offset(log(trials)) | g")
    ),
]
TERMS = [
    *["x + g + h", "x * g + h", "g * h + x", "g * h * x", "log(x) * h + g", "poly(x, 2) + g + h"],
    *[
        "ns(x, knots = c(0.8, 1.3), Boundary.knots = c(0, 2.2)) + g + h",
        "g / h + x",
        "x + g + factor(w):x + h",
        "scale(x) * g + h",
    ],
    *["x + I(x^2) * h + g", "g + h + x * left", "g + h + x + g:plot", "(g + h) * sqrt(x)"],
    *["x + h + g + factor(w) + x:w", "g:h + x", "0 + g + h + x"],
]
ROWS = {
    "all": "x > 0",
    "uneven": "index % 5 > 0 and (index % 3 > 0 or g != 'b')",
    "an empty cell": "g != 'a' or h != 'u'",
}


def rows_of(name):
    data = pd.read_csv(FOLDER / "data.csv").query(ROWS[name]).sort_values("site", kind="stable")
    sizes = data.g.map({"a": 2, "b": 3, "c": 1})
    plot = data.g + (data.groupby("g").cumcount() // 2 % sizes).astype(str)
    return data.assign(plot=plot, none=data.spread * data.left, rank=data.grade)


def _call(rng, kind, has_categories):
    what = rng.choice(["means", "contrasts", "effects", "effects"])
    if kind.function == "cox" and what == "means":  # emmeans has another reference row.
        what = "contrasts"
    scale = rng.choice([s for s in kind.types if s == "response" or not has_categories])
    if what == "effects":
        variable = rng.choice("xxgh")
        others = [name for name in "gh" if name != variable]
        options = {"variables": variable, "by": rng.choice([None, None, *others])}
        is_ratio = scale == "response" and (kind.function == "cox" or rng.random() < 0.3)
        options["comparison"] = "ratio" if is_ratio else "difference"
        settings = [
            {},
            {},
            {"x": 0.9},
            *([{"h": "v"}] if "h" not in (variable, options["by"]) else []),
        ]
    else:
        factor, other = rng.sample("gh", 2)
        options = {
            "factors" if what == "means" else "factor": factor,
            "by": rng.choice([None, other]),
        }
        if what == "contrasts":
            options["method"] = rng.choice(["pairwise", "revpairwise", "trt.vs.ctrl", "consec"])
        settings = [{}, {}, {"x": 0.9}, {"x": [0.5, 1.5]}, {"g": ["b", "c"]}]
    options |= {"scale": scale, "at": rng.choice(settings)}
    return {"kind": what, "options": {name: value for name, value in options.items() if value}}


def questions(seed, count):
    rng = random.Random(seed)
    for _ in range(count // _A_MODEL):
        kind, terms, rows = rng.choice(KINDS), rng.choice(TERMS), rng.choice([*ROWS, "all"])
        if (
            kind.response == "none"
        ):  # R's optimiser needs few parameters, and left is in the response.
            terms, rows = rng.choice(TERMS[:2] + TERMS[4:6]), "all"
        if kind.function == "gam":  # mgcv answers for aliased terms as if they were not.
            terms, rows = rng.choice(TERMS[:8]), rng.choice(["all", "uneven"])
        has_categories = kind.response == "rank"
        yield (
            kind,
            f"{kind.response} ~ {terms}{kind.more}",
            rows,
            [_call(rng, kind, has_categories) for _ in range(_A_MODEL)],
        )


def ask_r(asked):
    models = [
        {
            "r": kind.r.format(formula.replace("| rater", "+ rater")),
            "csv": rows_of(rows).to_csv(index=False),
            "has_categories": kind.response == "rank",
            "has_ratios": kind.has_ratios,
            "types": kind.types,
            "calls": calls,
            **({"weights": "trials"} if "cbind" in formula else {}),
            **({"weights": "w"} if "weights" in kind.options else {}),
        }
        for kind, formula, rows, calls in asked
    ]
    command = ["Rscript", FOLDER / "effects.R"]
    done = subprocess.run(
        command, input=json.dumps(models), text=True, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def verdicts(question, answers):
    kind, formula, rows, calls = question
    with warnings.catch_warnings(action="ignore"):
        fit = getattr(glmlib, kind.function)(formula, rows_of(rows), **kind.options)
    for call, theirs in zip(calls, answers, strict=True):
        yield _verdict(fit, kind, call, theirs), f"{kind.function}: {formula}, {rows}, {call}"


def _verdict(fit, kind, call, theirs):
    if theirs is None:
        return "R has no answer"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            ours = getattr(glmlib, call["kind"])(fit, **call["options"])[
                ["estimate", "se"]
            ].to_numpy()
        except glmlib.GlmlibError:
            return "refused"
    theirs = np.array(theirs, dtype=float).reshape(-1, 2)
    known, wanted = (values[np.isfinite(values[:, 0])] for values in (ours, theirs))
    tolerance = kind.tolerance * np.array([1, 1]) + [0, 3e-4 * (call["kind"] == "effects")]
    reach = tolerance * (np.abs(wanted) + wanted[:, 1:]) + 1e-8
    found = [((np.abs(wanted - row) <= reach).all(axis=1)).any() for row in known]
    if all(found) and len(known) == len(wanted):
        return "agrees"
    # Where R drops an aliased column and answers all the same, we give NaN and say why.
    if all(found) and any("not estimable" in str(warning.message) for warning in caught):
        return "named as not estimable"
    lone = known[np.logical_not(found)][:1].tolist()
    return f"DIFFERS: {lone} of our {len(known)} is not among {wanted[:6].tolist()}"


def main(seed=None, count=None):
    asked = list(questions(*STORED if seed is None else (int(seed), int(count))))
    answers = ask_r(asked)
    if seed is None:
        lines = ",\n".join(json.dumps(own, separators=(",", ":")) for own in answers)
        (FOLDER / "effects.json").write_text(f"[\n{lines}\n]\n")
    found = [
        pair
        for question, own in zip(asked, answers, strict=True)
        for pair in verdicts(question, own)
    ]
    print(*(f"{call}\n    {verdict}" for verdict, call in found if verdict != "agrees"), sep="\n")
    print(dict(Counter(verdict.split(":")[0] for verdict, _ in found)))


if __name__ == "__main__":
    main(*sys.argv[1:])

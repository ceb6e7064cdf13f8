"""Prints the public surface of the installed glmlib, with every kind of fit and every command."""

import json
import warnings

import glmlib
from tests.released import surface as first

COMMANDS = ["audit", "build"]


def results():
    data = glmlib.read_table(first.DATA)
    fit = glmlib.glm("count ~ x + g", data, "poisson")
    counts = [[3, 1], [1, 3]]
    return {
        "nonlinear()": glmlib.nonlinear("growth ~ a * x / (b + x)", data, {"a": 5, "b": 1}),
        "multinomial()": glmlib.multinomial("grade ~ x", data),
        "bivariate()": glmlib.bivariate("cbind(left, right) ~ x", data),
        "location_scale()": glmlib.location_scale("positive ~ x", data),
        "zero_inflated()": glmlib.zero_inflated("I(spread * left) ~ x", data),
        "hurdle()": glmlib.hurdle("I(spread * left) ~ x", data),
        "cox()": glmlib.cox("Surv(positive, event) ~ x", data),
        "conditional_logistic()": glmlib.conditional_logistic("left ~ x + strata(site)", data),
        "gee()": glmlib.gee("count ~ x", data, "poisson", "site"),
        "regression_table()": glmlib.regression_table([fit]),
        "summary()": fit.summary(),
        "box_cox()": glmlib.box_cox(glmlib.lm("positive ~ x", data)),
        "odds_ratio()": glmlib.tables.odds_ratio(counts),
    }


def surface():
    found = first.surface()
    with warnings.catch_warnings(action="ignore"):
        for label, result in results().items():
            found.update(first.members(label, result))
    for command in COMMANDS:
        found.update({f"glmlib {command} {flag}": None for flag in first.flags([command])})
    # A summary is a str, whose methods are Python's to keep.
    return {k: v for k, v in found.items() if not (k[:9] == "summary()" and hasattr(str, k[10:]))}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{", ",\n".join(lines), "}", sep="\n")

"""What effects and means must satisfy for every kind of model, with no oracle but mathematics."""

import warnings
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import fractional_matrix_power

import glmlib
from glmlib.models.contract.estimate import Estimate, estimate_of
from tests.kinds import MODELS
from tests.oracle import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore:there are only")
DATA = pd.read_csv(FOLDER / "data.csv")
LINEAR = [kind for kind, (_, options) in MODELS.items() if "x + g" in options["formula"]]
WITH_OFFSETS = [kind for kind in LINEAR if kind != "multinomial"]
TERMS = ["x * g + z", "log(x) + g + I(x^2):h", "poly(x, 2) + g + h"]
NUMBERS = ["estimate", "se"]


def fitted(kind, terms="x + g", data=DATA, **more):
    function, options = MODELS[kind]
    formula = options["formula"].replace("x + g", terms)
    return getattr(glmlib, function)(data=data, **options | {"formula": formula} | more)


def average(fit, rows):
    options = {"random": False} if hasattr(fit, "random_effects") else {}
    return fit.predict(rows, **options).to_numpy().reshape(len(rows), -1).mean(axis=0)


def by_hand(fit):
    """As `asked` gives them."""
    slope = (
        average(fit, DATA.assign(x=DATA.x + 1e-5)) - average(fit, DATA.assign(x=DATA.x - 1e-5))
    ) / 2e-5
    parts = [rows.assign(x=1.2) for _, rows in DATA.groupby("h")]
    ratios = [
        average(fit, rows.assign(g=level)) / average(fit, rows.assign(g="a"))
        for level in "bc"
        for rows in parts
    ]
    return np.concatenate([slope, *ratios])


def asked(fit):
    ratios = glmlib.effects(fit, "g", by="h", at={"x": 1.2}, comparison="ratio")
    return pd.concat([glmlib.effects(fit, "x"), ratios])[NUMBERS]


def everything(fit, x="x", **at):
    tables = (
        glmlib.effects(fit, [x, "g"]),
        glmlib.means(fit, "g", **at),
        glmlib.contrasts(fit, "g", **at),
    )
    return pd.concat(tables)[NUMBERS].to_numpy(copy=True)


def same(first, second, tolerance=1e-5):
    first, second = np.asarray(first), np.asarray(second)
    assert np.isfinite(second).all()
    np.testing.assert_allclose(first, second, tolerance, tolerance * np.abs(second).max() / 100)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "terms"),
    [(kind, terms) for kind in LINEAR for terms in TERMS] + [("nonlinear", ""), ("gam", "")],
)
def test_an_effect_is_a_change_in_averaged_predictions_and_its_error_the_jacobians(kind, terms):
    fit = fitted(kind, terms)
    found, own = asked(fit), estimate_of(fit)
    same(found.estimate, by_hand(fit))
    if "absorbing" in kind:  # Their effects are no parameters; dummies are their check.
        return

    def moved(shift):
        solution = replace(own.solution, params=own.solution.params + shift)
        return by_hand(type(fit)(Estimate(own.model, solution)))

    slopes = [(moved(1e-3 * way) - moved(-1e-3 * way)) / 2e-3 for way in own.covariance.root.T]
    same(found.se, np.linalg.norm(slopes, axis=0), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("errors", [{}, {"vcov": "HC1"}, {"cluster": "batch"}], ids=str)
@pytest.mark.parametrize(
    ("response", "family"),
    [("growth", "gaussian"), ("count", "poisson"), ("cbind(hits, trials - hits)", "binomial")],
)
@pytest.mark.parametrize(
    ("terms", "absorbed", "factor"),
    [
        ("x + g", "site", "g"),
        ("x * g", "site + rater", "g"),
        ("x + g + x:rater", "rater + site", "rater"),
        ("x + g", "site + region", "g"),
        ("x + region + g", "site", "region"),
        ("x + g", "rater:h", "g"),
    ],
)
def test_absorbed_factors_give_what_dummies_give(terms, absorbed, factor, response, family, errors):
    rows = DATA.assign(region=np.where(DATA.site < "s05", "north", "south"), batch=DATA.index % 31)
    rows = rows[(rows.index % 7 > 0) & (rows.hits > 0)]  # Levels of unequal sizes.
    with pytest.warns(glmlib.GlmlibWarning) if factor == "region" else nullcontext():
        fits = [
            glmlib.glm(f"{response} ~ {right}", rows, family, **errors)
            for right in (f"{terms} | {absorbed}", f"{terms} + {absorbed}")
        ]
    calls = [
        lambda fit: glmlib.effects(fit, ["x", "g" if factor == "region" else factor], by="left"),
        lambda fit: glmlib.effects(fit, "x", comparison="ratio"),
        lambda fit: glmlib.means(fit, factor),
        lambda fit: glmlib.contrasts(fit, factor),
    ]
    for call in calls:
        same(*(call(fit)[NUMBERS] for fit in fits), 1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", WITH_OFFSETS)
def test_an_offset_is_the_same_in_the_formula_as_in_the_argument(kind):
    rest = " | x + g" if kind in ("zero_inflated", "hurdle") else ""
    inside = fitted(kind, f"x + g + offset(log(w * x) / 4){rest}")
    apart = fitted(kind, f"x + g{rest}", offset="log(w * x) / 4")
    for at in ({}, {"at": {"w": 2}}):
        same(everything(inside, **at), everything(apart, **at))
    same(asked(apart).estimate, by_hand(apart))
    if "absorbing" not in kind:
        grid = pd.DataFrame({"g": list("abc"), "x": DATA.x.mean(), "w": DATA.w.mean()})
        predicted = [average(apart, grid[k : k + 1]) for k in range(3)]
        same(glmlib.means(apart, "g").estimate, np.ravel(predicted))


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINEAR)
def test_units_origins_contrasts_and_the_order_of_rows_change_nothing_else(kind):
    first = everything(fitted(kind, "x * g"))
    rows = DATA.assign(far=1e4 * DATA.x - 3e5).sample(frac=1, random_state=2)
    other = everything(fitted(kind, "far * C(g, Sum)", rows), "far")
    slopes = len(glmlib.effects(fitted(kind), "x"))
    other[:slopes] *= 1e4
    if kind in ("cox", "conditional_logistic"):  # Only ratios do not depend on the reference row.
        first, other = first[-3:], other[-3:]
    same(other, first, 1e-4)


@pytest.mark.parametrize(
    "kind",
    [
        "glm",
        "censored",
        "ordinal",
        "multinomial",
        "bivariate",
        "zero_inflated",
        "hurdle",
        "absorbing_glm",
    ],
)
def test_frequency_weights_are_repeated_rows(kind):
    repeated = DATA.loc[DATA.index.repeat(DATA.w)].reset_index(drop=True)
    fits = fitted(kind, weights="w"), fitted(kind, data=repeated)
    same(*(everything(fit, at={"x": 1}) for fit in fits))


@pytest.mark.parametrize(
    "term",
    [
        "log(dose)",
        "sqrt(dose)",
        "log(dose + 1e-9)",
        "I(1 / (dose + 1e-3))",
        "log(1e4 + 1e-3 - dose)",
    ],
)
def test_slopes_across_many_orders_of_magnitude(term):
    dose = np.geomspace(1e-7, 1e4, 60)
    rows = pd.DataFrame({"dose": dose, "y": np.sin(np.arange(60)) + np.log(dose)})
    fit = glmlib.lm(f"y ~ {term}", rows)
    exact = {
        "log(dose)": 1 / dose,
        "sqrt(dose)": 0.5 / np.sqrt(dose),
        "log(dose + 1e-9)": 1 / (dose + 1e-9),
        "I(1 / (dose + 1e-3))": -1 / (dose + 1e-3) ** 2,
        "log(1e4 + 1e-3 - dose)": -1 / (1e4 + 1e-3 - dose),
    }[term].mean()
    same(
        glmlib.effects(fit)[NUMBERS].iloc[0],
        [fit.coef.iloc[1] * exact, fit.se.iloc[1] * abs(exact)],
    )


def test_the_slope_of_a_steep_curve_in_a_long_tailed_variable():
    rows = pd.DataFrame(
        {
            "x": [*np.linspace(-2, 2, 40), 1e6],
            "y": [*(np.arange(40) % 3 + np.arange(40) / 15 > 2), True],
        }
    )
    fit = glmlib.glm("y ~ x", rows, "binomial")
    same(glmlib.effects(fit).estimate, [fit.coef["x"] * np.mean(fit.fitted * (1 - fit.fitted))])


def test_rounding_in_a_raw_polynomial_is_not_taken_for_a_bend():
    rows = DATA.assign(year=2000 + 10 * DATA.x)
    raw, centred = (
        glmlib.lm(f"growth ~ {t}", rows) for t in ("year + I(year^2) + I(year^3)", "poly(year, 3)")
    )
    same(glmlib.effects(raw)[NUMBERS], glmlib.effects(centred)[NUMBERS], 1e-4)


@pytest.mark.parametrize(
    ("response", "back"),
    [
        ("log(positive + 1/2)", lambda v: np.exp(v) - 0.5),
        ("log(0.5 + positive - 0.25)", lambda v: np.exp(v) - 0.25),
        ("log(positive, 10)", lambda v: 10**v),
        ("log(base = 2, x = positive)", lambda v: 2**v),
        ("log1p(positive)", np.expm1),
        ("I(100 * log(positive))", lambda v: np.exp(v / 100)),
        ("I(-log10(positive) / 2)", lambda v: 10 ** (-2 * v)),
        ("I(2 * sqrt(positive + 3/8))", lambda v: (v / 2) ** 2 - 3 / 8),
        ("log(positive / trials)", np.exp),
        ("I(log(positive) - log(trials))", lambda v: v),
    ],
)
def test_a_logarithm_or_a_root_of_the_response_is_undone(response, back):
    fit = glmlib.lm(f"{response} ~ g", DATA)
    linked, found = (glmlib.means(fit, "g", scale=scale) for scale in ("link", "response"))
    same(found.estimate, back(linked.estimate))
    same(found[["low", "high"]], np.sort(back(linked[["low", "high"]].to_numpy())))
    same(
        found.se,
        abs(back(linked.estimate + 1e-6) - back(linked.estimate - 1e-6)) / 2e-6 * linked.se,
    )


@pytest.mark.parametrize(
    ("formula", "family", "link", "sign"),
    [
        ("left ~ g + x", "binomial", "probit", "-"),
        ("positive ~ g + x", "gamma", "inverse", "-"),
        ("sqrt(positive) ~ g + x", "gaussian", "identity", "-"),
        ("count ~ g + x", "poisson", "log", "/"),
        ("log(positive, 10) ~ g + x", "gaussian", "identity", "/"),
    ],
)
def test_contrasts_on_the_responses_scale_compare_the_means_on_it(formula, family, link, sign):
    fit = glmlib.glm(formula, DATA, family, link)
    means = glmlib.means(fit, "g").estimate.to_numpy()
    found = glmlib.contrasts(fit, "g", method="trt.vs.ctrl", scale="response")
    assert found.contrast[0] == f"b {sign} a"
    same(found.estimate, means[1:] - means[0] if sign == "-" else means[1:] / means[0])


def test_strata_have_no_effects_but_hold_those_of_others():
    fit = glmlib.cox("Surv(positive, event) ~ x * strata(h)", DATA)
    for call in (glmlib.effects, glmlib.means, glmlib.contrasts):
        with pytest.raises(glmlib.ModelError, match="h defines the strata"):
            call(fit, "h")
    assert glmlib.effects(fit).variable.tolist() == ["x"]
    within = glmlib.effects(fit, "x", by="h", comparison="ratio")
    same(within.estimate, np.exp(fit.coef.cumsum()))


def test_pairs_whose_joined_labels_are_alike_stay_apart():
    a, b = (
        DATA.g.map({"a": "p:q", "b": "p", "c": "s"}),
        DATA.g.map({"a": "r", "b": "q:r", "c": "t"}),
    )
    rows = DATA.assign(a=a, b=b)
    fit, twin = (glmlib.lm(f"growth ~ x | {absorbed}", rows) for absorbed in ("a:b", "g"))
    same(fit.predict(rows), twin.fitted)
    with pytest.warns(glmlib.GlmlibWarning, match="a:b has no effect for"):
        assert (
            glmlib.lm("growth ~ x | a:b", rows[rows.g != "b"])
            .predict(rows)[rows.g == "b"]
            .isna()
            .all()
        )


def test_a_frame_of_responses_is_paired_with_its_rows_by_label():
    x, shuffled = DATA[["x", "z"]], DATA.sample(frac=1, random_state=1)
    for y, family in ((["count"], "poisson"), (["hits", "trials"], "binomial")):
        fit = glmlib.glm_fit(x, shuffled[y], family, weights=shuffled[["w"]])
        same(fit.coef, glmlib.glm_fit(x, DATA[y], family, weights=DATA.w).coef)


def test_a_row_that_lacks_a_random_slopes_factor_has_no_prediction():
    with warnings.catch_warnings(action="ignore"):
        fit = glmlib.mixed("growth ~ x + (h | site)", DATA)
    assert fit.predict(DATA[:2].assign(h=[None, "u"])).isna().tolist() == [True, False]


@pytest.mark.parametrize("kind", ["HC2", "HC3"])
def test_the_small_sample_corrections_of_estimating_equations(kind):
    """By the papers' own formulas, with each group's working covariance written out."""
    fit = glmlib.gee("count ~ x", DATA, "poisson", "site", vcov=kind)
    alpha, mu = fit.working_correlation.iloc[0, 1], fit.fitted.to_numpy()
    together = DATA.site.to_numpy()[:, None] == DATA.site.to_numpy()
    working = np.sqrt(np.outer(mu, mu)) * (alpha * together + (1 - alpha) * np.eye(len(mu)))
    whiten = np.linalg.inv(np.linalg.cholesky(working))
    slopes = whiten @ (mu[:, None] * np.column_stack([np.ones(len(mu)), DATA.x]))
    rest = np.eye(len(mu)) - slopes @ np.linalg.pinv(slopes)
    inflate = fractional_matrix_power(rest * together, {"HC2": -0.5, "HC3": -1}[kind])
    members = pd.get_dummies(DATA.site).to_numpy()
    weights = (np.linalg.pinv(slopes)[1] @ inflate)[:, None] * members
    se = np.linalg.norm(whiten @ (DATA["count"] - mu) @ weights)
    spread = np.linalg.eigvalsh(weights.T @ rest @ weights)
    reach = stats.t.ppf(0.975, spread.sum() ** 2 / (spread**2).sum()) * se
    same(fit.confint().loc["x"], [fit.coef["x"] - reach, fit.coef["x"] + reach])
    link = glmlib.effects(fit, scale="link")
    same(link[["se", "high"]].iloc[0], [se, fit.coef["x"] + reach])

"""Every registered kind of model, through the whole contract."""

import ast
import json
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest

import glmlib
from glmlib.catalogue.models import KINDS
from glmlib.engine.solution import Solution
from glmlib.models.contract.estimate import Estimate, estimate_of
from glmlib.models.contract.model import Model
from tests.kinds import EXAMPLES, MODELS
from tests.oracle import FOLDER

SOURCE = Path(glmlib.__file__).parent
DATA = pd.read_csv(FOLDER / "data.csv")

pytestmark = pytest.mark.filterwarnings("ignore:there are only")


def fitted(kind, data=DATA, **changes):
    function, options = MODELS[kind]
    return getattr(glmlib, function)(data=data, **options | changes)


@pytest.fixture(scope="module", params=MODELS)
def kind(request):
    return request.param


@pytest.fixture(scope="module")
def fit(kind):
    return fitted(kind)


def predicted(fit, rows):
    """For an average group, with a column for each category."""
    options = {"random": False} if estimate_of(fit).has_random_terms else {}
    return fit.predict(rows, **options).to_numpy().reshape(len(rows), -1)


def test_every_registered_kind_has_an_example():
    assert set(EXAMPLES) == set(KINDS)


def test_the_tables_agree_with_the_values(fit):
    table, glance = fit.tidy(conf_int=True, method="wald"), fit.glance().iloc[0]
    assert list(table["term"]) == list(fit.coef.index) == list(fit.cov.columns)
    np.testing.assert_allclose(table["std_error"], np.sqrt(np.diag(fit.cov)))
    assert (table["conf_low"] < table["estimate"]).all()
    assert fit.converged and glance["n_obs"] == len(fit.augment()) == len(DATA)
    np.testing.assert_allclose(glance["aic"], 2 * fit.n_params - 2 * fit.loglik)
    assert fit.formula in str(fit.summary()) and "<table" in fit._repr_html_()


def test_coefficients_say_what_they_stand_for(fit):
    model = estimate_of(fit).model
    assert len(set(model.names)) == len(model.names) == len(estimate_of(fit).labels)
    assert all(set(c.term) <= set(model.variables) for c in model.coefficients)
    assert set(model.columns) == {"x", "g"}


def test_predicting_the_fitted_rows_gives_the_fitted_values(fit):
    np.testing.assert_allclose(fit.predict(DATA), fit.fitted, atol=1e-9)


def test_a_stored_solution_restores_the_fit(fit):
    own = estimate_of(fit)
    stored = json.loads(json.dumps(own.solution.to_json()))
    restored = Estimate(own.model, Solution.from_json(stored))
    np.testing.assert_allclose(restored.se, fit.se, 1e-14)
    np.testing.assert_array_equal(restored.fitted, fit.fitted)


def test_the_order_of_rows_is_nothing_and_a_missing_value_drops_one(kind, fit):
    spoilt = pd.concat([DATA, DATA[:1].assign(x=np.nan)], ignore_index=True)
    other = fitted(kind, spoilt.sample(frac=1, random_state=1))
    assert other.n_dropped == 1
    np.testing.assert_allclose(other.coef, fit.coef, atol=1e-3 * fit.se.min())


def test_effects_are_averages_of_changes_in_the_predictions(fit):
    def at(**values):
        return predicted(fit, DATA.assign(**values)).mean(axis=0)

    slope = (at(x=DATA.x + 1e-5) - at(x=DATA.x - 1e-5)) / 2e-5
    steps = [at(g=level) - at(g="a") for level in sorted(set(DATA.g))[1:]]
    table = glmlib.effects(fit, ["x", "g"])
    np.testing.assert_allclose(table.estimate, np.concatenate([slope, *steps]), 1e-4, 1e-7)
    assert (table.se > 0).all()


def test_means_are_predictions_at_the_mean_and_contrasts_their_differences(fit):
    grid = pd.DataFrame({"g": sorted(set(DATA.g)), "x": DATA.x.mean()})
    means = glmlib.means(fit, "g")
    model = estimate_of(fit).model
    if model.traits.has_row_errors:
        np.testing.assert_allclose(means.estimate, predicted(fit, grid).ravel(), 1e-8)
    scale = "response" if model.outcome.predictor_names else "link"
    first, *others = glmlib.means(fit, "g", scale=scale).estimate.to_numpy().reshape(len(grid), -1)
    found = glmlib.contrasts(fit, "g", method="trt.vs.ctrl")
    np.testing.assert_allclose(found.estimate, (others - first).T.ravel(), atol=1e-10)


@pytest.mark.slow
def test_clustered_errors_reach_all_that_follows(kind, fit):
    robust = fitted(kind, cluster="site", vcov="HC1")
    np.testing.assert_allclose(robust.coef, fit.coef)
    np.testing.assert_allclose(robust.cov, fit.covariance("HC1", "site"))
    assert "clustered by site" in str(robust.summary())
    assert "clustered by site" in glmlib.regression_table([robust]).to_text()
    for result in (glmlib.effects, glmlib.means, glmlib.contrasts):
        own, table = result(fit, "g"), result(robust, "g")
        assert "clustered by site" in table.attrs["errors"] and not np.allclose(own.se, table.se)


def test_terms_are_tested_and_selected_or_the_model_says_why_not(kind, fit):
    if not estimate_of(fit).model.design.formula.terms:
        with pytest.raises(glmlib.ModelError):
            glmlib.step(fit)
        return
    smaller, table = fit.update(". ~ . - g"), glmlib.drop1(fit)
    pair = glmlib.anova(smaller, fit)
    np.testing.assert_allclose(table.loc["g", "p_value"], pair["p_value"].iloc[1], 1e-4)
    noise = np.random.default_rng(3).normal(size=len(DATA))
    padded = fitted(
        kind,
        DATA.assign(noise=noise),
        formula=MODELS[kind][1]["formula"].replace("+ g", "+ g + noise"),
    )
    criterion = "qicu" if kind == "gee" else "bic"
    assert "noise" in padded.formula and "noise" not in glmlib.step(padded, criterion).formula


def test_diagnostics_end_in_sentences(fit):
    assert all(finding.text.endswith(".") for finding in fit.diagnose()) and fit.diagnose()
    assert len(fit.residuals()) == len(DATA)


def descendants(kind):
    return [kind, *(d for child in kind.__subclasses__() for d in descendants(child))]


def nodes_outside(*folders):
    for path in SOURCE.rglob("*.py"):
        if path.relative_to(SOURCE).parts[0] not in folders:
            yield from ((path, node) for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def test_the_core_stays_small():
    members = {*vars(Model), *Model.__annotations__}
    assert len([name for name in members if not name.startswith("_")]) <= 40


def test_no_model_has_a_method_whose_only_job_is_to_refuse():
    for path in (SOURCE / "models").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.FunctionDef):
                first = node.body[-1 if ast.get_docstring(node) and len(node.body) == 2 else 0]
                assert not isinstance(first, ast.Raise), f"{path}:{node.lineno}"


def test_nothing_outside_the_models_asks_a_models_class():
    for kind in KINDS.values():
        resolve_name(kind.builder)
    classes = {kind.__name__ for kind in descendants(Model) + descendants(glmlib.Fit)[1:]}
    for path, node in nodes_outside("models"):
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
            asked = {name.id for name in ast.walk(node.args[1]) if isinstance(name, ast.Name)}
            assert not asked & classes, f"{path}:{node.lineno}"


def test_nothing_outside_the_fits_touches_a_fits_private_parts():
    for path, node in nodes_outside("fits"):
        if isinstance(node, ast.Attribute) and node.attr in ("_estimate", "_model", "_solution"):
            assert ast.unparse(node.value) == "self", f"{path}:{node.lineno}"

"""The template gives the gamma GLM's estimates, as the theory says, whatever it is asked for."""

import inspect
from pathlib import Path

import numpy as np
import pytest

import glmlib
from glmlib.catalogue.models import KINDS, Kind
from glmlib.fits.building import Recipe
from tests.models.exponential import Exponential


@pytest.fixture
def exponential(monkeypatch, data):
    monkeypatch.setitem(KINDS, "exponential", Kind("tests.models.exponential:Exponential"))
    return lambda formula, **more: Recipe("exponential", {"formula": formula, **more}, data).fit()


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("positive ~ x + g", {"weights": "count + 1"}),
        ("positive ~ x + offset(z)", {}),
        ("positive ~ x", {"offset": "z", "subset": "g != 'a'"}),
        ("positive ~ x + I(2 * x) + g", {}),
    ],
)
def test_it_heeds_weights_offsets_subsets_and_aliased_columns(exponential, data, formula, options):
    fit, twin = (
        exponential(formula, **options),
        glmlib.glm(formula, data, "gamma", "log", **options),
    )
    assert fit.aliased == twin.aliased
    np.testing.assert_allclose(fit.coef, twin.coef, 1e-6)
    np.testing.assert_allclose(
        fit.predict(data[data.g != "a"]), twin.predict(data[data.g != "a"]), 1e-6
    )
    np.testing.assert_allclose(fit.cov, twin.covariance("observed") / twin.dispersion, 1e-5)
    for kind in ("deviance", "pearson", "working"):
        np.testing.assert_allclose(fit.residuals(kind), twin.residuals(kind), atol=1e-6)


def test_it_refuses_what_it_cannot_fit(exponential):
    with pytest.raises(glmlib.DataError, match="outside 0 to inf in rows"):
        exponential("z ~ x")
    with pytest.raises(glmlib.FormulaError, match="needs glmlib.gam"):
        exponential("positive ~ s(x)")


def test_the_manual_shows_it():
    page = Path(glmlib.__file__).parents[1] / "docs/architecture.md"
    assert inspect.getsource(Exponential) in page.read_text("utf-8")

import numpy as np
import pytest
from matplotlib.figure import Figure

import glmlib
from glmlib import plots
from tests.oracle import agree


@pytest.fixture
def fit(data):
    return glmlib.glm("count ~ x + g", data, "poisson")


@pytest.mark.parametrize(
    "name",
    [
        "residuals",
        "qq",
        "scale_location",
        "influence",
        "observed",
        "coefficients",
        "rootogram",
        "mean_variance",
    ],
)
def test_a_plot_draws_on_the_axes_given_and_labels_them(name, fit):
    ax = Figure().subplots()
    assert getattr(plots, name)(fit, ax=ax) is ax
    assert ax.get_xlabel() and ax.has_data()


def test_an_effect_plot_draws_the_predictions(fit):
    x, y = plots.effect(fit, "x", ax=Figure().subplots(), at={"g": "b"}).lines[0].get_data()
    agree(y, fit.predict({"x": x, "g": "b"}))


def test_the_panel_names_an_outlier(data):
    data.loc[7, "count"] = 40
    figure = glmlib.glm("count ~ x", data, "poisson").plot(Figure())
    assert ["row 7" in [text.get_text() for text in ax.texts] for ax in figure.axes] == [True] * 4


def test_many_points_are_binned():
    x = np.random.default_rng(0).normal(size=(20_000, 2))
    ax = plots.residuals(glmlib.glm_fit(x[:, :1], x[:, 1]), Figure().subplots())
    assert ax.collections[0].get_array().sum() == 20_000

"""`subset=` against R's answers, and against the same rows given by themselves."""

import json

import numpy as np
import pandas as pd
import pytest

import glmlib
from glmlib.cli.main import main
from tests.kinds import MODELS
from tests.oracle import FOLDER

pytestmark = pytest.mark.filterwarnings("ignore:there are only")


@pytest.mark.parametrize("name", MODELS)
def test_a_subset_is_its_rows_alone_and_loses_its_empty_levels(name, data):
    kind, given = MODELS[name]
    given = given | ({"start": {"a": [5, 5], "b": 1}} if kind == "nonlinear" else {})
    data.loc[:9, "x"] = np.nan
    chosen = data.g != "a"
    alone = getattr(glmlib, kind)(data=data[chosen], **given, cluster="site")
    for subset in ("g != 'a'", chosen, chosen.to_numpy()):
        fit = getattr(glmlib, kind)(data=data, **given, subset=subset, cluster="site")
        pd.testing.assert_frame_equal(fit.tidy(), alone.tidy())
        pd.testing.assert_frame_equal(glmlib.effects(fit), glmlib.effects(alone))
        assert fit.left_out == {"missing": chosen[:10].sum(), "subset": (~chosen).sum()}
        assert fit.n_dropped == chosen[:10].sum()
        assert f"{(~chosen).sum()} dropped by the subset" in fit.summary()


@pytest.mark.parametrize(
    ("formula", "subset", "coef", "n_obs", "n_dropped"),
    [
        (
            "count ~ poly(x, 2) + g",
            "g != 'a'",
            [1.715923616, 1.292949761, -0.140443607, -0.349657158],
            58,
            0,
        ),
        ("count ~ scale(x)", "gappy > 0.5", [1.459595825, 0.122745472], 34, 3),
        ("count ~ x", "-c(3, 7)", [1.313215292, 0.212188119], 88, 0),
        ("count ~ x", "11:60", [1.314217699, 0.217274606], 50, 0),
        ("count ~ I(x - mean(x))", "z > 0", [1.493164978, 0.178825508], 50, 0),
    ],
)
def test_as_in_r(formula, subset, coef, n_obs, n_dropped, data):
    """Bases learn from all the rows, and a row whose condition is NA counts as missing."""
    fit = glmlib.glm(formula, data, "poisson", subset=subset)
    np.testing.assert_allclose(fit.coef, coef, atol=1e-7)
    assert (fit.n_obs, fit.n_dropped) == (n_obs, n_dropped)


def test_what_is_wrong_outside_the_subset_does_no_harm(data):
    fit = glmlib.lm("positive ~ log(z)", data, weights="sqrt(z)", subset="z > 0")
    assert fit.left_out == {"missing": 0, "subset": (data.z <= 0).sum()}


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ("left", "true or false for each row, as left == 1 would be"),
        (np.arange(90) % 2, "true or false for each row"),
        ("x > 100", "x > 100 holds in none"),
        ("c(1, 1, 2)", "a row twice"),
        ("1:91", "no value number 91 among 90"),
        ([True, False], "the data have 90 rows"),
        ("gg == 1", "did you mean 'g'"),
    ],
)
def test_what_is_no_subset_is_refused(subset, message, data):
    with pytest.raises(glmlib.GlmlibError, match=message):
        glmlib.lm("positive ~ x", data, subset=subset)


def test_the_command_and_its_report_count_the_subset_apart(tmp_path, capsys, data):
    flags = ["--subset", "g != 'a'", "--json", "--report", str(page := tmp_path / "a.html")]
    assert main(["fit", str(FOLDER / "data.csv"), "positive ~ gappy + g", *flags]) == 0
    found, chosen = json.loads(capsys.readouterr().out), data[data.g != "a"]
    assert (found["n_obs"], found["n_dropped"]) == (chosen.gappy.count(), chosen.gappy.isna().sum())
    text = page.read_text(encoding="utf-8")
    assert f"{90 - len(chosen)} were left out by the subset" in text
    assert "subset = g != " in text and "subset=" in text

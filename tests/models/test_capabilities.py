"""Which kind of model does what: the manual's table is the pin, and every cell of it is run."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import glmlib
from tests.kinds import MODELS
from tests.models.test_contract import DATA, fitted

pytestmark = pytest.mark.filterwarnings("ignore:there are only")

CALLS = {
    "leverage, Cook's distance, Pearson residuals": lambda fit: [
        fit.leverage(),
        fit.cooks_distance(),
        fit.residuals("pearson"),
    ],
    "robust errors, HC0 and HC1": lambda fit: [fit.covariance("HC0"), fit.covariance("HC1")],
    "HC2 and HC3": lambda fit: [fit.covariance("HC2"), fit.covariance("HC3")],
    "clustered HC2 and HC3": lambda fit: [fit.covariance("HC3", "site")],
    "expected information": lambda fit: [fit.covariance("expected")],
    "observed information": lambda fit: [fit.covariance("observed")],
    "profile intervals": lambda fit: [fit.confint(method="profile", names=fit.coef.index[1])],
    "`update`, `drop1`, `step`": lambda fit: [
        glmlib.drop1(fit).p_value[1:],
        fit.update(". ~ .").coef,
    ],
    "score tests of terms": lambda fit: [glmlib.drop1(fit, "g", test="score").p_value[1:]],
    "confidence intervals in `predict`": lambda fit: [predicted(fit, "confidence")],
    "prediction intervals": lambda fit: [predicted(fit, "prediction")],
    "quantile residuals": lambda fit: [fit.residuals("quantile")],
    "`simulate`, `bootstrap`": lambda fit: [fit.simulate(1, 1), glmlib.bootstrap(fit, 2, 1).coef],
    "`simulation_checks`": lambda fit: [glmlib.simulation_checks(fit, 19)],
    "`dfbetas`": lambda fit: [fit.dfbetas()],
    "`vif`": lambda fit: [fit.vif()],
    "`goodness_of_fit`": lambda fit: [glmlib.goodness_of_fit(fit).pearson.statistic],
    "`link_test`": lambda fit: [glmlib.link_test(fit).statistic],
    "`proportional_odds_test`": lambda fit: [glmlib.proportional_odds_test(fit).statistic],
    "`proportional_hazards_test`": lambda fit: [glmlib.proportional_hazards_test(fit)],
}


def predicted(fit, interval):
    options = {"random": False} if hasattr(fit, "random_effects") else {}
    return fit.predict(DATA[:3], interval=interval, **options)


def pinned():
    """From rows such as `| what | all but `a`, `b` |` or `| what | `a`, `b` |`."""
    page = (Path(glmlib.__file__).parents[1] / "docs/capabilities.md").read_text("utf-8")
    found = {}
    for what, kinds in re.findall(r"^\| (.+) \| (.+) \|$", page, re.M)[2:]:
        named = {kind.replace(" ", "_") for kind in re.findall(r"`(.+?)`", kinds)}
        assert named <= set(MODELS)
        found[what] = set(MODELS) - named if kinds.startswith("all") else named
    return found


def test_the_table_has_every_call():
    assert list(pinned()) == list(CALLS)


example = cache(fitted)


@pytest.mark.parametrize("what", CALLS)
@pytest.mark.parametrize("kind", MODELS)
def test_a_kind_does_what_the_table_says_and_refuses_the_rest(kind, what):
    if kind not in pinned()[what]:
        with pytest.raises(glmlib.ModelError, match=r"this model \(.+\) cannot "):
            CALLS[what](example(kind))
        return
    for values in CALLS[what](example(kind)):
        assert np.size(values) and np.isfinite(np.asarray(values, dtype=float)).all()

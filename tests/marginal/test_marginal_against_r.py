"""Robust errors against sandwich, means against emmeans, and effects against R's predict()."""

import json

import numpy as np
import pytest

import glmlib
from tests.oracle import FOLDER, agree

R = json.loads((FOLDER / "marginal.json").read_text())
FIVE = ["estimate", "se", "low", "high", "p_value"]
# R gets this model's variances from an optimiser's differences.
ROUGH = {"mixed": 1e-5}

pytestmark = pytest.mark.filterwarnings("ignore:there are only|clustering in several|not estimable")


def cases(kind):
    chosen = [case for case in R["cases"] if case["kind"] == kind]
    names = [f"{case['model']} {json.dumps(case['options'])}" for case in chosen]
    return pytest.mark.parametrize("case", chosen, ids=names)


def fitted(case, data, **errors):
    call = dict(R["models"][case["model"]])
    data = data.assign(block=R["block"])
    if call.pop("rows", None):
        data = data[(data.g != "a") | (data.h != "u")]
    return getattr(glmlib, call.pop("type"))(data=data, **call, **errors)


@cases("cov")
def test_sandwiches(case, data):
    theirs = np.array(case["values"])
    scale = np.sqrt(np.abs(np.outer(theirs.diagonal(), theirs.diagonal())))
    ours = fitted(case, data, **case["options"]).cov
    agree(ours / scale, theirs / scale, 0, 10 * ROUGH.get(case["model"], 1e-7))


@cases("wald")
def test_a_clustered_fit_tests_its_terms_by_wald(case, data):
    table = glmlib.drop1(fitted(case, data, cluster="site"))
    agree(table.loc[case["options"]["term"], ["statistic", "p_value"]], case["values"])
    assert table.attrs["errors"].startswith("clustered by site (15 clusters")


@cases("means")
def test_means(case, data):
    ours = glmlib.means(fitted(case, data), **case["options"])
    agree(ours[FIVE], case["values"], ROUGH.get(case["model"], 1e-5), 1e-6)


@cases("clustered means")
def test_means_use_the_errors_asked_for(case, data):
    agree(glmlib.means(fitted(case, data, cluster="site"), "g")[FIVE], case["values"], 1e-5)


@cases("contrasts")
def test_contrasts(case, data):
    ours = glmlib.contrasts(fitted(case, data), **case["options"])
    agree(ours[FIVE], case["values"], ROUGH.get(case["model"], 1e-5), 1e-5)


@cases("effects")
def test_effects(case, data):
    ours = glmlib.effects(fitted(case, data), **case["options"])
    agree(ours[FIVE[:2]], case["values"], ROUGH.get(case["model"], 1e-5), 1e-7)

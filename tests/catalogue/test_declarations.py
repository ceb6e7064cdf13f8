"""What is not made from the catalogue is held against it."""

import dataclasses
import inspect

import numpy as np
import pytest

import glmlib
from glmlib.catalogue import options
from glmlib.catalogue.models import KINDS
from glmlib.families import FAMILIES
from glmlib.fits.building import Recipe
from glmlib.links import LINKS
from glmlib.reading.options import Options
from tests.kinds import MODELS


@pytest.mark.parametrize("name", KINDS)
def test_a_constructor_has_its_kinds_options_defaults_and_class(name):
    signature = inspect.signature(getattr(glmlib, name))
    formula, data, *rest = signature.parameters.values()
    defaults = {p.name: None if p.default is p.empty else p.default for p in rest}
    assert (formula.name, data.name) == ("formula", "data")
    assert defaults == {key: option.default for key, option in KINDS[name].options.items()}
    assert signature.return_annotation == KINDS[name].fit_class


def test_the_named_families_links_and_reading_options_are_the_real_ones():
    assert set(options.FAMILY.choices) == set(FAMILIES)
    assert set(options.LINK.choices) == set(LINKS)
    assert {o.name for o in options.OF_READING} == {f.name for f in dataclasses.fields(Options)}


@pytest.mark.parametrize(
    ("kind", "given", "message"),
    [
        ("mixed", {"reml": "poisson"}, "reml must be True or False, not 'poisson'"),
        ("glm", {"max_iter": "many"}, "max_iter must be a whole number"),
        ("cox", {"ties": "efon"}, "did you mean 'efron'"),
        ("ordinal", {"link": "sqrt"}, "unknown link 'sqrt'"),
        ("glm", {"ties": "exact"}, "ties is not for a model of type glm, but for cox"),
        ("multinomial", {"offset": "o"}, "offset is not for a model of type multinomial: each"),
        ("multinomial", {"formula": "grade ~ x + offset(o)"}, "an offset is not for a model"),
        ("nonlinear", {"offset": "o"}, "write it into the curve"),
    ],
)
def test_a_wrong_option_is_refused_before_any_fit(kind, given, message, data):
    with pytest.raises(glmlib.GlmlibError, match=message):
        Recipe(kind, MODELS[kind][1] | given, data).model()


@pytest.mark.filterwarnings("ignore:there are only")
@pytest.mark.parametrize(
    "name", [name for name, (kind, _) in MODELS.items() if "offset" in KINDS[kind].options]
)
def test_an_offset_is_the_same_as_an_argument_and_as_a_term(name, data):
    kind, given = MODELS[name]
    fit = getattr(glmlib, kind)
    # Without a bar, a two-part model would give its zeros the term as well.
    zeros = " | x + g" if kind in ("zero_inflated", "hurdle") else ""
    formula = given["formula"].replace("+ g", "+ g + offset(z / 5)") + zeros
    as_term, apart = (
        fit(data=data, **given | {"formula": formula}),
        fit(data=data, **given, offset="z / 5"),
    )
    np.testing.assert_allclose(apart.coef, as_term.coef, atol=1e-7)
    assert not np.allclose(apart.coef, fit(data=data, **given).coef, atol=1e-3)

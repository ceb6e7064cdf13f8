"""`help()` on anything public gives its arguments, its result and an example that runs."""

import doctest
import inspect
import re
from importlib import import_module

import pytest

import glmlib
from glmlib.fits import specialised
from glmlib.pipeline import Report
from tests.pipeline.conftest import EVERY_STAGE, Sandbox


def everything_public():
    modules = [glmlib, *(import_module(f"glmlib.{m}") for m in ("tables", "plots", "pipeline"))]
    found = {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}
    found = {
        name: thing
        for name, thing in found.items()
        if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception))
    }
    fits = [
        c for c in vars(specialised).values() if inspect.isclass(c) and issubclass(c, glmlib.Fit)
    ]
    for owner in (*fits, *glmlib.Fit.__bases__, glmlib.Family, glmlib.Link, Report):
        members = {n: m for n, m in vars(owner).items() if n[0] != "_" and hasattr(m, "__get__")}
        found |= {f"{owner.__name__}.{name}": member for name, member in members.items()}
    return found


PUBLIC = everything_public()


@pytest.mark.parametrize("name", PUBLIC)
def test_it_is_described_with_its_arguments_its_result_and_an_example(name):
    thing = PUBLIC[name]
    text = thing.__doc__ or ""
    assert "Example:" in text and not text.startswith(("Args", "Example")) and ":param" not in text
    if callable(thing) and thing is not glmlib.Fit:
        signature = inspect.signature(thing)
        described = re.findall(r"^    (\w+): ", text.partition("Returns:")[0], re.M)
        assert set(described) == set(signature.parameters) - {"self"}
        assert "Returns:" in text or inspect.isclass(thing) or signature.return_annotation == "None"


def test_a_reports_examples_run_in_a_built_project(tmp_path, monkeypatch, capsys):
    sandbox = Sandbox(tmp_path / "project").seeds()
    sandbox.stages("seeds", EVERY_STAGE[:-1])
    monkeypatch.chdir(sandbox.root)
    for name in (name for name in PUBLIC if "Report" in name):
        variables = {}
        for example in doctest.DocTestParser().get_examples(PUBLIC[name].__doc__):
            capsys.readouterr()
            exec(compile(example.source, name, "single"), variables)
            assert example.want in capsys.readouterr().out

"""With `publish: false`, marked names and values reach no byte of any output."""

import base64
import json
import re

import numpy as np
import pandas as pd
import pytest

from glmlib import GlmlibError
from glmlib.cli.main import main
from tests.pipeline.conftest import EVERY_STAGE
from tests.pipeline.reporting.test_documents import everything_in, write

pytestmark = pytest.mark.slow

MARKS = re.compile(r"Qx\d+z|7\.?1828|31\.?4159|\b(?:line|row)s? \d")
ANALYSIS = {
    "version": 1,
    "data": {
        "all": {
            "source": "data/raw/people.csv",
            "publish": False,
            "name_rows_by": ["name"],
            "steps": [{"filter": "x > -1.5"}, {"derive": {"name": "factor(name)"}}],
        },
        "some": {"from": "all", "steps": [{"filter": "x > -1"}], "name_rows_by": ["name"]},
    },
    "models": {
        "main": {"formula": "y ~ x + I(x^2)", "data": "some"},
        "mixed": {"formula": "y ~ x + (1 | home)", "type": "mixed", "diagnose": False},
    },
    "checks": {"worst": {"residuals": {}}, "own": {"predict": {"data": "some"}}},
    "figures": {
        "fitted": {"curves": {"x": "x", "y": "y", "models": ["main"]}},
        "points": {"curves": {"x": "x", "y": "y", "by": "home"}},
        "pull": {"influence": {}},
    },
}


@pytest.fixture
def study(sandbox):
    draw = np.random.default_rng(1)
    people = pd.DataFrame(draw.normal(size=(40, 2)).round(2), columns=["x", "y"])
    people.loc[3], people.loc[5, "y"] = [7.1828, 31.4159], None
    people["name"], people["home"] = ([f"Qx{k % n}z" for k in range(40)] for n in (40, 12))
    sandbox.write("data/raw/people.csv", people.to_csv(index=False))
    sandbox.write("workflow/analyses/seeds.yaml", json.dumps(ANALYSIS))
    return sandbox


def marks_in(text):
    drawn = re.findall(r"svg\+xml;base64,([\w+/=]+)", text)
    text = re.sub(r"base64,[\w+/=]+", "", text) + b"".join(map(base64.b64decode, drawn)).decode()
    # A drawing's coordinates are not the data's values.
    return set(
        MARKS.findall(re.sub(r' (?:d|x|y|transform)="[^"]*"|(?s:stream\n.*?endstream)', "", text))
    )


def test_no_row_reaches_the_reports(study):
    study.stages("seeds", EVERY_STAGE)
    write(study, formats=["html", "tex", "docx", "md"], omit=[])
    assert marks_in(everything_in(study.root / "reports")) == set()
    assert "are private, and are not included" in study.read("reports/html/seeds.html")
    assert {"Qx3z", "7.1828"} <= marks_in(everything_in(study.root / "results"))


def test_a_notebook_may_not_show_a_row(study):
    study.notebook("answer = 1\nreport['some'].head()")
    with pytest.raises(GlmlibError, match="seeds.md, in the cell at line 2: it shows 'Qx"):
        study.stages("seeds", EVERY_STAGE)


def test_the_command_keeps_rows_private(study, tmp_path, monkeypatch):
    model = [str(study.root / "data/raw/people.csv"), "y ~ x"]
    assert main(["fit", *model, "--report", str(page := tmp_path / "a.html"), "--private"]) == 0
    assert marks_in(page.read_text(encoding="utf-8")) == set()
    monkeypatch.chdir(study.root)
    assert main(["add", *model]) == 0
    assert "publish: false #" in study.read("workflow/analyses/people.yaml")

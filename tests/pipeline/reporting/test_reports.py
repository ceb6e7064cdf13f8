import html
import json
import re
import shutil
import subprocess

import pandas as pd
import pytest

from glmlib.pipeline.analysis import validation
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.running import jobs
from glmlib.pipeline.stages import store
from glmlib.pipeline.stages.cleaning import applying
from tests.pipeline.conftest import EVERY_STAGE, SPEC

HOSTILE = ["<b>&_%$", "=1+1", "$x$ {{ 7 * 7 }} \\input{a}", "[a](b) *c* `d`", "_first"]


def test_the_schema_and_the_code_know_the_same_steps():
    known = set(validation.schema()["$defs"]["step"]["properties"])
    assert known == {*applying.WITH_KEYWORDS, *applying.WITH_VALUE, "predict", "printed"}


def test_the_data_section_accounts_for_every_dropped_row(sandbox):
    rows = pd.DataFrame({"x": range(2, 152), "y": [1, 4, 2, 8, 5] * 30})  # x is the line number.
    rows["y"] = rows["y"].mask(rows["x"].isin([11, 97]))
    sandbox.write("data/raw/d.csv", rows.to_csv(index=False))
    cuts = [{"filter": "x > 8 & x != 20"}, {"filter": "x <= 100"}]
    analysis = {
        "version": 1,
        "data": {"d": {"source": "data/raw/d.csv", "steps": cuts}},
        "models": {"m": {"formula": "y ~ x", "diagnose": False}},
    }
    sandbox.write("workflow/analyses/a.yaml", json.dumps(analysis))
    sandbox.stages("a", EVERY_STAGE)
    page = sandbox.read("reports/html/a.html")
    assert "dropped 8 rows (from lines 2–8 and 20)" in page
    assert "Rows that step 2 dropped" in page and "Rows left out of “M” for a missing" in page
    listed = [pd.read_csv(sandbox.root / f"reports/html/a/d-dropped-{k}.csv") for k in (1, 2)]
    assert [list(table["line"]) for table in listed] == [list(range(101, 152)), [11, 97]]


def test_a_coefficients_name_is_not_replaced_inside_other_words(sandbox):
    sandbox.write("data/raw/d.csv", "rate,y\n1,0\n2,0\n3,1\n4,1\n")
    analysis = {
        "version": 1,
        "data": {"d": {"source": "data/raw/d.csv"}},
        "models": {"m": {"formula": "y ~ rate", "family": "binomial", "diagnose": False}},
    }
    sandbox.write("workflow/analyses/a.yaml", json.dumps(analysis))
    sandbox.stages("a", EVERY_STAGE)
    warning = "separated, so there is no finite estimate of “Intercept” and “rate”;"
    assert warning in sandbox.read("reports/html/a.html")


@pytest.fixture
def hostile(sandbox):
    rows = pd.DataFrame({"g": HOSTILE * 4, "y": range(3, 23)})
    sandbox.write("data/raw/d.csv", rows.to_csv(index=False))
    analysis = {
        "version": 1,
        "title": HOSTILE[0],
        "data": {"d": {"source": "data/raw/d.csv", "name_rows_by": ["g"]}},
        "models": {"m": {"formula": "y ~ g", "family": "poisson"}},
        "figures": {
            "f": {"effect": {"variable": "g"}},
            "k": {"curves": {"x": "y", "y": "y", "by": "g"}},
        },
    }
    sandbox.write("workflow/analyses/a b.yaml", json.dumps(analysis))
    sandbox.stages("a b", EVERY_STAGE)
    jobs.run(sandbox.project, Job("appendix"))
    return sandbox


def test_text_from_data_stays_text(hostile):
    for page in ("reports/html/a b.html", "reports/appendix/appendix.html"):
        text = hostile.read(page)
        assert "<b>&" not in text and "<em>c" not in text
        assert all(f">{level}<" in html.unescape(text) for level in HOSTILE)
    drawn = html.unescape(hostile.read("reports/html/a b/k.svg"))
    assert all(f">{level}<" in drawn for level in HOSTILE)
    assert r"\textless{}b\textgreater{}\&\_\%\$" in hostile.read("reports/html/a b/d-clean.tex")
    for path in [*hostile.root.glob("results/**/*.csv"), *hostile.root.glob("reports/**/*.csv")]:
        assert not re.search(r'(^|,)"?=', path.read_text(encoding="utf-8"), re.MULTILINE), path


def test_the_appendix_keeps_its_released_labels(sandbox):
    sandbox.seeds().write("workflow/analyses/a-b.yaml", sandbox.read(SPEC))
    (sandbox.root / SPEC).unlink()
    sandbox.stages("a-b", EVERY_STAGE)
    jobs.run(sandbox.project, Job("appendix"))
    assert (sandbox.root / f"reports/appendix/figures/{b'a-b'.hex()}-answer-figure.pdf").is_file()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_the_appendix_compiles(hostile):
    folder = hostile.root / "reports/appendix"
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "main"], cwd=folder, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:]


def test_stored_tables_read_back_exactly(tmp_path):
    table = pd.DataFrame(
        {
            "=name": ["=1+1", "'quoted", "-3.5", None, "", "NA", "two\nlines"],
            "x": [0.1 + 0.2, float("inf"), -1e-300, float("nan"), 1, 2, 3],
            "level": pd.Categorical(["@b", "a", "a", None, "a", "a", "a"], ["@b", "unused", "a"]),
            "flag": [True, False] * 3 + [True],
        },
        pd.Index(range(2, 9), name="line"),
    )
    layout = store.write_table(tmp_path / "t.csv", table)
    pd.testing.assert_frame_equal(
        store.read_table((tmp_path / "t.csv").read_bytes(), layout), table, check_exact=True
    )

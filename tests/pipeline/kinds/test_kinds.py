"""Every kind of table and figure, from an analysis file to its page and its code."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from glmlib.pipeline.analysis import validation
from glmlib.pipeline.kinds.registry import FIGURES, TABLES
from tests.oracle import FOLDER
from tests.pipeline.conftest import EVERY_STAGE, Sandbox
from tests.pipeline.kinds.folds import faults_in

pytestmark = pytest.mark.slow

TEXT = Path(__file__).with_name("everything.yaml").read_text("utf-8")
ASKED = validation.parse(TEXT)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    sandbox = Sandbox(tmp_path_factory.mktemp("kinds") / "project")
    sandbox.write("data/raw/d.csv", (FOLDER / "data.csv").read_bytes())
    sandbox.write("workflow/analyses/a.yaml", TEXT)
    sandbox.stages("a", EVERY_STAGE)
    return sandbox.root / "reports/html/a.html"


def test_the_file_asks_for_every_kind():
    for kinds, sections in (
        (TABLES, ["estimates", "comparisons", "checks"]),
        (FIGURES, ["figures"]),
    ):
        asked = {
            kind for section in sections for entry in ASKED[section].values() for kind in entry
        }
        assert asked == {name for name, kind in kinds.items() if kind.can_be_asked_for}


def test_declaring_them_loads_no_statistics():
    code = "import sys, glmlib.pipeline.reporting.code.folds; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_standard_report_shows_them_all_and_its_python_gives_its_numbers(page):
    links = re.findall(r'href="(a/[^"]+)"', page.read_text("utf-8"))
    assert all((page.parent / link).is_file() for link in links)
    endings = {"estimates": "tex", "comparisons": "csv", "checks": "csv", "figures": "pdf"}
    for section, ending in endings.items():
        assert {f"a/{key}.{ending}" for key in ASKED[section]} <= set(links)
    cells = json.loads((page.parent / "a/a.ipynb").read_text("utf-8"))["cells"]
    assert all(cell["execution_count"] for cell in cells if cell["cell_type"] == "code")
    faults, count = faults_in(page, "Python")
    assert faults == [] and count > 1000


def test_its_r_gives_its_numbers_and_a_wrong_call_would_be_caught(page):
    faults, count = faults_in(page, "R")
    assert faults == [] and count > 500
    right = page.read_text("utf-8")
    page.write_text(right.replace("type = &#34;HC3&#34;", "type = &#34;HC0&#34;"), "utf-8")
    try:
        assert any("turning (delta): se" in fault for fault in faults_in(page, "R")[0])
    finally:
        page.write_text(right, "utf-8")

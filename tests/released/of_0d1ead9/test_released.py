"""What was written against 0d1ead9, or stored by it, keeps working. Add; never edit to pass.

project/ was made by that release's `glmlib init`, and built by it.
"""

import json
import shutil
from pathlib import Path

import pytest

from tests.released.of_0d1ead9 import surface
from tests.released.surface import DATA
from tests.released.test_released import audit, python

HERE = Path(__file__).parent


@pytest.fixture
def project(tmp_path):
    return shutil.copytree(HERE / "project", tmp_path / "project")


def test_every_name_argument_and_flag_is_still_there():
    then, now = json.loads((HERE / "surface.json").read_text()), surface.surface()
    assert [name for name in then if name not in now] == []
    for name, released in then.items():
        if released is not None:
            positional = [p for p in released if p[1] != "KEYWORD_ONLY"]
            assert now[name][: len(positional)] == positional, name
            assert all([p[0], p[2]] in [[q[0], q[2]] for q in now[name]] for p in released), name
            added = [p for p in now[name] if p[0] not in [q[0] for q in released]]
            assert all(p[2] is not None or p[1].startswith("VAR") for p in added), name


def test_a_program_still_runs(tmp_path):
    python(tmp_path, HERE / "program.py", DATA)


def test_a_manifest_still_verifies_and_still_objects(project):
    python(project, "-m", "glmlib", "verify")
    (project / "results/plots/fit/rates.csv").write_text("edited")
    said = python(project, "-m", "glmlib", "verify", status=1)
    assert "changed: results/plots/fit/rates.csv" in said


def test_a_project_builds_again_to_the_same_verdicts(project):
    stored = json.loads((project / "results/manifest.json").read_text())
    shutil.rmtree(project / "reports/html")
    python(project, "-m", "glmlib", "build")
    python(project, "-m", "glmlib", "verify")

    manifest = json.loads((project / "results/manifest.json").read_text())
    assert manifest["inputs"] == stored["inputs"] and manifest["seeds"] == stored["seeds"]
    results = {name for name in stored["outputs"] if name.startswith("results/")}
    assert results and set(manifest["outputs"]) >= results
    now, then = audit(project), audit(HERE / "project")
    assert list(now[0])[: len(then[0])] == list(then[0])
    verdicts = {row["id"]: row["verdict"] for row in now}
    checked = {row["id"]: row["verdict"] for row in then if row["verdict"] != "not checked"}
    assert len(checked) == 34 and checked.items() <= verdicts.items()

"""What was written against 207625b, or stored by it, keeps working. Add; never edit to pass.

project/ was made by that release's `glmlib init`, and built by it.
"""

import csv
import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from tests.released import spellings, surface

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface.json").read_text())
STAGES = ["clean", "fit", "select", "diagnose", "figures", "recompute", "report"]
RULES = ["fetch", *STAGES, "audit", "index", "manifest", "verdict", "appendix", "all", "default"]


@pytest.fixture
def project(tmp_path):
    return shutil.copytree(HERE / "project", tmp_path / "project")


def python(project, *arguments, status=0):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=project, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def snakemake(project, *arguments):
    return python(project, "-m", "snakemake", "--cores", "2", *arguments)


def audit(project):
    with (project / "results/audit.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def test_every_name_argument_and_flag_is_still_there():
    now = surface.surface()
    assert [name for name in SURFACE if name not in now] == []
    for name, released in SURFACE.items():
        if released is not None:
            positional = [p for p in released if p[1] != "KEYWORD_ONLY"]
            assert now[name][: len(positional)] == positional, name
            assert all([p[0], p[2]] in [[q[0], q[2]] for q in now[name]] for p in released), name
            added = [p for p in now[name] if p[0] not in [q[0] for q in released]]
            assert all(p[2] is not None or p[1].startswith("VAR") for p in added), name


def test_a_program_still_runs(project):
    python(project, HERE / "program.py")


def test_a_manifest_still_verifies_and_still_objects(project):
    python(project, "-m", "glmlib", "verify")
    (project / "results/beetles/fit/median.csv").write_text("edited")
    said = python(project, "-m", "glmlib", "verify", status=1)
    assert "changed: results/beetles/fit/median.csv" in said


def test_a_project_builds_again_with_its_own_snakefile_and_profile(project):
    stored = json.loads((project / "results/manifest.json").read_text())
    shutil.rmtree(project / "reports/html")
    snakemake(project, "all", "appendix", "--config", "strict=true", "appendix=beetles")
    python(project, "-m", "glmlib", "verify")

    manifest = json.loads((project / "results/manifest.json").read_text())
    assert manifest["inputs"] == stored["inputs"] and manifest["seeds"] == stored["seeds"]
    assert set(manifest["outputs"]) >= set(stored["outputs"])
    for row, before in zip(audit(project), audit(HERE / "project"), strict=True):
        assert list(row)[:5] == list(before)
        assert (row["id"], row["verdict"]) == (before["id"], before["verdict"])
    page = (project / "reports/html/beetles.html").read_text(encoding="utf-8")
    for words in ("<strong>1.66</strong> (1.15 to 2.27)", "53.3%", "a and b", "has 8 lines"):
        assert words in page
    for words in ("The dose that kills half.", "A rising curve", "There are 6 rows", "Made up"):
        assert words in page
    for name in ("appendix.html", "appendix.tex", "main.tex", "figures/beetles-curve.pdf"):
        assert (project / "reports/appendix" / name).is_file()


def test_every_rule_and_target_is_still_there(project):
    assert set(snakemake(project, "--list-rules").split()) >= set(RULES)
    targets = [f"results/beetles/{stage}.json" for stage in STAGES]
    targets += [f"results/beetles/{stage}" for stage in STAGES[:5]]
    targets += ["results/audit.csv", "results/manifest.json", "reports/html/beetles"]
    targets += [f"reports/html/{page}.html" for page in ("beetles", "audit", "index")]
    targets += ["reports/appendix/main.tex", "reports/appendix/figures"]
    for folder in ("results", "reports/html"):
        shutil.rmtree(project / folder)
    snakemake(project, *targets)
    assert [target for target in targets if not (project / target).exists()] == []


def test_formulas_in_the_releases_spellings_give_the_same_names_and_numbers():
    released = json.loads((HERE / "spellings.json").read_text())
    with warnings.catch_warnings():
        found = dict(spellings.fits())
    assert list(found) == list(released)
    for terms, then in released.items():
        for key, value in then.items():
            same = value if key in ("formula", "names") else pytest.approx(value, abs=1e-9)
            assert found[terms][key] == same, terms

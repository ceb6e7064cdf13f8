"""Snakemake itself, on a small project."""

import os
import shutil
import signal
import time
from importlib import metadata

from glmlib.cli.main import main
from glmlib.pipeline.analysis.project import PACKAGE, SHIPPED
from tests.pipeline.conftest import EVERY_STAGE


def of(name, *stages):
    return {(stage, name) for stage in stages}


def test_only_what_a_change_can_affect_is_rerun(sandbox, tmp_path, monkeypatch, capsys):
    # A copy of the package, so that it can be edited.
    copy = tmp_path / "code"
    shutil.copytree(PACKAGE, copy / "glmlib", ignore=shutil.ignore_patterns("_shipped"))
    shutil.copytree(SHIPPED / "workflow", copy / "workflow")
    shutil.copy(SHIPPED / "Snakefile", copy)
    monkeypatch.setenv("PYTHONPATH", str(copy))
    sandbox.example("tea", "mendel").snakemake()
    assert "Nothing to be done" in sandbox.snakemake()

    monkeypatch.chdir(sandbox.root)
    assert main(["verify"]) == 0

    def after_touching(path):
        original = path.read_bytes()
        path.write_bytes(original + b"\n")
        planned = sandbox.would_run()
        path.write_bytes(original)
        return planned

    assert after_touching(sandbox.root / "reports/tea.md") == of("tea", "report")
    assert after_touching(sandbox.root / "data/published/tea.csv") == of(
        "tea", "recompute", "report"
    )
    assert after_touching(sandbox.root / "data/raw/tea.csv") == of("tea", *EVERY_STAGE)
    assert after_touching(sandbox.root / "workflow/analyses/tea.yaml") == of("tea", *EVERY_STAGE)
    assert after_touching(copy / "glmlib/plots/style.py") >= of("mendel", "figures", "report")
    assert {
        s for s, name in after_touching(copy / "glmlib/fitting/irls.py") if name == "mendel"
    } == set(EVERY_STAGE[1:])

    newer = copy / "numpy-99.dist-info"
    newer.mkdir()
    (newer / "METADATA").write_text(
        metadata.distribution("numpy")
        .read_text("METADATA")
        .replace("\nVersion: ", "\nVersion: 9", 1)
    )
    assert sandbox.would_run() >= of("mendel", *EVERY_STAGE)


def test_a_killed_run_is_finished_by_the_same_command(sandbox, monkeypatch):
    process = sandbox.example("tea").start()
    while not (sandbox.root / "results/tea/figures").exists():
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert not (sandbox.root / "reports/html/index.html").exists()
    sandbox.snakemake()
    monkeypatch.chdir(sandbox.root)
    assert main(["verify"]) == 0


def test_the_audit_bites(sandbox):
    sandbox.example("mendel").edit("data/raw/mendel.csv", "6022", "6122")
    for _ in range(2):
        assert "expected_yellow is printed as 6017.25" in sandbox.snakemake(status=1)
    assert sandbox.read("results/audit.csv").count(",failed") == 5
    assert all(
        "failed" in sandbox.read(f"reports/html/{page}.html")
        for page in ("mendel", "audit", "index")
    )


def test_one_report_can_be_built_alone(sandbox):
    sandbox.example("tea", "mendel").snakemake("reports/html/tea.html", cores=1)
    assert [path.name for path in sandbox.root.glob("results/*")] == ["tea"]


def test_an_empty_project_builds_an_index(sandbox):
    sandbox.snakemake()
    assert "no analyses yet" in sandbox.read("reports/html/index.html")

"""What a run does, and leaves undone, after each kind of change."""

import shutil
from importlib import metadata

import pytest

from glmlib.pipeline.analysis.project import PACKAGE, SHIPPED
from tests.pipeline.conftest import DATA, EVERY_STAGE, NOTEBOOK, PAGE, PRINTED, SPEC

pytestmark = pytest.mark.slow


def of(*stages):
    return {(stage, "seeds") for stage in stages}


@pytest.mark.parametrize(
    ("path", "old", "new", "stages"),
    [
        (DATA, "18", "19", EVERY_STAGE),
        (SPEC, "~ water", "~ shade", EVERY_STAGE[1:]),
        (SPEC, "title: Seeds", "title: Sprouts", ["report"]),
        (SPEC, "The slopes.", "Two slopes.", ["report"]),
        (NOTEBOOK, None, "A finding.", ["report"]),
        (PRINTED, None, "id,printed,expression\n", ["recompute", "report"]),
    ],
)
def test_only_what_an_edit_can_affect_is_due(path, old, new, stages, built):
    built.write(path, built.read(path).replace(old, new) if old else new)
    assert built.would_run() == of(*stages)


def test_a_change_of_code_or_package_is_due_from_the_first_stage_it_can_affect(built, tmp_path):
    copy = tmp_path / "code"
    shutil.copytree(PACKAGE, copy / "glmlib", ignore=shutil.ignore_patterns("_shipped"))
    shutil.copytree(SHIPPED / "workflow", copy / "workflow")
    shutil.copy(SHIPPED / "Snakefile", copy)

    def after_editing(path):
        original = path.read_bytes()
        path.write_bytes(original + b"\n")
        planned = built.would_run(PYTHONPATH=str(copy))
        path.write_bytes(original)
        return planned

    assert after_editing(copy / "glmlib/cli/main.py") == set()
    assert after_editing(copy / "glmlib/plots/style.py") == of("figures", "report")
    assert after_editing(copy / "glmlib/engine/glm/irls.py") == of(*EVERY_STAGE[1:])

    (newer := copy / "numpy-99.dist-info").mkdir()
    described = metadata.distribution("numpy").read_text("METADATA")
    (newer / "METADATA").write_text(described.replace("\nVersion: ", "\nVersion: 9", 1))
    assert built.would_run(PYTHONPATH=str(copy)) == of(*EVERY_STAGE)


def test_new_words_run_no_notebook_and_still_give_a_clean_builds_bytes(built, tmp_path):
    built.edit(SPEC, "title: Seeds", "title: Sprouts")
    built.edit(SPEC, "The slopes.", "Two slopes.")
    built.snakemake()
    assert "results/seeds/notebook.json still holds" in built.read("logs/seeds/report.log")
    assert "<h1>Sprouts" in built.read(PAGE) and "Two slopes." in built.read(PAGE)
    assert built.outputs() == built.clean_outputs(tmp_path / "clean")
    assert "Nothing to be done" in built.snakemake()


def test_a_forced_job_really_runs(built):
    before = (built.root / "results/seeds/fit/slopes.csv").stat().st_mtime_ns
    built.snakemake("--forcerun", "fit", "--until", "fit")
    assert (built.root / "results/seeds/fit/slopes.csv").stat().st_mtime_ns > before


def test_a_removed_analysis_takes_its_own_files_and_no_others(built):
    mine = ["results/seeds/fit/mine.csv", "reports/html/seeds/mine.txt", "reports/html/mine.html"]
    for path in mine:
        built.write(path, "mine")
    (built.root / SPEC).unlink()
    built.snakemake()
    assert sorted(path for path in built.outputs() if "seeds" in path) == sorted(mine[:2])
    assert [built.read(path) for path in mine] == ["mine"] * 3
    assert "no analyses yet" in built.read("reports/html/index.html")


def test_a_missing_data_file_fails_its_own_analysis_only(built):
    built.write("workflow/analyses/lost.yaml", built.read(SPEC).replace("seeds.csv", "lost.csv"))
    built.edit(SPEC, "title: Seeds", "title: Sprouts")
    assert "there is no file data/raw/lost.csv" in built.snakemake(status=1)[-500:]
    assert "<h1>Sprouts" in built.read(PAGE)


def test_the_audit_bites(sandbox):
    sandbox.example("mendel").edit("data/raw/mendel.csv", "6022", "6122")
    for targets in ([], [], ["reports/html/mendel.html"]):
        assert "expected_yellow is printed as 6017.25" in sandbox.snakemake(*targets, status=1)
    assert sandbox.read("results/audit.csv").count(",failed") == 5
    assert all(
        "failed" in sandbox.read(f"reports/html/{page}.html")
        for page in ("mendel", "audit", "index")
    )
    assert not sandbox.verifies()


def test_one_report_can_be_built_alone(sandbox):
    sandbox.example("tea", "mendel").snakemake("reports/html/tea.html", cores=1)
    assert [path.name for path in sandbox.root.glob("results/*")] == ["tea"]


def test_an_empty_project_builds_an_index(sandbox):
    sandbox.snakemake()
    assert "no analyses yet" in sandbox.read("reports/html/index.html")

import json
import re
import subprocess
import sys

import pandas as pd
import pytest

from glmlib.cli.main import main
from tests.oracle import FOLDER, R, agree
from tests.pipeline.conftest import PRINTED, SPEC

DATA = str(FOLDER / "data.csv")


def test_json_has_rs_numbers(capsys):
    case = next(case for case in R["glm"] if case["call"]["family"] == "poisson")
    assert main(["fit", DATA, case["call"]["formula"], "--family", "poisson", "--json"]) == 0
    found, expected = json.loads(capsys.readouterr().out), case["values"]
    agree([found["deviance"], found["aic"]], [expected["deviance"], expected["aic"]])
    agree([row["estimate"] for row in found["coefficients"]], expected["coef"])


def test_fit_prints_sentences_and_writes_a_report_that_stands_alone(tmp_path, capsys):
    assert (
        main(
            ["fit", DATA, "spread ~ x", "--family", "poisson", "--report", str(tmp_path / "r.html")]
        )
        == 0
    )
    printed = capsys.readouterr()
    assert "overdispersion" in printed.out and not printed.err
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "overdispersion" in page and 'href="index.html"' not in page and "download" not in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", DATA, "cuont ~ x"], "data.csv: unknown column 'cuont'; did you mean 'count'"),
        (["fit", DATA, "count ~ x", "--family", "poison"], "did you mean 'poisson'"),
        (["fit", DATA, "count ~ x", "--famly", "poisson"], "did you mean '--family'"),
        (["fit", DATA[:-1], "count ~ x"], "did you mean 'data.csv'"),
        (["fit", DATA, "count ~ x", "--report", DATA], "was not replaced"),
        (["verfy"], "did you mean 'verify'"),
    ],
)
def test_errors_go_to_stderr_with_a_suggestion(arguments, message, capsys):
    try:
        status = main(arguments)
    except SystemExit as stop:
        status = stop.code
    printed = capsys.readouterr()
    assert (status, printed.out) == (2, "")
    assert message in printed.err


def test_only_a_column_in_use_must_be_unambiguous(tmp_path, capsys):
    (tmp_path / "t.csv").write_text("x,y,sex\n1,2,Male\n2,5,male\n3,4,Female\n4,9,Female\n")
    assert main(["fit", str(tmp_path / "t.csv"), "y ~ x"]) == 0
    assert main(["fit", str(tmp_path / "t.csv"), "y ~ sex"]) == 2
    assert "--case" in capsys.readouterr().err
    assert main(["fit", str(tmp_path / "t.csv"), "y ~ sex", "--case", "merge"]) == 0


def test_init_and_add_overwrite_nothing(sandbox, monkeypatch):
    monkeypatch.chdir(sandbox.root)
    assert main(["add", DATA, "cuont ~ x"]) == 2
    assert not list(sandbox.root.glob("data/raw/*"))
    assert main(["add", DATA, "count ~ x"]) == 0
    before = sandbox.read("workflow/analyses/data.yaml")
    assert main(["add", DATA, "count ~ z"]) == 2
    assert main(["init", ".", "--examples"]) == 2
    assert sandbox.read("workflow/analyses/data.yaml") == before
    assert sandbox.project.names == ["data"]


def test_add_reuses_the_projects_copy_of_a_file(sandbox, monkeypatch):
    monkeypatch.chdir(sandbox.root)
    assert main(["add", DATA, "count ~ x"]) == 0
    assert main(["add", DATA, "count ~ z", "--name", "again"]) == 0
    assert [file.name for file in sandbox.root.glob("data/raw/*")] == ["data.csv"]
    assert '"data/raw/data.csv"' in sandbox.read("workflow/analyses/again.yaml")


def test_add_searches_only_when_told(sandbox, monkeypatch):
    monkeypatch.chdir(sandbox.root)
    assert main(["add", DATA, "count ~ x * z"]) == 0
    assert "step:" not in sandbox.read("workflow/analyses/data.yaml")
    assert main(["add", DATA, "count ~ x * z", "--step", "--focus", "z", "--name", "b"]) == 0
    assert "step:" in sandbox.read("workflow/analyses/b.yaml")
    assert main(["add", DATA, "count ~ 1", "--step", "--name", "c"]) == 2


def glmlib_build(sandbox, *arguments):
    command = [sys.executable, "-m", "glmlib", "build", *arguments]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run(command, cwd=sandbox.root / "data", **streams)
    return done.returncode, done.stdout.splitlines()


@pytest.mark.slow
def test_a_build_says_only_its_warnings_its_totals_and_where_the_index_is(built):
    built.write(PRINTED, "id,printed,expression\ntotal,48,trays.sprouts.sum()\n")
    built.write("reports/sedes.md", "Notes")
    status, (warning, totals, index) = glmlib_build(built)
    assert status == 0
    assert re.match(r"warning: reports/sedes.md .*'seeds'", warning)
    assert totals == "Audit of 1 printed figure: 1 reproduced."
    assert index.endswith(str(built.root / "reports/html/index.html"))
    assert "rule recompute" in built.read("logs/snakemake.log")


@pytest.mark.slow
def test_a_failure_is_told_last_and_once(built):
    built.edit(SPEC, "~ water", "~ watre")
    status, (cause, place) = glmlib_build(built)
    assert status == 1
    assert re.match(rf"error: {SPEC}, line 6 .*did you mean 'water'", cause)
    assert place == "  The fit job of seeds failed; its log is logs/seeds/fit.log"


@pytest.mark.slow
def test_a_fault_in_a_users_own_rule_is_shown(built):
    rule = '\nrule mine:\n    output: "mine.txt"\n    shell: "echo no luck >&2; false"\n'
    built.write("Snakefile", built.read("Snakefile") + rule)
    status, lines = glmlib_build(built, "mine.txt")
    assert status == 1 and "no luck" in lines and lines[-1].endswith("logs/snakemake.log")


def test_effects_means_and_errors_have_flags(capsys):
    flags = "--cluster site --focus g --effects --means g --contrasts g --by h --json"
    assert main(["fit", DATA, "positive ~ g * h", "--beside", "positive ~ g", *flags.split()]) == 0
    found = json.loads(capsys.readouterr().out)
    cells = pd.read_csv(DATA).groupby(["h", "g"]).positive.mean()
    agree([row["estimate"] for row in found["means"]], cells.tolist())
    agree(found["effects"][0]["estimate"], cells["u", "b"] - cells["u", "a"])
    agree(found["contrasts"][0]["estimate"], cells["u", "a"] - cells["u", "b"])
    assert found["errors"].startswith("clustered by site")
    assert {row["model"] for row in found["regression_table"]} == {"(1)", "(2)"}


def test_a_new_flag_leaves_an_old_abbreviation_its_meaning(sandbox, monkeypatch):
    monkeypatch.chdir(sandbox.root)
    assert main(["add", DATA, "count ~ x + z", "--fo=z", "--fa", "poisson"]) == 0
    assert '\nfocus: "z"' in sandbox.read("workflow/analyses/data.yaml")

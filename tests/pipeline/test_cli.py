import json
import shutil

import pytest

from glmlib.cli.main import main
from tests.oracle import FOLDER, R, agree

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


def test_verify_names_what_changed_here_and_what_differs_there(
    sandbox, tmp_path, monkeypatch, capsys
):
    sandbox.example("mendel").snakemake()
    monkeypatch.chdir(sandbox.root)
    other = shutil.copytree(sandbox.root, tmp_path / "other")
    table, manifest = other / "results/mendel/fit/ratio.csv", other / "results/manifest.json"
    manifest.write_text(manifest.read_text().replace('"numpy": "', '"numpy": "0.'))
    original = table.read_text()
    assert "3.00949525" in original  # 6022 / 2001

    table.write_text(original.replace("3.00949525", "3.00949526"))
    assert main(["verify", "--against", str(other)]) == 0
    assert "numpy" in capsys.readouterr().out
    table.write_text(original.replace("3.00949525", "3.01"))
    assert main(["verify", "--against", str(other)]) == 1
    assert "ratio.csv: at line 2, column estimate" in capsys.readouterr().out

    sandbox.edit("data/raw/mendel.csv", "6022", "6023")
    (sandbox.root / "reports/html/mendel.html").unlink()
    assert main(["verify"]) == 1
    assert capsys.readouterr().out.splitlines()[:2] == [
        "changed: data/raw/mendel.csv",
        "missing: reports/html/mendel.html",
    ]


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ({"version": 1, "inputs": [], "outputs": {}, "packages": {}}, "is damaged"),
        ({"version": 2}, "needs a later glmlib"),
    ],
)
def test_verify_refuses_a_manifest_it_cannot_read(manifest, message, sandbox, monkeypatch, capsys):
    sandbox.write("results/manifest.json", json.dumps(manifest))
    monkeypatch.chdir(sandbox.root)
    assert main(["verify"]) == 2
    assert message in capsys.readouterr().err

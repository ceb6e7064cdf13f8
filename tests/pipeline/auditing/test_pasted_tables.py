import csv
import io
import json
import sys
from contextlib import chdir

import pytest

from glmlib.cli.main import main
from tests.oracle import FOLDER

TABLE = FOLDER / "tables" / "r-logit.txt"
MODEL = [str(FOLDER / "data.csv"), "left ~ x + g * h", "--family", "binomial"]


def paste(monkeypatch, text):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))


def test_json_has_an_entry_for_each_figure(capsys):
    assert main(["audit", *MODEL, "--table", str(TABLE), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)["figures"]
    assert {"printed", "computed", "verdict", "what", "explanation"} <= figures[0].keys()
    assert figures[0]["printed"] == "-1.2320"


def test_a_failure_is_named_and_sets_the_status(monkeypatch, capsys):
    paste(monkeypatch, TABLE.read_text("utf-8").replace("1.2737", "1.7237"))
    assert main(["audit", *MODEL, "--table", "-"]) == 1
    assert "x, estimate" in capsys.readouterr().out.partition("Failed")[2]


def test_a_table_with_nothing_to_check_does_not_pass(monkeypatch, capsys):
    paste(monkeypatch, "       Estimate  SE\nheight   1.25  0.50\nweight  0.75  0.25")
    assert main(["audit", *MODEL, "--table", "-"]) == 1
    assert "Checked 0 of 4 estimates" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "cause"), [("no digits", "no numbers"), ("%PDF-1.7", "as a PDF file")]
)
def test_what_is_no_table_is_refused(text, cause, monkeypatch, capsys):
    paste(monkeypatch, text)
    assert main(["audit", *MODEL, "--table", "-"]) == 2
    assert cause in capsys.readouterr().err.partition("standard input")[2]


def test_pasted_text_stays_text_on_the_page(monkeypatch, tmp_path):
    paste(monkeypatch, TABLE.read_text("utf-8") + "<script>x</script> {{ inputs }} 1.25 0.5\n")
    main(["audit", *MODEL, "--table", "-", "--report", str(tmp_path / "audit.html")])
    page = (tmp_path / "audit.html").read_text("utf-8")
    assert "<script>x" not in page and "&lt;script&gt;x" in page and "{{ inputs }}" in page


@pytest.mark.slow
def test_a_project_audits_its_table_and_follows_an_edit(sandbox):
    with chdir(sandbox.root):
        assert main(["add", *MODEL, "--table", str(TABLE), "--name", "paper"]) == 0
    sandbox.snakemake()
    rows = list(csv.DictReader(io.StringIO(sandbox.read("results/audit.csv"))))
    assert sum(row["verdict"] == "reproduced" for row in rows) == 35
    assert sandbox.verifies()
    sandbox.edit("data/published/tables/paper.txt", "1.2737", "1.7237")
    assert "1.7237" in sandbox.snakemake(status=1)
    assert "transposed" in sandbox.read("reports/html/paper.html")

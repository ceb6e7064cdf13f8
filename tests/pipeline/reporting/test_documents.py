"""Documents: their formats, their quoted numbers, their solutions, and their place in the chain."""

import json
import math
import shutil
import subprocess
import zipfile

import docx
import pytest
import yaml

from glmlib import GlmlibError
from glmlib.cli.main import main
from glmlib.pipeline.analysis.jobs import document_job
from glmlib.pipeline.reporting.notebooks import passages
from glmlib.pipeline.running import jobs
from glmlib.reporting.documents import equations
from glmlib.text import markdown
from tests.pipeline.conftest import DATA, EVERY_STAGE, NOTEBOOK, SPEC, Sandbox

pytestmark = pytest.mark.slow

FILE, FOLDER = "workflow/documents/notes.yaml", "reports/documents/notes"
HOSTILE = r"<b>&_%$ \input{x} `r stop()` @a {{< env HOME >}} ~2^ -- *"
NUMBERS = """
numbers:
  ratio: {value: "exp(main.coef['Intercept'])", digits: 2}
  share: {value: "trays.sprouts.min() / trays.sprouts.sum()", as: percent, digits: 1}
  p: {value: "slopes.p_value['Intercept']", as: p}
"""
NARRATIVE = """```python
from glmlib.pipeline import Report

report = Report("seeds")
```

The mean is $\\hat\\mu = e^{\\alpha}$.

## Data

```python
report.data()
```

## Models

1. Fit it.
2. Check it.

```python
report.show("slopes")
report.diagnostics()
```

<!-- if solutions -->
The answer is zebra{{ 6 * 7 }}.

```python
figure = report.canvas(2)
figure.subplots().set_title("okapi")
report.figure(figure, "secret", "A figure.", "Its alt text.")
```
<!-- else -->
Work it out.
<!-- end -->
"""


def everything_in(folder):
    """Every byte, and every byte inside an archive."""
    found = b""
    for path in (path for path in folder.rglob("*") if path.is_file()):
        found += path.name.encode() + path.read_bytes()
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                found += b"".join(map(archive.read, archive.namelist()))
    return found.decode(errors="replace")


def write(study, name="notes", **keys):
    content = {"version": 1, "analyses": ["seeds"], **keys}
    study.write(f"workflow/documents/{name}.yaml", json.dumps(content))
    jobs.run(study.project, document_job(name))
    return study.root / "reports/documents" / name


@pytest.fixture(scope="module")
def _study_once(tmp_path_factory):
    study = Sandbox(tmp_path_factory.mktemp("notes") / "project").seeds()
    study.edit(SPEC, "~ water, family: poisson, diagnose: false", "~ 1, family: poisson")
    study.edit(SPEC, "The slopes.", json.dumps(HOSTILE))
    study.write(SPEC, study.read(SPEC) + NUMBERS)
    study.write(NOTEBOOK, NARRATIVE)
    study.stages("seeds", EVERY_STAGE)
    write(study, title=HOSTILE, formats=["html", "tex", "docx", "md"])
    return study


@pytest.fixture
def study(_study_once, tmp_path):
    return _study_once.copy(tmp_path / "study")


def test_quoted_numbers_reach_each_file(study):
    numbers = json.loads(study.read(f"{FOLDER}/numbers.json"))
    assert math.isclose(numbers["seeds.ratio"]["value"], 48 / 6)
    texts = {"ratio": "8.00", "share": "4.2%", "p": "< 0.001"}
    assert {name: own["text"] for name, own in numbers.items()} == {
        f"seeds.{name}": text for name, text in texts.items()
    }
    assert yaml.safe_load(study.read(f"{FOLDER}/_variables.yml")) == {"seeds": texts}
    assert r"{seeds.share}\endcsname{4.2\%}" in study.read(f"{FOLDER}/numbers.tex")


def test_word_has_its_own_styles_tables_and_equations(study):
    file = docx.Document(study.root / FOLDER / "notes.docx")
    styled = [(own.style.name, own.text) for own in file.paragraphs]
    assert ("Heading 1", "Seeds") in styled and ("List Number", "Check it.") in styled
    assert any(style == "Caption" and text.endswith(HOSTILE) for style, text in styled)
    assert file.tables[0].cell(1, 2).text == "2" and "<m:sSup>" in file.element.xml
    assert 'descr="Diagnostic plots' in file.element.xml


def test_equations_keep_their_structure():
    written = equations.in_word(r"\frac{a}{\sqrt{b}}")
    assert written.startswith("<m:f><m:num>") and "<m:den><m:rad>" in written


def test_a_document_is_the_same_bytes_again(study):
    before = study.outputs()
    write(study, title=HOSTILE, formats=["html", "tex", "docx", "md"])
    assert study.outputs() == before and f"{FOLDER}/tables/seeds-slopes.docx" in before


def test_parts_are_omitted_by_their_heading_and_by_what_they_are(study):
    assert "as analysed" in study.read(f"{FOLDER}/notes.md")
    text = (write(study, formats=["md"], omit=["data", "diagnostics"]) / "notes.md").read_text()
    assert "## Data" not in text and "![" not in text
    assert "glmlib.glm(" in text and "## Models" in text
    assert not (study.root / FOLDER / "notes.docx").exists()


def test_solutions_are_in_their_own_document_alone(study):
    folder = write(study, "answers", solutions=True, formats=["html", "md"])
    own = everything_in(folder)
    assert "zebra42" in own and "okapi" in own and "Work it out" not in own
    shutil.rmtree(folder)
    (study.root / NOTEBOOK).unlink()
    rest = everything_in(study.root / "reports") + everything_in(study.root / "results")
    assert "Work it out" in rest and not any(word in rest for word in ("zebra", "okapi", "secret"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "<!-- if solution -->\n<!-- end -->",
            "line 1: unknown condition 'solution'; did you mean",
        ),
        ("a\n<!-- if solutions -->\nb", "line 2: this passage has no <!-- end -->"),
        ("It is <!-- if solutions -->4<!-- end -->.", "line 1: write .* on a line by itself"),
    ],
)
def test_a_passage_that_might_be_published_by_mistake_is_an_error(text, message):
    with pytest.raises(GlmlibError, match=message):
        passages.chosen(text, {"solutions": False})


def test_passages_nest():
    text = "<!-- if a -->\n1\n<!-- if b -->\n2\n<!-- else -->\n3\n<!-- end -->\n4\n<!-- end -->"
    assert passages.chosen(text, {"a": True, "b": False}).split() == ["1", "3", "4"]
    assert passages.chosen(text, {"a": False, "b": False}).split() == []


def test_a_faulty_file_is_named_with_its_line(study):
    with pytest.raises(GlmlibError, match=r"notes.yaml, line 1 \(analyses.1\).*mean 'seeds'"):
        write(study, analyses=["seed"])
    with pytest.raises(GlmlibError, match="unknown value 'pdf'"):
        write(study, formats=["pdf"])


def test_markdown_has_no_live_marks():
    assert markdown.escaped("1. `r x` @a {{< b >}}") == r"1\. \`r x\` \@a \{\{\< b \>\}\}"


@pytest.mark.skipif(not shutil.which("pandoc"), reason="Pandoc is not installed")
def test_pandoc_reads_users_text_as_text(study):
    command = ["pandoc", "notes.md", "--to=plain", "--wrap=none"]
    done = subprocess.run(command, cwd=study.root / FOLDER, capture_output=True, text=True)
    assert HOSTILE in done.stdout


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
@pytest.mark.parametrize("kind", ["article", "book", "beamer"])
def test_latex_drops_into_a_document(kind, study):
    def compiled(quoted):
        body = rf"\glm{{{quoted}}} $\glm{{seeds.p}}$ \input{{{FOLDER}/notes}}"
        if kind == "beamer":
            body = rf"\begin{{frame}}[allowframebreaks]{body}\end{{frame}}"
        start = (
            rf"\documentclass{{{kind}}}\usepackage{{booktabs,graphicx}}\input{{{FOLDER}/numbers}}"
        )
        study.write("own.tex", rf"{start}\begin{{document}}{body}\end{{document}}")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "own"]
        return subprocess.run(command, cwd=study.root, capture_output=True, errors="replace")

    done = compiled("seeds.share")
    assert done.returncode == 0 and r"Overfull \hbox" not in done.stdout, done.stdout[-1500:]
    assert "There is no number seeds.shar" in compiled("seeds.shar").stdout


def test_documents_never_go_stale_unseen(built, monkeypatch, capsys):
    built.write(FILE, "version: 1\nanalyses: [seeds]\n")
    built.write(SPEC, built.read(SPEC) + "numbers: {total: {value: trays.sprouts.sum()}}\n")
    built.write("workflow/analyses/more.yaml", built.read(SPEC).replace("Seeds", "More"))
    assert not built.verifies()
    built.snakemake("all", "appendix", "--config", "appendix=seeds")
    assert built.verifies() and "../documents/notes/notes.tex" in built.read(
        "reports/html/index.html"
    )

    built.edit(DATA, "18", "19")
    monkeypatch.chdir(built.root)
    assert main(["build", "seeds"]) == 0 and not built.verifies()
    assert "seeds.total: from 48 to 49" in capsys.readouterr().out
    assert "seeds.total" not in built.snakemake() and built.verifies()
    for folder in (FOLDER, "reports/appendix"):
        assert list(json.loads(built.read(f"{folder}/numbers.json")).values())[0]["text"] == "49"
    assert "More" not in built.read("reports/appendix/appendix.tex")

    for path in (f"{FOLDER}/notes.tex", "reports/appendix/appendix.tex"):
        built.write(path, "Edited.")
        assert not built.verifies()
    built.snakemake(f"{FOLDER}/notes.tex", "appendix")
    assert "Edited" not in built.read(f"{FOLDER}/notes.tex")
    (built.root / FILE).unlink()
    built.snakemake()
    assert built.verifies() and not (built.root / FOLDER).exists()
    assert main(["build", "seed"]) == 2 and "did you mean 'seeds'" in capsys.readouterr().err

"""What the reader knows reaches the report, and our own inputs may come from Notepad or Excel."""

import gzip

import pandas as pd
import pytest

from glmlib import GlmlibError, read_table
from glmlib.cli.main import main
from glmlib.pipeline.analysis import spec
from glmlib.pipeline.auditing.claims import read_claims
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.stages import store
from glmlib.pipeline.stages.results import Results
from glmlib.reporting import cells
from tests.pipeline.conftest import DATA, EVERY_STAGE, PAGE, SEEDS, SPEC
from tests.reading.test_formats import WRITTEN

DOUBTFUL = (
    "water,size,zip,sprouts\n1,1,007,2\n2,2,120,3\n3,4+,007,6\n4,1,120,7\n5,2,007,12\n6,4+,007,18\n"
)


def fitted(sandbox):
    sandbox.stages("seeds", ("clean", "fit"))
    return Results(Reader(sandbox.project), spec.load(sandbox.project, "seeds")).model("main")


def with_steps(sandbox, steps, term):
    sandbox.seeds().write(DATA, DOUBTFUL)
    sandbox.edit(SPEC, "seeds.csv}", f"seeds.csv, steps: [{steps}]}}")
    sandbox.edit(SPEC, "~ water", f"~ {term}")
    return sandbox


@pytest.mark.parametrize(
    ("steps", "term", "count"),
    [
        ("", "water", 2),
        ("", "factor(size)", 3),
        ("{levels: {size: [1, 2, 4+]}}", "size", 3),
        ("{flag: {column: size, mark: +, into: more}}, {numbers: [size]}", "size", 2),
    ],
)
def test_a_doubt_that_is_settled_or_idle_blocks_nothing(steps, term, count, sandbox):
    assert len(fitted(with_steps(sandbox, steps, term)).coef) == count


@pytest.mark.parametrize(
    ("steps", "term"),
    [
        ("", "size"),
        ("{rename: {size: s}}", "s"),
        ("{derive: {s: size}}", "s"),
        ("{filter: water < 3}", "size"),
        ("{keep: [size, sprouts]}", "size"),
        ("{long: {keep: [sprouts], names: k, values: v}}", "v"),
        ("{group: {by: [size], sum: [sprouts]}}", "size"),
    ],
)
def test_a_doubt_follows_its_column(steps, term, sandbox):
    with pytest.raises(GlmlibError, match=r"seeds.yaml, line.*seeds.csv, line 4.*'4\+' is not a"):
        fitted(with_steps(sandbox, steps, term))


def test_the_stages_pass_on_every_type(tmp_path):
    table = read_table(WRITTEN / "rich.rds").drop(columns="wait")
    table["id"] = pd.array([2**62 + 1, None, 2**62 + 2, 1], "Int64")
    layout = store.write_table(tmp_path / "t.csv", table)
    back = store.read_table((tmp_path / "t.csv").read_bytes(), layout)
    pd.testing.assert_frame_equal(back, table)
    assert [label.code for label in back.kids.cat.categories] == [0, 2, 4]


def test_codes_survive_a_change_of_labels(sandbox):
    steps = "{recode: {kids: {4: many, two: some, none: none}}}"
    with_steps(sandbox, steps, "1").write(DATA, (WRITTEN / "rich.rds").read_bytes())
    sandbox.edit(SPEC, "sprouts ~ 1, family: poisson", "kids ~ 1")
    assert fitted(sandbox).coef.iloc[0] == pytest.approx(2)


def test_warnings_reach_the_report(sandbox):
    with_steps(sandbox, "", "zip").write(DATA, gzip.compress(f"{DOUBTFUL}21,Total,0,48\n".encode()))
    sandbox.stages("seeds", EVERY_STAGE)
    page = sandbox.read(PAGE)
    assert "Line 8 (" in page and "looks like totals" in page and "lost its zeros" in page


def test_a_table_shows_long_ids_and_dates_as_they_are():
    days = pd.to_datetime(["2024-01-02", None])
    frame = pd.DataFrame({"id": pd.array([2**60 + 1, None], "Int64"), "day": days})
    frame.attrs["data"] = True
    assert list(cells.tabulate(frame, "t", "").rows[0]) == [str(2**60 + 1), "2024-01-02"]


def test_labels_that_the_pdf_font_lacks_get_one_message(tmp_path, capsys, recwarn):
    (tmp_path / "t.csv").write_bytes("y,city\n2,東京\n3,서울\n6,東京\n7,서울\n9,서울\n".encode())
    assert (
        main(["fit", str(tmp_path / "t.csv"), "y ~ city", "--report", str(tmp_path / "r.html")])
        == 0
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert ">東京</td>" in page and page.count("PDF files lacks") == 1
    assert not recwarn.list and "Glyph" not in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_analysis_file_from_notepad(encoding, sandbox):
    text = SEEDS[SPEC].replace("Seeds", "Café").replace("false", "FALSE").replace("\n", "\r\n")
    sandbox.seeds().write(SPEC, text.encode(encoding))
    analysis = spec.load(sandbox.project, "seeds")
    assert analysis.title == "Café" and analysis.section("models")["main"]["diagnose"] is False


def aliases(depth):
    rows = (f"  a{k}: &a{k} [{', '.join([f'*a{k - 1}'] * 9)}]\n" for k in range(1, depth))
    return "labels:\n  a0: &a0 [x]\n" + "".join(rows)


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("topic: Café\n".encode("cp1252"), "line 9: it is not UTF-8 text; save it again"),
        (b"labels:\n\tx: y\n", "line 10.*with a tab"),
        (b"order: 1,5\n", "line 9.*decimal point"),
        (b"checks: {c: {vif: {model: main, level: 0,9}}}\n", "line 9"),
        (aliases(12).encode(), r"line \d+: with its aliases.*100,000"),
        (b"labels: &a {x: *a}\n", "line 9: with its aliases"),
        (b"labels: " + b"[" * 150, "line 9: .*100 levels"),
    ],
    ids=range(7),
)
def test_a_faulty_analysis_file_names_the_line_and_the_cure(added, message, sandbox):
    sandbox.seeds().write(SPEC, SEEDS[SPEC].encode() + added)
    with pytest.raises(GlmlibError, match=message):
        spec.load(sandbox.project, "seeds")


@pytest.mark.parametrize(
    ("content", "figures"),
    [
        (
            "id;printed;expression\r\né;0,397;1\r\nb;1,234;2\r\nc;1.200,5;3\r\n".encode("cp1252"),
            ["0.397", "1.234", "1200.5"],
        ),
        ('id,printed,expression\na,"−2,50",1\n# 2,7,2\n'.encode("utf-8-sig"), ["−2.50", "7"]),
        ('id,printed,expression\na,"1,234",1\nb,0.5,2\n'.encode("utf-16"), ["1,234", "0.5"]),
    ],
)
def test_printed_figures_from_excel(content, figures):
    assert [claim.printed for claim in read_claims(content, "f.csv")] == figures


def test_printed_figures_keep_to_one_decimal_mark():
    with pytest.raises(GlmlibError, match="f.csv, line 3: '1.234' has a point.*line 2"):
        read_claims(b"id;printed;expression\na;0,397;1\nb;1.234;2\n", "f.csv")

import bz2
import datetime
import gzip
import io
import lzma
import pickle
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import glmlib
from glmlib import GlmlibError, GlmlibWarning, read_table
from glmlib.foundation import limits
from tests.reading.conftest import heard, workbook

WRITTEN = Path(__file__).parent / "written"
#: What written/write.R gave to R.
TABLE = pd.DataFrame(
    {
        "y": [2, 3, np.nan, 7],
        "n": [1, np.nan, 3, 4],
        "zip": ["01234", "02139", "10001", None],
        "site": ["Côte d'Or", 'say "hi"', "Côte d'Or", "Nord"],
        "day": np.array(["2024-01-01", "2024-02-29", "NaT", "1959-12-31"], "datetime64[s]"),
    }
)
CSV = b"y,x\n1,2\n3,5\n"
ROWS = [["y", "x"], [1, 2], [3, 5]]


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, held in members.items():
            archive.writestr(name.replace("_", "."), held)
    return content.getvalue()


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, bz2.compress, lzma.compress, lambda b: zipped(d=b)]
)
@pytest.mark.parametrize(
    "name", ["d.rds", "d-ascii.rds", "one.rda", "d.dta", "d.sav", "d.xpt", "d.sas7bdat.gz"]
)
def test_what_r_stored_is_read_whatever_it_is_called(name, pack, read):
    pd.testing.assert_frame_equal(read(pack((WRITTEN / name).read_bytes())), TABLE)


@pytest.mark.parametrize("name", ["table.txt", "d.csv", "d2.csv", "printed.txt"])
def test_what_r_wrote_as_text(name):
    table, warned = heard(read_table, WRITTEN / name)
    pd.testing.assert_frame_equal(table, TABLE.assign(day=TABLE.day.dt.strftime("%F")))
    assert bool(warned) == (name == "printed.txt")  # Only there is nothing to say that zip is text.


def test_the_classes_of_r():
    table = read_table(WRITTEN / "rich.rds")
    assert table.index.tolist() == list("abcd")
    assert table.grade.cat.ordered and table.grade.cat.codes.tolist() == [0, 1, 0, -1]
    assert table.ill.tolist() == [True, pd.NA, False, True]
    assert table.seen.iloc[0] == pd.Timestamp("2024-06-01 10:30", tz="UTC")
    assert table.wait.iloc[1] == pd.Timedelta(days=1)
    assert glmlib.lm("kids ~ 1", table).coef.iloc[0] == pytest.approx(2)
    assert read_table(WRITTEN / "counts.rds").to_dict("list") == {
        "g": list("abab"),
        "h": list("uuvv"),
        "Freq": [1, 1, 1, 0],
    }
    np.testing.assert_equal(
        read_table(WRITTEN / "matrix.rds").to_dict("list"), {"y": [1, np.nan], "x": [3, 4]}
    )


def test_one_of_several_tables_is_chosen_or_asked_for(read, tmp_path):
    with pytest.raises(GlmlibError, match="'d' and 'other'.*`sheet`"):
        read_table(WRITTEN / "two.rda")
    assert read_table(WRITTEN / "two.rda", sheet="other").z.tolist() == [1, 2]
    assert len(read(zipped(README_txt="About", a_csv=CSV, a_pdf="%PDF-"))) == 2
    book = workbook(tmp_path / "b.xlsx", one=[["z"], [1]], two=ROWS).read_bytes()
    with pytest.raises(GlmlibError, match="'a.csv' and 'b.xlsx'.*`sheet`"):
        read(both := zipped(a_csv=CSV, b_xlsx=book))
    assert list(read(both, sheet="b.xlsx/one")) == ["z"]


def test_the_sheet_with_the_data_is_found(tmp_path):
    cover = [["About", "A study"], ["By", "A team"], ["Of", "Seeds"]]
    path = workbook(tmp_path / "t.xlsx", cover=cover, data=ROWS, more=[["z", "w"], [1, 2], [2, 2]])
    table = read_table(path)
    assert list(table) == ["y", "x"] and "Sheet 'data' was read" in " ".join(table.attrs["notes"])
    for formula in ("z ~ .", "y ~ log(z)"):
        with pytest.raises(GlmlibError, match="unknown column 'z'.*sheet 'more' has it"):
            glmlib.lm(formula, table)
    with pytest.warns(GlmlibWarning, match="'first' was read, not 'second'"):
        read_table(workbook(path, first=ROWS, second=ROWS))


def test_merged_cells_fill_their_range(tmp_path):
    rows = [["A title"], ["dose", "before", None, "after"], [None, "n", "ill", "n"]]
    rows += [[1, 5, 1, 6], [None, 6, 2, 7], [2, 7, 3, 8]]
    path = workbook(tmp_path / "t.xlsx", ["A1:D1", "A2:A3", "B2:C2", "A4:A5"], data=rows)
    assert read_table(path).to_dict("list") == {
        "dose": [1, 1, 2],
        "before n": [5, 6, 7],
        "ill": [1, 2, 3],
        "after n": [6, 7, 8],
    }


def test_merged_cells_of_ods(tmp_path):
    index = pd.MultiIndex.from_tuples([(1, 1), (1, 2), (2, 1), (2, 2)], names=["dose", "x"])
    pd.DataFrame({"y": [2, 3, 5, 8]}, index).to_excel(tmp_path / "t.ods")
    assert read_table(tmp_path / "t.ods").dose.tolist() == [1, 1, 2, 2]


def test_a_cell_with_no_value_is_not_taken_as_missing(tmp_path):
    rows = [["y", "x", "f", "e"], [1, 2, "=A2*2", 1], [3, 5, 4, "#DIV/0!"], [4, 6, 5, 2]]
    table, warned = heard(read_table, workbook(tmp_path / "t.xlsx", data=rows))
    assert "cell C2 is a formula" in warned and "'#DIV/0!' is not a number" in warned
    assert glmlib.lm("y ~ x", table).df_resid == 1
    with pytest.raises(GlmlibError, match="cell C2"):
        glmlib.lm("y ~ factor(f)", table)


def test_numbers_stored_as_text_stay_text_unless_a_mark_is_given(tmp_path):
    path = workbook(
        tmp_path / "t.xlsx",
        data=[["x", "zip", "day"], ["1,5", "0800", datetime.date(2024, 1, 2)], ["2", "2000", "NA"]],
    )
    table, warned = heard(read_table, path)
    assert (
        table.x.tolist() == ["1,5", "2"] and "`decimal`" in warned and table.day.dtype.kind == "M"
    )
    assert read_table(path, decimal=",")[["x", "zip"]].to_dict("list") == {
        "x": [1.5, 2],
        "zip": ["0800", "2000"],
    }


def test_far_cells(tmp_path):
    book = openpyxl.load_workbook(path := workbook(tmp_path / "t.xlsx", data=ROWS))
    book.active["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert read_table(path).shape == (2, 2)
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(GlmlibError, match="row 1,048,576 and column XFD"):
        read_table(path)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lambda b: zipped(d=b)])
def test_the_size_limit_holds_while_unpacking(pack, read, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    with pytest.raises(GlmlibError, match="unpacks to over the limit"):
        read(pack(CSV + b"1,2\n" * 5000))


def test_a_file_that_swells_is_refused_early(read):
    with pytest.raises(GlmlibError, match="500 times its size"):
        read(gzip.compress(bytes(2**24)) * 8)


@pytest.fixture(params=[pyreadstat.write_dta, pyreadstat.write_sav])
def labelled(request, tmp_path):
    """The table as it is read, and with plain codes."""
    plain = pd.DataFrame(
        {"y": [2.0, 3, 6, 7, 8, 9, 10, 14], "female": [0, 1] * 4, "kids": [0, 1, 2, 4, 4, 1, 0, 2]}
    )
    labels = {
        "female": {0: "man", 1: "woman"},
        "kids": {0: "1", 1: "one", 2: "few", 3: "x", 4: "many"},
    }
    request.param(plain, tmp_path / "t", variable_value_labels=labels)
    return read_table(tmp_path / "t"), plain


@pytest.mark.parametrize(
    "formula",
    [
        *(
            f"y ~ {term}"
            for term in (
                "I(female == 1)",
                "I(kids == 1)",
                "I(kids != 0)",
                "I(kids >= 2)",
                "I(kids %in% c(1, 4))",
                "as.numeric(kids)",
                "log(kids + 1)",
                "I(kids * female)",
                "I(!female)",
                "ifelse(female, kids, 0)",
                "poly(kids, 2)",
                "cut(kids, 2)",
                "I(kids - mean(kids))",
                "as.numeric(factor(kids))",
                "as.numeric(as.character(kids))",
                "I(factor(kids) == 1)",
                "factor(kids, levels = c(4, 2, 1, 0))",
                "relevel(factor(kids), '2')",
                "pmin(kids, 2)",
                "I(kids > female)",
                "offset(kids)",
            )
        ),
        "kids ~ y",
        "cbind(kids, 5 - kids) ~ y",
    ],
)
def test_a_labelled_column_is_its_codes_where_numbers_are_needed(formula, labelled):
    table, plain = labelled
    family = "binomial" if "cbind" in formula else "poisson"
    fit, expected = (glmlib.glm(formula, data, family) for data in (table[1:], plain[1:]))
    np.testing.assert_allclose(fit.coef, expected.coef)
    for new in (table, plain):
        np.testing.assert_allclose(fit.predict(new[2:5]), expected.predict(plain[2:5]))


def test_a_labelled_column_shows_its_labels(labelled):
    table, _ = labelled
    fit = glmlib.lm("y ~ female", pickle.loads(pickle.dumps(table)))
    assert fit.coef.to_dict() == pytest.approx({"Intercept": 6.5, "female[T.woman]": 1.75})
    assert glmlib.lm("y ~ I(female == 'woman')", table).coef.iloc[1] == pytest.approx(1.75)
    assert fit.predict({"female": ["woman"]}).tolist() == fit.predict({"female": [1]}).tolist()


def test_labels_make_a_factor_only_when_they_cover_the_variable(tmp_path):
    labels = {"level": {1: "low", 2: "high", 9: "refused"}, "age": {99: "refused"}}
    pyreadstat.write_sav(
        pd.DataFrame({"level": [2, 9], "age": [30, 99]}),
        tmp_path / "t",
        variable_value_labels=labels,
    )
    with pytest.warns(GlmlibWarning, match=r"'age' has labels for only 99 \(refused\)"):
        assert read_table(tmp_path / "t").age.tolist() == [30, 99]
    table = read_table(tmp_path / "t", missing=["99", "9"])
    assert table.level.cat.categories.tolist() == ["low", "high"]
    assert table.iloc[0].tolist() == ["high", 30] and table.iloc[1].isna().all()


@pytest.mark.parametrize(("stored", "word"), [("Á".encode(), "Á"), (b"\x81z", "\x81z")])
def test_bytes_outside_a_stata_files_encoding_are_read_with_a_warning(stored, word, tmp_path):
    pd.DataFrame({"name": ["zq"]}).to_stata(path := tmp_path / "a.dta", write_index=False)
    path.write_bytes(path.read_bytes().replace(b"zq", stored))
    with pytest.warns(GlmlibWarning, match="not in the encoding that it declares"):
        assert read_table(path)["name"].tolist() == [word]


def test_r_levels_in_an_old_encoding():
    with pytest.warns(GlmlibWarning, match="was read as cp1252"):
        assert read_table(WRITTEN / "windows.rds").f.tolist() == ["it’s", "plain"]
    with pytest.raises(GlmlibError, match="not in utf-8; give the option `encoding`"):
        read_table(WRITTEN / "windows.rds", encoding="utf-8")
    assert read_table(WRITTEN / "windows.rds", encoding="cp1252").f.tolist() == ["it’s", "plain"]

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from glmlib import GlmlibError, GlmlibWarning, read_table
from glmlib.reading import delimited

CLEAN = "site,dose,pay,habit\nCôte,0.5,12500,None\nNord,-1.25,980,Light\nCôte,,1234567,None\n"
TABLE = pd.DataFrame(
    {
        "site": ["Côte", "Nord", "Côte"],
        "dose": [0.5, -1.25, np.nan],
        "pay": [12500, 980, 1234567],
        "habit": ["None", "Light", "None"],
    }
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
LINES = CLEAN.splitlines()
SAME = {
    **{
        name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("12500", "12.500").replace("1234567", "1.234.567"),
    "thousands commas": CLEAN.replace("12500", '"12,500"'),
    "thousands spaces": EUROPEAN.replace("12500", "12\u00a0500"),
    "Unicode minus": CLEAN.replace("-", "−"),
    "full-width digits": CLEAN.replace("980", "９８０"),
    "sep line": "sep=;\n" + EUROPEAN,
    "title and notes": "Survey of sites\n\n" + CLEAN + "\nSource: a study, 2020\n",
    "title with commas": "Pay, by site, dose, habit\n\n" + CLEAN,
    "padded title": "Survey,,,\n" + CLEAN + "Provisional figures,,,\n",
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,,\n"),
    "padding": CLEAN.replace(",", " ,\u00a0"),
    "write.csv": "\n".join(f'"{n or ""}",{line}' for n, line in enumerate(LINES)),
    "write.table": "\n".join(
        [LINES[0], *(f"{n},{line}" for n, line in enumerate(LINES[1:], 1))]
    ).replace(",", "\t"),
    **{f"missing as {word}": CLEAN.replace(",,", f",{word},") for word in ("NA", "N/A", ".")},
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t.csv", **options)

    return read


@pytest.mark.parametrize("parser", ["small", "large"])
@pytest.mark.parametrize("form", SAME)
def test_every_way_of_writing_a_table_reads_the_same(form, parser, read, monkeypatch):
    if parser == "large":
        monkeypatch.setattr(delimited, "_LARGE_BYTES", 0)
    pd.testing.assert_frame_equal(read(SAME[form]), TABLE)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: TABLE.to_parquet(path),
        lambda path: TABLE.to_excel(path, engine="openpyxl", index=False, startrow=2, startcol=1),
        lambda path: TABLE.to_stata(path, write_index=False, version=118),
        lambda path: pyreadstat.write_sav(TABLE, path),
    ],
    ids=["parquet", "xlsx", "stata", "spss"],
)
def test_other_formats_are_known_by_their_contents(write, tmp_path):
    write(tmp_path / "t.xlsx")
    pd.testing.assert_frame_equal(read_table(tmp_path / "t.xlsx"), TABLE, check_dtype=False)


@pytest.mark.parametrize(
    ("content", "message", "options", "first"),
    [
        (
            'x,y\n"1,234",1\n"2,500",2\n',
            "line 2, column 'x': '1,234' is ambiguous.*`thousands`",
            {"thousands": ","},
            [1234, 2500],
        ),
        (
            "x;y\n1,234;1\n2,500;2\n",
            "line 2, column 'x'.*`decimal`",
            {"decimal": ","},
            [1.234, 2.5],
        ),
        ("x;y\n1.234;1\n2.500;2\n", "'1.234' is ambiguous", {"decimal": "."}, [1.234, 2.5]),
        (
            "x,y\nMale,1\nmale,2\n",
            "line 3, column 'x': 'male'.*line 2.*`case`",
            {"case": "merge"},
            ["Male", "Male"],
        ),
        (
            "x,y\n1,1\nlost,2\n3,3\n",
            "line 3, column 'x': 'lost'.*`missing`",
            {"missing": ["lost"]},
            [1, np.nan, 3],
        ),
        (
            "x,y\n1,1\n2,2\n3+,3\n",
            "'3\\+' is not a number.*`text`",
            {"text": ["x"]},
            ["1", "2", "3+"],
        ),
        ("x,x\n1,2\n", "columns 1 and 2 are both named 'x'.*`names`", {"names": ["a", "b"]}, [1]),
        ("1,2\n3,4\n", "line 1 holds numbers.*`header`", {"header": 0}, [1, 3]),
        ("x,y,z\n1,2,3\n4,5\n6,7,8\n", "line 3 has 2 cells.*`fill`", {"fill": True}, [1, 4, 6]),
        (
            "x,y\nМосква,1\n".encode("cp1251"),
            "line 2.*`encoding`",
            {"encoding": "cp1251"},
            ["Москва"],
        ),
    ],
)
def test_an_ambiguity_names_its_cell_and_the_option_that_settles_it(
    content, message, options, first, read
):
    with pytest.raises(GlmlibError, match=f"t.csv.*{message}"):
        read(content)
    np.testing.assert_equal(read(content, **options).iloc[:, 0].tolist(), first)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "line 3 has 3 cells"),
        ("x,y\n1,2,5\n2,3,5\n3,1,5\n", "line"),
        ('x,y\n1,"a\n2,b\n', "line 2: a quotation mark"),
        ("x;y\n1,5;1\n2.5;2\n", "different decimal marks"),
        (b"PAR1 broken", "cannot be read as Parquet"),
    ],
)
def test_a_broken_file_is_refused(content, message, read):
    with pytest.raises(GlmlibError, match=message):
        read(content)


def test_a_delimiter_inside_cells_is_not_taken_for_the_files(read):
    assert read("id,what,n\na,one; two,1\nb,three; four,2\n").what.tolist() == [
        "one; two",
        "three; four",
    ]
    assert read("x\n1,5\n2,25\n").x.tolist() == [1.5, 2.25]


def test_what_could_mislead_is_warned_of(read):
    with pytest.warns(GlmlibWarning, match="looks like totals"):
        read("g,n\na,1\nb,2\nTotal,3\n")
    with pytest.warns(GlmlibWarning, match="numbers with a unit"):
        read("d,n\n1 mg,1\n2 mg,2\n4 mg,3\n")


def test_what_was_left_out_is_noted(read):
    notes = " ".join(read(SAME["title and notes"]).attrs["notes"])
    assert "Survey of sites" in notes and "Source: a study" in notes


def test_a_formula_with_no_saved_value_is_not_taken_as_missing(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "y"], [1, "=A2*2"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(GlmlibError, match="cell B2 is a formula"):
        read_table(tmp_path / "t.xlsx")


def test_value_labels_make_a_factor_only_when_they_cover_the_variable(tmp_path):
    labels = {"level": {1: "low", 2: "high"}, "age": {99: "refused"}}
    pyreadstat.write_sav(
        pd.DataFrame({"level": [2, 1], "age": [30, 99]}),
        tmp_path / "t.sav",
        variable_value_labels=labels,
    )
    with pytest.warns(GlmlibWarning, match="refused"):
        table = read_table(tmp_path / "t.sav", missing=["99"])
    assert table.level.cat.categories.tolist() == ["low", "high"]
    np.testing.assert_equal(table.age.tolist(), [30, np.nan])

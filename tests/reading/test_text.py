import re

import numpy as np
import pandas as pd
import pytest

from glmlib import GlmlibError, GlmlibWarning, lm
from glmlib.reading.text import delimited
from tests.reading.conftest import heard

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
    "padded title": "Survey,,,\n" + CLEAN + ",,,\nProvisional figures,,,\n",
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,,\n"),
    "padding": CLEAN.replace(",", " ,\u00a0"),
    "comments": "# made by hand\n" + CLEAN.replace("Nord", "# the second batch\nNord"),
    "Markdown": "\n".join(
        f"|{line}|" for line in [LINES[0], "---,---,---,---", *LINES[1:]]
    ).replace(",", "|"),
    "tabs and blanks": CLEAN.replace(",,", ",NA,").replace("e,0", "e \t0").replace(",", "  "),
    "a commented header": "# " + CLEAN.replace(",,", ",NA,").replace(",", " "),
    "write.csv": "\n".join(f'"{n or ""}",{line}' for n, line in enumerate(LINES)),
    "write.table": "\n".join(
        [LINES[0], *(f"{n},{line}" for n, line in enumerate(LINES[1:], 1))]
    ).replace(",", "\t"),
    **{f"missing as {word}": CLEAN.replace(",,", f",{word},") for word in ("NA", "N/A", ".")},
}


@pytest.mark.parametrize("parser", ["small", "large"])
@pytest.mark.parametrize("form", SAME)
def test_every_way_of_writing_a_table_reads_the_same(form, parser, read, monkeypatch):
    if parser == "large":
        monkeypatch.setattr(delimited, "_LARGE_BYTES", 0)
        monkeypatch.setattr(delimited, "_EDGE_LINES", 1)
    pd.testing.assert_frame_equal(read(SAME[form]), TABLE)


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
        ("x;y\n1,5;1\n2.5;2\n", "different decimal marks.*`text`", {"text": "x"}, ["1,5", "2.5"]),
        (
            "x;s\n850;1.1\n1.200;1.2\n",
            "'1.200' is ambiguous",
            {"thousands": ".", "text": "s"},
            [850, 1200],
        ),
        (
            "x\ts\n1.250\t1,4\n2.375\t2,5\n",
            "'1.250' is ambiguous",
            {"decimal": ".", "text": "s"},
            [1.25, 2.375],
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
        table, warned = heard(read, content)
        assert re.search(message, warned)
        lm("x ~ 1", table)
    np.testing.assert_equal(read(content, **options).iloc[:, 0].tolist(), first)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows"),
        ("x,y\n1,2\n3,4,5\n6,7\n", "line 3 has 3 cells"),
        ("t,n\nJan 1,1\nJan 2,2,3\nJan 3,4\nJan 4,5\n", "line 3 has 3 cells"),
        ("x,y\n1,2,5\n2,3,5\n3,1,5\n", "line"),
        ('x,y\n1,"a\n2,b\n', "line 2: a quotation mark"),
        ("x,y\n1,2\n3,\0\n", "line 3: it has NUL"),
        ("<!DOCTYPE html>\n<p>a, b</p>\n<p>c, d</p>", "a web page"),
        ('[{"x": 1, "y": 2},\n{"x": 3, "y": 4}]', "JSON"),
        (b"PAR1\x15 broken", "cannot be read as Parquet"),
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


@pytest.mark.parametrize(
    ("content", "warning", "options", "before", "after"),
    [
        (
            'x,s\n1.250,"1,4"\n2.375,"2,5"\n',
            "could mean 1250",
            {"decimal": ".", "text": "s"},
            [1.25, 2.375],
            [1.25, 2.375],
        ),
        (
            "x;s\n1.200;1,5\n3.400;2,5\n",
            "read as 1200",
            {"decimal": ","},
            [1200, 3400],
            [1200, 3400],
        ),
        ("x,y\n1.1,1\n1.10,2\n", "'1.1' and '1.10'", {"text": "x"}, [1.1, 1.1], ["1.1", "1.10"]),
        ("x,y\n007,1\n120,2\n", "lost its zeros", {"text": "x"}, [7, 120], ["007", "120"]),
        (
            "x,y\n01234,1\n10001,2\n",
            "kept as text",
            {"text": "x"},
            ["01234", "10001"],
            ["01234", "10001"],
        ),
        ('x,y\n"4",1\n"6",2\n', "in quotes", {"text": "x"}, [4, 6], ["4", "6"]),
        (
            "x,y\nEU,1\nNA,NA\n",
            "`not_missing`",
            {"not_missing": "NA"},
            ["EU", np.nan],
            ["EU", "NA"],
        ),
        (
            "x,y\nlow,1\nN/A,2\n",
            "`not_missing`",
            {"not_missing": "N/A"},
            ["low", np.nan],
            ["low", "N/A"],
        ),
        (
            "x,y\nPlzeň,1\n".encode("cp1250"),
            "cp1250.*'Plzeň'",
            {"encoding": "cp1250"},
            ["Plzeò"],
            ["Plzeň"],
        ),
    ],
)
def test_a_guess_is_a_warning_until_an_option_settles_it(
    content, warning, options, before, after, read
):
    table, warned = heard(read, content)
    assert re.search(warning, warned)
    np.testing.assert_equal(table.x.tolist(), before)
    np.testing.assert_equal(read(content, **options).x.tolist(), after)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (['"$42,100"', '"$46,137"'], [42100, 46137]),
        (['"01234"', '"10001"'], ["01234", "10001"]),
        (
            ["900719925474099201", "", "900719925474099202"],
            [900719925474099201, pd.NA, 900719925474099202],
        ),
        (["1" * 25, "1" * 24 + "2"], ["1" * 25, "1" * 24 + "2"]),
        (["#1", "#2", "#3"], ["#1", "#2", "#3"]),
        (["word " * 40_000 + "end", "a"], ["word " * 40_000 + "end", "a"]),
    ],
)
def test_cells_are_kept_whole(cells, values, read):
    assert read("x,y\n" + "".join(f"{cell},1\n" for cell in cells)).x.tolist() == values


def test_a_column_in_doubt_stops_only_what_needs_it(read):
    content = "y,size,g,n,n\n1,1,a,0,0\n2,2,A,0,0\n4,4+,b,0,0\n7,1,b,0,0\n"
    table, warned = heard(read, content)
    assert len(warned.splitlines()) == 3
    assert lm("y ~ factor(size)", table).coef.tolist() == pytest.approx([4, -2, 0])
    assert lm("y ~ I(size == '4+') + tolower(g)", table).coef.tolist() == pytest.approx(
        [1.5, -3, 5.5]
    )
    for term in ("size", "as.numeric(size)", "log(size)", "I(size == 4)", "factor(g)", "n", "."):
        with pytest.raises(GlmlibError, match=r"t.csv, line \d"):
            lm(f"y ~ {term}", table[table.y != 3])
    mended = table.assign(size=[1, 2, 4, 1], g=table.g.str.lower()).drop(columns="n.1")
    assert len(lm("y ~ size + g + n", mended).coef) == 4


def test_dates_as_text_are_a_factor_with_a_warning(read):
    table = read("y,day\n1,2024-01-01\n3,2024-01-02\n7,2024-01-04\n")
    with pytest.warns(GlmlibWarning, match=r"as.Date\(day\)"):
        assert len(lm("y ~ day", pd.concat([table] * 2).assign(y=range(6))).coef) == 3
    assert lm("y ~ as.Date(day)", table.assign(y=[1, 4, 7])).coef.iloc[1] == pytest.approx(27 / 14)

import re

import pytest

from glmlib import GlmlibError
from glmlib.reading.grid.missing import MISSING_NUMBER
from tests.reading.conftest import heard

ROWS = "a,2,1\nb,3,2\nc,7,4\n"


@pytest.mark.parametrize(
    ("content", "names", "count"),
    [
        ("sex,ill,age\nm,yes,\nf,no,NA\nf,yes,34\nm,no,45\n", ["sex", "ill", "age"], 4),
        ("sex,ill,age\nm,,\nf,no,\nf,yes,34\nm,no,45\n", ["sex", "ill", "age"], 4),
        ("sex,age\nm,NA\n\nf,NA\nf,34\nm,45\n", ["sex", "age"], 4),
        ("g,x\na,1\nb,2\nc,\n", ["g", "x"], 3),
        ("site,outcome,\n,ill,well\n" + ROWS, ["site", "ill", "well"], 3),
        ("country,2019,2020\n" + ROWS, ["country", "2019", "2020"], 3),
        ("city\nNew York\nSan Jose\nLos Angeles\n", ["city"], 3),
        ("g,x\na,1\nb,2\n\nSource: a study, 2020\n", ["g", "x"], 2),
        ("g\th\na\tu\nb\tv\nb\tu\n* provisional\n", ["g", "h"], 3),
        ("Survey of sites\nx\n4\n5\n* provisional\n", ["x"], 2),
        ("g    pay\nlow  531\nhigh 4,820\nlow  1,523\nlow  1,200,000\n", ["g", "pay"], 4),
        ("year,0,1,2\n1983,2,6,0\n1984,2,7,1\n", ["year", "0", "1", "2"], 2),
        ('"x"\n1,5\n2,25\n', ["x"], 2),
        ('"x"\n"1" 5\n"2" 7\n', ["x"], 2),
        ("y x\tz\n1 2\t3\n4 5\t6\n", ["y", "x", "z"], 2),
        ("y\tx\n1\t\t2\n30\t4\n", ["y", "x"], 2),
        ("y x\n1 2\n# second batch\n3 4\n", ["y", "x"], 2),
        ("           mpg cyl\nMazda RX4 21.0   6\nValiant   18.1   6\n", ["mpg", "cyl"], 2),
        ("y,x\n1,2\n3,4" + "," * 16_000 + "\n", ["y", "x"], 2),
    ],
)
def test_the_table_is_found_with_no_warning(content, names, count, read):
    table = read(content)
    assert (list(table), len(table)) == (names, count)


@pytest.mark.parametrize(
    ("content", "count", "warning"),
    [
        ("a,1.5,2\nb,2.5,3\na,3.5,6\n", 3, "line 1 .*looks like data"),
        ("5 1.5\n2 2.5\n", 2, "line 1 .*looks like data"),
        ("m,yes\nf,no\nm,no\nf,yes\n", 4, "line 1 .*looks like data"),
        ('"New York",5\n"Rome",7\n"Los Angeles",4\n', 3, "line 1 .*looks like data"),
        ("Ann,AB-12\nBo,CD-34\nCyril,EF-56\n", 2, "line 1 .*taken for the header"),
        ("dose,0,1\n" + ROWS, 3, "line 1 .*taken for the header"),
        ("g,x\na,1\nb,2\nc\n", 2, "line 4, below the table.*`last_line`"),
        ("g,x\na,1\nb,2\nnot known,\n", 2, "line 4, below the table.*`last_line`"),
        ("y x\n1 2\n#3 4\n5 7\n6 8\n", 3, "comment of line 3"),
        ("y,x\n1,2\n#3,4\n5,7\n6,8\n", 3, "comment of line 3"),
        ("x,y\n1,2\n3,4\nx,y\n5,6\n", 3, "header is repeated in line 4"),
    ],
)
def test_no_row_is_lost_or_taken_for_names_without_a_warning(content, count, warning, read):
    table, warned = heard(read, content)
    assert len(table) == count and re.search(warning, warned)


@pytest.mark.parametrize(
    ("rows", "lines"),
    [
        (ROWS + "Total,12,7\n", [5]),
        ("TOTAL,12,7\n" + ROWS, [2]),
        (ROWS + "Total,13,9\n", [5]),
        ("a,2,1\na,3,2\nTotal,5,3\nb,6,3\nb,7,5\nTotal,13,8\n", [4, 7]),
        ("a,1,1\na,3,1\na Total,4,2\nb,2,2\nb,5,1\nb Total,7,3\nGrand Total,11,5\n", [4, 7, 8]),
        (ROWS + "\nMean,4,2.3\nSD,2.6,1.5\n", [6, 7]),
        (ROWS + "Average,4,2.33\n" + ROWS, [5]),
        (ROWS + ",12,7\n", [5]),
    ],
)
def test_summary_rows_are_named_wherever_they_stand(rows, lines, read):
    table, warned = heard(read, "g,y,x\n" + rows)
    assert f"`skip` {','.join(map(str, lines))} " in warned
    assert len(read("g,y,x\n" + rows, skip=lines)) == len(table) - len(lines)


@pytest.mark.parametrize(
    "labels",
    ["ND SD MN SE NE", "Total Partial Total Total Partial", "good average poor average good"],
)
def test_a_level_is_not_taken_for_a_summary(labels, read):
    rows = "".join(
        f"{label},{x}\n" for label, x in zip(labels.split(), [1, 2, 7, 3, 9], strict=True)
    )
    assert len(read("g,x\n" + rows)) == 5


def test_one_long_line_is_refused_by_name(read):
    with pytest.raises(GlmlibError, match="line 5002 has 16,001 cells"):
        read("y,x\n" + "1,2\n" * 5000 + "1," * 16_000 + "1\n")


def test_a_large_file_keeps_its_line_numbers(read):
    rows = [f"group {n % 7};{n},5" for n in range(90_000)]
    rows[50_000] = "Total;1,5"
    table, warned = heard(read, "\n".join(["A title", "", "g;x", *rows, "", "Source: made up"]))
    assert (
        len(table) == 90_000 and table.x.iloc[-1] == 89_999.5 and "line 50004 ('Total')" in warned
    )


@pytest.mark.parametrize("word", MISSING_NUMBER[1:])
@pytest.mark.parametrize("rows", ["1.5,{}\n4,5\n2,8\n7,3\n", "a,{}\nb,5\na,8\nb,3\n"])
def test_a_first_row_with_a_missing_value_is_not_taken_for_a_header(read, rows, word):
    table, said = heard(read, rows.format(word))
    assert table.iloc[:, 1].isna().tolist() == [True, False, False, False]
    assert "no header" in said


def test_nor_is_one_with_nothing_else_but_sodium_is_a_name(read):
    assert len(heard(read, "#N/A,nan\n4,5\n2,8\n")[0]) == 3
    assert list(read("Na\n140\n138\n")) == ["Na"] and list(read("g,Na\na,1\nb,2\n")) == ["g", "Na"]

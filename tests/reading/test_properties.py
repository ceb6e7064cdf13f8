"""No file is misread in silence, and none ends in a traceback."""

import csv
import gzip
import io
import lzma
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from glmlib import GlmlibError, read_table
from tests.reading.conftest import heard

seeded = settings(
    max_examples=int(os.environ.get("GLMLIB_EXAMPLES", 150)),
    derandomize=True,
    deadline=None,
    database=None,
)
WORDS = [
    "a",
    "b",
    "low",
    "New York",
    "Côte",
    "x, y",
    "u; v",
    'the "one"',
    "it's",
    "#tag",
    "None",
    "Plzeň",
    "東京",
    "a|b",
]
CELLS = {
    "count": st.integers(-20, 20_000),
    "long": st.integers(10**17, 10**18),
    "amount": st.builds(round, st.floats(-2000, 2000), st.integers(0, 4)),
    "thousandths": st.integers(1000, 9999).map(lambda n: n / 1000),
    "exact": st.floats(-1e9, 1e9).filter(lambda x: abs(x) > 1e-9).map(lambda x: float(f"{x:.14g}")),
    "label": st.sampled_from(WORDS),
    "postcode": st.integers(0, 9999).map("{:05}".format),
    "day": st.dates(pd.Timestamp("1905").date(), pd.Timestamp("2100").date()),
}


@st.composite
def tables(draw, kinds=tuple(CELLS)):
    """Columns as lists, with None for a gap. The first has none, so that no row is empty."""
    count = draw(st.integers(2, 8))
    chosen = draw(st.lists(st.sampled_from(kinds), min_size=1, max_size=5))
    cells = [
        CELLS[kind] | st.none() if j and draw(st.booleans()) else CELLS[kind]
        for j, kind in enumerate(chosen)
    ]
    return {
        f"{kind}{j}": draw(st.lists(cells[j], min_size=count, max_size=count))
        for j, kind in enumerate(chosen)
    }


def plain(cell):
    if pd.isna(cell):
        return None
    return str(cell)[:10] if hasattr(cell, "year") else cell


def check(content, columns, is_stored=False):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "t")).write_bytes(content)
        try:
            table, warned = heard(read_table, path)
        except GlmlibError as error:
            assert not is_stored and "line " in str(error) and "`" in str(error), error
            return
    if re.search("could be data|looks like data", warned):
        return
    assert list(table) == list(columns)
    for name, cells in columns.items():
        is_named = f"column {name!r}" in warned or ("label" in name and "`encoding`" in warned)
        is_equal = list(map(plain, table[name])) == list(map(plain, cells))
        assert is_equal or (is_named and not is_stored), name
    assert not is_stored or all(
        table[n].dtype.kind == "M" for n in table if "day" in n and table[n].notna().any()
    )


@pytest.mark.slow
@seeded
@given(
    tables(),
    st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."), (" ", ".")]
    ),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252", "cp1250"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    st.sampled_from(["", "NA"]),
    st.sampled_from([bytes, gzip.compress, lzma.compress]),
)
def test_text_reads_back_equal_or_says_why_not(
    columns, marks, encoding, ending, quoting, gap, pack
):
    def written(cell):
        if cell is None:
            return "NA" if delimiter == " " else gap
        return str(cell).replace(".", decimal) if isinstance(cell, float) else cell

    (delimiter, decimal), text = marks, io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([columns, *(map(written, row) for row in zip(*columns.values(), strict=True))])
    with suppress(UnicodeEncodeError):
        check(pack(text.getvalue().encode(encoding)), columns)


def stored(columns, form):
    frame = pd.DataFrame(
        {n: pd.Series(c, dtype="Int64" if "long" in n else None) for n, c in columns.items()}
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"t.{form}")
        if form == "xls":
            sheet, as_date = (
                (book := xlwt.Workbook()).add_sheet("s"),
                xlwt.easyxf(num_format_str="YYYY-MM-DD"),
            )
            for j, (name, cells) in enumerate(columns.items()):
                for i, cell in enumerate([name, *cells]):
                    sheet.write(i, j, cell, *[as_date] * ("day" in name))
            book.save(path)
        elif form in ("xlsx", "ods"):
            frame.to_excel(path, index=False)
        elif form == "parquet":
            frame.to_parquet(path)
        else:
            getattr(pyreadstat, f"write_{form}")(frame, path)
        return path.read_bytes()


FORMS = st.sampled_from(["xlsx", "xls", "ods", "parquet", "dta", "sav", "xport"])


@pytest.mark.slow
@seeded
@given(st.data(), FORMS)
def test_a_stored_table_reads_back_equal(data, form):
    columns = data.draw(tables([kind for kind in CELLS if kind != "long" or form == "parquet"]))
    check(stored(columns, form), columns, is_stored=True)


def frame_or_error(content):
    with tempfile.TemporaryDirectory() as folder, suppress(GlmlibError):
        (path := Path(folder, "t")).write_bytes(content)
        table, _ = heard(read_table, path)
        assert len(table) and table.columns.is_unique


PIECES = [
    *',,,;\t |"\n\n\n\r#.-\\',
    "1",
    "2.5",
    "1,000",
    "a",
    "b",
    "NA",
    "Total",
    "é",
    "\0",
    "---",
    "# ",
    "  ",
    "sep=",
    "$",
    "%",
    "1e999",
]


@seeded
@given(
    st.binary(max_size=200)
    | st.lists(st.sampled_from(PIECES), max_size=40).map(lambda p: "".join(p).encode())
)
def test_any_bytes_give_a_frame_or_an_error_of_ours(content):
    frame_or_error(content)


@pytest.mark.slow
@seeded
@given(
    st.sampled_from(sorted((Path(__file__).parent / "written").iterdir())) | FORMS,
    st.integers(0, 2**32),
)
def test_a_damaged_file_gives_a_frame_or_an_error_of_ours(source, seed):
    content = (
        source.read_bytes()
        if isinstance(source, Path)
        else stored({"y": [1.5, 2], "g": ["a", "b"]}, source)
    )
    rng, damaged = np.random.default_rng(seed), np.frombuffer(content, np.uint8).copy()
    damaged[rng.integers(len(damaged), size=3)] = rng.integers(256, size=3)
    frame_or_error(
        damaged.tobytes()[: rng.choice([len(damaged), rng.integers(len(damaged))], p=[0.8, 0.2])]
    )

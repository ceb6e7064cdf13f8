"""Every printed figure gets the verdict on record, which was reached with R."""

import pytest

from glmlib import GlmlibError
from glmlib.pipeline.analysis.project import SHIPPED, published_file
from glmlib.pipeline.auditing.claims import Claim, evaluate, read_claims
from glmlib.pipeline.auditing.recorded import rows_of
from glmlib.pipeline.provenance.recording import Reader
from tests.pipeline.conftest import COMPUTING

AUDITED = sorted(path.stem for path in (SHIPPED / "data/published").glob("*.csv"))


@pytest.mark.slow
@pytest.mark.parametrize("name", AUDITED)
def test_printed_figures(name, sandbox):
    sandbox.example(name).stages(name, ("fetch", *COMPUTING))
    rows = rows_of(Reader(sandbox.project), name)
    if all(row["verdict"] == "not checked" for row in rows):
        pytest.skip("its data are not distributed; GLMLIB_DATA_MIRROR names a folder that has them")
    assert {row["id"]: row["verdict"] for row in rows} == {
        row["id"]: row["recorded"] for row in rows
    }


def test_the_record_is_whole():
    verdicts = [
        c.verdict
        for name in AUDITED
        for c in read_claims((SHIPPED / published_file(name)).read_bytes(), name)
    ]
    assert [verdicts.count(v) for v in ("reproduced", "last digit", "differs")] == [309, 21, 9]


@pytest.mark.parametrize(
    ("printed", "computed", "record", "verdict"),
    [
        ("0.13", 0.125, {}, "reproduced"),
        ("0.130", 0.1314, {}, "last digit"),
        ("0.130", 0.1316, {}, "failed"),
        ("49", 48, {}, "failed"),
        ("1,200", 1200.4, {}, "reproduced"),
        ("1.2e-5", 1.24e-5, {}, "reproduced"),
        ("0.130", 0.1314, {"verdict": "reproduced"}, "failed"),
        ("37.88", 37.979, {"correct": "37.98", "note": "a slip"}, "differs"),
        ("37.88", 39, {"correct": "37.98", "note": "a slip"}, "failed"),
        ("1.0", float("nan"), {}, "failed"),
    ],
)
def test_verdicts(printed, computed, record, verdict):
    assert Claim(2, "x", printed, "", **record).judge(computed) == verdict


@pytest.mark.parametrize(
    "expression", ["open('x', 'w')", "t.__class__", "t.to_csv('x')", "[1 for _ in t]"]
)
def test_an_expression_cannot_do_more_than_look_up_and_calculate(expression):
    with pytest.raises(GlmlibError, match="not allowed|unknown function"):
        evaluate(expression, {"t": [1]})

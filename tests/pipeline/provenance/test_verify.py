import json

import pytest

from glmlib.cli.main import main
from glmlib.pipeline.provenance.comparison import difference
from tests.pipeline.conftest import DATA, NOTEBOOK, PAGE, PRINTED, SPEC

pytestmark = pytest.mark.slow

TABLE = "results/seeds/fit/slopes.csv"


@pytest.fixture
def verify(built, monkeypatch, capsys):
    monkeypatch.chdir(built.root)
    return lambda *options: (main(["verify", *map(str, options)]), "".join(capsys.readouterr()))


def test_every_file_of_a_build_is_vouched_for_and_none_may_change_or_go(built, verify):
    assert verify()[0] == 0
    for path in [DATA, SPEC, *built.outputs()]:
        original = (built.root / path).read_bytes()
        built.write(path, original + b"\n")
        status, said = verify()
        assert status and f"changed: {path}" in said
        (built.root / path).unlink()
        status, said = verify()
        assert status and path in said
        built.write(path, original)


def test_the_first_broken_link_is_the_one_nearest_the_data(built, verify):
    (built.root / PAGE).unlink()
    built.edit(DATA, "18", "19")
    status, said = verify()
    assert (status, said.splitlines()[:2]) == (1, [f"changed: {DATA}", f"missing: {PAGE}"])
    assert f"first broken link: {DATA} has changed since the clean job of seeds read it" in said


@pytest.mark.parametrize("path", [NOTEBOOK, PRINTED, "workflow/analyses/b.yaml", "results/x.csv"])
def test_a_file_that_the_build_did_not_know_is_named(path, built, verify):
    built.write(path, "")
    status, said = verify()
    assert status == 1 and path in said


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ({"version": 1, "inputs": [], "outputs": {}, "packages": {}}, "is damaged"),
        ({"version": 2}, "needs a later glmlib"),
    ],
)
def test_a_manifest_that_cannot_be_read_is_refused(manifest, message, built, verify):
    built.write("results/manifest.json", json.dumps(manifest))
    status, said = verify()
    assert status == 2 and message in said


def test_another_build_may_differ_by_rounding_error_only(built, verify, tmp_path):
    other = built.copy(tmp_path / "other")
    other.edit("results/manifest.json", '"numpy": "', '"numpy": "0.')
    estimate = built.read(TABLE).splitlines()[2].split(",")[1]
    for factor, expected in ((1 + 1e-9, 0), (1.001, 1)):
        other.write(TABLE, built.read(TABLE).replace(estimate, repr(float(estimate) * factor)))
        status, said = verify("--against", other.root)
        assert status == expected and "numpy" in said
    assert "slopes.csv: at line 3, column estimate" in said


@pytest.mark.parametrize(
    ("name", "here", "there", "agree"),
    [
        ("t.csv", "estimate,se\n2e-12,1e-13\n", "estimate,se\n3e-12,1e-13\n", False),
        ("t.csv", "estimate,se\n1,1e-13\n", "estimate,se\n1,2e-13\n", False),
        ("t.csv", "estimate,se\n5,1\n2e-12,1e-13\n", "estimate,se\n5,1\n3e-12,1e-13\n", False),
        ("t.csv", "estimate,se\n2e-17,0.3\n", "estimate,se\n-1e-16,0.3\n", True),
        ("t.csv", "p_value\n1e-20\n", "p_value\n1e-30\n", False),
        ("t.csv", "a\n1\n", "b\n1\n", False),
        ("t.csv", "a\n1\n", "a\n1\n2\n", False),
        ("r.json", '{"aic": 3.5}', '{"bic": 3.5}', False),
        ("r.json", '{"aic": 3.5}', '{"aic": 3.5, "more": {}}', False),
        ("r.json", '{"aic": 3.5, "n": 2}', '{"n": 2, "aic": 3.500000001}', True),
    ],
)
def test_what_counts_as_a_difference(name, here, there, agree, tmp_path):
    (one := tmp_path / f"one-{name}").write_text(here)
    (other := tmp_path / f"other-{name}").write_text(there)
    assert (difference(one, other) is None) == agree

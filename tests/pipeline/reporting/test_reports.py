import html
import json
import re
import shutil
import subprocess

import pandas as pd
import pytest

from glmlib.pipeline.analysis import validation
from glmlib.pipeline.analysis.jobs import Job
from glmlib.pipeline.running import jobs
from glmlib.pipeline.stages import contingency_tables, figures, marginal_tables, model_tables, store
from glmlib.pipeline.stages.cleaning import steps
from tests.oracle import FOLDER
from tests.pipeline.conftest import EVERY_STAGE, run_python_folds

HOSTILE = ["<b>&_%$", "=1+1", "$x$ {{ 7 * 7 }} \\input{a}", "[a](b) *c* `d`", "_first"]

EVERYTHING = """
version: 1
data: {d: {source: data/raw/d.csv}}
models:
  counts: {formula: count ~ x + g, family: poisson, diagnose: false}
  chance: {formula: left ~ x, family: binomial, diagnose: false}
  line: {type: lm, formula: positive ~ x + z, diagnose: false}
  own: {formula: positive ~ x, family: {variance: mu^1.5}, link: {power: 0.5}}
  fixed_theta: {formula: spread ~ x, family: {theta: 3}, diagnose: false}
  smooth: {type: gam, formula: wave ~ s(x)}
  several: {type: multinomial, formula: grade ~ x}
estimates:
  robust: {coefficients: {covariance: HC1, cluster: site}}
  resampled: {bootstrap: {n: 20}}
  future: {predict: {at: {x: [1, 9], g: [a]}, interval: prediction}}
  nested: {variance_components: {mean_squares: {a: 9, b: 2}, sizes: [4, 3]}}
  cube: {three_way: {by: [g, h, left]}}
  against_last: {reference_odds_ratios: {rows: g, columns: h}}
  sampled: {exact_test: {rows: g, columns: h, simulations: 200}}
  slopes: {effects: {model: several, at: {x: [1, 2]}}}
  adjusted: {means: {factors: g}}
  pairs: {contrasts: {factor: g, scale: response}}
  both: {regression_table: {models: [counts, fixed_theta], exponentiate: true}}
comparisons:
  wider: {add1: {scope: "h + x:g", test: score}}
  chosen: {step: {model: several, criterion: bic}}
checks:
  spread_test: {dispersion_test: {}}
  link: {link_test: {}}
  grouped: {hosmer_lemeshow: {model: chance}}
  inflation: {vif: {model: line}}
  moves: {dfbetas: {}}
  simulations: {simulation_checks: {}}
  largest: {residuals: {kind: quantile}}
figures:
  by_x: {effect: {model: several, variable: x}}
  band: {effect: {model: smooth, variable: x}}
  ratios: {coefficients: {matching: "g:", exponentiate: true}}
  against_fitted: {residuals: {kind: pearson}}
  seen: {observed: {}}
  cook: {influence: {}}
  slopes_plot: {effects: {table: slopes}}
  means_plot: {means: {table: adjusted}}
  both_plot: {models: {models: [counts, fixed_theta]}}
  in_groups: {binned: {model: chance}}
"""


def test_the_schema_and_the_code_know_the_same_kinds():
    known = {
        name: set(part.get("properties", ())) for name, part in validation.schema()["$defs"].items()
    }
    assert known["step"] == {*steps.WITH_KEYWORDS, *steps.WITH_VALUE, "predict"}
    assert known["table"] == {
        *model_tables.KINDS,
        *marginal_tables.KINDS,
        *contingency_tables.KINDS,
        "caption",
    }
    assert known["figure"] == {*figures.KINDS, "caption", "alt", "x_label", "y_label", "height"}


def test_the_standard_report_shows_the_kinds_that_no_example_uses(sandbox):
    sandbox.write("data/raw/d.csv", (FOLDER / "data.csv").read_bytes())
    sandbox.write("workflow/analyses/a.yaml", EVERYTHING)
    sandbox.stages("a", EVERY_STAGE)
    page, asked = sandbox.read("reports/html/a.html"), validation.parse(EVERYTHING)
    links = re.findall(r'href="(a/[^"]+)"', page)
    assert all((sandbox.root / "reports/html" / link).is_file() for link in links)
    for section, suffix in {
        "estimates": "tex",
        "comparisons": "csv",
        "checks": "csv",
        "figures": "pdf",
    }.items():
        assert {f"a/{key}.{suffix}" for key in asked[section]} <= set(links)
    cells = json.loads(sandbox.read("reports/html/a/a.ipynb"))["cells"]
    assert all(cell["execution_count"] for cell in cells if cell["cell_type"] == "code")
    assert set(asked["models"]) <= set(run_python_folds(sandbox.root / "reports/html/a.html"))


def test_the_data_section_accounts_for_every_dropped_row(sandbox):
    rows = pd.DataFrame({"x": range(2, 152), "y": [1, 4, 2, 8, 5] * 30})  # x is the line number.
    rows["y"] = rows["y"].mask(rows["x"].isin([11, 97]))
    sandbox.write("data/raw/d.csv", rows.to_csv(index=False))
    cuts = [{"filter": "x > 8 & x != 20"}, {"filter": "x <= 100"}]
    analysis = {
        "version": 1,
        "data": {"d": {"source": "data/raw/d.csv", "steps": cuts}},
        "models": {"m": {"formula": "y ~ x", "diagnose": False}},
    }
    sandbox.write("workflow/analyses/a.yaml", json.dumps(analysis))
    sandbox.stages("a", EVERY_STAGE)
    page = sandbox.read("reports/html/a.html")
    assert "dropped 8 rows (from lines 2–8 and 20)" in page
    assert "Rows that step 2 dropped" in page and "Rows left out of “M” for a missing" in page
    listed = [pd.read_csv(sandbox.root / f"reports/html/a/d-dropped-{k}.csv") for k in (1, 2)]
    assert [list(table["line"]) for table in listed] == [list(range(101, 152)), [11, 97]]


def test_a_coefficients_name_is_not_replaced_inside_other_words(sandbox):
    sandbox.write("data/raw/d.csv", "rate,y\n1,0\n2,0\n3,1\n4,1\n")
    analysis = {
        "version": 1,
        "data": {"d": {"source": "data/raw/d.csv"}},
        "models": {"m": {"formula": "y ~ rate", "family": "binomial", "diagnose": False}},
    }
    sandbox.write("workflow/analyses/a.yaml", json.dumps(analysis))
    sandbox.stages("a", EVERY_STAGE)
    warning = "separated, so there is no finite estimate of “Intercept” and “rate”;"
    assert warning in sandbox.read("reports/html/a.html")


@pytest.fixture
def hostile(sandbox):
    rows = pd.DataFrame({"g": HOSTILE * 4, "y": range(3, 23)})
    sandbox.write("data/raw/d.csv", rows.to_csv(index=False))
    analysis = {
        "version": 1,
        "title": HOSTILE[0],
        "data": {"d": {"source": "data/raw/d.csv", "name_rows_by": ["g"]}},
        "models": {"m": {"formula": "y ~ g", "family": "poisson"}},
        "figures": {
            "f": {"effect": {"variable": "g"}},
            "k": {"curves": {"x": "y", "y": "y", "by": "g"}},
        },
    }
    sandbox.write("workflow/analyses/a b.yaml", json.dumps(analysis))
    sandbox.stages("a b", EVERY_STAGE)
    jobs.run(sandbox.project, Job("appendix"))
    return sandbox


def test_text_from_data_stays_text(hostile):
    for page in ("reports/html/a b.html", "reports/appendix/appendix.html"):
        text = hostile.read(page)
        assert "<b>&" not in text and "<em>c" not in text
        assert all(f">{level}<" in html.unescape(text) for level in HOSTILE)
    drawn = html.unescape(hostile.read("reports/html/a b/k.svg"))
    assert all(f">{level}<" in drawn for level in HOSTILE)
    assert r"\textless{}b\textgreater{}\&\_\%\$" in hostile.read("reports/html/a b/d-clean.tex")
    for path in [*hostile.root.glob("results/**/*.csv"), *hostile.root.glob("reports/**/*.csv")]:
        assert not re.search(r'(^|,)"?=', path.read_text(encoding="utf-8"), re.MULTILINE), path


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_the_appendix_compiles(hostile):
    folder = hostile.root / "reports/appendix"
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "main"], cwd=folder, capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:]


def test_stored_tables_read_back_exactly(tmp_path):
    table = pd.DataFrame(
        {
            "=name": ["=1+1", "'quoted", "-3.5", None, "", "NA", "two\nlines"],
            "x": [0.1 + 0.2, float("inf"), -1e-300, float("nan"), 1, 2, 3],
            "level": pd.Categorical(["@b", "a", "a", None, "a", "a", "a"], ["@b", "unused", "a"]),
            "flag": [True, False] * 3 + [True],
        },
        pd.Index(range(2, 9), name="line"),
    )
    layout = store.write_table(tmp_path / "t.csv", table)
    pd.testing.assert_frame_equal(
        store.read_table((tmp_path / "t.csv").read_bytes(), layout), table, check_exact=True
    )

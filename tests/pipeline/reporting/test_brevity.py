"""What a report says once, what it folds away, and the words that it uses for columns."""

import html
import json
import re

import numpy as np
import pytest

from tests.oracle import FOLDER
from tests.pipeline.conftest import EVERY_STAGE, Sandbox
from tests.pipeline.reporting.test_documents import write

pytestmark = pytest.mark.slow

ANALYSIS = {
    "version": 1,
    "focus": "h",
    "labels": {"x": "Dose (mg)", "h": "Arm", "left": "Leaving"},
    "data": {"d": {"source": "data/raw/d.csv"}},
    "models": {
        "main": {"formula": "left ~ h * x + I(x^2)", "family": "binomial"},
        "other": {"like": "main", "link": "probit"},
        "times": {"formula": "Surv(count, event) ~ h", "type": "cox", "diagnose": False},
    },
    "estimates": {"both": {"regression_table": {"models": ["main", "other"]}}},
    "comparisons": {"terms": {"drop1": {}}},
    "figures": {"trees": {"forest": {"table": "both"}}},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = Sandbox(tmp_path_factory.mktemp("brief") / "project")
    study.write("data/raw/d.csv", (FOLDER / "data.csv").read_bytes())
    study.write("workflow/analyses/seeds.yaml", json.dumps(ANALYSIS))
    claim = "id,printed,expression,verdict,correct,note\n"
    claim += "rows,91,main.n_obs,differs,90,One row was lost.\n"
    study.write("data/published/seeds.csv", claim)
    study.stages("seeds", EVERY_STAGE)
    return study


def shown(study, name="seeds"):
    """The blocks that reach print."""
    blocks = json.loads(study.read(f"results/{name}/report.json"))["blocks"]
    return [block for block in blocks if not block["aside"]]


def tables(study):
    return {block["id"]: block for block in shown(study) if block["block"] == "Table"}


def test_machinery_and_a_second_models_repeats_are_folded_and_left_out_of_print(study):
    folded = {"d-clean", "other-coefficients", "other-diagnostics", "audit-figures"}
    assert not folded & {block.get("id") for block in shown(study)}
    page = study.read("reports/html/seeds.html")
    assert all(f'href="seeds/{name}.' in page for name in folded)
    numbers = re.findall(r"<b>Table (\d+)\.", page)
    assert numbers == [str(k + 1) for k in range(len(tables(study)))]
    text = (write(study, formats=["tex"], omit=[]) / "notes.tex").read_text()
    assert "seeds-main-coefficients" in text and not any(name in text for name in folded)


def test_labels_reach_the_tables_and_the_figures(study):
    found = {key: [row[0] for row in own["rows"]] for key, own in tables(study).items()}
    for key in ("main-coefficients", "both"):
        assert {"Arm: v", "Dose (mg)^2", "Arm: v × Dose (mg)"} <= set(found[key])
    assert "Arm × Dose (mg)" in found["terms"]
    assert found["main-sample"] == ["Leaving, n (%)", "Dose (mg), mean (SD)"]
    assert ">Arm: v × Dose (mg)<" in html.unescape(study.read("reports/html/seeds/trees.svg"))


def test_a_column_has_even_decimals_and_is_not_repeated(study):
    found = tables(study)
    assert "χ²" in found["terms"]["header"] and "Reduction" not in found["terms"]["header"]
    assert len({len(row[1].split(".")[1]) for row in found["main-coefficients"]["rows"]}) == 1


def test_a_logistic_model_has_its_odds_ratios(study):
    table = tables(study)["main-coefficients"]
    assert table["header"][-1] == "Odds ratio (95% interval)" and table["rows"][0][-1] == ""
    slope, ratio = table["rows"][1][1].replace("−", "-"), table["rows"][1][-1].split()[0]
    assert float(ratio) == pytest.approx(np.exp(float(slope)), rel=0.02)


def test_a_figure_that_differs_has_its_reason_in_view(study):
    words = " ".join(block.get("markdown", "") for block in shown(study))
    assert "is printed as 91, where we get 90. One row was lost." in words


def test_a_survival_report_opens_its_data_with_the_observed_curves(study):
    analysis = ANALYSIS | {"models": {"times": ANALYSIS["models"]["times"]}}
    own = {key: analysis[key] for key in ("version", "labels", "data", "models")}
    study.write("workflow/analyses/b.yaml", json.dumps(own))
    study.stages("b", EVERY_STAGE)
    blocks = shown(study, "b")
    first = blocks[[block.get("markdown") for block in blocks].index("## Data") + 1]
    assert first["id"] == "times-curves" and "log-rank" in first["caption"]

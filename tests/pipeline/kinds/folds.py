"""Runs a page's folds as a reader would, and looks for the table above each in what it shows."""

import ast
import dataclasses
import html
import json
import re
import shutil
import subprocess
import tempfile
import warnings
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd

from glmlib.pipeline.analysis import spec
from glmlib.pipeline.analysis.project import Project
from glmlib.pipeline.provenance.recording import Reader
from glmlib.pipeline.stages.results import Results

#: The columns of a kind that its code does not show, but that are derived for the page.
NOT_IN_PYTHON = {"bootstrap": "se", "simulate_deviance": "deviance mean sd p_value"}
NOT_IN_R = {
    **dict.fromkeys(("coefficients", "regression_table"), "statistic p_value"),
    **dict.fromkeys(("anova", "drop1", "add1"), "df_resid reduction deviance aic"),
    **dict.fromkeys(("risks", "association"), "se"),
    "all_subsets": "deviance r_squared",
    "compare": "n_params deviance weight",
    "exact_test": "probability mid_p",
    "three_way": "aic p_value",
    # These rest on random draws, which are not the same in the two languages.
    "bootstrap": "se low high",
    "simulate_deviance": "mean sd p_value",
    "simulation_checks": "observed expected low high p_value",
    "residuals": "quantile",
}
#: What is not looked for, once a fold's comment has told the reader that it differs.
REMARKS = {"limits": "low high", "p-values": "p_value", "errors": "se", "sign": "estimate z"}
#: R stops iterating sooner than we do, and reads profile limits off a spline.
TOLERANCES = {"Python": 1e-6, "R": 2e-3}


@dataclasses.dataclass
class Fold:
    code: dict
    name: str = ""
    kind: str = ""
    table: pd.DataFrame | None = None


def folds_of(page):
    project = Project(page.parents[2])
    results = Results(Reader(project), spec.load(project, page.stem))
    *parts, _ = page.read_text("utf-8").split("</pre>\n</details>")
    for before, inside in (part.rsplit('<details class="code">', 1) for part in parts):
        code = re.findall(r"<p>(Python|R)</p><pre><code>(.*?)</code>", inside, re.S)
        fold = Fold({language: html.unescape(text) for language, text in code})
        links = re.findall(r'href="[^"/]+/([^"]+)\.(csv|svg)"', before)
        name, ending = next((k for k in links[::-1] if "-variances" not in k[0]), ("", ""))
        if ending == "csv" and code:
            fold.name = name
            if name in results.entries:
                fold.kind, fold.table = results.entries[name].kind, results.table(name)
            elif kind := _kind_of(name):
                fold.kind, fold.table = kind, pd.read_csv(page.with_suffix("") / f"{name}.csv")
        yield fold


def _kind_of(name):
    if name.startswith(("answer-effects", "answer-subgroups")):
        return "effects"
    return {"coefficients": "summary", "simulated": "simulation_checks"}.get(name.split("-")[-1])


def _numbers(value):
    if isinstance(value, str):
        return []
    if dataclasses.is_dataclass(value) and not hasattr(value, "frame"):
        return [x for part in vars(value).values() for x in _numbers(part)]
    value = value.tidy() if hasattr(value, "tidy") else getattr(value, "frame", value)
    if isinstance(value, pd.DataFrame | pd.Series):
        return list(pd.DataFrame(value).select_dtypes("number").to_numpy(float).flat)
    return [value] if isinstance(value, int | float) else []


def _run_python(folds):
    from matplotlib import pyplot

    variables = {}
    for fold in folds:
        shown = []
        for statement in ast.parse(fold.code.get("Python", "")).body:
            text = ast.unparse(statement)
            if summarised := re.fullmatch(r"print\((\w+)\.summary\(\)\)", text):
                shown += _numbers(variables[summarised[1]])
            with warnings.catch_warnings(action="ignore"), redirect_stdout(StringIO()):
                shown += _numbers(
                    (eval if isinstance(statement, ast.Expr) else exec)(text, variables)
                )
        pyplot.close("all")
        yield {"numbers": shown}


def _run_r(folds):
    assert shutil.which("Rscript"), "Rscript must be on the PATH"
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "folds.json"), Path(folder, "numbers.json")
        given.write_text(json.dumps([fold.code.get("R", "") for fold in folds]))
        command = ["Rscript", Path(__file__).with_name("run_folds.R"), given, found]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(found.read_text())


def faults_in(page, language):
    """With the count of the numbers that were looked for."""
    folds, faults, count = list(folds_of(page)), [], 0
    with chdir(page.with_suffix("")):
        outcomes = list((_run_r if language == "R" else _run_python)(folds))
    for fold, outcome in zip(folds, outcomes, strict=True):
        code, where = fold.code.get(language, ""), f"{page.stem}: {fold.name} ({fold.kind})"
        if "error" in outcome:
            faults.append(f"{where}: {outcome['error']} in\n{code}")
        elif fold.table is not None and not _is_absent(code):
            for column, values in _expected(fold, language, code).items():
                count += len(values)
                if absent := _absent(values, outcome["numbers"], TOLERANCES[language]):
                    faults.append(f"{where}: {column} has {absent[:3]}, which {language} lacks")
    return faults, count


def _expected(fold, language, code):
    spared = (NOT_IN_R if language == "R" else NOT_IN_PYTHON).get(fold.kind, "").split()
    table = fold.table.select_dtypes("number")
    if language == "R":
        remarks = " ".join(re.findall("^#.*", code, re.M))
        spared += [
            c for word, columns in REMARKS.items() if word in remarks for c in columns.split()
        ]
        spared += {"aic", "bic"} - {table.attrs.get("criterion")} if "delta" in table else []
        spared += ["p_value"] if "simulate.p.value" in code else []
        spared += ["z", "p_value"] if re.search("multinom|polr|geeglm", code) else []
        if fold.kind == "step" and len(table) == 1:  # A search that makes no move has no path.
            return {}
        if "other statistics" in remarks:
            table = table[table.index.str.contains("X²|G²")]
    table = table.drop(columns=spared, errors="ignore")
    return {name: column[np.isfinite(column)].tolist() for name, column in table.items()}


def _absent(values, shown, tolerance):
    shown = np.array(shown, dtype=float)
    return [x for x in values if not (np.abs(shown - x) <= tolerance * abs(x) + 1e-7).any()]


def _is_absent(code):
    return bool(re.search(r"# No R is given for (?!their |the other ).*\Z", code))

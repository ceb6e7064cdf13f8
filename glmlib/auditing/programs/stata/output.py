"""One output of Stata's as rows."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from glmlib.auditing.formats.sheet import Line, text_of
from glmlib.auditing.pasted.questions import RandomParameter, Spelling
from glmlib.auditing.pasted.table import Row, Said
from glmlib.auditing.programs.parts import Output, found_in
from glmlib.auditing.programs.stata import after
from glmlib.auditing.programs.stata.grid import Grid, GridRow, grids_of, on_scale, ruled
from glmlib.auditing.programs.stata.header import statistics_of
from glmlib.auditing.programs.stata.named_model import said_in

_ANCILLARY = {
    **{"/lnalpha": "log_alpha", "alpha": "alpha"},
    **{"/ln_p": "log_shape", "p": "shape", "1/p": "scale"},
    **dict.fromkeys(["/lnsigma", "/ln_sig", "/lngamma", "/ln_gam"], "log_scale"),
    **dict.fromkeys(["sigma", "gamma"], "scale"),
    **{"sigma_u": "effects_sd", "sigma_e": "sigma", "rho": "effects_share"},
}
_TEST = re.compile(r" *\( ?1\)  ")
_RANDOM = re.compile(r"(var|sd|cov|corr)\((.*)\)")
#: What a title or a note says of how the numbers were made.
_CONVENTIONS: dict[str, dict[str, object]] = {
    r"^\w+ PH regression|log relative-hazard form|Haz\. [rR]atio": {"metric": "hazard"},
    r"errors scaled using square root of": {"scales_errors": True, "tests": "normal"},
    r"errors scaled using square root of deviance": {"dispersion": "deviance"},
    r"^Generalized linear models": {"aic": "per row", "bic": "deviance"},
    r"^Fixed-effects \(within\)|^HDFE Linear": {"absorbed": "unnested"},
    r"^HDFE Linear": {"negative_variances": "dropped"},
    r"regression for grouped data": {"constants": "dropped", "sample": "trials"},
}


def read(lines: Sequence[Line], mark: str) -> Output | None:
    lines = list(ruled(lines))
    text = re.sub("(?m)^ +", "", text_of(lines))  # A document may indent it.
    has_equations = bool(re.search(r"(?m)^(?:Multinomial|Zero-inflated)", text))
    if not (grids := list(grids_of(lines, mark, has_equations))):
        return (rows, Said()) if (rows := after.tests_of(lines, mark)) else None
    inside = {line.number for grid in grids for line in grid.lines}
    around = [line for line in lines if line.number not in inside]
    if grids[0].rows and grids[0].rows[0].label == "(1)":
        return list(after.combination_of(grids[0], text)), Said()
    if re.search(r"(?m)^(?:Expression *:|1\._predict *:)", text):
        counts = (row for row in statistics_of(around, mark) if row.measure == "n")
        return [*counts, *after.margins_of(grids[0], text)], Said()
    # A test may follow, and its statistic is not the model's.
    tests = (n for line in around if (n := line.number) > max(inside) and _TEST.match(line.text))
    end = next(tests, math.inf)
    rows = list(statistics_of([line for line in around if line.number < end], mark))
    unsure = "no command says which model it tests"
    later = after.tests_of([line for line in around if line.number >= end], mark)
    rows += (replace(row, obstacle=unsure) for row in later)
    rows += (row for grid in grids for row in _estimates(grid))
    found = (own for sign, own in _CONVENTIONS.items() if found_in(text, f"({sign})"))
    return rows, replace(
        said_in(grids, text), conventions={k: own[k] for own in found for k in own}
    )


def _estimates(grid: Grid) -> Iterator[Row]:
    is_past_terms, heading = False, ""
    for row in grid.rows:
        # A variable may be called p, but not below the first parameter with a slash.
        is_past_terms |= row.label.startswith("/") or row.label == "sigma_u"
        if row.heading != heading and row.heading:
            yield Row((row.heading,))
        heading = row.heading
        if random := _RANDOM.fullmatch(row.label):
            yield _random(row, random[1], random[2])
        elif not row.label:
            yield Row((row.equation,))
        elif is_past_terms or re.fullmatch(r"_cut\d+", row.label):
            measure = _ANCILLARY.get(row.label, "")
            holds = "ancillary" if measure else "coefficients"
            yield Row((row.label,), on_scale(row.figures, "link"), holds, measure)
        elif row.remark not in ("offset", "exposure", "constrained"):
            is_bare = row.equation == "inflate"  # Ratios are of the first equation alone.
            figures = on_scale(row.figures, "link") if is_bare else row.figures
            yield Row(
                (row.label,),
                [] if row.remark else figures,
                is_reference=row.remark == "base",
                spelling=Spelling(row.pieces, row.equation),
            )


def _random(row: GridRow, kind: str, effects: str) -> Row:
    group = (row.equation or row.heading).partition(":")[0].rpartition(">")[2]
    scale = {"cov": "link", "corr": "correlation"}.get(kind, "ratio")
    asked = RandomParameter(kind, group, tuple(effects.split(",")))
    return Row((f"{group} {row.label}".strip(),), on_scale(row.figures, scale), asks=asked)

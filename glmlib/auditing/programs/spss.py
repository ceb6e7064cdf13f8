"""SPSS: pivot tables with lettered footnotes, whose rows have the variables' labels."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from glmlib.auditing.pasted.headers import Slot
from glmlib.auditing.pasted.numbers import Value
from glmlib.auditing.pasted.sheet import Line, text_of
from glmlib.auditing.pasted.table import Row, Said, figure_of, rows_of
from glmlib.auditing.programs import parts
from glmlib.auditing.programs.parts import Output, found_in, name

_FOOTNOTE = re.compile(r"^[ |]*[a-f]\.? +[A-Z][a-z]+\b|^=+ .* =+$")
_OF_REGRESSION = "Model Summary|ANOVA|Coefficients"
_NO_MODEL = (
    r"Descriptive Statistics|Correlations|Variables Entered/Removed|Excluded Variables"
    r"|Residuals Statistics|Collinearity Diagnostics|Coefficient Correlations|Casewise Diagnostics"
    r"|Case Processing Summary|Classification Table|Variables not in the Equation|Covariate Means"
)
_CODES = r"Dependent Variable Encoding|Categorical Variables? Codings|Iteration History|Notes"
_TITLES = re.compile(
    rf"(?:{_OF_REGRESSION}|{_NO_MODEL}|{_CODES}|Variables in the Equation|Omnibus Tests? ?\D*?"
    r"|Parameter Estimates|Goodness of Fit|Hosmer and Lemeshow Test)(?:\(?\^?[a-f](?:,[a-f])*\)?)?"
)
#: The columns of REGRESSION's tables, in their fixed order, by a word of their headings.
_SUMMARY = {
    r"\bR\b": "r",
    "R Square": "r2",
    "Adjusted": "adjusted_r2",
    "Error": "sigma",
    **dict.fromkeys(["Change", "F Change", "df1", "df2", r"Sig\."], ""),
    "Durbin": "durbin_watson",
}
_COEFFICIENTS = {
    r"\bB\b": "estimate",
    "Error": "se",
    "Beta": "beta",
    r"\bt\b": "statistic",
    r"Sig\.": "p",
    "Lower": "low",
    "Upper": "high",
    **dict.fromkeys(["Zero-order", "Partial", r"Part\b", "Tolerance", "VIF"], "aside"),
}
_ANOVA = {"Sum of Squares": "ss", "df": "df", "Mean Square": "ms", "F": "f", "Sig.": "p"}


def read(lines: Sequence[Line], mark: str) -> Output | None:
    text, rows = text_of(lines), list[Row]()
    is_linear = "nstandardized" in text
    for title, own in parts.sections_of(parts.blanked(lines, _FOOTNOTE), _TITLES):
        if re.match(_NO_MODEL, title):
            rows += _unchecked(title, own, mark)
        elif is_linear and (re.match(_OF_REGRESSION, title) or "nstandardized" in text_of(own)):
            rows += _of_regression(own, mark)
        elif not re.match(_CODES, title):
            rows += rows_of(own, mark, is_headed=True)
    estimates = [row for row in rows if row.holds == "coefficients" and row.figures]
    return (rows, _said(text, estimates, is_linear)) if estimates else None


def _unchecked(title: str, lines: Sequence[Line], mark: str) -> Iterator[Row]:
    for line in lines:
        values = [value for value in parts.last_numbers(line, mark, 50)[1] if value.printed]
        yield Row((title,), [figure_of(value, Slot("", "", 0, 0)) for value in values], "other")


def _of_regression(lines: Sequence[Line], mark: str) -> Iterator[Row]:
    first = next(
        (k for k, line in enumerate(lines) if re.search(r"\d[.,]\d{3}|\s[.,]\d", line.text)), 0
    )
    header, model = text_of(lines[:first]), 0
    is_split = bool(re.search(r"(?m)^[ |]*(?!Model)\w.* Model\b", header))
    for line in lines[first:]:
        if number := re.match(r"[ |]*(\d{1,2})(?=[ |])", line.text):
            model, line = int(number[1]) - 1, line.without([number.span(1)])
        for row in _rows(header, line, mark):
            figures = [replace(f, slot=replace(f.slot, model=model)) for f in row.figures]
            obstacle = "the file was split, so give each group's table with --subset"
            yield replace(row, figures=figures, obstacle=obstacle if is_split else "")


def _rows(header: str, line: Line, mark: str) -> Iterator[Row]:
    if "nstandardized" in header:
        yield from _coefficient(header, line, mark)
    elif "Squares" in header:
        label, values = parts.last_numbers(line, mark, len(_ANOVA))
        pairs = zip(values, _ANOVA.items(), strict=False)
        yield Row(
            (label,),
            [figure_of(v, Slot(q, h, 0, 0)) for v, (h, q) in pairs if v.printed],
            "statistics",
        )
    else:
        keys = [key for heading, key in _SUMMARY.items() if re.search(heading, header)]
        values = parts.last_numbers(line, mark, len(keys))[1]
        for key, value in zip(keys, values if len(values) == len(keys) else (), strict=False):
            yield parts.statistic("" if key else "Change", key, value)


def _coefficient(header: str, line: Line, mark: str) -> Iterator[Row]:
    level = float(found_in(header, r"(\d\d)(?:[.,]0)?%") or 95) / 100
    found = ((re.search(pattern, header), own) for pattern, own in _COEFFICIENTS.items())
    slots = [Slot(own, heading[0], 0, 0, level=level) for heading, own in found if heading]
    if "(Constant)" in line.text:
        slots = [slot for slot in slots if slot.quantity not in ("beta", "aside")]
    label, values = parts.last_numbers(line, mark, len(slots))
    if len(values) < len(slots):  # Its columns cannot be told, and none is guessed.
        slots = [Slot("", "", 0, 0)] * len(values)
    pairs: list[tuple[Value, Slot]] = [p for p in zip(values, slots, strict=True) if p[0].printed]
    beta = Slot("estimate", "Beta", 0, 0, scale="standardised")
    yield Row((label,), [figure_of(v, beta if s.quantity == "beta" else s) for v, s in pairs])


def _said(text: str, estimates: Sequence[Row], is_linear: bool) -> Said:
    if not is_linear:
        is_logistic = re.search("Nagelkerke|Cox & Snell", text) and "in the Equation" in text
        return Said("glm", options={"family": "binomial"}) if is_logistic else Said()
    response = found_in(text, r"Dependent Variable: (.*?)[ |]*$")
    weights = found_in(text, r"Weighted by (.*?)[ |]*$")
    terms = [name(row.label) for row in estimates if row.label != "(Constant)"]
    if estimates[0].obstacle:
        return Said("lm")
    formula = f"{name(response)} ~ {parts.terms_text(terms, len(terms) < len(estimates))}"
    return Said("lm", formula if response else "", {"weights": name(weights)} if weights else {})

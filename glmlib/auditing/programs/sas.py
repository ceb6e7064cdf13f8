"""SAS: titled tables on numbered pages, with the model under "Model Information"."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from glmlib.auditing.pasted.sheet import Line, text_of
from glmlib.auditing.pasted.table import Row, Said, rows_of
from glmlib.auditing.programs import parts
from glmlib.auditing.programs.parts import Kind, Output, found_in, name

_NO_RESULT = re.compile(
    r"^ *(?:The \w+ Procedure *$|The SAS System|NOTE:|Data Set  |Censoring Value|Model: |"
    r"(?:Dependent|Response|Censoring|Offset|Frequency|Weight) Variable|Probability modeled)"
    r"|\d\d:\d\d \w+day, |Convergence criterion"
)
_TITLES = re.compile(
    r"(?i)Model Information|Class Level Information|Response Profile|Parameter Information"
    r"|Summary of the Number of Event.*|(?:Model )?Convergence Status|(?:Model )?Fit Statistics.*"
    r"|Criteria For Assessing.*|Testing Global Null.*|(?:.* For )?Type (?:3|III|1|I) .*|Joint Tests"
    r"|Analysis Of .*Estimates|Parameter Estimates|Odds Ratio Estimates.*|Analysis of Variance"
    r"|Association of Predicted.*|Iteration History.*|Hazard Ratios for .*|Estimated C\w+ Matrix"
    r"|Obs  .*"
)
_CODES = re.compile(r"(?i)Class Level|Parameter Information|Iteration History|Convergence|^Obs ")
_ANCILLARY = {"Scale": "scale", "Weibull Shape": "shape", "Dispersion": "dispersion"}
_LAWS = {"LLogistic": "loglogistic", "Normal": "gaussian"}
_LAWS |= {law: law.lower() for law in ("Weibull", "Exponential", "Lognormal", "Logistic")}


def read(lines: Sequence[Line], mark: str) -> Output | None:
    text, rows, estimates = text_of(lines), list[Row](), list[Row]()
    for title, own in parts.sections_of(parts.blanked(lines, _NO_RESULT), _TITLES):
        found = [] if _CODES.search(title) else list(_section(title, own, mark, text))
        rows += (found := [parts.as_ancillary(row, _ANCILLARY) for row in found])
        if not (estimates or "Ratio" in title):
            estimates = [row for row in found if row.holds == "coefficients" and row.figures]
    return (rows, _said(text, estimates)) if any(r.holds == "coefficients" for r in rows) else None


def _section(title: str, lines: list[Line], mark: str, text: str) -> Iterator[Row]:
    if title.startswith("Summary of the Number"):
        yield from _events(lines, mark)
        return
    rows = rows_of(list(_without_labels(lines)), mark, is_headed=True)
    if "Unlogged" in title:
        rows = [replace(r, labels=(re.sub(r"^\w+ (?=[AB]IC)", "", r.label),)) for r in rows]
        rows = parts.with_conventions(rows, times="own")
    elif re.search("(?i)Type (?:3|III) |Joint", title):
        holds = "other" if _are_averaged(rows, text) else "terms"
        rows = [row if row.holds == "header" else replace(row, holds=holds) for row in rows]
        rows = parts.with_conventions(rows, term_tests="lr" if title.startswith("LR") else "wald")
    elif re.search("(?i)Type [1I] |Matrix|Hazard Ratios for", title):
        rows = [row if row.holds == "header" else replace(row, holds="other") for row in rows]
    for row in rows:
        # A plot may follow, whose axes have numbers too. A parameter always has several.
        is_stray = (
            title.startswith("Analysis") and row.holds == "coefficients" and len(row.figures) < 2
        )
        yield from () if is_stray else [row]


def _are_averaged(tests: Sequence[Row], text: str) -> bool:
    """These procedures test a main effect at the mean over the classes that it interacts with."""
    has_classes = re.search(r"(?s)The (?:GENMOD|LIFEREG) Procedure.*Class Level", text)
    return bool(has_classes) and any("*" in row.label for row in tests)


def _without_labels(lines: Sequence[Line]) -> Iterator[Line]:
    """A last column repeats each variable's label, which may end in a level's code."""
    left = None
    for line in lines:
        if len(line.cells) > 3 and line.cells[-1].text == "Label":
            left = line.cells[-1].left - (not line.in_grid)
        beyond = [c for c in line.cells if left is not None and c.left >= left]
        yield line.without((cell.start, cell.end) for cell in beyond)


def _events(lines: Sequence[Line], mark: str) -> Iterator[Row]:
    keys = {"Total": "n", "Event": "events", "Censored": "censored", "Percent": "percent_censored"}
    for words, values in (parts.last_numbers(line, mark, len(keys)) for line in lines):
        if len(values) == len(keys) and words in ("", "Total"):
            for (label, key), value in zip(keys.items(), values, strict=True):
                yield parts.statistic(label, key, value)


def _entry(text: str, key: str) -> str:
    return found_in(text, rf"^ *{key}(?:  |: ) *(\S+(?: \S+)*)")


def _kind(text: str) -> Kind:
    procedure = found_in(text, r"The (\w+) Procedure")
    ties = {"BRESLOW": "breslow", "EFRON": "efron", "DISCRETE": "exact"}
    if procedure == "PHREG" and (own := ties.get(_entry(text, "Ties Handling"))):
        return "cox", {"ties": own}
    if procedure == "LIFEREG" and (own := _LAWS.get(_entry(text, "Name of Distribution"))):
        return "censored", {"distribution": own}
    family, link = _entry(text, "Distribution"), _entry(text, "Link Function")
    if procedure == "LOGISTIC":
        family, _, link = _entry(text, "Model").replace("binary", "binomial").partition(" ")
    if procedure in ("GENMOD", "LOGISTIC") and (options := parts.family_options(family, link)):
        return "glm", options
    return "lm" if procedure == "REG" else "", {}


def _said(text: str, estimates: Sequence[Row]) -> Said:
    kind, options = _kind(text)
    for option, key in (("offset", "Offset"), ("weights", "(?:Frequency Weight|Frequency|Weight)")):
        if variable := _entry(text, f"{key} Variable"):
            options[option] = name(variable)
    response = _response(text, kind)
    labels = [row.label.split() for row in estimates if row.label]
    terms = [_term(*words) for words in labels if words[0] != "Intercept"]
    has_intercept = kind == "cox" or len(terms) < len(labels)
    # Neither the strata nor a time of entry has a row, and which classes a product has is not said.
    is_whole = kind and response and all(terms) and not re.search("Stratum|Entry Time", text)
    is_whole = is_whole and text.count("Model Information") < 2
    formula = f"{response} ~ {parts.terms_text(terms, has_intercept)}"
    return Said(kind, formula if is_whole else "", options)


def _response(text: str, kind: str) -> str:
    if events := _entry(text, r"Response Variable \(Events\)"):
        trials = _entry(text, r"Response Variable \(Trials\)")
        return f"cbind({name(events)}, {name(trials)} - {name(events)})"
    printed = re.sub(r"^Log\((.*)\)", r"\1", _entry(text, "(?:Dependent|Response) Variable"))
    response = name(printed.split()[0]) if printed else ""
    if not response or kind not in ("cox", "censored"):
        return response
    if len(times := re.findall(r"Dependent Variable +(\w+)", text)) == 2:
        response = ", ".join(map(name, times))  # The start and the stop.
    if not (flag := _entry(text, "Censoring Variable")):
        return f"Surv({response})" if len(times) < 2 else ""
    codes = re.findall(r"-?[\d.]+", _entry(text, r"Censoring Value\(s\)"))
    event = (
        f"{name(flag)} != {codes[0]}"
        if len(codes) == 1
        else f"!({name(flag)} %in% c({', '.join(codes)}))"
    )
    return f"Surv({response}, {event})"


def _term(effect: str, *levels: str) -> str:
    names = effect.split("*")
    if levels and len(levels) < len(names):
        return ""
    return parts.product([name(own, bool(levels)) for own in names])

"""R: the general reader knows its tables, and the call above them names the model."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, pairwise, repeat, takewhile
from os.path import commonprefix

from glmlib.auditing.formats.sheet import Line, text_line, text_of
from glmlib.auditing.pasted.headers import Slot
from glmlib.auditing.pasted.table import Row, Said, rows_of
from glmlib.auditing.programs.parts import Kind, Output
from glmlib.auditing.programs.r_after import (
    NUMBER,
    bare_numbers,
    comparisons_of,
    figure_at,
    is_matrix,
    limits_of,
    plain_label,
)
from glmlib.errors import GlmlibError
from glmlib.language.grammar.parser import parse
from glmlib.language.grammar.syntax import Call, Node

KINDS: dict[str, Kind] = {
    "lm": ("lm", {}),
    "glm": ("glm", {"family": "gaussian"}),
    "glm.nb": ("glm", {"family": "negative_binomial"}),
    "polr": ("ordinal", {}),
    "multinom": ("multinomial", {}),
    "coxph": ("cox", {}),
    "survreg": ("censored", {}),
    "zeroinfl": ("zero_inflated", {}),
    "hurdle": ("hurdle", {}),
}
#: For a line that others were joined to: where each starts, its number, and how far it moved.
_Origins = dict[int, list[tuple[int, int, int]]]
#: R rounds these, even before the point, and may then pad them with zeros.
_ROUNDED = re.compile(r"Residual standard error:|Null Deviance:|Residual Deviance:.*AIC")
_COUNTS = re.compile(r"df|signed_df|n_params|n$")
_SPACE = "␣"
_SQUARES = ("reduction", "ms")
_QUARTILES = re.compile(r" *Min +1Q +Median")
_VECTOR = re.compile(
    r"(?:Coefficients|Intercepts|Fixed Effects):|   data: |(?:Count|Zero).* coefficients"
)
_RANDOM = re.compile(r" *Groups +Name +(?:Variance|Std\.Dev\.)")
_RANDOM_ROW = re.compile(r" .* -?\d.*")
_OF_RANDOM = {"Variance": "variance", "Std.Dev.": "sd", "Corr": "correlation"}
_NO_RESULT = re.compile(
    r"(?:[\w.:()]+, \d+;? ?)+|Correlation matrix not shown.*|0 .\*{3}. 0\.001 .*"
)
#: coxph gives such a term an error of zero.
_ALIASED = re.compile(r".* NA +NA +0[.0e+]* +(?:0[.0e+]* +)?NA +NA")
IDLE = ["data", "Hess", "trace", "init.theta", "x", "y", "model", "maxit", "control", "na.action"]
IDLE += ["reltol", "abstol", "MaxNWts", "epsilon", "iter.max", "qr", "singular.ok", "verbose", "EM"]
_OURS = {"Gamma": "gamma", "inverse.gaussian": "inverse_gaussian", "negbin": "negative_binomial"}


def read(lines: Sequence[Line], mark: str) -> Output:
    function, arguments = call_in(text_of(lines))
    said = _said(function, arguments) if function else Said()
    if "(max possible=" in text_of(lines):  # As coxph had it, until survival 3.
        said = replace(said, conventions={"pseudo_r2": "cox_snell"})
    if rows := list(comparisons_of(lines)):
        return [_as_rounded(row, {}) for row in rows], said
    variances, rest = _random_effects(list(_results(_solid(_of_tibble(lines)))))
    vectors, rest = _named_vectors(rest)
    whole, origins = _unwrapped(rest)
    whole = [line for line in whole if not _ALIASED.fullmatch(line.text)]
    fewest = {line.number: 3 for line in lines if _ROUNDED.match(line.text)}
    fewest |= {line.number: 1 for head, line in pairwise(lines) if _QUARTILES.match(head.text)}
    others = (_as_rounded(_as_printed(row, origins), fewest) for row in rows_of(whole, mark))
    rows = [*variances, *vectors, *others]
    return rows, replace(said, labels=[row.label for row in rows if row.holds == "coefficients"])


def unheaded(lines: Sequence[Line], mark: str, columns: Sequence[str], statistic: str) -> list[Row]:
    """Of an output whose command says what its numbers are."""
    if len(columns) == 1 and is_matrix(lines):  # Of multinom.
        return list(read([text_line(0, "Coefficients:"), *lines], mark)[0])
    if len(columns) < 2:
        return list(bare_numbers(lines, columns, statistic))
    whole, origins = _unwrapped(list(lines))
    return [_as_printed(row, origins) for row in limits_of(whole, mark, columns)]


def call_in(text: str) -> tuple[str, str]:
    """The function that an output's one call names, and its arguments from the formula on."""
    after = " ".join(text.partition("Call:")[2].split())
    own = re.match(r"(?:\w+::)?([\w.]+)\(formula = ", after)
    if not (own and own[1] in KINDS and text.count("Call:") == 1):
        return "", ""
    return own[1], _until(after[own.end() :], ")")[0]


def _of_tibble(lines: Sequence[Line]) -> Sequence[Line]:
    """Less its rows' numbers and its columns' types, and with no gap in an exponent."""
    if not (lines and lines[0].text.startswith("# A tibble")):
        return lines
    found = []
    for line in (line for line in lines if not re.match(r"#| +<\w+>", line.text)):
        text = re.sub(r"^ *\d+(?= )|(?<=\d)\.(?= |$)", lambda own: " " * len(own[0]), line.text)
        text = re.sub(r"(?<=\de) (?= *\d)", "+", text)
        text = re.sub(r"(?<=\de[-+]) +", lambda own: "0" * len(own[0]), text)
        found.append(text_line(line.number, text.rstrip()))
    return found


def _solid(lines: Sequence[Line]) -> Sequence[Line]:
    """multinom heads columns by coefficients. One may have spaces, but ends with its numbers."""
    if not re.search(r"Coefficients:\n +\(Intercept\).*\n\S+.* \S*\d", text_of(lines)):
        return lines
    found = list(lines)
    for place, (head, row) in enumerate(pairwise(lines)):
        margin = len(head.text) - len(head.text.lstrip())
        ends = [own.end() for own in NUMBER.finditer(row.text) if own.end() > margin > 0]
        if ends[-1:] == [len(head.text)] and row.text[0] != " ":
            names = (head.text[start:end] for start, end in pairwise([0, *ends]))
            solid = (own.strip().replace(" ", _SPACE).rjust(len(own)) for own in names)
            found[place] = text_line(head.number, "".join(solid))
    return found


def _random_effects(lines: list[Line]) -> tuple[list[Row], list[Line]]:
    """lme4's table, whose correlations run on past their heading; and the other lines."""
    first = next((k for k, line in enumerate(lines) if _RANDOM.match(line.text)), None)
    if first is None:
        return [], lines
    head, rows, group = lines[first].text, list[Row](), ""
    quantities = [_OF_RANDOM.get(heading, "") for heading in head.split()[2:]]
    for line in takewhile(lambda line: _RANDOM_ROW.fullmatch(line.text), lines[first + 1 :]):
        numbers = list(NUMBER.finditer(line.text, head.index("Name")))
        names = line.text[: numbers[0].start()].split() if numbers else [""]
        group = names[0] if line.text[: head.index("Name")].strip() else group
        figures = [
            figure_at(line, number, Slot(quantity, "", 0, 0))
            for number, quantity in zip(numbers, chain(quantities, repeat("")), strict=False)
        ]
        rows.append(Row(tuple(dict.fromkeys([group, *names])), figures, "variances"))
    return rows, [*lines[:first], *lines[first + len(rows) + 1 :]]


def _named_vectors(lines: list[Line]) -> tuple[list[Row], list[Line]]:
    """Coefficients that stand under their names, as a printed fit has them; and the other lines."""
    rows, rest, place = list[Row](), list[Line](), 0
    while place < len(lines):
        end = place + 1
        while _VECTOR.match(lines[place].text) and _is_pair(lines[end : end + 2]):
            end += 2
        part = re.match("count|zero|", lines[place].text.lower())[0]  # type: ignore[index]
        for row in bare_numbers(lines[place + 1 : end], ["estimate"], ""):
            rows.append(replace(row, labels=(f"{part}_{row.label}",)) if part else row)
        rest += lines[place:end] if end == place + 1 else []
        place = end
    return rows, rest


def _is_pair(lines: Sequence[Line]) -> bool:
    if len(lines) < 2 or not lines[1].text or NUMBER.sub("", lines[1].text).strip(" NA"):
        return False
    names, values = ([cell.end() for cell in re.finditer(r"\S+", line.text)] for line in lines)
    return names[-1:] == values[-1:] and {*values} <= {*names}


def _unwrapped(lines: list[Line]) -> tuple[list[Line], _Origins]:
    """R goes on with a wide table below, under further headings and with the same labels."""
    origins, place = dict[int, list[tuple[int, int, int]]](), 0
    while place < len(lines):
        body = list(takewhile(lambda line: line.text[:1].strip(), lines[place + 1 :]))
        after = place + len(body) + 1
        more = lines[after : after + len(body) + 1] if lines[place].text.startswith(" ") else []
        margin = len(lines[place].text) - len(lines[place].text.lstrip())
        width = max(
            (
                len(commonprefix([a.text[:margin] + " ", b.text + " "]).rpartition(" ")[0].rstrip())
                for a, b in zip(body, more[1:], strict=False)
            ),
            default=0,
        )
        is_same = all(
            a.text[:width].rstrip() == b.text[:width].rstrip()
            for a, b in zip(body, more[1:], strict=False)
        )
        if not (width and is_same and len(more) > len(body) and not more[0].text[:width].strip()):
            place += 1
            continue
        reach = max(len(line.text) for line in lines[place:after])
        for k, rest in enumerate(more, place):
            origins.setdefault(lines[k].number, []).append((reach, rest.number, reach - width))
            lines[k] = text_line(
                lines[k].number, (lines[k].text.ljust(reach) + rest.text[width:]).rstrip()
            )
        del lines[after : after + len(more)]
    return lines, origins


def _as_printed(row: Row, origins: _Origins) -> Row:
    """With each figure on its own line again."""
    figures = []
    for figure in row.figures:
        moved = [own for own in origins.get(figure.line, ()) if own[0] <= figure.start]
        _, line, shift = moved[-1] if moved else (0, figure.line, 0)
        place = {name: getattr(figure, name) - shift for name in ("start", "end", "stars_start")}
        figures.append(replace(figure, line=line, **place))
    return replace(
        row,
        labels=tuple(plain_label(own.replace(_SPACE, " ")) for own in row.labels),
        figures=figures,
    )


def _as_rounded(row: Row, fewest: Mapping[int, int]) -> Row:
    """`fewest` says of a line how many digits its figures are sure to have before any padding."""
    figures = list(row.figures)
    for place, own in enumerate(figures):
        if _COUNTS.match(row.measure) or _COUNTS.match(own.slot.quantity):
            continue
        printed = own.printed
        digits = re.sub(r"e.*|\D", "", printed.text).lstrip("0")
        sure = (
            1
            if own.slot.quantity in _SQUARES and "e" in printed.text
            else fewest.get(own.line, len(digits))
        )
        padding = len(digits) - max(len(digits.rstrip("0")), sure)
        printed = replace(printed, unit=printed.unit * 10 ** max(padding, 0))
        # R rounds these twice, so that even a whole number's last digit may be off.
        is_twice = row.holds in ("coefficients", "tests") or row.measure.startswith(
            ("loglik", "aic", "bic", "dev")
        )
        figures[place] = replace(
            own, printed=replace(printed, has_decimals=printed.has_decimals or is_twice)
        )
    return replace(row, figures=figures)


def _results(lines: Sequence[Line]) -> Iterator[Line]:
    """Less a curve, a call, and the residuals that a summary of few rows lists."""
    is_listing, is_call, depth = False, False, 0
    for line, following in zip(lines, [*lines[1:], None], strict=True):
        opens = line.text.endswith("Residuals:") and following and "Min" not in following.text
        is_curve = re.match(r"Formula:[^|]*exp\([^|]*$", line.text)
        is_listing = bool(opens or is_curve) or (is_listing and bool(line.text))
        is_in_call = is_call or line.text.startswith("Call: ")
        depth += line.text.count("(") - line.text.count(")") if is_in_call else 0
        is_call = line.text == "Call:" or (depth > 0 and bool(line.text))
        if not (is_listing or is_in_call or _NO_RESULT.fullmatch(line.text)):
            yield line


def _said(function: str, arguments: str) -> Said:
    """Nothing, if the call has an argument whose meaning is not known."""
    (kind, options), (formula, rest) = KINDS[function], _until(arguments, ",")
    try:
        tree = parse(f"f({rest})")
    except GlmlibError:
        return Said()
    for argument in tree.arguments if isinstance(tree, Call) else ():
        if argument.node and argument.name not in IDLE:
            if (meant := options_of(kind, argument.name or "", argument.node)) is None:
                return Said()
            options = options | meant
    has_own_rows = re.search(r"\bdata = [\w.]+[(\[]", rest)  # As in data = subset(d, ...).
    return Said(kind, formula if "~" in formula and not has_own_rows else "", options)


def _until(text: str, mark: str) -> tuple[str, str]:
    """Before and after the first `mark` that is outside all brackets."""
    depth = 0
    for place, letter in enumerate(text):
        if letter == mark and not depth:
            return text[:place], text[place + 1 :]
        depth += (letter in "([") - (letter in ")]")
    return text, ""


def options_of(kind: str, argument: str, value: Node) -> dict[str, str] | None:
    """None if its meaning is not known."""
    word = value.text.strip("\"'")
    if (argument, word) == ("zero.dist", "binomial"):
        return {}
    if argument in ("weights", "offset", "subset"):
        return {argument: value.text}
    if argument == "family":
        family, *link = re.findall(r"[\w.]+", word.replace("link", "")) or [""]
        return {"family": _OURS.get(family, family)} | ({"link": link[0]} if link else {})
    option = {
        "link": "link",
        "ties": "ties",
        "method": {"cox": "ties", "ordinal": "link"}.get(kind),
        "dist": "distribution" if kind == "censored" else "family",
    }.get(argument)
    word = "logit" if (option, word) == ("link", "logistic") else word
    return {option: _OURS.get(word, word)} if option else None

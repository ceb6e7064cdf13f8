"""Completes public docstrings, so that what many of them share is written once.

A docstring gives its own arguments as `:param name:` and its result as `:returns:`. The rest come
from the tables here. An example may use the names in `EXAMPLES`, whose making is put before it.
"""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from glmlib.catalogue.declarations import Option
from glmlib.catalogue.options import CLUSTER, VCOV

_Public = TypeVar("_Public")


def help_of(option: Option) -> str:
    return " ".join(filter(None, [option.help, option.choices_in_words, option.takes.in_python]))


ARGUMENTS = {
    "formula": "As in R, such as ``y ~ log(x) + g``.",
    "data": "A DataFrame of pandas, Polars or Arrow, or a mapping of columns.",
    "fit": "A fitted model, as `glm` and its like give.",
    "fits": "One fit, a list of them, or a mapping that names them.",
    "new": "Rows with the columns that the model uses. The default is the fitted rows.",
    "level": "The confidence level.",
    "seed": "Makes the random draws repeatable.",
    "n": "The number of simulations.",
    "exponentiate": "Give exp(coefficient), such as an odds ratio or a rate ratio.",
    "covariance": f"In place of the fit's own standard errors. {VCOV.choices_in_words}",
    "cluster": help_of(CLUSTER),
    "scale": "That of the 'response', or of the 'link'.",
    "interval": "'confidence', for the mean, or 'prediction', for a new response.",
    "weights": "The new rows' prior weights or numbers of trials, for prediction intervals.",
    "by": "A column, or several, within each of whose levels to give the result.",
    "at": "For some columns, the value or the list of values to set them to.",
    "test": (
        "'chisq' (likelihood ratio), 'F', 'score' or 'wald'. The default is Wald's under robust "
        "errors, and else F where the dispersion is estimated."
    ),
    "criterion": "'aic', 'aicc' or 'bic'; 'qaic' and so on; or for `gee`, 'qic' or 'qicu'.",
    "keep": "The terms that must stay, as in ``a + b``.",
    "table": "A two-way table of counts: a DataFrame, an array or a list of rows.",
    "response": "Whether the 'columns' or the 'rows' are what is explained.",
    "statistic": (
        "'pearson', 'g2', 'cressie_read', 'freeman_tukey', 'kullback', 'neyman', or any power of "
        "Cressie and Read's family."
    ),
    "ax": "The Axes to draw on. The default is a new figure's.",
    "kind": "The residuals: 'deviance', 'pearson', 'response', 'working', 'rstar' or 'quantile'.",
    "mu": "Means.",
    "eta": "Values of the linear predictor.",
    "y": "Responses.",
    "size": "Each row's precision, or its number of trials.",
    "dispersion": "The factor that scales the variance.",
}
#: By the annotation of the result.
RESULTS = {
    "Axes": "The Axes drawn on.",
    "Measure": "An object with `estimate`, `se` (a ratio's is of its log), `low` and `high`.",
    "Test": "An object with `statistic`, `df`, `p_value` and, for an F test, `df_resid`.",
    "Array": "One value for each that was given.",
}
EXAMPLES = {
    "one": "np.ones(1)",
    "data": '{"y": [1, 3, 5, 7], "g": ["a", "a", "b", "b"]}',
    "trial": '{"dose": [0, 1, 2], "dead": [1, 2, 3], "alive": [3, 2, 1]}',
    "table": "[[3, 1], [1, 3]]",
    "fit": 'glmlib.lm("y ~ g", data)',
    "counts": 'glmlib.glm("y ~ g", data, "poisson")',
    "logistic": 'glmlib.glm("cbind(dead, alive) ~ dose", trial, "binomial")',
    "hazard": 'glmlib.cox("Surv(t) ~ x", {"t": [1, 2, 3], "x": [1, 0, 1]})',
    "waits": 'glmlib.censored("t ~ 1", {"t": [1, 2, 3]}, [1, 1, 0], "exponential")',
    "grades": 'glmlib.ordinal("grade ~ 1", {"grade": [1, 2, 2, 3]})',
    "zeros": 'glmlib.hurdle("y ~ 1", {"y": [0, 0, 1, 3]})',
    "nested": 'glmlib.mixed("y ~ (1 | g)", data)',
    "report": 'glmlib.pipeline.Report("seeds")',
    "paired": 'glmlib.gee("y ~ 1", {"y": [1, 3, 5, 7] * 20}, groups=[k // 2 for k in range(80)])',
}
_IMPORTS = {"np.": "numpy as np", "glmlib.": "glmlib", "glmlib.pipeline.": "glmlib.pipeline"}


def documented(public: _Public, options: Iterable[Option] = ()) -> _Public:
    """A function, or a class with its public members. `options` describe arguments too."""
    shared = ARGUMENTS | {option.name: help_of(option) for option in options}
    is_class = isinstance(public, type)
    members = [m for name, m in vars(public).items() if name[0] != "_"] if is_class else []
    for each in (public, *members):
        # A plain value, such as a name, has only the docstring of its type.
        if each.__doc__ and each.__doc__ != type(each).__doc__:
            text, body = inspect.cleandoc(each.__doc__), _body_of(each)
            each.__doc__ = "\n".join(_completed(text, body, shared)).strip()
    return public


def _body_of(public: object) -> Callable[..., Any] | None:
    body = vars(public).get("__init__") if isinstance(public, type) else public
    return inspect.unwrap(body) if inspect.isfunction(body) else None


def _completed(
    text: str, body: Callable[..., Any] | None, shared: Mapping[str, str]
) -> Iterator[str]:
    words, prompt, example = text.partition(">>>")
    summary, *fields = re.split(r"^:(?:param )?(\w+):", words, flags=re.M)
    own = dict(zip(fields[::2], fields[1::2], strict=True))
    yield summary.strip()
    if body:
        known = {**shared, **own}
        if names := [name for name in _arguments(body) if name in known]:
            yield "\nArgs:"
            yield from (_wrapped(f"{name}: {known[name]}", 8) for name in names)
        if result := own.get("returns") or RESULTS.get(body.__annotations__.get("return", "")):
            yield from ("\nReturns:", _wrapped(result, 4))
    if example:
        lines = [*_setup(example, set()), prompt + example]
        code = "".join(lines)
        lines[:0] = [f">>> import {module}" for sign, module in _IMPORTS.items() if sign in code]
        yield from ("\nExample:", textwrap.indent("\n".join(lines), "    "))


def _arguments(body: Callable[..., Any]) -> list[str]:
    """Quicker than `inspect.signature`, since this runs on import."""
    return [name for name in body.__annotations__ if name != "return"]


def _wrapped(text: str, indent: int) -> str:
    lines, words = [" " * 3], text.split()
    for word in words:
        if len(lines[-1]) + len(word) >= 88:
            lines.append(" " * (indent - 1))
        lines[-1] += f" {word}"
    return "\n".join(lines)


def _setup(code: str, made: set[str]) -> Iterator[str]:
    for name in re.findall(r"""(?<![\w."'])([a-z]+)\b(?![="'(]| ~)""", code):
        if name in EXAMPLES and name not in made and f">>> {name} =" not in code:
            made.add(name)
            yield from _setup(EXAMPLES[name], made)
            yield f">>> {name} = {EXAMPLES[name]}"

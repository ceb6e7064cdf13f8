"""Prints the public surface of the installed glmlib. The release's is in surface.json."""

import contextlib
import inspect
import io
import json
import re
from importlib import import_module
from pathlib import Path

import glmlib
from glmlib.cli.main import main

MODULES = ["", ".tables", ".plots", ".families", ".links", ".pipeline"]
DATA = Path(__file__).parents[1] / "oracle/data.csv"


def parameters(function):
    """In order, each as name, kind and default. Defaults that are not plain values show as ..."""

    def default(value):
        if value is inspect.Parameter.empty:
            return None
        return repr(value) if isinstance(value, str | int | float | tuple | None) else "..."

    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in found]


def members(label, thing):
    for name in dir(thing):
        if not name.startswith("_"):
            member = inspect.getattr_static(thing, name)
            yield f"{label}.{name}", parameters(member) if inspect.isfunction(member) else None


def results():
    data = glmlib.read_table(DATA)
    fit = glmlib.glm("count ~ x + g", data, "poisson")
    return {
        "glm()": fit,
        "lm()": glmlib.lm("positive ~ x", data),
        "gam()": glmlib.gam("wave ~ s(x)", data),
        "censored()": glmlib.censored("positive ~ x", data, event="event"),
        "ordinal()": glmlib.ordinal("grade ~ x", data),
        "mixed()": glmlib.mixed("growth ~ x + (1 | site)", data),
        "bootstrap()": glmlib.bootstrap(fit, 20, seed=1),
        "delta()": glmlib.delta(fit, "exp(x)"),
        "hypothesis()": glmlib.hypothesis(fit, ["x = 0"]),
        "goodness_of_fit()": glmlib.goodness_of_fit(fit),
        "diagnose()": fit.diagnose()[0],
        "exact_test()": glmlib.tables.exact_test([[3, 1], [1, 3]]),
    }


def flags(command):
    with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return re.findall(r"^  (?:-\w, )?(--[\w-]+)", text.getvalue(), re.MULTILINE)


def surface():
    found = {}
    for module in (import_module(f"glmlib{suffix}") for suffix in MODULES):
        for name in module.__all__:
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            is_class = inspect.isclass(thing) and not issubclass(thing, Exception)
            # A Fit comes from a constructor such as glm; its own arguments are private types.
            is_called = inspect.isfunction(thing) or (is_class and name != "Fit")
            found[label] = parameters(thing) if is_called else None
            found.update(members(label, thing) if is_class else ())
    for label, result in results().items():
        found.update(members(label, result))
    for command in ([], ["fit"], ["init"], ["add"], ["verify"]):
        found.update({" ".join(["glmlib", *command, flag]): None for flag in flags(command)})
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items())
    print("{", ",\n".join(lines), "}", sep="\n")

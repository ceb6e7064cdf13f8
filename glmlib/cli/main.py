"""Arguments and exit statuses. The work is imported only once it is known which is wanted."""

from __future__ import annotations

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import glmlib
from glmlib.catalogue.models import KINDS, every_option, scope_of
from glmlib.catalogue.options import OF_READING
from glmlib.cli.flags import add_flag, as_flags, flags_given
from glmlib.errors import GlmlibError, unknown

_MODULES = {
    "fit": "fitting",
    "audit": "auditing",
    "init": "projects",
    "add": "projects",
    "build": "building",
    "verify": "verifying",
}
#: These came after others that start alike, whose abbreviations must keep their meaning.
_YIELDING = {
    *("--crude", "--data", "--describe", "--fixed", "--forest", "--kaplan-meier", "--log"),
    *("--max-iter", "--pick", "--private", "--same-rows", "--step", "--subset"),
}
_WITH_LOG = ("command", "log", "data", "json", "report", "name", "private")
_EXAMPLES = {
    "fit": 'glmlib fit claims.csv "claims ~ area + offset(log(holders))" --family poisson\n'
    'glmlib fit trial.xlsx "cbind(dead, n - dead) ~ log(dose)" --family binomial '
    "--report trial.html\n"
    'glmlib fit lung.csv "Surv(time, status) ~ age + sex"\n'
    'glmlib fit visits.csv "visits ~ age | insured" --type hurdle --family negative_binomial',
    "audit": "glmlib audit --log analysis.log --data folder/ --report audit.html\n"
    "glmlib audit births.dta --table stata-output.txt\n"
    'glmlib audit births.csv "low ~ age + smoke" --family binomial --table table2.txt\n'
    'pbpaste | glmlib audit births.csv "low ~ age + ht" --family binomial --table - \\\n'
    '  --match "Hypertension=ht" --report audit.html',
    "init": "glmlib init study\nglmlib init course --examples",
    "add": 'glmlib add ~/visits.csv "visits ~ age + clinic" --family poisson\n'
    "glmlib add --log ~/analysis.log --data ~/data/",
    "build": "glmlib build\nglmlib build appendix --config appendix=visits,claims",
    "verify": "glmlib verify\nglmlib verify --against ../their-copy",
}


def _setting(text: str) -> tuple[str, list[object]]:
    column, _, values = text.partition("=")
    if not (column and values):
        raise argparse.ArgumentTypeError(f"{text!r} is not a column with values, such as age=30,60")
    is_number = re.compile(r"-?(0|[1-9]\d*)?(\.\d+)?(?<=\d)([eE][-+]?\d+)?").fullmatch
    return column, [float(value) if is_number(value) else value for value in values.split(",")]


_QUANTITIES = (
    *["estimate", "ratio", "effect", "se", "statistic", "wald", "p", "low", "high", "df", "skip"],
)
_COLUMNS: dict[str, Any] = {
    "action": "extend",
    "type": lambda text: text.split(","),
    "metavar": "COLUMN",
}
_RESULTS: dict[str, dict[str, Any]] = {
    "effects": {
        "action": "store_true",
        "help": "average effects: the focus's, or every variable's",
    },
    "means": {**_COLUMNS, "help": "marginal means at its levels"},
    "contrasts": {**_COLUMNS, "help": "those means in pairs, by Tukey's method"},
    "by": {
        **_COLUMNS,
        "help": "give any of those three in its subgroups; or a first table's groups",
    },
    "at": {
        "action": "append",
        "type": _setting,
        "metavar": "COLUMN=A,B",
        "help": "or at these values",
    },
    "beside": {
        "action": "append",
        "metavar": "FORMULA",
        "help": "a further model, for the next column; repeatable",
    },
    "crude": {"action": "store_true", "help": "each term's estimate by itself, beside the model's"},
    "same-rows": {"action": "store_true", "help": "refit the models on the rows that all can use"},
    "describe": {
        "nargs": "?",
        "const": "",
        "metavar": "COLUMN",
        "help": "describe the model's columns, in the groups of any column given",
    },
    "kaplan-meier": {
        "metavar": "FORMULA",
        "help": 'survival with no model, as by "Surv(t, e) ~ g"',
    },
    "forest": {
        "action": "store_true",
        "help": "in a report, a forest plot of any effects, or else of the model",
    },
    "step": {"action": "store_true", "help": "in a report, a stepwise search that keeps the focus"},
    "ratios": {"action": "store_true", "help": "ratios in place of differences and coefficients"},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}\nTry `{self.prog} --help`.\n")


def _examples(*commands: str) -> dict[str, Any]:
    lines = [f"  {line}" for command in commands for line in _EXAMPLES[command].splitlines()]
    return {
        "epilog": "\n".join(["examples:", *lines]),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
    }


def _match(text: str) -> tuple[str, str]:
    label, _, target = text.rpartition("=")
    if not (label and target):
        raise argparse.ArgumentTypeError(f"{text!r} is not a match, such as Hypertension=ht")
    return label.strip(), target.strip()


def _quantities(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if unknowns := [name for name in names if name not in _QUANTITIES]:
        raise argparse.ArgumentTypeError(unknown("quantity", unknowns[0], _QUANTITIES))
    return names


def _printed_arguments(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("a whole log, in place of a file and a formula")
    group.add_argument("--log", type=Path, metavar="FILE", help="of Stata or R")
    group.add_argument("--data", type=Path, metavar="PATH", help="its data file, or their folder")
    group = command.add_argument_group("the printed table")
    group.add_argument(
        "--table",
        type=Path,
        metavar="FILE",
        help="as pasted, or a PDF or a Word file; - reads standard input",
    )
    group.add_argument("--pick", type=int, metavar="N", help="which of a document's tables")
    group.add_argument(
        "--software",
        type=str.lower,
        choices=["r", "stata", "sas", "spss", "statsmodels"],
        help="whose conventions it follows; the default is detected",
    )
    group.add_argument(
        "--match",
        action="append",
        type=_match,
        metavar="LABEL=NAME",
        help="tie a row to a coefficient, or to none; repeatable",
    )
    group.add_argument(
        "--columns",
        type=_quantities,
        metavar="A,B",
        help=f"each number of a row, from {', '.join(_QUANTITIES)}",
    )


def _model_arguments(
    command: argparse.ArgumentParser, results: Sequence[str] = tuple(_RESULTS)
) -> None:
    count: dict[str, Any] = {} if command.prog.endswith("fit") else {"nargs": "?"}
    file = "text, a workbook, Parquet, R, Stata, SPSS or SAS; packed or not"
    formula = 'as in R, such as "y ~ x + factor(g)"'
    formula += "; an output may name its own" if command.prog.endswith("audit") else ""
    command.add_argument("file", type=Path, help=file, **count)
    command.add_argument("formula", help=formula, **count)
    command.add_argument(
        "--type",
        metavar="KIND",
        help=f"{', '.join(KINDS)}; by default glm, or what the formula shows",
    )
    for option in every_option().values():
        add_flag(command, option, scope_of(option))
    command.add_argument("--focus", metavar="COLUMN", help="the variable that is asked about")
    group = command.add_argument_group("further results")
    for name, options in _RESULTS.items():
        if name in results:
            group.add_argument(f"--{name}", **options)
        else:
            command.set_defaults(**{name.replace("-", "_"): None})
    group = command.add_argument_group("reading the file (each overrides what is detected)")
    for option in OF_READING:
        add_flag(group, option)


def _parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(
        prog="glmlib",
        description="Generalised linear models, from a data file to a report.",
        **_examples(*_EXAMPLES),
    )
    parser.add_argument("--version", action="version", version=f"glmlib {glmlib.__version__}")
    group = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    purposes = {
        "fit": "fit one model, and print its summary and diagnostics",
        "audit": "recompute a log or a pasted table from its data; exit 1 unless it passes",
        "init": "start a project",
        "add": "add a data file and an analysis of it, or a log, to this project",
        "build": "bring this project's reports up to date, quietly",
        "verify": "check a build against its manifest, or another build; exit 1 if they differ",
    }
    commands: dict[str, argparse.ArgumentParser] = {
        name: group.add_parser(
            name, help=purpose, description=f"{purpose.capitalize()}.", **_examples(name)
        )
        for name, purpose in purposes.items()
    }
    fit, audit, init, add, build, verify = commands.values()
    _model_arguments(fit)
    fit.add_argument("--json", action="store_true", help="print one JSON object instead")
    fit.add_argument(
        "--format", choices=["text", "html", "latex"], help="print only the table of the models"
    )
    fit.add_argument("--report", type=Path, metavar="OUT.html", help="also write a report")
    fit.add_argument("--private", action="store_true", help="keep the rows out of the report")
    _model_arguments(audit, results=("beside", "by"))
    _printed_arguments(audit)
    audit.add_argument("--json", action="store_true", help="print one JSON object instead")
    audit.add_argument("--report", type=Path, metavar="OUT.html", help="also write a page")
    init.add_argument("folder", type=Path)
    init.add_argument("--examples", action="store_true", help="with the shipped analyses")
    _model_arguments(add)
    _printed_arguments(add)
    add.add_argument("--name", help="the analysis's name; the default is the file's")
    add.add_argument("--private", action="store_true", help="what `add` does unasked")
    build.add_argument(
        "targets",
        nargs="*",
        metavar="TARGET",
        help="an analysis, a document, a file or a Snakemake rule",
    )
    build.add_argument("--cores", default="all", metavar="N", help="the default is all")
    build.add_argument("--config", nargs="+", metavar="KEY=VALUE", help="such as strict=true")
    build.add_argument("--verbose", action="store_true", help="show all that Snakemake says")
    verify.add_argument("--against", type=Path, metavar="DIR", help="another built project")
    verify.add_argument(
        "--tolerance", type=float, default=1e-6, help="relative, for --against (default 1e-6)"
    )
    return parser, commands


def _fault_in(given: argparse.Namespace, command: argparse.ArgumentParser) -> str:
    """A log comes with its data and nothing else; and without one, other arguments are due."""
    changed = [name for name, value in vars(given).items() if value != command.get_default(name)]
    if given.log:
        for name in (name for name in changed if name not in _WITH_LOG):
            return f"a log names its own data and models, so it takes no {_as_typed(name)}"
        return "" if given.data else "--log needs --data, the log's data file or their folder"
    due = ["file", "table" if given.command == "audit" else "formula"]
    if absent := [_as_typed(name) for name in due if name not in changed]:
        return f"the following arguments are required: {', '.join(absent)}; or --log and --data"
    return "--data goes with --log" if given.data else ""


def _as_typed(name: str) -> str:
    return name if name in ("file", "formula") else f"--{name.replace('_', '-')}"


def _flags(command: argparse.ArgumentParser) -> list[str]:
    return re.findall(r"\[(--[\w-]+)", command.format_usage())


def _unabbreviated(arguments: Sequence[str], command: argparse.ArgumentParser) -> list[str]:
    flags, words = _flags(command), []
    for name, sign, value in (word.partition("=") for word in arguments):
        meant = [flag for flag in flags if flag.startswith(name) and flag not in _YIELDING]
        is_short = len(name) > 2 and name not in flags and len(meant) == 1
        words.append((meant[0] if is_short else name) + sign + value)
    return words


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        # Imports make many objects and little garbage: seeking it would be a tenth of a run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        # A label must not crash a terminal that lacks its letters.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    parser, commands = _parsers()
    if arguments and not arguments[0].startswith("-") and arguments[0] not in commands:
        parser.error(unknown("command", arguments[0], commands))
    if arguments and arguments[0] in commands:
        arguments = _unabbreviated(arguments, commands[arguments[0]])
    given, extra = parser.parse_known_args(arguments)
    if getattr(given, "formula", "") is None and extra and not extra[0].startswith("--"):
        given.formula = extra.pop(0)  # argparse settles an optional one before it reads any flag.
    if extra:
        command = commands[given.command]
        flags = _flags(command)
        quoting = f"unexpected {extra[0]!r}; a formula needs quotes round it"
        command.error(unknown("option", extra[0], flags) if extra[0].startswith("--") else quoting)
    if "log" in given and (fault := _fault_in(given, commands[given.command])):
        commands[given.command].error(fault)
    given.read = flags_given(given, OF_READING)
    module = "logs" if getattr(given, "log", None) else _MODULES[given.command]
    try:
        return getattr(import_module(f"glmlib.cli.{module}"), given.command)(given)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (GlmlibError, OSError) as error:
        print(f"error: {as_flags(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130

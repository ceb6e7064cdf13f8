"""The library's calls behind each data set, model, table and figure."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise

from glmlib.language.grammar.tokens import tokenize
from glmlib.language.r_text import string
from glmlib.pipeline.analysis.spec import ABOUT_MODEL, Options
from glmlib.pipeline.reporting.code.sources import Sources, call

IMPORTS = "import numpy as np\nimport pandas as pd\n\nimport glmlib"
_TAKEN = ("np", "pd", "glmlib")
_SEEDED = ("bootstrap", "predict_totals", "simulation_checks")
_OF_COUNTS = {
    "crosstab": [],
    "adjusted_residuals": ["residuals"],
    "two_by_two": ["risk_difference", "relative_risk", "odds_ratio"],
    "association": ["gamma", "tau_b", "somers_d", "concentration", "uncertainty"],
}


def variable(key: str) -> str:
    return f"{key}_" if keyword.iskeyword(key) or key in _TAKEN else key


def literal(value: object) -> str:
    if isinstance(value, str):
        return string(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    return f"[{', '.join(map(literal, value))}]" if isinstance(value, list) else repr(value)


def _keywords(options: Options, *but: str) -> list[str]:
    return [f"{key}={literal(value)}" for key, value in options.items() if key not in but]


def data(sources: Sources, key: str) -> str:
    name, file = variable(key), string(sources.file(key))
    if sources.alone:
        options = _keywords(sources.analysis.section("data")[key].get("read", {}))
        return call(f"{name} = glmlib.read_table", file, *options)
    columns = sources.columns(key)
    texts = {c["name"]: "str" for c in columns if c["type"] == "text"}
    arguments = ["index_col=0"] * sources.has_index(key)
    if sources.has_odd_header(key):
        names = ["(row)"] * sources.has_index(key) + [c["name"] for c in columns]
        arguments += ["header=0", f"names={literal(names)}"]
    if texts:
        arguments += [f"dtype={literal(texts)}", "keep_default_na=False", 'na_values=[""]']
    lines = [call(f"{name} = pd.read_csv", file, *arguments)]
    as_numbers = {column for about in sources.models_of(key) for column in about["as_numbers"]}
    for column in columns:
        own = f"{name}[{string(column['name'])}]"
        if column.get("guarded"):
            lines.append(f'{own} = {own}.str.removeprefix("\'")')
        if "unit" in column:
            lines.append(
                f'{own} = pd.to_datetime({own}, format="ISO8601", utc={bool(column["zone"])})'
            )
        elif column["name"] in as_numbers:
            codes = dict(zip(column["levels"], column["codes"], strict=True))
            lines.append(f"{own} = {own}.map({literal(codes)})")
        elif "levels" in column:
            ordered = "ordered=True" * column.get("ordered", False)
            lines.append(call(f"{own} = pd.Categorical", own, literal(column["levels"]), ordered))
    return "\n".join(lines)


def model(sources: Sources, key: str) -> str:
    if key in sources.entries:
        options = sources.entries[key].options
        start = variable(sources.model_name(options))
        return call(f"{variable(key)} = glmlib.step", start, *_keywords(options, "model"))
    described = sources.analysis.section("models")[key]
    kind, table = described.get("type", "glm"), variable(sources.analysis.data_name(described))
    given = {"start": None} if kind == "nonlinear" else {}
    given |= {k: v for k, v in described.items() if k not in (*ABOUT_MODEL, "formula")}
    arguments = (f"{name}={_argument(name, value)}" for name, value in given.items())
    return call(f"{variable(key)} = glmlib.{kind}", string(described["formula"]), table, *arguments)


def _argument(name: str, value: object) -> str:
    if name == "covariance":
        return variable(str(value))
    if name in ("family", "link") and isinstance(value, Mapping):
        ((what, given),) = value.items()
        if what == "variance":
            return f"glmlib.Quasi({string(given)})"
        return f"glmlib.{'Power' if what == 'power' else 'NegativeBinomial'}({given!r})"
    return literal(value)


class Calls:
    """For one table or figure. `uses` gathers the data sets and models that they name."""

    def __init__(self, sources: Sources, name: str, options: Options) -> None:
        self.sources, self.name, self.options, self.uses = sources, name, options, list[str]()
        self.temporary = {name: sources.fresh(name) for name in ("counts", "table", "new", "cells")}

    def use(self, key: str) -> str:
        self.uses.append(key)
        return variable(key)

    @property
    def fit(self) -> str:
        return self.use(self.sources.model_name(self.options))

    @property
    def data(self) -> str:
        return self.use(self.sources.analysis.data_name(self.options))

    @property
    def fits(self) -> str:
        return "{" + ", ".join(f"{string(k)}: {self.use(k)}" for k in self.options["models"]) + "}"

    @property
    def seed(self) -> str:
        return f"seed={self.sources.analysis.seed_for(self.name)}" if self.name else ""

    @property
    def counts(self) -> str:
        keys = [string(self.options[k]) for k in ("rows", "columns", "counts") if k in self.options]
        return f"glmlib.tables.crosstab({', '.join([self.data, *keys])})"

    def rest(self, *but: str) -> list[str]:
        return _keywords(self.options, "model", "models", "data", "table", *but)

    def statements(self, kind: str) -> list[str]:
        """Those of a table: any that prepare for it, and then one for each of its parts."""
        if "rows" in self.options:
            return list(self._of_counts(kind))
        return _IN_PARTS[kind](self) if kind in _IN_PARTS else [self._whole(kind)]

    def table(self, kind: str) -> str:
        return "\n".join(self.statements(kind))

    def _whole(self, kind: str) -> str:
        if kind in _TABLES:
            return _TABLES[kind](self)
        if kind in ("vif", "dfbetas", "residuals"):
            seed = self.seed * (self.options.get("kind") == "quantile")
            return call(f"{self.fit}.{kind}", *self.rest(), seed)
        if "models" in self.options:
            return call(f"glmlib.{kind}", self.fits, *self.rest())
        return call(f"glmlib.{kind}", self.fit, *self.rest(), self.seed * (kind in _SEEDED))

    def _of_counts(self, kind: str) -> Iterator[str]:
        counts = self.temporary["counts"]
        yield f"{counts} = {self.counts}" if kind != "crosstab" else self.counts
        rest = self.rest("rows", "columns", "counts", "statistics", "trend")
        if kind == "independence":
            yield from self.by_statistic("independence", counts)
            yield from [f"glmlib.tables.linear_trend({counts})"] * self.options.get("trend", False)
            return
        seed = self.seed * ("simulations" in self.options)
        for function in _OF_COUNTS.get(kind, [kind]):
            yield call(f"glmlib.tables.{function}", counts, *rest, seed)

    def by_statistic(self, function: str, *arguments: str) -> Iterator[str]:
        for statistic in self.options.get("statistics", ["pearson", "g2"]):
            yield call(f"glmlib.tables.{function}", *arguments, f"statistic={literal(statistic)}")

    def column(self, option: str) -> str:
        """A column, or the same arithmetic on the columns."""
        text, key = self.options[option], self.sources.analysis.data_name(self.options)
        if text in (columns := [column["name"] for column in self.sources.columns(key)]):
            return f"{self.data}[{string(text)}]"
        for token, following in reversed(list(pairwise(tokenize(text)))):
            spelt = {"^": "**", "ifelse": "np.where"}.get(token.text, token.text)
            if token.text.strip("`") in columns and following.text != "(":
                spelt = f"{self.data}[{string(token.text.strip('`'))}]"
            elif spelt.isidentifier() and following.text == "(":
                spelt = f"np.{spelt}"
            text = text[: token.start] + spelt + text[token.end :]
        return text

    def source_table(self) -> str:
        entry = self.sources.entries[self.options["table"]]
        inner = Calls(self.sources, entry.id, entry.options)
        statements = inner.statements(entry.kind)
        self.uses += inner.uses
        setup = [text for text in statements if text.split(" = ")[0] in self.temporary.values()]
        parts = statements[len(setup) :]
        if entry.kind in ("delta", "effective_dose", "two_by_two", "association"):
            parts = [call("pd.DataFrame", f"[{', '.join(parts)}]")]
        return "\n".join([*setup, f"{self.temporary['table']} = {parts[-1]}"])

    def figure(self, kind: str) -> str:
        if kind in _FIGURES:
            return _FIGURES[kind](self)
        if "table" in self.options:
            drawing = call(f"glmlib.plots.{kind}", self.temporary["table"], *self.rest())
            return f"{self.source_table()}\n{drawing}"
        if "rows" in self.options:
            return call(f"glmlib.plots.{kind}", self.counts)
        subject = self.fits if "models" in self.options else self.fit
        return call(f"glmlib.plots.{kind}", subject, *self.rest())


def _delta(calls: Calls) -> list[str]:
    transform = "transform=np.exp" * calls.options.get("exponentiate", False)
    rest = calls.rest("functions", "exponentiate")
    texts = map(string, calls.options["functions"].values())
    return [call("glmlib.delta", calls.fit, text, *rest, transform) for text in texts]


def _effective_dose(calls: Calls) -> list[str]:
    ending = ".mapped(np.exp)" * calls.options.get("exponentiate", False)
    rest, shares = calls.rest("p", "exponentiate"), calls.options.get("p", [0.5])
    return [call("glmlib.effective_dose", calls.fit, repr(p), *rest) + ending for p in shares]


def _predict(calls: Calls) -> list[str]:
    options, about = calls.options, calls.sources.models[calls.sources.model_name(calls.options)]
    rest = calls.rest("at")
    if not about["has_categories"] and about["has_row_errors"]:
        rest += ['interval="confidence"'] * ("interval" not in options)
        rest += ["random=False"] * about["has_random_terms"]
        rest += [calls.seed] * (options.get("interval") == "prediction")
    if "at" not in options:
        return [call(f"{calls.fit}.predict", calls.data, *rest)]
    values, names = literal(list(options["at"].values())), literal(list(options["at"]))
    new = calls.temporary["new"]
    grid = call(f"{new} = pd.MultiIndex.from_product", values, f"names={names}")
    return [f"{grid}.to_frame(index=False)", call(f"{calls.fit}.predict", new, *rest)]


def _three_way(calls: Calls) -> str:
    by, counts = literal(calls.options["by"]), calls.options.get("counts")
    amounts = calls.column("counts") if counts else f"pd.Series(1, {calls.data}.index)"
    totals, cells = calls.temporary["counts"], calls.temporary["cells"]
    return (
        f"{totals} = {amounts}.groupby([{calls.data}[name] for name in {by}]).sum()\n"
        f"{cells} = {totals}.reindex(pd.MultiIndex.from_product({totals}.index.levels)).fillna(0)\n"
        f"glmlib.tables.three_way({cells}.to_numpy().reshape({cells}.index.levshape), {by})"
    )


def _given_proportions(calls: Calls) -> str:
    given = [
        calls.column(option) for option in ("counts", "proportions") if option in calls.options
    ]
    return "\n".join(calls.by_statistic("given_proportions", *given))


def _average_predictions(calls: Calls) -> str:
    table = calls.temporary["table"]
    found = call(f"{table} = glmlib.average_predictions", calls.fit, *calls.rest())
    return f"{found}\nglmlib.plots.means({table})"


def _curves(calls: Calls) -> str:
    fits = f"fits={calls.fits}" if calls.options.get("models") else ""
    return call("glmlib.plots.curves", calls.data, *calls.rest(), fits)


def _coefficients(calls: Calls) -> str:
    names = ""
    if start := calls.options.get("matching"):
        labels = f"glmlib.regression_table({calls.fit}).frame.index.unique(1)"
        names = f"names=[label for label in {labels} if label.startswith({string(start)})]"
    return call("glmlib.plots.coefficients", calls.fit, names, *calls.rest("matching"))


def _heat_map(calls: Calls) -> str:
    options = calls.options
    values = (
        calls.column("value") if "value" in options else f"{calls.fit}.residuals(standardized=True)"
    )
    rows, columns = (f"{calls.data}[{string(options[key])}]" for key in ("rows", "columns"))
    name = calls.temporary["cells"]
    cells = call(f"{name} = pd.crosstab", rows, columns, values, 'aggfunc="sum"')
    drawing = call("glmlib.plots.heat_map", name, *calls.rest("rows", "columns", "value"))
    return f"{cells}\n{drawing}"


def _simulated_deviance(calls: Calls) -> str:
    entry = calls.sources.entries[calls.options["table"]]
    fit = calls.use(calls.sources.model_name(entry.options))
    drawing = call("glmlib.plots.simulated_deviance", fit, calls.temporary["table"])
    return f"{calls.source_table()}\n{drawing}"


def _intervals(calls: Calls) -> str:
    entry = calls.sources.entries[calls.options["table"]]
    names = {"fit": "estimate"} if entry.kind.startswith("predict") else {}
    names |= {"conf_low": "low", "conf_high": "high"} if entry.kind == "coefficients" else {}
    shown = calls.temporary["table"] + f".rename(columns={literal(names)})" * bool(names)
    return f"{calls.source_table()}\n{call('glmlib.plots.intervals', shown, *calls.rest())}"


_IN_PARTS = {"delta": _delta, "effective_dose": _effective_dose, "predict": _predict}
_TABLES: dict[str, Callable[[Calls], str]] = {
    "summary": lambda c: f"print({c.fit}.summary())",
    "coefficients": lambda c: call(f"{c.fit}.tidy", "conf_int=True", *c.rest("names")),
    "hypothesis": lambda c: call(
        "glmlib.hypothesis", c.fit, literal(c.options["equations"]), *c.rest("equations")
    ),
    "predict_totals": lambda c: call("glmlib.predict_totals", c.fit, c.data, *c.rest(), c.seed),
    "bootstrap": lambda c: (
        call("glmlib.bootstrap", c.fit, str(c.options.get("n", 999)), c.seed)
        + f".confint({c.options.get('level', '')}).assign(estimate={c.fit}.coef)"
    ),
    "simulate_deviance": lambda c: (
        call("glmlib.bootstrap", c.fit, str(c.options.get("n", 999)), c.seed) + ".deviance"
    ),
    "variance_components": lambda c: call("glmlib.variance_components", *c.rest()),
    "anova": lambda c: call(
        "glmlib.anova", *(list(map(c.use, c.options.get("models", ()))) or [c.fit]), *c.rest()
    ),
    "survival": lambda c: call(
        f"{c.fit}.survival", c.data if "data" in c.options else "", *c.rest()
    ),
    "step": lambda c: f"{c.use(c.name)}.steps",
    "given_proportions": _given_proportions,
    "three_way": _three_way,
}
_FIGURES: dict[str, Callable[[Calls], str]] = {
    "panel": lambda c: f'{c.fit}.plot()\nprint(*{c.fit}.diagnose(), sep="\\n")',
    "average_predictions": _average_predictions,
    "curves": _curves,
    "coefficients": _coefficients,
    "intervals": _intervals,
    "box_cox": lambda c: f"glmlib.plots.box_cox(glmlib.box_cox({c.fit}))",
    "simulated_deviance": _simulated_deviance,
    "heat_map": _heat_map,
}

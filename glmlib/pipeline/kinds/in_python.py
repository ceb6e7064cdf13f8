"""Writing the Python of a table or a figure."""

from __future__ import annotations

import keyword
from collections.abc import Mapping
from itertools import pairwise

from glmlib.language.grammar.tokens import tokenize
from glmlib.language.r_text import string
from glmlib.pipeline.kinds.context import Options, Recorded

_TAKEN = ("np", "pd", "glmlib")


def variable(key: str) -> str:
    return f"{key}_" if keyword.iskeyword(key) or key in _TAKEN else key


def literal(value: object) -> str:
    if isinstance(value, str):
        return string(value)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    return f"[{', '.join(map(literal, value))}]" if isinstance(value, list) else repr(value)


def keywords(options: Options, *but: str) -> list[str]:
    return [f"{key}={literal(value)}" for key, value in options.items() if key not in but]


class Python:
    """`uses` gathers the data sets and models that the code names."""

    def __init__(self, sources: Recorded, name: str, options: Options) -> None:
        self.sources, self.name, self.options, self.uses = sources, name, options, list[str]()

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
    def subject(self) -> str:
        """The fits by name, if there are several."""
        if "models" not in self.options:
            return self.fit
        return "{" + ", ".join(f"{string(k)}: {self.use(k)}" for k in self.options["models"]) + "}"

    @property
    def seed(self) -> str:
        return f"seed={self.sources.analysis.seed_for(self.name)}" if self.name else ""

    @property
    def counts(self) -> str:
        keys = [string(self.options[k]) for k in ("rows", "columns", "counts") if k in self.options]
        return f"glmlib.tables.crosstab({', '.join([self.data, *keys])})"

    def rest(self, *but: str) -> list[str]:
        """The options that name no model, data set or table, as keyword arguments."""
        return keywords(self.options, "model", "models", "data", "table", *but)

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

"""The Python that reads the cleaned data and refits the models."""

from __future__ import annotations

from collections.abc import Mapping

from glmlib.language.r_text import string
from glmlib.pipeline.analysis.spec import ABOUT_MODEL
from glmlib.pipeline.kinds.in_python import keywords, literal, variable
from glmlib.pipeline.kinds.writing import call
from glmlib.pipeline.reporting.code.sources import Sources

IMPORTS = "import numpy as np\nimport pandas as pd\n\nimport glmlib"


def data(sources: Sources, key: str) -> str:
    name, file = variable(key), string(sources.file(key))
    if sources.alone:
        options = keywords(sources.analysis.section("data")[key].get("read", {}))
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
            ordered = "ordered=True" if column.get("ordered", False) else ""
            lines.append(call(f"{own} = pd.Categorical", own, literal(column["levels"]), ordered))
    return "\n".join(lines)


def model(sources: Sources, key: str) -> str:
    if key in sources.entries:
        held = {name: own for name, own in sources.attrs(key).items() if name == "keep"}
        options = {**sources.entries[key].options, **held}
        start = variable(sources.model_name(options))
        return call(f"{variable(key)} = glmlib.step", start, *keywords(options, "model"))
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

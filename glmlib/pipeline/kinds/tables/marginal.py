"""Tables of effects, marginal means and their contrasts."""

from __future__ import annotations

from typing import Any

import glmlib
from glmlib.catalogue.declarations import COLUMNS, VALUE, by_name, choice, list_of, listed
from glmlib.language.r_text import NotInR, string
from glmlib.pipeline.kinds.in_r import CATEGORICAL, LINEAR, MIXED, PARTIAL, TWO_PART, R, literal
from glmlib.pipeline.kinds.kind import LEVEL, MODEL, SCALE, TableKind
from glmlib.pipeline.kinds.lazily import pd
from glmlib.pipeline.kinds.task import ComputedTable, Task
from glmlib.pipeline.kinds.writing import call, comment, when

_ADJUSTMENTS = {
    "tukey": "Tukey",
    "sidak": "Šidák",
    "scheffe": "Scheffé",
    "fdr": "Benjamini and Hochberg",
}
_SETTINGS = by_name(list_of(VALUE).where(type=[*VALUE.schema["type"], "array"]))
_WHERE = {"by": COLUMNS, "at": _SETTINGS, "scale": SCALE} | LEVEL


def indexed(table: pd.DataFrame) -> pd.DataFrame:
    """By all that names a row, so that a printed figure can look one up."""
    from glmlib.marginal.quantities import RESULTS

    keys = [name for name in table if name not in RESULTS]
    found = table.set_index(keys) if keys else table
    found.attrs["absent"] = "not estimable"
    return found


class Effects(TableKind):
    """Average slopes and contrasts, within the subgroups of `by` or at the values in `at`."""

    takes = MODEL | {"variables": COLUMNS, "comparison": choice("difference", "ratio")} | _WHERE
    takes |= {"extremes": COLUMNS}

    def compute(self, task: Task, model: str | None = None, **options: Any) -> ComputedTable:
        table = glmlib.effects(task.fit, **options)
        is_ratio = table.attrs["comparison"] == "ratio"
        what = "ratios of average predictions" if is_ratio else "average effects"
        caption = f"{what}, on the scale of the {table.attrs['scale']}."
        return task.computed(indexed(table), caption, task.asked)

    def in_r(self, r: R) -> list[str]:
        fit, is_ratio, at = r.fit(), r.options.get("comparison") == "ratio", r.options.get("at", {})
        by = [*listed(r.options.get("by")), *at]
        settings = literal(at).removeprefix("list(").removesuffix(")")
        variables = r.given(variables="variables")
        if extremes := listed(r.options.get("extremes")):
            if extremes != listed(r.options.get("variables")):
                raise NotInR("slopes beside comparisons of extremes")
            variables = [f"variables = {literal(dict.fromkeys(extremes, 'minmax'))}"]
        arguments = [
            *variables,
            *r.given(level="conf_level"),
            *when(by, f"by = {literal(by)}"),
            *when(
                at, f'newdata = marginaleffects::datagrid({settings}, grid_type = "counterfactual")'
            ),
            *when(is_ratio, 'comparison = "ratioavg"'),
            *when(r.options.get("scale") == "link", 'type = "link"'),
            *when(r.function in PARTIAL and r.options.get("scale") != "link", 'type = "risk"'),
            *when(r.function in MIXED, "re.form = NA"),
            *averaging_weights(r),
        ]
        function = "avg_comparisons" if is_ratio or extremes else "avg_slopes"
        if r.about["scales_by_dispersion"] and r.function in (*LINEAR, "nls", "mgcv::gam"):
            arguments.append(f"df = df.residual({fit})")
        is_normal = r.function == "lmerTest::lmer"
        remark = when(
            is_normal, comment("These limits and p-values are normal, and ours Satterthwaite's.")
        )
        remark += when(is_ratio, comment("Our limits and p-values are from the ratio's logarithm."))
        return [*remark, call(f"marginaleffects::{function}", fit, *arguments, r.errors("vcov"))]


def averaging_weights(r: R) -> list[str]:
    """Our averages are weighted by the rows' weights or trials."""
    if not r.about["is_weighted"]:
        return []
    if r.options.get("at") or r.function not in (*LINEAR, "mgcv::gam"):
        raise NotInR("these weighted averages")
    return [f"wts = weights({r.fit()})"]


def _grid(r: R, option: str, scale: str) -> str:
    others = "geepack::geeglm", "mgcv::gam", "survival::survreg"
    fit = r.fit(*LINEAR, *MIXED, *TWO_PART, *CATEGORICAL, *others)
    by, own = (
        listed(r.options.get("by")),
        when(r.options.get("scale", scale) == "response", 'type = "response"'),
    )
    if r.about["has_categories"]:
        response = r.call["formula"].split(" ~ ")[0]
        if r.options.get("scale") == "link" or "cbind(" in response:
            raise NotInR("this, with this kind of model")
        by, own = [*by, response], ['mode = "prob"']
    own += when(r.function == "lmerTest::lmer", 'lmer.df = "satterthwaite"')
    own += [*r.given(at="at", level="level"), r.errors("vcov.")]
    factors = literal(listed(r.options[option]))
    return call("emmeans::emmeans", fit, factors, *when(by, f"by = {literal(by)}"), *own)


class Means(TableKind):
    """Marginal means."""

    takes, required = MODEL | {"factors": COLUMNS} | _WHERE, ("factors",)

    def compute(self, task: Task, model: str | None = None, **options: Any) -> ComputedTable:
        table = glmlib.means(task.fit, **options)
        caption = (
            f"marginal means on the scale of the {table.attrs['scale']}, with other factors' "
            "levels weighted equally and numbers at their means."
        )
        return task.computed(indexed(table), caption, task.asked)

    def in_r(self, r: R) -> list[str]:
        return [call("summary", _grid(r, "factors", "response"), "infer = TRUE")]


class Contrasts(TableKind):
    """Differences of marginal means, adjusted for their number."""

    takes = MODEL | {"factor": COLUMNS} | _WHERE
    takes["method"] = choice("pairwise", "revpairwise", "trt.vs.ctrl", "consec")
    takes["adjust"] = choice("tukey", "sidak", "bonferroni", "holm", "fdr", "scheffe", "none")
    required = ("factor",)

    def compute(self, task: Task, model: str | None = None, **options: Any) -> ComputedTable:
        table, fit = glmlib.contrasts(task.fit, **options), task.asked
        adjust, what = table.attrs["adjust"], "differences of marginal means"
        name = _ADJUSTMENTS.get(adjust, adjust.capitalize())
        how = "not adjusted" if adjust == "none" else f"adjusted by {name}'s method"
        if table.attrs["comparison"] == "ratio":
            ratios = "odds ratios" if fit.model.outcome.is_probability else "ratios"
            what = f"{ratios} of marginal means"
        elif table.attrs["scale"] == "link" and not fit.traits.has_normal_errors:
            what += " on the scale of the link"
        return task.computed(indexed(table), f"{what}, {how} for their number.", fit)

    def in_r(self, r: R) -> list[str]:
        method, cells = r.options.get("method", "pairwise"), r.sources.fresh("cells")
        adjust = f"adjust = {string(r.sources.attrs(r.name)['adjust'])}"
        found = call("emmeans::contrast", cells, string(method), adjust, "infer = TRUE")
        return [f"{cells} <- {_grid(r, 'factor', 'link')}", found]

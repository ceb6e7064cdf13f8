"""Tables of coefficients, and of functions of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import glmlib
from glmlib.catalogue.declarations import (
    COUNT,
    NUMBER,
    SHARE,
    SWITCH,
    TEXT,
    WORDS,
    Type,
    by_name,
    choice,
    list_of,
)
from glmlib.language.r_text import NotInR, as_r, string, symbol
from glmlib.pipeline.kinds import in_python, in_r
from glmlib.pipeline.kinds.in_python import Python
from glmlib.pipeline.kinds.in_r import GLMS, LINEAR, R, absent
from glmlib.pipeline.kinds.kind import ERRORS, LEVEL, MODEL, MODELS, RATIOS, TableKind
from glmlib.pipeline.kinds.lazily import np, pd
from glmlib.pipeline.kinds.task import METHODS, ComputedTable, Task, measures, tests
from glmlib.pipeline.kinds.writing import call, comment, when

if TYPE_CHECKING:
    from glmlib.foundation.distributions import Measure

_DIGITS = Type({"type": "integer", "minimum": 0, "maximum": 15})


class Summary(TableKind):
    can_be_asked_for = False

    def in_python(self, py: Python) -> list[str]:
        method = string(py.sources.models[py.name]["intervals"])
        ratios = f"{py.fit}.tidy(conf_int=True, method={method}, exponentiate=True)"
        lines = [f"print({py.fit}.summary())", f"{py.fit}.confint(method={method})"]
        return [*lines, *when(py.options.get("exponentiate"), ratios)]

    def in_r(self, r: R) -> list[str]:
        if "call" not in r.about:
            return []
        try:
            limits = _limits_in_r(r, r.about["intervals"])
            ratios = f"exp(cbind(ratio = {r.estimates}, {limits[-1]}))"
            limits += when(r.options.get("exponentiate"), ratios)
        except NotInR:
            limits = [absent("their limits")]
        return [*in_r.summary(r.sources, r.name), *limits]


def _limits_in_r(r: R, method: str) -> list[str]:
    """The call comes last, after any remark."""
    fit, level = r.fit(), r.given(level="level")
    if r.function in LINEAR and (errors := r.errors("vcov.")):
        return [call("lmtest::coefci", fit, errors, *level)]
    is_profiled = r.function in (*GLMS, "nls") and method == "profile"
    needs_start = r.function == "glm" and "start" in r.call["arguments"]
    if is_profiled and (needs_start or not r.about["is_regular"]):
        raise NotInR("the limits of this fit")
    if r.function == "lm" or (is_profiled and not r.has_given_theta):
        return [call("confint", fit, *level)]
    tail = (1 - r.options.get("level", 0.95)) / 2
    df = f"df.residual({fit})" if r.function == "nls" else "Inf"
    reach = f"sqrt(diag({r.covariance})) %o% qt(c({tail:g}, {1 - tail:g}), {df})"
    remark = when(method != "wald", comment("These limits are Wald's."))
    return [*remark, f"{r.estimates} + {reach}"]


class Coefficients(TableKind):
    """Coefficients with intervals by a chosen method or covariance, perhaps as ratios."""

    takes = MODEL | {"method": choice(*METHODS)} | LEVEL | RATIOS | ERRORS | {"names": WORDS}

    def compute(
        self,
        task: Task,
        names: Sequence[str] = (),
        method: str | None = None,
        level: float = 0.95,
        exponentiate: bool = False,
        **_: Any,
    ) -> ComputedTable:
        from glmlib.inference import intervals

        fit = task.asked
        table = intervals.coefficient_table(fit, level, method, exponentiate)
        table = table.iloc[list(map(fit.position, names))] if names else table
        how = METHODS[method or intervals.default_method(fit)].removesuffix("-likelihood")
        what = "exponentiated coefficients" if exponentiate else "coefficients"
        unscaled = when(exponentiate, "se", "statistic", "p_value")
        return task.computed(table.drop(columns=unscaled), f"{what}, with {how} intervals.", fit)

    def in_python(self, py: Python) -> list[str]:
        return [call(f"{py.fit}.tidy", "conf_int=True", *py.rest("names"))]

    def kept_in_python(self, py: Python, variable: str) -> list[str]:
        names = '{"conf_low": "low", "conf_high": "high"}'
        return [
            *super().kept_in_python(py, variable),
            f"{variable} = {variable}.rename(columns={names})",
        ]

    def in_r(self, r: R) -> list[str]:
        default = "wald" if r.errors("vcov") else "profile"
        *remark, limits = _limits_in_r(r, r.options.get("method", default))
        estimates = f"estimate = {r.estimates}"
        if r.options.get("exponentiate"):
            return [*remark, f"exp({call('cbind', estimates, limits)})"]
        return [*remark, call("cbind", estimates, f"se = sqrt(diag({r.covariance}))", limits)]


class RegressionTable(TableKind):
    """The coefficients of several models, side by side."""

    takes, required = MODELS | RATIOS | LEVEL, ("models",)
    takes |= {"crude": SWITCH, "same_rows": SWITCH, "terms": WORDS, "digits": _DIGITS}

    def compute(self, task: Task, models: Sequence[str], **options: Any) -> ComputedTable:
        titles = list(map(task.results.title, models))
        titles = ["Adjusted"] if options.get("crude") and len(models) == 1 else titles
        names = titles if len({*titles, "Crude"}) > len(models) else models
        fits = dict(zip(names, map(task.results.model, models), strict=True))
        shown = glmlib.regression_table(fits, **options)
        frame = shown.frame.rename(index=dict(zip(names, models, strict=True)), level="model")
        frame.attrs["titles"] = dict(zip(models, names, strict=True))
        what = "Exponentiated coefficients" if options.get("exponentiate") else "Coefficients"
        return task.ready(shown, f"{what}, side by side.", frame)

    def in_r(self, r: R) -> list[str]:
        if r.options.get("crude") or r.options.get("same_rows"):
            raise NotInR("the models that this table refits")
        each = ({**r.options, "models": [key], "method": "wald"} for key in r.keys)
        return [line for own in each for line in Coefficients().in_r(R(r.sources, r.name, own))]


class _ByDelta(TableKind):
    def tabulated(self, task: Task, found: Mapping[str, Measure], caption: str) -> ComputedTable:
        as_ratios = task.entry.options.get("exponentiate")
        table = measures({k: m.mapped(np.exp) if as_ratios else m for k, m in found.items()})
        return task.computed(table.drop(columns=when(as_ratios, "se")), caption, task.asked)

    def kept_in_python(self, py: Python, variable: str) -> list[str]:
        return [call(f"{variable} = pd.DataFrame", f"[{', '.join(self.in_python(py))}]")]

    def by_car(self, r: R, texts: Iterable[str]) -> list[str]:
        if not (names := r.about["names"]):
            raise NotInR("a function of so many coefficients")
        labels = dict(zip(r.about["labels"], names, strict=True))
        spellings = {
            known: symbol(name) for known, name in (labels | {n: n for n in names}).items()
        }
        b = r.sources.fresh("b")
        lines = when(
            r.about["scales_by_dispersion"], comment("car's limits are normal, and ours t.")
        )
        lines += [call(f"{b} <- setNames", r.estimates, in_r.literal(names))]
        for text in texts:
            given = string(as_r(text, spellings)), r.covariance, *r.given(level="level")
            found = call("car::deltaMethod", b, *given)
            lines.append(f"exp(unlist({found})[-2])" if r.options.get("exponentiate") else found)
        return lines


class Delta(_ByDelta):
    """Functions of the coefficients, as `label: expression`, by the delta method."""

    takes = MODEL | {"functions": by_name(TEXT)} | RATIOS | LEVEL | ERRORS
    required = ("functions",)

    def compute(
        self, task: Task, functions: Mapping[str, str], level: float = 0.95, **_: Any
    ) -> ComputedTable:
        fit = task.asked
        found = {label: glmlib.delta(fit, text, level) for label, text in functions.items()}
        return self.tabulated(
            task, found, "derived quantities, with intervals by the delta method."
        )

    def in_python(self, py: Python) -> list[str]:
        rest = py.rest("functions", "exponentiate")
        rest += when(py.options.get("exponentiate"), "transform=np.exp")
        return [
            call("glmlib.delta", py.fit, string(f), *rest) for f in py.options["functions"].values()
        ]

    def in_r(self, r: R) -> list[str]:
        return self.by_car(r, r.options["functions"].values())


class EffectiveDose(_ByDelta):
    """The covariate's value at which the mean is each of `p`."""

    takes = MODEL | {"p": list_of(SHARE)} | RATIOS | LEVEL

    def compute(
        self, task: Task, p: Sequence[float] = (0.5,), level: float = 0.95, **_: Any
    ) -> ComputedTable:
        found = {f"{100 * share:g}%": glmlib.effective_dose(task.fit, share, level) for share in p}
        return self.tabulated(task, found, "the dose that gives each response.")

    def in_python(self, py: Python) -> list[str]:
        ending = ".mapped(np.exp)" if py.options.get("exponentiate") else ""
        rest, shares = py.rest("p", "exponentiate"), py.options.get("p", [0.5])
        return [call("glmlib.effective_dose", py.fit, repr(p), *rest) + ending for p in shares]

    def in_r(self, r: R) -> list[str]:
        doses, shares = r.sources.fresh("doses"), in_r.literal(r.options.get("p", [0.5]))
        both = f'c({doses}) + c(attr({doses}, "SE")) %o% {r.multiples}'
        return [
            call(f"{doses} <- MASS::dose.p", r.fit("glm"), f"p = {shares}"),
            *([f"exp({both})"] if r.options.get("exponentiate") else [doses, both]),
        ]


class Hypothesis(TableKind):
    """Wald's test of linear equations in the coefficients."""

    takes, required = MODEL | {"equations": WORDS} | ERRORS, ("equations",)

    def compute(self, task: Task, equations: Sequence[str], **_: Any) -> ComputedTable:
        from glmlib.inference.functions import read_equation

        fit = task.asked
        table = tests({"; ".join(equations).replace("`", ""): glmlib.hypothesis(fit, equations)})
        table.attrs["equations"] = [
            read_equation(fit, text).round(12).tolist() for text in equations
        ]
        return task.computed(table, "Wald test.", fit)

    def in_python(self, py: Python) -> list[str]:
        equations = in_python.literal(py.options["equations"])
        return [call("glmlib.hypothesis", py.fit, equations, *py.rest("equations"))]

    def in_r(self, r: R) -> list[str]:
        rows = r.sources.attrs(r.name)["equations"]
        matrix = f"rbind({', '.join(in_r.literal(row[:-1]) for row in rows)})"
        test = "F" if r.about["scales_by_dispersion"] else "Chisq"
        given = [f"rhs = {in_r.literal([row[-1] for row in rows])}", f"test = {string(test)}"]
        given += [f"coef. = {r.estimates}", f"vcov. = {r.covariance}"]
        return [call("car::linearHypothesis.default", r.fit(), matrix, *given)]


class Bootstrap(TableKind):
    """Standard errors and percentile intervals from `n` parametric refits."""

    takes = MODEL | {"n": COUNT} | LEVEL

    def compute(self, task: Task, n: int = 999, level: float = 0.95, **_: Any) -> ComputedTable:
        drawn = glmlib.bootstrap(task.fit, n, task.seed)
        table = pd.DataFrame({"estimate": task.fit.coef, "se": drawn.se}).join(drawn.confint(level))
        table.index = pd.Index(task.asked.labels, name="term")
        caption = f"percentile intervals from {n:,} parametric refits."
        return task.computed(table, caption, draws=drawn.coef)

    def in_python(self, py: Python) -> list[str]:
        drawn = call("glmlib.bootstrap", py.fit, str(py.options.get("n", 999)), py.seed)
        return [f"{drawn}.confint({py.options.get('level', '')}).assign(estimate={py.fit}.coef)"]

    def in_r(self, r: R) -> list[str]:
        draws, tail = r.sources.fresh("draws"), (1 - r.options.get("level", 0.95)) / 2
        limits = f"t(apply({draws}, 1, quantile, c({tail:g}, {1 - tail:g})))"
        return [
            f"{draws} <- {r.refits('coef')}",
            call("cbind", f"estimate = {r.estimates}", limits),
        ]


class VarianceComponents(TableKind):
    """Variances from the mean squares of a balanced nested design."""

    takes = {"mean_squares": by_name(NUMBER), "sizes": list_of(COUNT)}
    required = tuple(takes)

    def compute(self, task: Task, **options: Any) -> ComputedTable:
        table = glmlib.variance_components(**options).rename_axis("source")
        return ComputedTable(table, "Variance components from mean squares.")

    def in_python(self, py: Python) -> list[str]:
        return [call("glmlib.variance_components", *py.rest())]

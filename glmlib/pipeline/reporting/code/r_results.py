"""The R that gives each kind of table and figure, where R has a standard way."""

from __future__ import annotations

from collections.abc import Callable

from glmlib.language.r_text import NotInR, as_r, string, symbol
from glmlib.pipeline.analysis.spec import Options
from glmlib.pipeline.reporting.code import r_models
from glmlib.pipeline.reporting.code.r_models import absent, literal
from glmlib.pipeline.reporting.code.sources import Sources, call, comment

_TESTS = {"chisq": "Chisq", "F": "F", "score": "Rao"}
_GLMS = ("glm", "MASS::glm.nb")
_LINEAR = ("lm", *_GLMS)
_MIXED = ("lmerTest::lmer", "lme4::glmer", "lme4::glmer.nb", "glmmTMB::glmmTMB")
_PARTIAL = ("coxph", "clogit")
_TWO_PART = ("pscl::zeroinfl", "pscl::hurdle")


class Calls:
    """For one table or figure. They name nothing that the Python does not."""

    def __init__(self, sources: Sources, name: str, options: Options) -> None:
        self.sources, self.name, self.options = sources, name, options
        self.keys = list(options.get("models") or [sources.model_name(options)])

    def write(self, kind: str, is_figure: bool) -> str:
        try:
            if write := (_FIGURES if is_figure else _TABLES).get(kind):
                return write(self)
        except NotInR as error:
            return absent(str(error))
        return absent(f"this {'figure' if is_figure else 'table'}")

    def fits(self, *functions: str) -> list[str]:
        """The models, which must have been fitted by one of these functions, if any are named."""
        for about in (self.sources.models[key] for key in self.keys):
            if "call" not in about:
                raise NotInR(about["absent"])
            if functions and about["call"]["function"] not in functions:
                raise NotInR("this, for this kind of model")
        return list(map(symbol, self.keys))

    def fit(self, *functions: str) -> str:
        return self.fits(*functions)[0]

    @property
    def function(self) -> str:
        self.fits()
        return self.sources.models[self.keys[0]]["call"]["function"]

    def errors(self, argument: str) -> str:
        found = r_models.covariance(self.sources, self.keys[-1], self.options)
        if found is None:
            raise NotInR("these standard errors for this model")
        return f"{argument} = {found}" if found else ""

    def given(self, **names: str) -> list[str]:
        """Options under R's names for them."""
        return [
            f"{r} = {literal(self.options[own])}" for own, r in names.items() if own in self.options
        ]

    @property
    def data(self) -> str:
        return symbol(self.sources.analysis.data_name(self.options))

    def expression(self, option: str) -> str:
        columns = self.sources.columns(self.sources.analysis.data_name(self.options))
        return as_r(self.options[option], {c["name"]: symbol(c["name"]) for c in columns})

    @property
    def counts(self) -> str:
        by = self.options.get("by") or [self.options["rows"], self.options["columns"]]
        left = f"{self.expression('counts')} " if "counts" in self.options else ""
        return f"xtabs({left}~ {' + '.join(map(symbol, by))}, {self.data})"

    @property
    def test(self) -> str:
        scales = self.sources.models[self.keys[-1]]["scales_by_dispersion"]
        return f"test = {string(_TESTS[self.options.get('test', 'F' if scales else 'chisq')])}"

    @property
    def is_wald(self) -> bool:
        default = "wald" if self.errors("vcov") else ""
        return self.options.get("test", default) == "wald"


def _listed(value: object) -> list[str]:
    return [value] if isinstance(value, str) else list(value)  # type: ignore[call-overload]


def _coefficients(c: Calls) -> str:
    is_wald = c.options.get("method") == "wald"
    fit, level = c.fit(*_LINEAR, *(*_PARTIAL, *_TWO_PART) * is_wald), c.given(level="level")
    if errors := c.errors("vcov."):
        limits = call("lmtest::coefci", fit, errors, *level)
    else:
        limits = call(
            "confint.default" if is_wald and c.function != "lm" else "confint", fit, *level
        )
    both = call("cbind", f"estimate = coef({fit})", limits)
    return f"exp({both})" if c.options.get("exponentiate") else both


def _predict(c: Calls) -> str:
    new = c.data if "at" not in c.options else f"expand.grid({literal(c.options['at'])})"
    on_link = c.options.get("scale") == "link"
    own = {
        "lm": [
            f"interval = {string(c.options.get('interval', 'confidence'))}",
            *c.given(level="level"),
        ],
        **dict.fromkeys(
            (*_GLMS, "mgcv::gam"), ['type = "response"' * (not on_link), "se.fit = TRUE"]
        ),
        **dict.fromkeys(("MASS::polr", "nnet::multinom"), ['type = "probs"']),
        "survival::survreg": ['type = "lp"' * on_link, "se.fit = TRUE"],
        **dict.fromkeys(_MIXED, ["re.form = NA", 'type = "response"' * (not on_link)]),
        **dict.fromkeys(_TWO_PART * (not on_link), []),
        "nls": [],
    }
    return call("predict", c.fit(*own), f"newdata = {new}", *own[c.function])


def _anova(c: Calls) -> str:
    if c.is_wald:
        if len(c.keys) != 2:
            raise NotInR("Wald tests of terms in sequence")
        return call("lmtest::waldtest", *c.fits(*_LINEAR), c.errors("vcov"))
    functions = {c.sources.models[key].get("call", {"function": ""})["function"] for key in c.keys}
    if len(functions) > 1 or (len(c.keys) > 1 and functions & {"VGAM::vglm", "MASS::lm.gls"}):
        return call("lmtest::lrtest", *c.fits(*_LINEAR))
    several = ("nls", "MASS::polr", "nnet::multinom") if len(c.keys) > 1 else ()
    fits = c.fits(*_LINEAR, *_MIXED, *_PARTIAL, "mgcv::gam", "survival::survreg", *several)
    takes_test = c.function == "glm" or (c.function == "mgcv::gam" and len(fits) > 1)
    return call("anova", *fits, c.test * takes_test)


def _one_at_a_time(function: str) -> Callable[[Calls], str]:
    def write(c: Calls) -> str:
        if c.is_wald:
            if function == "add1":
                raise NotInR("Wald tests of added terms")
            statistic = 'test.statistic = "Wald"' * (c.function in _GLMS)
            return call("car::Anova", c.fit(*_LINEAR), statistic, c.errors("vcov."))
        scope = c.options.get("scope", ".^2" if function == "add1" else "")
        terms = as_r(" + ".join(_listed(scope)).rpartition("~")[2].strip(), {}) if scope else ""
        terms = terms and f"~ {'. + ' * (function == 'add1')}{terms}"
        fit = c.fit(*_LINEAR, *_MIXED, *_PARTIAL, "MASS::polr", "survival::survreg")
        if c.function == "lmerTest::lmer" and function == "drop1":
            is_f = c.options.get("test") == "F"
            return call(function, fit, terms, "" if is_f else f'ddf = "lme4", {c.test}')
        return call(function, fit, terms, c.test)

    return write


def _step(c: Calls) -> str:
    fit, criterion = (
        c.fit(*_LINEAR, *_PARTIAL, "MASS::polr", "nnet::multinom"),
        c.options.get("criterion", "aic"),
    )
    family = c.sources.models[c.keys[0]]["call"]["arguments"].get("family", "")
    if criterion not in ("aic", "bic") or family.startswith("quasi"):
        raise NotInR("stepwise selection by this criterion")
    ends = {"lower": c.options.get("keep"), "upper": c.options.get("scope")}
    texts = {end: as_r(" + ".join(_listed(terms)), {}) for end, terms in ends.items() if terms}
    scope = ", ".join(f"{end} = ~ {'. + ' * (end == 'upper')}{text}" for end, text in texts.items())
    if c.options.get("direction") == "forward" and "upper" not in texts:
        start = f"update({fit}, . ~ {texts.get('lower', '1')})"
        arguments = [start, f"scope = formula({fit})"]
    else:
        arguments = [fit, f"scope = list({scope})" * bool(scope)]
    size = f"sum({fit}$weights)" if c.function == "nnet::multinom" else f"nobs({fit})"
    return call(
        "step",
        *arguments,
        *c.given(direction="direction"),
        f"k = log({size})" * (criterion == "bic"),
    )


def _compare(c: Calls) -> str:
    if (criterion := c.options.get("criterion", "aic")) not in ("aic", "bic"):
        raise NotInR("this criterion")
    return f"sapply(list({', '.join(f'{fit} = {fit}' for fit in c.fits())}), {criterion.upper()})"


def _effects(c: Calls) -> str:
    fit, is_ratio = c.fit(), c.options.get("comparison") == "ratio"
    arguments = c.given(variables="variables")
    by = [*_listed(c.options.get("by", [])), *c.options.get("at", {})]
    arguments += [f"by = {literal(by)}"] * bool(by)
    if at := c.options.get("at"):
        settings = literal(at).removeprefix("list(").removesuffix(")")
        arguments.append(
            f'newdata = marginaleffects::datagrid({settings}, grid_type = "counterfactual")'
        )
    arguments += ['comparison = "ratioavg"'] * is_ratio + ['type = "link"'] * (
        c.options.get("scale") == "link"
    )
    function = "avg_comparisons" if is_ratio else "avg_slopes"
    weighted = [comment("glmlib weights these averages by the rows' weights or trials; see `wts`.")]
    lines = weighted * c.sources.models[c.keys[0]]["is_weighted"]
    return "\n".join(
        [*lines, call(f"marginaleffects::{function}", fit, *arguments, c.errors("vcov"))]
    )


def _average_predictions(c: Calls) -> str:
    at = c.options["at"]
    by = f"by = {literal([*at, *_listed(c.options.get('by', []))])}"
    return call(
        "marginaleffects::avg_predictions",
        c.fit(),
        f"variables = {literal(at)}",
        by,
        c.errors("vcov"),
    )


def _grid(c: Calls, option: str, scale: str) -> str:
    fit = c.fit(
        *(*_LINEAR, *_MIXED, *_TWO_PART, "geepack::geeglm", "mgcv::gam"),
        *("survival::survreg", "MASS::polr", "nnet::multinom"),
    )
    factors, by = _listed(c.options[option]), _listed(c.options.get("by", []))
    on_response, own = c.options.get("scale", scale) == "response", []
    if c.sources.models[c.keys[0]]["has_categories"]:
        response = c.sources.models[c.keys[0]]["call"]["formula"].split(" ~ ")[0]
        if c.options.get("scale") == "link" or "cbind(" in response:
            raise NotInR("this, for this kind of model")
        by, own = [*by, response], ['mode = "prob"']
    elif on_response:
        own = ['type = "response"']
    own += ['lmer.df = "satterthwaite"'] * (c.function == "lmerTest::lmer")
    grouping = f"by = {literal(by)}" * bool(by)
    return call(
        "emmeans::emmeans",
        fit,
        literal(factors),
        grouping,
        *own,
        *c.given(at="at"),
        c.errors("vcov."),
    )


def _contrasts(c: Calls) -> str:
    method, adjust = c.options.get("method", "pairwise"), c.options.get("adjust", "tukey")
    adjust = "sidak" if adjust == "tukey" and "pairwise" not in method else adjust
    cells = c.sources.fresh("cells")
    found = call(
        "emmeans::contrast", cells, string(method), f"adjust = {string(adjust)}", "infer = TRUE"
    )
    return f"{cells} <- {_grid(c, 'factor', 'link')}\n{found}"


def _pearson(c: Calls) -> str:
    fit = c.fit(*_GLMS)
    statistics = f'c(deviance({fit}), sum(residuals({fit}, "pearson")^2))'
    return call("pchisq", statistics, f"df.residual({fit})", "lower.tail = FALSE")


def _residuals(c: Calls) -> str:
    kind, fit = c.options.get("kind", "deviance"), c.fit(*_LINEAR)
    if kind in ("rstar", "quantile"):
        raise NotInR("these residuals")
    if c.options.get("studentized") or c.options.get("standardized"):
        own = f"type = {string('deviance' if kind == 'deviance' else 'pearson')}" * (
            c.function != "lm"
        )
        return f"rstudent({fit})" if c.options.get("studentized") else call("rstandard", fit, own)
    return f"residuals({fit}, {string(kind)})"


def _effective_dose(c: Calls) -> str:
    return call("MASS::dose.p", c.fit("glm"), f"p = {literal(c.options.get('p', [0.5]))}")


def _given_proportions(c: Calls) -> str:
    shares = (
        [f"p = {c.expression('proportions')}", "rescale.p = TRUE"]
        if "proportions" in c.options
        else []
    )
    return f"with({c.data}, chisq.test({', '.join([c.expression('counts'), *shares])}))"


def _curves(c: Calls) -> str:
    if "y" not in c.options:
        raise NotInR("this figure")
    points = f"with({c.data}, plot({symbol(c.options['x'])}, {c.expression('y')}))"
    is_text = any(
        column["name"] == c.options["x"] and column["type"] == "text"
        for column in c.sources.columns(c.sources.analysis.data_name(c.options))
    )
    if is_text:
        formula = f"{c.expression('y')} ~ {symbol(c.options['x'])}"
        points = f"stripchart({formula}, {c.data}, vertical = TRUE)"
    return "\n".join(
        [points, *[comment("The curves are from predict().")] * bool(c.options.get("models"))]
    )


def _effect_plot(c: Calls) -> str:
    condition = [c.options["variable"], *_listed(c.options.get("by", []))]
    return call(
        "marginaleffects::plot_predictions",
        c.fit(*_LINEAR, "mgcv::gam"),
        f"condition = {literal(condition)}",
    )


_CHI_SQUARED = "chisq.test({}, correct = FALSE)"
_TABLES: dict[str, Callable[[Calls], str]] = {
    "summary": lambda c: "\n".join(r_models.summary(c.sources, c.keys[0])),
    "coefficients": _coefficients,
    "effects": _effects,
    "means": lambda c: _grid(c, "factors", "response"),
    "contrasts": _contrasts,
    "regression_table": lambda c: (
        f"lapply(list({', '.join(c.fits(*_LINEAR))}), function(fit) coef(summary(fit)))"
    ),
    "effective_dose": _effective_dose,
    "predict": _predict,
    "anova": _anova,
    "drop1": _one_at_a_time("drop1"),
    "add1": _one_at_a_time("add1"),
    "step": _step,
    "compare": _compare,
    "goodness_of_fit": _pearson,
    "dispersion_test": _pearson,
    "proportional_hazards_test": lambda c: f"cox.zph({c.fit('coxph')})",
    "survival": lambda c: call(
        "summary",
        call("survfit", c.fit("coxph"), c.data * ("data" in c.options), *c.given(level="conf.int")),
        *c.given(times="times"),
    ),
    "vif": lambda c: f"car::vif({c.fit(*_LINEAR)})",
    "dfbetas": lambda c: f"dfbetas({c.fit(*_LINEAR)})",
    "residuals": _residuals,
    "box_cox": lambda c: f"MASS::boxcox({c.fit('lm')})",
    "crosstab": lambda c: c.counts,
    "risks": lambda c: f"proportions({c.counts}, 1)",
    "expected": lambda c: _CHI_SQUARED.format(c.counts) + "$expected",
    "adjusted_residuals": lambda c: _CHI_SQUARED.format(c.counts) + "$stdres",
    "independence": lambda c: f"MASS::loglm(~ 1 + 2, {c.counts})",
    "exact_test": lambda c: call(
        "fisher.test",
        c.counts,
        f"alternative = {string(c.options.get('alternative', 'two-sided').replace('-', '.'))}",
        *["simulate.p.value = TRUE"] * ("simulations" in c.options),
        *c.given(simulations="B"),
    ),
    "given_proportions": _given_proportions,
    "three_way": lambda c: f"MASS::loglm(~ (1 + 2 + 3)^2, {c.counts})",
}
_FIGURES: dict[str, Callable[[Calls], str]] = {
    "panel": lambda c: (
        "par(mfrow = c(2, 2))\n"
        + (f"plot(cox.zph({c.fit()}))" if c.function == "coxph" else f"plot({c.fit(*_LINEAR)})")
    ),
    "average_predictions": _average_predictions,
    "curves": _curves,
    "effect": _effect_plot,
    "box_cox": _TABLES["box_cox"],
    "residuals": lambda c: f"plot({c.fit(*_LINEAR)}, which = 1)",
    "qq": lambda c: f"plot({c.fit(*_LINEAR)}, which = 2)",
    "influence": lambda c: f"plot({c.fit(*_LINEAR)}, which = 5)",
    "observed": lambda c: f"plot(fitted({c.fit(*_GLMS)}), {c.fit()}$y)",
    "proportional_hazards": lambda c: f"plot(cox.zph({c.fit('coxph')}))",
    "mosaic": lambda c: f"mosaicplot({c.counts}, shade = TRUE)",
    "stacked": lambda c: f"barplot(t(proportions({c.counts}, 1)), horiz = TRUE)",
}

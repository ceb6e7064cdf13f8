"""Writing the R of a table or a figure."""

from __future__ import annotations

from collections.abc import Mapping

from glmlib.language.r_text import NotInR, as_r, string, symbol
from glmlib.pipeline.kinds.context import Options, Recorded
from glmlib.pipeline.kinds.layouts import CallInR, ColumnLayout, InR
from glmlib.pipeline.kinds.writing import call, comment, when

#: The functions that fit our models, in the groups that R treats alike.
GLMS = ("glm", "MASS::glm.nb")
LINEAR = ("lm", *GLMS)
MIXED = ("lmerTest::lmer", "lme4::glmer", "lme4::glmer.nb", "glmmTMB::glmmTMB")
PARTIAL = ("coxph", "clogit")
TWO_PART = ("pscl::zeroinfl", "pscl::hurdle")
CATEGORICAL = ("MASS::polr", "nnet::multinom")
#: How to get a fit's estimates, in our order and in that of its `vcov`.
_ESTIMATES = {
    **dict.fromkeys((*LINEAR, *PARTIAL, *TWO_PART, "nls", "geepack::geeglm"), "coef({0})"),
    **dict.fromkeys(MIXED[:3], "lme4::fixef({0})"),
    "MASS::polr": "c(coef({0}), {0}$zeta)",
    "nnet::multinom": "c(t(coef({0})))",
    "survival::survreg": "summary({0})$table[, 1]",
}
_WITH_SCORES = ("lm", "glm", "MASS::glm.nb", "MASS::polr", "survival::survreg", "mgcv::gam")


def absent(what: str) -> str:
    return comment(f"No R is given for {what}.")


def literal(value: object) -> str:
    if isinstance(value, Mapping):
        return f"list({', '.join(f'{symbol(k)} = {literal(v)}' for k, v in value.items())})"
    if isinstance(value, list):
        return literal(value[0]) if len(value) == 1 else f"c({', '.join(map(literal, value))})"
    if isinstance(value, bool):
        return str(value).upper()
    return string(value) if isinstance(value, str) else repr(value)


def covariance(sources: Recorded, key: str, options: Options | None = None) -> str | None:
    """The call for the errors asked for: "" for the model's own, and None if R has none."""
    options = options or {}
    asked = {"vcov": options.get("covariance"), "cluster": options.get("cluster")}
    described = asked if any(asked.values()) else sources.analysis.specification(key)
    kind, cluster, name = described.get("vcov"), described.get("cluster"), symbol(key)
    function = sources.models[key].get("call", {"function": ""})["function"]
    if not (kind or cluster):
        return ""
    if function == "coxph" and kind in (None, "HC0") and len(ways := _ways(cluster)) < 2:
        how = f"cluster = {ways[0]}" if ways else "robust = TRUE"
        return f"vcov(update({name}, {how}))"
    is_glm = function in _WITH_SCORES[:3]
    if function not in _WITH_SCORES or (kind in ("HC2", "HC3") and not is_glm):
        return None
    if cluster:
        clusters = f"cluster = ~ {' + '.join(_ways(cluster))}"
        own = [f"type = {string(kind if kind.startswith('HC') else 'HC0')}"] if kind else []
        return f"sandwich::vcovCL({', '.join([name, clusters, *own])})"
    if not str(kind).startswith("HC"):
        return "" if kind == "expected" and is_glm else None
    if is_glm:
        return f"sandwich::vcovHC({name}, type = {string(str(kind))})"
    return call("sandwich::sandwich", name, *when(kind == "HC1", "adjust = TRUE"))


def _ways(cluster: str | list[str] | None) -> list[str]:
    return list(map(symbol, [cluster] if isinstance(cluster, str) else cluster or []))


def summary(sources: Recorded, key: str) -> list[str]:
    if "call" not in sources.models[key]:
        return []
    errors = covariance(sources, key)
    robust = [call("lmtest::coeftest", symbol(key), f"vcov. = {errors}")] if errors else []
    missing = when(errors is None, absent("these standard errors for this model"))
    return [sources.models[key]["call"]["summary"].format(symbol(key)), *robust, *missing]


class R:
    """It names nothing that the Python does not, and raises `NotInR` where it has no answer."""

    def __init__(self, sources: Recorded, name: str, options: Options) -> None:
        self.sources, self.name, self.options = sources, name, options
        self.keys = list(options.get("models") or [sources.model_name(options)])

    def fits(self, *functions: str) -> list[str]:
        """The models, which must have been fitted by one of these functions, if any are named."""
        for about in (self.sources.models[key] for key in self.keys):
            if "call" not in about:
                raise NotInR(about["absent"])
            if functions and about["call"]["function"] not in functions:
                raise NotInR("this, with this kind of model")
        return list(map(symbol, self.keys))

    def fit(self, *functions: str) -> str:
        return self.fits(*functions)[0]

    @property
    def about(self) -> InR:
        return self.sources.models[self.keys[0]]

    @property
    def call(self) -> CallInR:
        self.fits()
        return self.about["call"]

    @property
    def function(self) -> str:
        return self.call["function"]

    @property
    def estimates(self) -> str:
        if self.call["remark"]:
            raise NotInR("this, since R's coefficients for the model are not ours")
        fit = self.fit(*_ESTIMATES)
        return _ESTIMATES[self.function].format(fit)

    @property
    def covariance(self) -> str:
        """That of `estimates`."""
        own = "vcov({}, dispersion = 1)" if self.has_given_theta else "vcov({})"
        own = f"as.matrix({own})" if self.function in MIXED else own
        return self.errors("").removeprefix(" = ") or own.format(self.fit())

    @property
    def has_given_theta(self) -> bool:
        """R's glm estimates a dispersion beside it, unless told not to."""
        return self.function == "glm" and "negative.binomial" in self.call["arguments"]["family"]

    @property
    def multiples(self) -> str:
        """Of a standard error: for the estimate itself, and for its two limits."""
        tail = (1 - self.options.get("level", 0.95)) / 2
        df = f"df.residual({self.fit()})" if self.about["scales_by_dispersion"] else "Inf"
        return f"qt(c(0.5, {tail:g}, {1 - tail:g}), {df})"

    def errors(self, argument: str) -> str:
        """The argument that asks for the errors, unless they are the model's own."""
        found = covariance(self.sources, self.keys[-1], self.options)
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

    @property
    def columns(self) -> list[ColumnLayout]:
        return self.sources.columns(self.sources.analysis.data_name(self.options))

    def expression(self, option: str) -> str:
        return as_r(self.options[option], {c["name"]: symbol(c["name"]) for c in self.columns})

    @property
    def counts(self) -> str:
        by = self.options.get("by") or [self.options["rows"], self.options["columns"]]
        left = f"{self.expression('counts')} " if "counts" in self.options else ""
        return f"xtabs({left}~ {' + '.join(map(symbol, by))}, {self.data})"

    def refits(self, what: str) -> str:
        """`what` of the refit to each of `n` simulated responses."""
        fit, count = self.fit("lm", "glm"), self.options.get("n", 999)
        given = f"weights = model.weights(model.frame({fit}))", f"offset = {fit}$offset"
        refit = call("glm", f"y ~ 0 + model.matrix({fit})", f"family({fit})", *given, width=200)
        return f"sapply(simulate({fit}, {count}), function(y) {{\n    {what}({refit})\n}})"

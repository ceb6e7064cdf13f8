"""Tables that test terms, and that choose among models."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import glmlib
from glmlib.catalogue.declarations import WORDS, choice, listed
from glmlib.language.r_text import NotInR, as_r, string
from glmlib.pipeline.kinds.in_python import Python
from glmlib.pipeline.kinds.in_r import CATEGORICAL, GLMS, LINEAR, MIXED, PARTIAL, TWO_PART, R
from glmlib.pipeline.kinds.kind import MODEL, TableKind
from glmlib.pipeline.kinds.lazily import pd
from glmlib.pipeline.kinds.task import ComputedTable, Task
from glmlib.pipeline.kinds.writing import call, when

if TYPE_CHECKING:
    from glmlib.models.contract.estimate import Estimate

#: Each test's name in a caption, and in R.
_TESTS = {
    "chisq": ("likelihood-ratio tests", "Chisq"),
    "F": ("F tests", "F"),
    "score": ("score tests", "Rao"),
    "wald": ("Wald tests", ""),
}
_TEST = {"test": choice(*_TESTS)}
_CRITERION = {"criterion": choice("aic", "aicc", "bic", "qaic", "qaicc", "qbic", "qic", "qicu")}
_CRITERIA_IN_R = {"aic": "AIC", "bic": "BIC", "aicc": "MuMIn::AICc"}
_TERMS = WORDS.where(type=["string", "array"])


def _tests_in_words(table: pd.DataFrame) -> str:
    words = _TESTS[table.attrs["test"]][0]
    words = "F tests by Satterthwaite's method" if table.attrs.get("has_own_df") else words
    errors = table.attrs.get("errors", "model-based")
    return f"{words}." if errors == "model-based" else f"{words}. Errors are {errors}."


def _is_wald(r: R) -> bool:
    return r.options.get("test", "wald" if r.errors("vcov") else "") == "wald"


def _test_in_r(r: R) -> str:
    default = "F" if r.sources.models[r.keys[-1]]["scales_by_dispersion"] else "chisq"
    return f"test = {string(_TESTS[r.options.get('test', default)][1])}"


def _terms_in_r(terms: str | Sequence[str]) -> str:
    return as_r(" + ".join(listed(terms)).rpartition("~")[2].strip(), {})


def _criterion_in_r(r: R) -> str:
    r.fits()
    families = (r.sources.models[key]["call"]["arguments"].get("family", "") for key in r.keys)
    criterion = r.options.get("criterion", "aic")
    if criterion not in _CRITERIA_IN_R or any(family.startswith("quasi") for family in families):
        raise NotInR("this criterion")
    return _CRITERIA_IN_R[criterion]


class Anova(TableKind):
    """Analysis of deviance, of one `model` term by term or of nested `models`."""

    takes = MODEL | {"models": WORDS} | _TEST

    def compute(
        self, task: Task, models: Sequence[str] = (), test: str | None = None, **_: Any
    ) -> ComputedTable:
        table = glmlib.anova(*map(task.results.model, models) if models else [task.fit], test=test)
        if len(models) < 2:
            return task.computed(table, f"terms added in order, with {_tests_in_words(table)}")
        table.index = pd.Index(map(task.results.title, models), name="model")
        return ComputedTable(table, f"Nested models, with {_tests_in_words(table)}")

    def in_python(self, py: Python) -> list[str]:
        fits = list(map(py.use, py.options.get("models", ()))) or [py.fit]
        return [call("glmlib.anova", *fits, *py.rest())]

    def in_r(self, r: R) -> list[str]:
        are_several = len(r.fits()) > 1
        if _is_wald(r):
            if len(r.keys) != 2:
                raise NotInR("Wald tests of terms in sequence")
            statistic = "F" if r.about["scales_by_dispersion"] else "Chisq"
            given = r.errors("vcov"), f"test = {string(statistic)}"
            return [call("lmtest::waldtest", *r.fits(*LINEAR), *given)]
        functions = {r.sources.models[key]["call"]["function"] for key in r.keys}
        if functions == {"VGAM::vglm"} and are_several:
            return [call("VGAM::lrtest", *r.fits())]
        if len(functions) > 1 or (are_several and functions <= set(TWO_PART)):
            return [call("lmtest::lrtest", *r.fits(*LINEAR, *TWO_PART))]
        others = "mgcv::gam", "survival::survreg", *when(are_several, "nls", *CATEGORICAL)
        fits = r.fits(*LINEAR, *MIXED, *PARTIAL, *others)
        takes_test = r.function == "glm" or (r.function == "mgcv::gam" and are_several)
        return [call("anova", *fits, *when(takes_test, _test_in_r(r)))]


class Drop1(TableKind):
    """Each term left out in turn."""

    takes, done = MODEL | {"scope": _TERMS} | _TEST, "left out"

    def compute(self, task: Task, model: str | None = None, **options: Any) -> ComputedTable:
        table = getattr(glmlib, self.name)(task.fit, **options)
        caption = f"each term {self.done} in turn, with {_tests_in_words(table)}"
        return task.computed(table.dropna(axis=1, how="all"), caption)

    def in_r(self, r: R) -> list[str]:
        if _is_wald(r):
            statistic = when(r.function in GLMS, 'test.statistic = "Wald"')
            return [call("car::Anova", r.fit(*LINEAR), *statistic, r.errors("vcov."))]
        fit = r.fit(*LINEAR, *MIXED, *PARTIAL, "MASS::polr", "survival::survreg")
        scope = f"~ {_terms_in_r(r.options['scope'])}" if r.options.get("scope") else ""
        test = _test_in_r(r)
        if r.function == "lmerTest::lmer":
            test = "" if r.options.get("test") == "F" else f'ddf = "lme4", {test}'
        return [call("drop1", fit, scope, test)]


class Add1(Drop1):
    """Each term of `scope` added in turn."""

    done = "added"

    def in_r(self, r: R) -> list[str]:
        if _is_wald(r):
            raise NotInR("Wald tests of added terms")
        fit = r.fit(*LINEAR, *MIXED, *PARTIAL, "MASS::polr", "survival::survreg")
        scope = f"~ . + {_terms_in_r(r.options.get('scope', '.^2'))}"
        return [call("add1", fit, scope, _test_in_r(r))]


class Step(TableKind):
    """Stepwise selection, which keeps the focus. Its fit is a model under this entry's name."""

    takes = MODEL | _CRITERION | {"direction": choice("backward", "forward", "both")}
    takes |= {"scope": _TERMS, "keep": _TERMS}

    def compute(self, task: Task, model: str | None = None, **options: Any) -> ComputedTable:
        if own := _least_terms(task.asked, task.results.analysis.get("focus")):
            options["keep"] = [
                *(t.rpartition("~")[2].strip() for t in listed(options.get("keep"))),
                *own,
            ]
        chosen = glmlib.step(task.fit, **options)
        assert chosen.steps is not None
        caption = f"stepwise selection by {chosen.steps.columns[-1].upper()}"
        if task.asked.errors.is_robust and task.asked.traits.has_deviance:
            caption += ", which takes no account of the robust errors"
        table = chosen.steps.dropna(axis=1, how="all")
        table.attrs |= {"keep": options["keep"]} if own else {}
        return task.computed(table, f"{caption}.", fit=chosen)

    def in_python(self, py: Python) -> list[str]:
        return [f"{py.use(py.name)}.steps"]

    def in_r(self, r: R) -> list[str]:
        fit, criterion = r.fit(*LINEAR, *PARTIAL, *CATEGORICAL), _criterion_in_r(r)
        if criterion not in ("AIC", "BIC"):
            raise NotInR("stepwise selection by this criterion")
        keep, scope = (
            r.sources.attrs(r.name).get("keep", r.options.get("keep")),
            r.options.get("scope"),
        )
        ends = [f"lower = ~ {_terms_in_r(keep)}"] if keep else []
        ends += [f"upper = ~ . + {_terms_in_r(scope)}"] if scope else []
        arguments = [fit, *when(ends, f"scope = list({', '.join(ends)})")]
        if r.options.get("direction") == "forward" and not scope:
            arguments = [
                f"update({fit}, . ~ {_terms_in_r(keep or '1')})",
                f"scope = formula({fit})",
            ]
        size = f"sum({fit}$weights)" if r.function == "nnet::multinom" else f"nobs({fit})"
        arguments += [
            *r.given(direction="direction"),
            *when(criterion == "BIC", f"k = log({size})"),
        ]
        # For a multinomial fit, step() would choose each move by AIC, whatever k is.
        return [call("MASS::stepAIC" if r.function == "nnet::multinom" else "step", *arguments)]


def _least_terms(fit: Estimate, column: str | None) -> list[str]:
    """The terms of the lowest order that hold the column, so that its interactions may go."""
    model = fit.model
    own = [
        term
        for term in model.design.formula.terms
        if any(column in model.variables[name].expression.columns for name in term)
    ]
    return [":".join(term) for term in own if len(term) == min(map(len, own))]


def _without_spare_criteria(table: pd.DataFrame) -> pd.DataFrame:
    spare = {"aicc", "qaicc"} - {table.attrs["criterion"]}
    table = table.drop(columns=["df_resid", *table.columns.intersection(list(spare))])
    return table.dropna(axis=1, how="all")


class AllSubsets(TableKind):
    """Every subset of the terms, ranked."""

    takes = MODEL | _CRITERION | {"keep": _TERMS}

    def compute(self, task: Task, model: str | None = None, **options: Any) -> ComputedTable:
        table = glmlib.all_subsets(task.fit, **options).set_index("terms")
        table = _without_spare_criteria(table.drop(columns="formula"))
        criterion = table.attrs["criterion"].upper()
        return task.computed(
            table, f"all {len(table):,} subsets of the terms, ranked by {criterion}."
        )

    def in_r(self, r: R) -> list[str]:
        fit, keep = r.fit(*LINEAR, *PARTIAL, "MASS::polr"), r.options.get("keep")
        rows = when(r.about["has_gaps"], f"data = {r.data}[-na.action({fit}), ]")
        whole = call("update", fit, *rows, "na.action = na.fail")
        fixed = [f"fixed = ~ {_terms_in_r(keep)}"] if keep else []
        return [call("MuMIn::dredge", whole, f"rank = {_criterion_in_r(r)}", *fixed)]


class Compare(TableKind):
    """Models ranked by a criterion."""

    takes, required = {"models": WORDS} | _CRITERION, ("models",)

    def compute(self, task: Task, models: Sequence[str], **options: Any) -> ComputedTable:
        table = glmlib.compare({key: task.results.model(key) for key in models}, **options)
        table = _without_spare_criteria(table)
        if len({task.results.estimate(key).traits.distribution for key in models}) > 1:
            table = table.drop(columns="deviance", errors="ignore")  # Families differ in its scale.
        caption = f"Models ranked by {table.attrs['criterion'].upper()}."
        return ComputedTable(table.rename(index=task.results.title), caption)

    def in_r(self, r: R) -> list[str]:
        fits, scores = ", ".join(f"{fit} = {fit}" for fit in r.fits()), r.sources.fresh("scores")
        criterion = _criterion_in_r(r)
        if len({r.sources.models[key]["call"]["function"] == "VGAM::vglm" for key in r.keys}) > 1:
            raise NotInR("this ranking, since only VGAM keeps the multinomial coefficients")
        return [
            call(f"{scores} <- sapply", f"list({fits})", criterion),
            f"cbind({scores}, delta = {scores} - min({scores}))",
        ]

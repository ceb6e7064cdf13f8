"""The tables that an analysis file can ask of its models."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import glmlib
from glmlib.design.rows.clusters import Clusters
from glmlib.errors import DataError, ModelError
from glmlib.fits.fit import Fit
from glmlib.foundation.distributions import Measure, Test
from glmlib.inference import intervals
from glmlib.models.contract.capabilities import BaselineHazard, able
from glmlib.models.contract.estimate import Estimate
from glmlib.pipeline.analysis.spec import Entry
from glmlib.pipeline.stages.results import Results

_TESTS = {"chisq": "likelihood-ratio tests", "F": "F tests", "score": "score tests"}
_TESTS["wald"] = "Wald tests"
METHODS = {"profile": "profile-likelihood", "wald": "Wald", "satterthwaite": "Satterthwaite"}


@dataclass(frozen=True)
class Task:
    results: Results
    entry: Entry

    @property
    def seed(self) -> list[int]:
        return self.results.analysis.seed_for(self.entry.id)

    def computed(
        self,
        table: pd.DataFrame,
        caption: str,
        errors_of: Estimate | None = None,
        draws: pd.DataFrame | None = None,
        fit: Fit | None = None,
    ) -> ComputedTable:
        """With the model that the caption is about, its errors, and the level of any intervals."""
        if {"low", "high"} <= set(table):
            table.attrs["level"] = self.entry.options.get("level", 0.95)
        model = self.results.model_name(self.entry.options.get("model"))
        errors = errors_phrase(errors_of) if errors_of else ""
        return ComputedTable(table, caption + errors, model, draws, fit)

    @property
    def asked(self) -> Estimate:
        """The entry's model, with any errors that the entry asks for."""
        options = self.entry.options
        fit = self.results.estimate(options.get("model"))
        return fit.with_errors(options.get("covariance"), options.get("cluster"))


@dataclass(frozen=True)
class ComputedTable:
    table: pd.DataFrame
    caption: str
    model: str | None = None
    draws: pd.DataFrame | None = None
    fit: Fit | None = None


def measures(found: Mapping[str, Measure], name: str = "quantity") -> pd.DataFrame:
    return pd.DataFrame(map(asdict, found.values()), pd.Index(found, name=name))


def tests(found: Mapping[str, Test]) -> pd.DataFrame:
    table = pd.DataFrame(map(asdict, found.values()), pd.Index(found, name="test"))
    finite = np.isfinite(table["df_resid"]).any()
    return table[["statistic", "df", *["df_resid"] * int(finite), "p_value"]]


def errors_phrase(fit: Estimate) -> str:
    """A sentence for a caption, unless the errors are the model's own."""
    return "" if fit.errors.is_default else f" Errors are {fit.covariance.description}."


def coefficients(
    task: Task,
    model: str | None = None,
    names: Sequence[str] = (),
    method: str | None = None,
    level: float = 0.95,
    exponentiate: bool = False,
    covariance: str | None = None,
    cluster: Clusters = None,
) -> ComputedTable:
    fit = task.results.estimate(model).with_errors(covariance, cluster)
    table = intervals.coefficient_table(fit, level, method, exponentiate)
    table = table.iloc[list(map(fit.position, names))] if names else table
    how = METHODS[method or intervals.default_method(fit)].removesuffix("-likelihood")
    caption = f"{'exponentiated ' * exponentiate}coefficients, with {how} intervals."
    unscaled = ["se", "statistic", "p_value"] if exponentiate else []
    return task.computed(table.drop(columns=unscaled), caption, errors_of=fit)


def _by_delta(
    task: Task, found: Mapping[str, Measure], exponentiate: bool, caption: str
) -> ComputedTable:
    table = measures({k: m.mapped(np.exp) if exponentiate else m for k, m in found.items()})
    return task.computed(table.drop(columns=["se"] * exponentiate), caption, task.asked)


def delta(
    task: Task,
    functions: Mapping[str, str],
    model: str | None = None,
    exponentiate: bool = False,
    **options: Any,
) -> ComputedTable:
    found = {
        label: glmlib.delta(task.results.model(model), text, **options)
        for label, text in functions.items()
    }
    return _by_delta(
        task, found, exponentiate, "derived quantities, with intervals by the delta method."
    )


def effective_dose(
    task: Task,
    model: str | None = None,
    p: Sequence[float] = (0.5,),
    exponentiate: bool = False,
    level: float = 0.95,
) -> ComputedTable:
    found = {
        f"{100 * share:g}%": glmlib.effective_dose(task.results.model(model), share, level)
        for share in p
    }
    return _by_delta(task, found, exponentiate, "the dose that gives each response.")


def hypothesis(
    task: Task, equations: Sequence[str], model: str | None = None, **options: Any
) -> ComputedTable:
    test = glmlib.hypothesis(task.results.model(model), equations, **options)
    return task.computed(
        tests({"; ".join(equations).replace("`", ""): test}), "Wald test.", task.asked
    )


def predict(
    task: Task,
    model: str | None = None,
    at: Mapping[str, Sequence[object]] | None = None,
    data: str | None = None,
    **options: Any,
) -> ComputedTable:
    if (at is None) == (data is None):
        raise ModelError("give either `at` or `data`")
    fit = task.results.model(model)
    new = pd.DataFrame(product(*at.values()), columns=list(at)) if at else task.results.data(data)
    if not task.asked.model.outcome.categories and task.asked.traits.has_row_errors:
        average_group = {"random": False} if task.asked.has_random_terms else {}
        options = {"interval": "confidence"} | options | average_group
    predicted = pd.DataFrame(fit.predict(new, seed=task.seed, **options))
    if clash := set(new) & set(predicted):
        raise DataError(f"the prediction's column {clash.pop()!r} would hide one of the data's")
    seen = task.asked.model.design.sample.data.select_dtypes("number")
    beyond = np.zeros(len(new), dtype=bool)
    for name in new.select_dtypes("number").columns.intersection(seen.columns):
        beyond |= ((new[name] < seen[name].min()) | (new[name] > seen[name].max())).to_numpy()
    table = new.assign(
        **predicted, **({"note": np.where(beyond, "extrapolation", "")} if beyond.any() else {})
    )
    limits = f" with {options['interval']} intervals" if "interval" in options else ""
    return task.computed(
        table.set_index(list(new)), f"predictions{limits}.", task.asked if limits else None
    )


def predict_totals(
    task: Task, data: str, model: str | None = None, **options: Any
) -> ComputedTable:
    table = glmlib.predict_totals(
        task.results.model(model), task.results.data(data), seed=task.seed, **options
    )
    return task.computed(table, "predicted totals, with bootstrap prediction intervals.")


def bootstrap(
    task: Task, model: str | None = None, n: int = 999, level: float = 0.95
) -> ComputedTable:
    fit = task.results.model(model)
    drawn = glmlib.bootstrap(fit, n, task.seed)
    table = pd.DataFrame({"estimate": fit.coef, "se": drawn.se}).join(drawn.confint(level))
    table.index = pd.Index(task.asked.labels, name="term")
    return task.computed(
        table, f"percentile intervals from {n:,} parametric refits.", draws=drawn.coef
    )


def simulate_deviance(task: Task, model: str | None = None, n: int = 999) -> ComputedTable:
    fit = task.results.model(model)
    drawn = glmlib.bootstrap(fit, n, task.seed).deviance.dropna()
    chi_squared = Test.chi_squared(fit.deviance, fit.df_resid)
    rows = {
        "Chi-squared": (fit.deviance, fit.df_resid, np.sqrt(2 * fit.df_resid), chi_squared.p_value),
        "Simulated": (
            fit.deviance,
            drawn.mean(),
            drawn.std(),
            ((drawn >= fit.deviance).sum() + 1) / (len(drawn) + 1),
        ),
    }
    table = pd.DataFrame(
        rows.values(), pd.Index(rows, name="reference"), ["deviance", "mean", "sd", "p_value"]
    )
    return task.computed(
        table,
        f"the deviance against chi-squared and against {len(drawn):,} simulations.",
        draws=drawn.to_frame(),
    )


def variance_components(
    task: Task, mean_squares: Mapping[str, float], sizes: Sequence[int]
) -> ComputedTable:
    return ComputedTable(
        glmlib.variance_components(mean_squares, sizes).rename_axis("source"),
        "Variance components from mean squares.",
    )


def _tests(table: pd.DataFrame) -> str:
    errors = table.attrs.get("errors", "model-based")
    tests = (
        "F tests by Satterthwaite's method"
        if table.attrs.get("has_own_df")
        else _TESTS[table.attrs["test"]]
    )
    return f"{tests}." + f" Errors are {errors}." * (errors != "model-based")


def anova(
    task: Task, model: str | None = None, models: Sequence[str] = (), test: str | None = None
) -> ComputedTable:
    table = glmlib.anova(*map(task.results.model, models or [model]), test=test)  # type: ignore[list-item]
    if len(models) < 2:
        return task.computed(table, f"terms added in order, with {_tests(table)}")
    table.index = pd.Index(map(task.results.title, models), name="model")
    return ComputedTable(table, f"Nested models, with {_tests(table)}")


def _one_at_a_time(
    name: str, what: str, task: Task, model: str | None = None, **options: Any
) -> ComputedTable:
    table = getattr(glmlib, name)(task.results.model(model), **options)
    return task.computed(
        table.dropna(axis=1, how="all"),
        f"each term {what} in turn, with {_tests(table)}",
    )


def step(task: Task, model: str | None = None, **options: Any) -> ComputedTable:
    chosen = glmlib.step(task.results.model(model), **options)
    assert chosen.steps is not None
    caption = f"stepwise selection by {chosen.steps.columns[-1].upper()}"
    if task.asked.errors.is_robust and task.asked.traits.has_deviance:
        caption += ", which takes no account of the robust errors"
    return task.computed(chosen.steps.dropna(axis=1, how="all"), f"{caption}.", fit=chosen)


def _without_spare_criteria(table: pd.DataFrame) -> pd.DataFrame:
    spare = {"aicc", "qaicc"} - {table.attrs["criterion"]}
    table = table.drop(columns=["df_resid", *table.columns.intersection(list(spare))])
    return table.dropna(axis=1, how="all")


def all_subsets(task: Task, model: str | None = None, **options: Any) -> ComputedTable:
    table = glmlib.all_subsets(task.results.model(model), **options).set_index("terms")
    table = _without_spare_criteria(table.drop(columns="formula"))
    return task.computed(
        table,
        f"all {len(table):,} subsets of the terms, ranked by {table.attrs['criterion'].upper()}.",
    )


def compare(task: Task, models: Sequence[str], criterion: str = "aic") -> ComputedTable:
    table = glmlib.compare({key: task.results.model(key) for key in models}, criterion=criterion)
    table = _without_spare_criteria(table)
    if len({task.results.estimate(key).traits.distribution for key in models}) > 1:
        table = table.drop(columns="deviance", errors="ignore")  # Families differ in its scale.
    return ComputedTable(
        table.rename(index=task.results.title),
        f"Models ranked by {table.attrs['criterion'].upper()}.",
    )


def goodness_of_fit(task: Task, model: str | None = None) -> ComputedTable:
    found = glmlib.goodness_of_fit(task.results.model(model))
    caveat = (
        "" if found.reliable else " Many expected counts are small, so the p-values are unreliable."
    )
    return task.computed(
        tests({"Deviance": found.deviance, "Pearson": found.pearson}), f"goodness of fit.{caveat}"
    )


def _single_test(label: str, caption: str, task: Task, model: str | None = None) -> ComputedTable:
    found = getattr(glmlib, task.entry.kind)(task.results.model(model))
    return task.computed(tests({label: found}), caption)


def proportional_hazards_test(task: Task, model: str | None = None) -> ComputedTable:
    table = glmlib.proportional_hazards_test(task.results.model(model))
    return task.computed(table, "tests that the hazard ratios do not change with time.")


def survival(
    task: Task, data: str | None = None, model: str | None = None, **options: Any
) -> ComputedTable:
    fit, new = task.asked, task.results.data(data) if data else None
    table = able(fit.model, BaselineHazard).survival_curves(
        fit, new, options["times"], options.get("level", 0.95)
    )
    keys = [name for name in ("row", "stratum", "time") if name in table]
    return task.computed(table.set_index(keys), "fitted survival.", fit)


def simulation_checks(task: Task, model: str | None = None, n: int = 199) -> ComputedTable:
    table = glmlib.simulation_checks(task.results.model(model), n, task.seed)
    return task.computed(table, f"the data against {n:,} simulations from the fit.")


def vif(task: Task, model: str | None = None) -> ComputedTable:
    return task.computed(task.results.model(model).vif(), "variance inflation factors.")


def dfbetas(task: Task, model: str | None = None) -> ComputedTable:
    fit = task.results.model(model)
    return task.computed(
        _largest_first(fit.dfbetas().set_axis(task.asked.labels, axis=1)),
        "DFBETAs, largest first.",
    )


def residuals(task: Task, model: str | None = None, **options: Any) -> ComputedTable:
    values = pd.DataFrame(task.results.model(model).residuals(seed=task.seed, **options))
    return task.computed(_largest_first(values), "residuals, largest first.")


def _largest_first(table: pd.DataFrame) -> pd.DataFrame:
    sizes = table.abs().max(axis=1).fillna(0).to_numpy().round(9)
    table = table.iloc[np.argsort(-sizes, kind="stable")]
    return table.rename_axis(table.index.name or "row")


def box_cox(task: Task, model: str | None = None) -> ComputedTable:
    found = glmlib.box_cox(task.results.model(model))
    table = measures({"Power": Measure(found.power, np.nan, found.low, found.high)}).drop(
        columns="se"
    )
    return task.computed(table, "the Box–Cox power, with its likelihood interval.")


KINDS: dict[str, Callable[..., ComputedTable]] = {
    **{
        kind.__name__: kind
        for kind in (
            *(coefficients, delta, effective_dose, hypothesis, predict, predict_totals, bootstrap),
            *(variance_components, anova, step, all_subsets, compare, simulate_deviance),
            *(goodness_of_fit, vif, dfbetas, residuals, box_cox, simulation_checks),
            *(proportional_hazards_test, survival),
        )
    },
    "drop1": partial(_one_at_a_time, "drop1", "left out"),
    "add1": partial(_one_at_a_time, "add1", "added"),
    "dispersion_test": partial(_single_test, "Dispersion", "the test for overdispersion."),
    "link_test": partial(_single_test, "Link", "Pregibon's test of the link."),
    "hosmer_lemeshow": partial(_single_test, "Hosmer–Lemeshow", "the grouped test of fit."),
    "proportional_odds_test": partial(
        _single_test, "Proportional odds", "the test of common slopes."
    ),
}

"""What the model asked for says about the variable asked about, as numbers."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np
import pandas as pd

from glmlib.diagnostics.findings import overdispersion
from glmlib.errors import GlmlibWarning, ModelError, collected
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.marginal.effects import Averages, average_predictions, effects, is_straight
from glmlib.marginal.inputs import Input, Levels, Number, columns_beside, input_of, places_holding
from glmlib.models.contract.capabilities import AsGlm, able
from glmlib.models.contract.estimate import Estimate

#: The curve is an average over the rows, for which a sample of this size is ample.
CURVE_ROWS = 5000
#: With 60, the usual sandwich of estimating equations can still cover only 92% of the time.
_MANY_GROUPS = 100
_MOST_COLOURS, _MOST_LEVELS = 7, 40


class _Options(TypedDict, total=False):
    comparison: str
    extremes: str


@dataclass(frozen=True)
class Subgroups:
    """The effect at each level of a variable that shares a term with the focus."""

    column: str
    #: As `effects` took them.
    options: Mapping[str, object]
    table: pd.DataFrame
    test: Test


@dataclass(frozen=True)
class Focus:
    #: The model asked for, or its remedy: one of "", "dispersion", "separation" and "few groups".
    fit: Estimate
    remedy: str
    variable: Input
    #: From `fit`, and from the model as it was asked for.
    overall: pd.DataFrame
    as_asked: pd.DataFrame
    subgroups: list[Subgroups]
    is_curved: bool
    #: Of all the terms that hold the variable.
    test: Test
    warnings: list[str]
    averages: Averages
    #: As `effects` takes them, to give `overall`.
    options: _Options

    @classmethod
    def of(cls, asked: Estimate, column: str) -> Focus:
        with collected():
            options = _options_for(asked, column)
            extremes, comparison = options.get("extremes"), options.get("comparison", "difference")
            variable = (averages := Averages(asked, extremes=extremes)).input_of(column)
            as_asked = averages.effects(asked, column, comparison)
        fit, remedy = _remedied(asked, as_asked)
        averages = averages if fit.solution is asked.solution else Averages(fit, extremes=extremes)
        with collected(GlmlibWarning) as messages:
            overall = averages.effects(fit, column, comparison)
            beside = (
                _subgroups(fit, column, other, options)
                for other in columns_beside(fit.model, column)
            )
            subgroups = [found for found in beside if found]
            is_curved = isinstance(variable, Number) and not is_straight(fit, variable)
        test = fit.test_of_zeros(places_holding(fit.model, column))
        return cls(
            fit,
            remedy,
            variable,
            overall,
            as_asked,
            subgroups,
            is_curved,
            test,
            messages,
            averages,
            options,
        )

    @property
    def column(self) -> str:
        return self.variable.column

    def ratios(self) -> pd.DataFrame:
        with collected():
            return self.averages.effects(self.fit, self.column, comparison="ratio")

    def predictions(self, **options: object) -> pd.DataFrame:
        with collected():
            table = average_predictions(self.fit, most_rows=CURVE_ROWS, **options)  # type: ignore[arg-type]
        if isinstance(self.variable, Levels) and self.column in table:
            names = dict(zip(self.variable.examples, self.variable.labels, strict=True))
            table[self.column] = table[self.column].map(names)
        return table

    @property
    def plot_options(self) -> dict[str, object] | None:
        """For `predictions`: along the focus, and by the first subgroups if they are few."""
        if isinstance(self.variable, Levels):
            along = self.variable.examples.tolist()
            if len(along) > _MOST_LEVELS:
                return None
        else:
            along = list(self.variable.values(_curve_points(self.variable.numbers)))  # type: ignore[arg-type]
        at = {self.column: along}
        for found in self.subgroups[: 0 if self.fit.model.outcome.categories else 1]:
            if len(found.table) <= _MOST_COLOURS * len(self.overall):
                beside = found.options.get("at", {})
                return {**found.options, "at": at | beside}  # type: ignore[operator]
        return {"at": at}


def _options_for(fit: Estimate, column: str) -> _Options:
    # A hazard with no baseline has no differences, but only ratios.
    options: _Options = {"comparison": "ratio"} if fit.model.outcome.ratio_name else {}
    # A number with two values is a code, such as 1 and 2 for a treatment.
    variable = input_of(fit.model, column)
    if (
        isinstance(variable, Number)
        and len(pd.unique(variable.numbers[fit.model.weights > 0])) == 2
    ):
        options["extremes"] = column
    return options


def _curve_points(seen: Array) -> Array:
    """Over the whole range, and closer where the data are, since splines bend there."""
    even = np.linspace(np.nanmin(seen), np.nanmax(seen), 401)
    covered = np.searchsorted(np.sort(seen), even) / len(seen) + np.linspace(0, 1, len(even))
    return np.interp(np.linspace(0, covered[-1], 41), covered, even)


def _remedied(fit: Estimate, as_asked: pd.DataFrame) -> tuple[Estimate, str]:
    with suppress(ModelError):
        if fit.separated and as_asked["se"].isna().any():
            reduced = able(fit.model, AsGlm, "reduce its bias").with_reduced_bias()
            return Estimate(reduced, errors=fit.errors), "separation"
        groups = min(fit.covariance.clusters.values(), default=np.inf)
        if (
            fit.traits.has_cluster_df
            and groups < _MANY_GROUPS
            and fit.errors.kind == fit.traits.own_vcov
        ):
            return Estimate(fit.model, fit.solution, replace(fit.errors, kind="HC3")), "few groups"
        if not fit.errors.is_robust and overdispersion(fit):
            return fit.with_free_dispersion(), "dispersion"
    return fit, ""


def _subgroups(fit: Estimate, column: str, other: str, of_focus: _Options) -> Subgroups | None:
    beside = input_of(fit.model, other)
    options: dict[str, object] = {"by": other}
    if isinstance(beside, Number):
        options = {"at": {other: list(beside.values(beside.typical))}}  # type: ignore[arg-type]
    elif len(beside.shown) > _MOST_LEVELS:
        return None
    table = effects(fit, column, **options, **of_focus)  # type: ignore[arg-type]
    return Subgroups(
        other, options, table, fit.test_of_zeros(places_holding(fit.model, column, [other]))
    )

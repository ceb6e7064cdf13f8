"""Conditional logistic regression: Cox's exact likelihood, with a risk set for each matched set."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from glmlib.design.response import response_of
from glmlib.design.survival import Times, strata_of
from glmlib.design.terms import Design
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, FormulaError, listing, name_rows
from glmlib.families import Binomial
from glmlib.foundation.arrays import Array
from glmlib.language.r_text import string
from glmlib.links import LINKS
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.in_r import ArgumentsInR, RCall
from glmlib.models.contract.model import Rowwise
from glmlib.models.contract.prediction import Outcome
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.troubles import Finding
from glmlib.models.survival.partial import RiskSetModel
from glmlib.text.formatting import plural


class ConditionalLogistic(RiskSetModel):
    title = "conditional logistic regression"

    def __init__(self, design: Design) -> None:
        super().__init__(design, "exact")

    @property
    def traits(self) -> Traits:
        return super().traits.but(units="matched sets", diagnostic_plots=("residuals", "influence"))

    @property
    def outcome(self) -> Outcome:
        return Outcome("odds", LINKS["log"], (0, np.inf), (), (), self.success, "odds ratio")

    def _take(self, design: Design) -> None:
        super()._take(design)
        if len(self._uninformative()) == self.likelihood.strata.max() + 1:
            raise DataError("no usable rows: no matched set has both a case and a control")

    def _times(self) -> Times:
        name = self.design.formula.response
        if not strata_of(self.design.formula):
            raise FormulaError(f"name the matched sets, as in {name} ~ x + strata(set)")
        response = response_of(self.design, Binomial())
        if (faulty := ~np.isin(response.y, (0, 1)) | (response.weights != self.weights)).any():
            raise DataError(f"{name} must be 0 or 1, but is not in {name_rows(self.index, faulty)}")
        self.success, ones = response.success, np.ones(len(response.y))
        return Times(-np.inf * ones, ones, np.where(response.y == 1, 1, np.inf))

    def _uninformative(self) -> Array:
        sets = self.likelihood.strata
        cases, sizes = (np.bincount(sets, self.weights * kind) for kind in (self.observed, 1))
        return np.flatnonzero((cases == 0) | (cases == sizes))

    def _unit_deviance(self, seen: Array, expected: Array) -> Array:
        rest = np.maximum(1 - expected, 1e-300)
        return np.maximum(special.kl_div(seen, expected) + special.kl_div(1 - seen, rest), 0)

    def rowwise(self, solution: Solution) -> Rowwise:
        return replace(super().rowwise(solution), y=self.observed * 1.0)

    def _counts(self) -> str:
        sets = plural(self.likelihood.strata.max() + 1, "matched set")
        return f"{plural(self.n_events, 'case')} in {sets}"

    def _idle_strata(self) -> str:
        assert self.strata is not None
        idle = [self.strata.levels[code] for code in self._uninformative()]
        some = plural(len(idle), "set lacks", "sets lack")
        return f"{some} a case or a control ({listing(idle)})" if idle else ""

    def findings(self, fit: Estimate) -> Iterator[Finding]:
        text = (
            "Each case is compared only with its own set, so whatever the sets were matched on is "
            "allowed for, and its effect cannot be estimated."
        )
        yield Finding("matching", text, concern=False)

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        given = given.with_offset_as_term()
        response, rows = given.response, dict(given.rows)
        if self.success not in (None, "True"):
            response = f"I({response} == {string(self.success)})"
        only = f"{rows.pop('weights')} > 0" if "weights" in rows else ""
        return RCall("clogit", f"{response} ~ {given.terms}", rows, ("survival",), only=only)

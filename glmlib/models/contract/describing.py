"""Capabilities that need the finished fit, errors and all: what a model says of itself."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Protocol, runtime_checkable

import pandas as pd

from glmlib.design.rows.data import Data
from glmlib.engine.solution import Solution
from glmlib.foundation.distributions import Test
from glmlib.models.contract.capabilities import able
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.troubles import Finding


@runtime_checkable
class OwnFacts(Protocol):
    def facts(self, fit: Estimate) -> list[str]:
        """Lines for the summary that only this kind of model has."""

    def measures(self, fit: Estimate) -> dict[str, float]:
        """What `glance` gives for this kind of model alone."""


@runtime_checkable
class FamilyFacts(Protocol):
    def family_facts(self, fit: Estimate) -> list[str]:
        """Those of its facts that are about the response's distribution."""


@runtime_checkable
class OwnFindings(Protocol):
    def findings(self, fit: Estimate) -> Iterator[Finding]:
        """From checks that only this kind of model has."""


@runtime_checkable
class OwnCriteria(Protocol):
    def own_criteria(self, fit: Estimate) -> dict[str, float]:
        """For choosing among fits that have no deviance. The first leads."""


@runtime_checkable
class BaselineHazard(Protocol):
    def proportional_hazards(self, solution: Solution) -> dict[str, Test]:
        """A test for each term, and last for all together."""

    def drift(self, fit: Estimate) -> pd.DataFrame:
        """At each event, a rough estimate of each coefficient at that time."""

    def survival_curves(
        self, fit: Estimate, new: Data | None, times: Sequence[float] | None, level: float
    ) -> pd.DataFrame: ...


def facts_of(fit: Estimate) -> list[str]:
    return fit.model.facts(fit) if isinstance(fit.model, OwnFacts) else []


def measures_of(fit: Estimate) -> dict[str, float]:
    return fit.model.measures(fit) if isinstance(fit.model, OwnFacts) else {}


def findings_of(fit: Estimate) -> Iterator[Finding]:
    return fit.model.findings(fit) if isinstance(fit.model, OwnFindings) else iter(())


def own_criteria(fit: Estimate) -> dict[str, float]:
    return fit.model.own_criteria(fit) if isinstance(fit.model, OwnCriteria) else {}


def over_time(fit: Estimate) -> BaselineHazard:
    return able(fit.model, BaselineHazard, "show its hazard over time; that is for glmlib.cox")

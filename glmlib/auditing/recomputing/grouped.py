"""What programs print of absorbed factors and of random effects."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glmlib.auditing.matching.spellings import like
from glmlib.auditing.pasted.questions import RandomParameter
from glmlib.design.rows.groups import is_nested
from glmlib.design.terms import Design
from glmlib.engine.groups.factors import Factors
from glmlib.engine.solution import Solution
from glmlib.errors import ModelError
from glmlib.foundation.arrays import Array
from glmlib.foundation.distributions import Test
from glmlib.models.contract.capabilities import AbsorbedFactors, RandomTerms, able
from glmlib.models.contract.covariance import Covariance
from glmlib.models.contract.describing import measures_of
from glmlib.models.contract.estimate import Estimate
from glmlib.models.means.glm import Glm

#: In standard errors.
STEP = 1e-3


def overall_constant(fit: Estimate) -> tuple[float, float]:
    """Stata's constant beside absorbed effects, which are made to average zero."""
    model = fit.model
    means = model.design.matrix.tdot(model.weights) / model.weights.sum()
    level = np.average(model.y - model.offset, weights=model.weights)
    gradient = np.append(-means, 1)[None]
    return level - means @ fit.solution.params[:-1], fit.covariance.se(gradient)[0]


def without_negative_variances(fit: Estimate) -> Covariance:
    """Cameron, Gelbach and Miller's repair, as reghdfe makes it: for standardised variables."""
    able(fit.model, AbsorbedFactors, "absorb factors")
    x = fit.model.design.matrix.dense()
    change = np.diag([*x.std(axis=0, ddof=1), 1])
    change[-1, :-1] = -np.average(x, axis=0, weights=fit.model.weights)
    values, axes = np.linalg.eigh(fit.covariance.between(change))
    root = np.linalg.pinv(change, 1e-300) @ axes * np.sqrt(np.maximum(values, 0))
    return replace(fit.covariance, root=root, excess=None)


def _by_nesting(fit: Estimate) -> tuple[list[Array], float]:
    """The absorbed factors that are nested in the clusters, and the rank of the others."""
    nested, free = list[Array](), list[Array]()
    for own in able(fit.model, AbsorbedFactors, "absorb factors").absorbed_groups():
        is_within = any(is_nested(own, codes) for codes in fit.errors.clusters.values())
        (nested if is_within else free).append(own)
    free.sort(key=lambda own: -own.max())
    return nested, Factors(free, [own.max() + 1 for own in free]).rank[0] if free else 0


def nested_effects(fit: Estimate) -> float:
    """How many of the absorbed effects, beyond a constant, are nested in the clusters."""
    return measures_of(fit)["df_absorbed"] - max(_by_nesting(fit)[1], 1)


def counted_twice(fit: Estimate) -> float:
    nested, others = _by_nesting(fit)
    return others + sum(own.max() + 1 for own in nested) - measures_of(fit)["df_absorbed"]


def _without_groups(fit: Estimate) -> Estimate:
    model = fit.model
    formula = replace(model.design.formula, random=(), second_part="")
    design = Design(formula, model.design.frame)
    return Estimate(Glm.of(design, model.family or "gaussian", model.link, False, 200))


@dataclass(frozen=True)
class Groups:
    """Each public property is the statistic of that key."""

    fit: Estimate
    #: The coefficients as they are printed.
    params: Array

    @cached_property
    def _codes(self) -> Array:
        model = self.fit.model
        ways = list(model.dependent_groups().values())
        ways = model.absorbed_groups() if isinstance(model, AbsorbedFactors) else ways
        ways = ways or list(self.fit.errors.clusters.values())
        if len(ways) != 1:
            raise model.cannot("give this statistic")
        return np.unique(ways[0], return_inverse=True)[1]

    @property
    def groups(self) -> float:
        return self._codes.max() + 1

    @property
    def clusters(self) -> float:
        counts = list(self.fit.covariance.clusters.values())
        return counts[0] if len(counts) == 1 else np.nan

    @property
    def smallest_group(self) -> float:
        return np.bincount(self._codes).min()

    @property
    def mean_group(self) -> float:
        return len(self._codes) / self.groups

    @property
    def largest_group(self) -> float:
        return np.bincount(self._codes).max()

    def _means(self, values: Array) -> Array:
        weights = self.fit.model.weights
        return np.bincount(self._codes, weights * values) / np.bincount(self._codes, weights)

    @cached_property
    def _explained(self) -> Array:
        able(self.fit.model, AbsorbedFactors, "give this statistic")
        return self.fit.model.design.matrix.dot(self.params[:-1])

    @property
    def within_r2(self) -> float:
        return measures_of(self.fit).get("within_r_squared", np.nan)

    @property
    def between_r2(self) -> float:
        return self._correlation(self._means(self._explained), self._means(self.fit.model.y)) ** 2

    @property
    def overall_r2(self) -> float:
        return self._correlation(self._explained, self.fit.model.y) ** 2

    @property
    def effects_correlation(self) -> float:
        effects = self._means(self.fit.model.y - self._explained)
        return self._correlation(effects[self._codes], self._explained)

    def _correlation(self, first: Array, second: Array) -> float:
        """NaN where rounding error or a way of weighting would decide it."""
        is_clear = (
            np.ptp(first) > 1e-6 * np.abs(first).max() and np.ptp(self.fit.model.weights) == 0
        )
        return float(np.corrcoef(first, second)[0, 1]) if is_clear else np.nan

    @property
    def effects_sd(self) -> float:
        return float(self._means(self.fit.model.y - self._explained).std(ddof=1))

    @property
    def effects_share(self) -> float:
        return 1 / (1 + self.fit.dispersion / self.effects_sd**2)

    @property
    def absorbed(self) -> Test:
        """A term that the groups leave no room for is left out of the plain model too."""
        fit, plain = self.fit, _without_groups(self.fit)
        if omitted := [fit.model.names[place] for place in fit.solution.aliased]:
            held = {plain.model.names.index(name): 0.0 for name in omitted}
            plain = Estimate(plain.model, plain.model.solve(held=held))
        df = self.groups - 1
        return Test.f((plain.deviance - fit.deviance) / df / fit.dispersion, df, fit.df_resid)

    @property
    def random_terms(self) -> Test:
        """One variance is tested on its boundary, so that the p-value is halved."""
        fit, plain = self.fit, _without_groups(self.fit)
        if fit.for_selection().model is not fit.model:
            raise fit.model.cannot("give this statistic")
        gain, df = max(2 * (fit.loglik - plain.loglik), 0), fit.n_params - plain.n_params
        test = Test.chi_squared(gain, df)
        return replace(test, p_value=test.p_value / 2) if df == 1 and gain > 1e-6 else test


def random_parameter(
    fit: Estimate, asked: RandomParameter, nearby: list[tuple[Solution, Solution]]
) -> tuple[float, float]:
    """On the scale of its limits, with its error. `nearby` are a `STEP` either way on each axis."""
    model = able(fit.model, RandomTerms)
    if fit.on_boundary and model.variance_table(fit.solution)["correlation"].abs().max() > 0:
        raise ModelError("the effects are on their boundary, so a program stops anywhere near")

    def value(solution: Solution) -> float:
        if asked.effects == ("Residual",):
            block = np.array([[model.variance_table(solution)["variance"].iloc[-1]]])
        else:
            block = _covariance(model, solution, asked)
        first, last, shared = block[0, 0], block[-1, -1], block[0, -1]
        if asked.kind in ("var", "sd"):
            return float(np.log(first)) / (1 + (asked.kind == "sd"))
        return float(shared if asked.kind == "cov" else np.arctanh(shared / np.sqrt(first * last)))

    slopes = [(value(up) - value(down)) / (2 * STEP) for up, down in nearby]
    return value(fit.solution), float(np.linalg.norm(slopes))


def _covariance(model: RandomTerms, solution: Solution, asked: RandomParameter) -> Array:
    group, effects = asked.group, asked.effects
    if effects[0].startswith("R."):
        group, effects = effects[0][2:], ("_cons",)
    tables = model.group_covariances(solution)
    # A nested grouping is named by all its variables, the innermost last.
    tables = {name.rpartition(":")[2].strip("`"): table for name, table in tables.items()}
    for name in like(group, tables)[:1]:
        names = {own.removeprefix("as.numeric(").strip("`)"): own for own in tables[name].index}
        found = [like(effect.replace("_cons", "Intercept"), names) for effect in effects]
        if all(len(own) == 1 for own in found):
            chosen = [names[own[0]] for own in found]
            return tables[name].loc[chosen, chosen].to_numpy()
    raise ModelError("its label names no one random effect")

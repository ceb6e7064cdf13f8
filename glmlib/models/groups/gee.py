"""Generalised estimating equations (Liang and Zeger 1986): a GLM's mean, for correlated rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from glmlib.design.response import response_of
from glmlib.design.rows.groups import combined
from glmlib.design.terms import Design
from glmlib.engine.glm.limit import Limit
from glmlib.engine.glm.problem import GlmProblem
from glmlib.engine.groups.correlations import CORRELATIONS, Correlation
from glmlib.engine.linalg import inverse_root, solve
from glmlib.engine.line_search import HALVINGS, backtrack
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, GlmlibWarning, ModelError, name_rows
from glmlib.families import FAMILIES, Family
from glmlib.foundation.arrays import Array
from glmlib.language.r_text import NotInR
from glmlib.links import Link
from glmlib.models.contract.designs import plain_design
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.in_r import ArgumentsInR, RCall, family_in_r
from glmlib.models.contract.model import Held, TermsModel
from glmlib.models.contract.traits import Traits
from glmlib.models.contract.troubles import Finding, Trouble
from glmlib.models.means.glm import family_and_link
from glmlib.models.means.mean import MeanModel
from glmlib.text.formatting import number, plural

_WORDS = {"ar1": "AR(1)"}


class Gee(TermsModel, MeanModel):
    def __init__(
        self, design: Design, family: str | Family, link: str | Link | None, correlation: str
    ) -> None:
        if "groups" not in design.sample.per_row:
            raise ModelError(
                "estimating equations need groups, the column that says which rows go together"
            )
        self.correlation = correlation
        self.family, self.link = family_and_link(family, link)
        if self.estimates_theta:
            raise ModelError(
                "estimating equations cannot estimate theta; give NegativeBinomial(theta)"
            )
        self.group_name = design.sample.named.get("groups", "the given groups")
        self._take(design)

    def _take(self, design: Design) -> None:
        self.design, sample = plain_design(design), design.sample
        self._take_response(response_of(design, self.family))
        self.groups = combined([sample.on_rows(sample.per_row["groups"])]).codes
        if not self.groups.any():
            raise DataError(f"{self.group_name} has one group, and the errors need at least two")
        if "waves" in sample.per_row:
            self.waves = np.unique(sample.values_of("waves", 0), return_inverse=True)[1]
            if (twice := pd.MultiIndex.from_arrays([self.groups, self.waves]).duplicated()).any():
                raise DataError(
                    f"a group has the same wave twice, in {name_rows(self.index, twice)}"
                )
        else:
            self.waves = pd.Series(self.groups).groupby(self.groups).cumcount().to_numpy()

    @property
    def kind(self) -> str:  # type: ignore[override]
        return f"GEE with {self._structure} correlation"

    @property
    def _structure(self) -> str:
        return _WORDS.get(self.correlation, self.correlation)

    @property
    def traits(self) -> Traits:
        return super().traits.but(
            likelihood_of=f"{self.family.name} estimating equations",
            has_likelihood=False,
            has_deviance=False,
            can_profile=False,
            estimates_dispersion=False,  # Its own is already in the solution's root.
            own_vcov="HC0",
            adjusts_for_clusters=False,
            has_cluster_df=True,
            means_df="infinite",
        )

    def dependent_groups(self) -> dict[str, Array]:
        return {self.group_name: self.groups}

    def _arranged(self, rows: Array) -> tuple[Array, Correlation]:
        """What puts these rows in the order of groups and waves, and their correlation."""
        order = np.lexsort([self.waves[rows], self.groups[rows]])
        groups = np.unique(self.groups[rows][order], return_inverse=True)[1]
        return order, CORRELATIONS[self.correlation](
            groups, self.waves[rows][order], self.weights[rows][order]
        )

    def _standardised(self, problem: GlmProblem, eta: Array) -> Array:
        """d mu / d beta, and last the residual, each over the root of the row's variance."""
        mu = self.link.inverse(eta)
        scale = np.sqrt(problem.weights / self.family.variance(mu))
        slopes = problem.matrix.dense() * (scale * self.link.slope(eta))[:, None]
        return np.column_stack([slopes, scale * (problem.y - mu)])

    def _problem(self) -> GlmProblem:
        return GlmProblem(
            self.design.matrix, self.y, self.weights, self.offset, self.family, self.link
        )

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        if held:
            raise self.cannot("hold a coefficient fixed")
        limit = Limit.of(self._problem())
        order, correlation = self._arranged(limit.rows)
        problem, beta, converged, iteration = limit.problem.rows(order), limit.start, False, 0
        step = 0 * beta

        def validity(params: Array) -> tuple[float, Array]:
            """There is no objective to lower, so a step need only keep the means possible."""
            with np.errstate(all="ignore"):
                both = self._standardised(problem, problem.eta(params))
            return 0.0 if np.isfinite(both).all() else np.nan, both

        while iteration < 200 and not converged:
            iteration += 1
            if not (moved := backtrack(validity, 0, (beta + s * step for s in HALVINGS[:20]))):
                raise ModelError("the estimating equations diverge; try a simpler correlation")
            beta, (_, both) = moved
            dispersion = float(np.mean(both[:, -1] ** 2))
            scale = problem.weights * problem.weights.mean() / (dispersion or 1)
            alpha = correlation.estimate(both[:, -1] * np.sqrt(scale))
            try:
                white = correlation.whiten(alpha, both)
            except np.linalg.LinAlgError:
                raise ModelError(
                    f"the {self._structure} correlation is estimated as one that cannot exist "
                    "(not positive definite); try a simpler one, such as independence"
                ) from None
            sums = white[:, :-1].T @ white
            step = solve(sums[:, :-1], sums[:, -1])
            converged = bool(step @ sums[:, -1] <= 1e-18 * dispersion + 1e-28 * beta @ beta)
        root = inverse_root(sums[:, :-1], np.inf)
        if root is None:
            raise ModelError("the estimating equations diverge; try a simpler correlation")
        nuisance = {"dispersion": dispersion, "alpha": alpha.tolist()}
        found = Solution(
            beta + step, root * np.sqrt(dispersion), np.nan, iteration, converged, nuisance=nuisance
        )
        return limit.restored(found)

    def dispersion(self, solution: Solution) -> float:
        return float(solution.nuisance["dispersion"])

    def loglik(self, solution: Solution) -> float:
        return np.nan

    def _whitened(self, solution: Solution) -> Array:
        eta = self.fitted_eta(solution)
        rows = np.flatnonzero(np.isfinite(eta) & (self.weights > 0))
        order, correlation = self._arranged(rows)
        rows, white = rows[order], np.zeros((len(eta), len(solution.params) + 1))
        both = self._standardised(self._problem().rows(rows), eta[rows])
        white[rows] = correlation.whiten(np.array(solution.nuisance["alpha"]), both)
        return white / np.sqrt(self.dispersion(solution) or 1)

    def row_scores(self, solution: Solution) -> Array:
        """Only their totals over groups have a meaning."""
        white = self._whitened(solution)
        return white[:, :-1] * white[:, -1:]

    def whitened_rows(self, solution: Solution) -> Array:
        """With these, HC2 is Kauermann and Carroll's correction, and HC3 Mancl and DeRouen's."""
        return self._whitened(solution)[:, :-1] @ solution.root

    def leverage(self, solution: Solution) -> Array:
        return np.sum(self.whitened_rows(solution) ** 2, axis=1)

    def working_correlation(self, solution: Solution) -> pd.DataFrame:
        """Of the largest group, or of the first fifty waves."""
        size = min(self.waves.max() + 1, 200 if self.correlation == "unstructured" else 50)
        correlation = self._arranged(np.arange(len(self.y)))[1]
        waves = pd.RangeIndex(1, size + 1, name="wave")
        return pd.DataFrame(
            correlation.matrix(np.array(solution.nuisance["alpha"]), size), waves, waves
        )

    def own_criteria(self, fit: Estimate) -> dict[str, float]:
        """Pan's (2001), with geepack's quasi-likelihood: the dispersion is left out of it."""
        rows, used = fit.rows, self.weights > 0
        parent = FAMILIES.get(self.family.name.removeprefix("quasi"), self.family)
        y, weights = self.y[used], self.weights[used]
        saturated = {
            "poisson": lambda: special.xlogy(y, y) - y,
            "binomial": lambda: -special.entr(y) - special.entr(1 - y),
            "gamma": lambda: -1 - np.log(y),
        }.get(parent.name, lambda: 0 * y)()
        misfit = float(np.sum(rows.deviance**2) - 2 * weights @ saturated)
        independent = Estimate(self.changed(correlation="independence")).solution.root
        robust = Estimate(self, fit.solution).covariance.root
        penalty = float(np.sum(np.linalg.lstsq(independent, robust)[0] ** 2))
        return {"qic": misfit + 2 * penalty, "qicu": misfit + 2 * fit.rank}

    # In words.

    @property
    def scope(self) -> str:
        return (
            f"The figures compare population averages, and are not for any one {self.group_name}."
        )

    def measures(self, fit: Estimate) -> dict[str, float]:
        alpha = fit.solution.nuisance["alpha"]
        own = {
            "dispersion": fit.dispersion,
            "groups": len(np.unique(self.groups[self.weights > 0])),
        }
        return own | ({"alpha": alpha[0]} if len(alpha) == 1 else {}) | self.own_criteria(fit)

    def facts(self, fit: Estimate) -> list[str]:
        found, alpha = self.measures(fit), fit.solution.nuisance["alpha"]
        facts = [*self.family_facts(fit), f"Dispersion {number(fit.dispersion, digits=5)}"]
        if alpha:
            ends = " to ".join(dict.fromkeys(number(end, 3) for end in (min(alpha), max(alpha))))
            facts.append(f"Working correlation {ends}")
        largest = np.bincount(self.groups).max()
        return [
            *facts,
            f"QIC {number(found['qic'], 2)}",
            f"{plural(found['groups'], 'group')} of up to {plural(largest, 'row')}",
        ]

    def troubles(self, solution: Solution) -> list[Trouble]:
        if np.bincount(self.groups, self.weights > 0).max() > 1:
            return []
        words = (
            f"every group of {self.group_name} is one row, so there is no correlation to "
            "estimate, and this is the GLM with robust errors"
        )
        return [Trouble("groups", (words,), GlmlibWarning)]

    def findings(self, fit: Estimate) -> Iterator[Finding]:
        text = (
            f"The working correlation is {self._structure}. The standard errors come from the "
            f"variation between groups of {self.group_name}, so they hold even if that is wrong."
        )
        yield Finding("correlation", text, concern=False)
        if (
            self.correlation in ("ar1", "unstructured")
            and "waves" not in self.design.sample.per_row
        ):
            text = "Each group's rows are taken in the order of the data, as consecutive waves"
            gaps = ", though some were dropped; name the column of waves" if fit.n_dropped else ""
            yield Finding("waves", f"{text}{gaps}.", concern=bool(gaps))

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        order = ", ".join(given.own.values())  # geeglm needs groups together.
        family = FAMILIES.get(self.family.name.removeprefix("quasi"), self.family)
        if family.name not in ("gaussian", "binomial", "poisson", "gamma"):
            raise NotInR(f"estimating equations for the {family.name} family")
        arguments = {
            "family": family_in_r(family, self.link),
            "id": f"factor({given.own['groups']})",
        }
        arguments |= {**given.rows, "corstr": f'"{self.correlation}"'}
        arguments |= {"waves": given.own["waves"]} if "waves" in given.own else {}
        return RCall("geepack::geeglm", given.formula, arguments, ("geepack",), order=order)

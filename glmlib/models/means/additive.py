"""Generalised additive models: penalised splines whose smoothness is chosen by REML."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from glmlib.design.coefficients import Coefficient
from glmlib.design.formulas.algebra import Term
from glmlib.design.formulas.formula import refuse_random
from glmlib.design.matrices import Rebased
from glmlib.design.terms import Design
from glmlib.engine.glm.irls import fit_glm
from glmlib.engine.glm.smoothing import Smoother
from glmlib.engine.solution import Solution
from glmlib.errors import FormulaError, ModelError
from glmlib.families import Poisson
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import serial_blas
from glmlib.models.contract.designs import design_contains, smooths_of
from glmlib.models.contract.estimate import Estimate
from glmlib.models.contract.in_r import ArgumentsInR, RCall, family_in_r, link_in_r
from glmlib.models.contract.model import Held, Model
from glmlib.models.contract.traits import Traits
from glmlib.models.means.glm import Glm
from glmlib.models.means.mean import MeanModel
from glmlib.text.formatting import number


class Additive(Glm):
    """`Solution.root` is that of the Bayesian covariance, (X'WX + S)^-1, as in mgcv."""

    kind = "additive model"

    @property
    def traits(self) -> Traits:
        return super().traits.but(can_profile=False, is_penalised=True, means_df="residual")

    @property
    def coefficients(self) -> list[Coefficient]:
        smooths = [(name,) for name in smooths_of(self.design)]
        return [
            c._replace(role="smooth") if c.term in smooths else c for c in self.design.coefficients
        ]

    @staticmethod
    def checked(design: Design) -> Design:
        smooths = smooths_of(design)
        for term in refuse_random(design.formula).terms:
            if len(term) > 1 and set(term) & set(smooths):
                raise FormulaError(
                    f"{':'.join(term)}: a smooth cannot be in an interaction; use by="
                )
        return design

    def contains(self, smaller: Model) -> bool:
        """Smooths of one variable are taken as nested, whatever their bases."""
        if isinstance(smaller, MeanModel) and smaller.link.name != self.link.name:
            return False
        smoothed = {
            c for smooth in smooths_of(self.design).values() for c in smooth.expression.columns
        }
        design = smaller.design

        def is_smoothed(term: Term) -> bool:
            return all(smoothed.issuperset(design.frame[name].expression.columns) for name in term)

        rest = [term for term in design.formula.terms if len(term) > 1 or not is_smoothed(term)]
        return set(smaller.columns) <= set(self.columns) and design_contains(
            self.design, design.with_terms(rest)
        )

    def _smooths(self) -> dict[str, tuple[Array, Array]]:
        """Each smooth's places among the coefficients, and the diagonal of its penalty there."""
        found = {}
        for name, smooth in smooths_of(self.design).items():
            basis, places = smooth.basis, self.design.columns_of((name,))
            for level, own in zip(basis.groups, np.split(places, len(basis.groups)), strict=True):
                found[f"{name}: {level}" if level else name] = own, basis.penalty
        return found

    def solve(self, start: Array | None = None, held: Held | None = None) -> Solution:
        penalties = [np.bincount(*smooth, len(self.names)) for smooth in self._smooths().values()]
        penalties = [penalty for penalty in penalties if penalty.any()]
        if not penalties:
            return super().solve(start, held)
        problem = self.problem()
        if not self.weights.all():
            problem = problem.rows(np.flatnonzero(self.weights))
        problem, shapes = (
            replace(problem, family=Poisson()) if self.estimates_theta else problem,
            np.array(penalties),
        )
        # Aliasing and separation can arise only in what the penalties leave free.
        plain = np.flatnonzero(~shapes.any(axis=0))
        linear = fit_glm(replace(problem, matrix=problem.matrix.columns(plain)))
        linear = linear.embedded(plain, np.zeros(len(self.names)))
        if linear.direction is not None:
            names = ", ".join(self.names[j] for j in linear.infinite)
            raise ModelError(f"the data are separated, so there is no finite estimate of {names}")
        kept = np.delete(np.arange(len(self.names)), linear.aliased)
        if linear.aliased:
            problem = replace(problem, matrix=problem.matrix.columns(kept))
        with np.errstate(all="ignore"), serial_blas():
            smoother = Smoother(problem, shapes[:, kept], linear.params[kept])
            solution = smoother.solve_with_theta() if self.estimates_theta else smoother.solve()
        solution = solution.embedded(kept, linear.params)
        edf = np.zeros(len(self.names))
        edf[kept] = solution.nuisance["edf"]
        nuisance = {**solution.nuisance, "edf": edf.tolist()}
        return replace(
            solution, aliased=linear.aliased, null_space=linear.null_space, nuisance=nuisance
        )

    def edf(self, solution: Solution) -> dict[str, float]:
        shares = np.array(solution.nuisance.get("edf", np.ones(len(self.names))))
        return {name: float(shares[own].sum()) for name, (own, _) in self._smooths().items()}

    def facts(self, fit: Estimate) -> list[str]:
        edfs = self.edf(fit.solution).items()
        return [f"{name} has {number(edf, 2)} effective df" for name, edf in edfs] + super().facts(
            fit
        )

    def in_r(self, solution: Solution, given: ArgumentsInR) -> RCall:
        if self.estimates_theta:
            family = f"mgcv::nb(link = {link_in_r(self.link)})"
        else:
            family = family_in_r(self.family, self.link)
        arguments = {"family": family, "method": '"REML"', **given.rows}
        remark = "The fitted curves agree, but not the splines' own coefficients."
        return RCall("mgcv::gam", given.formula, arguments, ("mgcv",), remark)

    def rank(self, solution: Solution) -> float:
        edf = solution.nuisance.get("edf")
        return super().rank(solution) if edf is None else float(sum(edf))

    def other_information(self, solution: Solution) -> Array:
        """The penalty's share is the same in both."""
        expected = Rebased(self.design.matrix, solution.root).gram(self.rowwise(solution).weight)
        return super().other_information(solution) + np.eye(len(expected)) - expected

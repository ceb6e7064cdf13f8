"""Profile likelihood: the best fit with one coefficient held, and the intervals that follow."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from glmlib.errors import ConvergenceWarning, ModelError, warn
from glmlib.foundation.arrays import Array
from glmlib.models.contract.estimate import Estimate

_MOST_DOUBLINGS = 14
_FURTHEST_DOUBLINGS = 30


class Profile:
    """The root of the likelihood-ratio statistic, as a function of one coefficient."""

    def __init__(self, fit: Estimate, position: int) -> None:
        if not fit.traits.can_profile:
            raise fit.model.cannot('be profiled; use method="wald"')
        self.fit, self.position = fit, position
        self.estimate = float(fit.coef.iloc[position])
        self._last = fit.solution.params
        root = fit.solution.root
        covariances = root @ root[position]
        # How the other estimates follow this one, to first order: a start for each refit.
        self._trace = covariances / (covariances[position] or 1.0)

    def __call__(self, value: float, quick: bool = False) -> float:
        """Infinite where the value leaves the model no valid mean.

        If the likelihood can have several peaks every start is tried, unless `quick`.
        """
        fit, j = self.fit, self.position
        held, best = dict.fromkeys(fit.solution.aliased, 0.0) | {j: value}, np.inf
        self._converged = False
        along_trace = self._last + self._trace * (value - self._last[j])
        for start in (along_trace, self._last, fit.solution.params, None):
            try:
                found = fit.model.solve(start, held)
            except ModelError:
                continue
            if found.objective < best:
                best, self._last, self._converged = found.objective, found.params, found.converged
            if found.converged and best < np.inf and (quick or fit.traits.single_peaked):
                break
        return float(np.sqrt(max((best - fit.solution.objective) / fit.deviance_scale, 0)))

    def limit(self, way: int, critical: float) -> float:
        """Where the root reaches `critical` below (-1) or above (+1) the estimate."""
        if self.fit.traits.single_peaked or self.fit.deviance_scale == 0:
            return self._search(way, critical)
        # A quick search can follow a lesser peak, so its answer is checked from every start.
        for quick in (True, False):
            found = self._search(way, critical, quick)
            if not np.isfinite(found) or abs(self(found) - critical) < 1e-3:
                return found
        name = self.fit.model.names[self.position]
        warn(f"the profile of {name} could not be followed, so a limit is NaN", ConvergenceWarning)
        return np.nan

    def _search(self, way: int, critical: float, quick: bool = False) -> float:
        fit, j = self.fit, self.position
        if np.isnan(self.estimate) or not fit.deviance_scale >= 0:
            return np.nan
        if self.estimate * way == np.inf or fit.deviance_scale == 0:
            return self.estimate
        self._last = fit.solution.params
        if np.isinf(self.estimate):
            step, inside = self._runaway_step(), float(self._last[j])
            for doubling in range(_MOST_DOUBLINGS):
                if (height := self(inside, quick)) < critical:
                    break
                inside -= way * step * 2**doubling
            else:
                return np.nan
        else:
            step, inside, height = critical * float(fit.se.iloc[j]), self.estimate, 0.0
            # A mean on the boundary can make the standard error all but zero.
            step = max(step, fit.on_boundary * 1e-2 * float(np.abs(self._last).max()))
        has_levelled = False
        for doubling in range(_FURTHEST_DOUBLINGS):
            outside = inside + way * step * 2 ** max(doubling - 1, 0)
            if (beyond := self(outside, quick)) >= critical:
                if has_levelled and not self._converged:
                    break  # So far out, it is the refit that has failed and not the value.
                gaps = inside, height - critical, outside, beyond - critical
                return find_root(lambda at: self(at, quick) - critical, *gaps)
            has_levelled |= doubling > 2 and abs(beyond - height) < 1e-3 * critical
            # A concave likelihood that is flat stays flat. Any other may fall again further on.
            if has_levelled and fit.traits.single_peaked and abs(beyond - height) <= 1e-9 * beyond:
                break
            inside, height = outside, beyond
        return way * np.inf

    def _runaway_step(self) -> float:
        """A change in the coefficient that moves the predictor by about one."""
        matrix = self.fit.model.design.matrix
        if self.fit.model.names != self.fit.model.design.names:
            return 1.0
        return 1 / float(np.abs(matrix.column(self.position)).max())


def find_root(f: Callable[[float], float], a: float, fa: float, b: float, fb: float) -> float:
    """Anderson and Björck's false position. A profile's root is nearly linear, so few steps do."""
    width = abs(b - a)
    for _ in range(100):
        c = (a * fb - b * fa) / (fb - fa) if np.isfinite(fa + fb) else (a + b) / 2
        fc = f(c)
        if abs(fc) < 1e-9 or abs(b - a) < 1e-10 * width:
            break
        shrinking = 1 - fc / fb if abs(fc) < abs(fb) < np.inf else 0.5
        a, fa = (b, fb) if (fc > 0) != (fb > 0) else (a, fa * shrinking)
        b, fb = c, fc
    return float(c)


def profile_limits(fit: Estimate, positions: list[int], critical: float) -> Array:
    if not fit.converged:
        warn("the fit did not converge, so its profile is not to be trusted", ConvergenceWarning)
    fit = fit.for_comparison()
    profiles = (Profile(fit, position) for position in positions)
    limits = [[profile.limit(way, critical) for way in (-1, 1)] for profile in profiles]
    return np.array(limits).reshape(-1, 2)

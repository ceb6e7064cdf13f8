"""A generalised linear model as arrays, and the sums that Newton's method needs from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from glmlib.arrays import Array
from glmlib.design.matrices import Matrix, Rows
from glmlib.families import Family
from glmlib.fitting.linalg import is_positive_definite
from glmlib.fitting.newton import Point
from glmlib.fitting.parallel import sum_blocks
from glmlib.links import Link


@lru_cache(maxsize=64)
def edges(family: Family, link: Link) -> tuple[tuple[float, float, float], ...]:
    """For each finite end of the mean's range: the end, eta there, and the way out along eta."""
    low, high = family.bounds
    middle = np.array([(low + high) / 2 if high < np.inf and low > -np.inf else 1.0])
    with np.errstate(all="ignore"):
        rising = float(np.sign(link.slope(link.link(middle)))[0])
        ends = [(end, way) for end, way in ((low, -rising), (high, rising)) if np.isfinite(end)]
        return tuple((end, float(link.link(np.array([end]))[0]), way) for end, way in ends)


@dataclass
class GlmProblem:
    matrix: Matrix
    y: Array
    weights: Array
    offset: Array
    family: Family
    link: Link

    def rows(self, which: Rows) -> GlmProblem:
        per_row = (values[which] for values in (self.y, self.weights, self.offset))
        return GlmProblem(self.matrix.rows(which), *per_row, self.family, self.link)  # type: ignore

    def __post_init__(self) -> None:
        self.blocks = self.matrix.blocks()
        self.natural = self.link.name == self.family.natural_link

    def _total(self, work: Callable[[GlmProblem], Sequence[Any]]) -> Sequence[Any]:
        if len(self.blocks) == 1:
            return work(self)
        return sum_blocks(lambda block: work(self.rows(block)), self.blocks)

    def eta(self, params: Array) -> Array:
        return self.matrix.dot(params) + self.offset

    def _sums(self, params: Array, information: str) -> Sequence[Any]:
        def work(part: GlmProblem) -> Sequence[Any]:
            local = part.family.local(part.y, part.eta(params), part.link, observed)
            sums = part.weights @ local.deviance, part.matrix.tdot(part.weights * local.score)
            if information == "none":
                return sums
            weight = local.weight
            if information == "absolute":
                weight = np.abs(weight) + 1e-9 * np.abs(weight).mean()
            return *sums, part.matrix.gram(part.weights * weight)

        observed = information in ("observed", "absolute")
        return self._total(work)

    def gradient(self, params: Array) -> tuple[float, Array]:
        deviance, score = self._sums(params, "none")
        return deviance, score

    def expected(self, params: Array) -> Point:
        return Point(*self._sums(params, "expected"))

    def observed(self, params: Array) -> Point:
        return Point(*self._sums(params, "observed"))

    def __call__(self, params: Array) -> Point:
        """Observed information converges quadratically, where Fisher scoring can crawl."""
        point = self.observed(params)
        if self.natural or not np.isfinite(point.objective):
            return point
        if is_positive_definite(point.information):
            return point
        return Point(*self._sums(params, "absolute"))

    def starting_means(self) -> Array:
        """The family's suggestion, moved into the link's domain where it falls outside."""
        mu = self.family.start(self.y, self.weights)
        if not self.natural:
            usable = np.isfinite(self.link.slope(self.link.link(mu)) + self.link.link(mu))
            if not usable.all():
                mu = np.where(usable, mu, mu[usable].mean() if usable.any() else 0.5)
        return mu

    def first_regression(self, mu: Array) -> tuple[Array, Array]:
        """The weights and weighted working response of IRLS's first step, from means `mu`."""
        eta = self.link.link(mu)
        _, score, weight = self.family.local(self.y, eta, self.link)
        return self.weights * weight, self.weights * (weight * (eta - self.offset) + score)

    def size(self, mu: Array) -> float:
        """The scale of the terms that cancel in the deviance."""
        return float(self.weights @ (mu * mu / self.family.variance(mu))) or 1.0

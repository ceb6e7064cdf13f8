"""A generalised linear model as arrays, and the sums that Newton's method needs from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from glmlib.design.matrices import Matrix, Rows
from glmlib.engine.linalg import is_positive_definite
from glmlib.engine.newton import Point
from glmlib.families import Family
from glmlib.foundation.arrays import Array
from glmlib.foundation.parallel import sum_blocks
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
        self._unweighted = not np.count_nonzero(self.weights != 1)
        self._has_offset = np.count_nonzero(self.offset) > 0

    def weighted(self, values: Array) -> Array:
        return values if self._unweighted else self.weights * values

    def eta(self, params: Array) -> Array:
        eta = self.matrix.times(params) if len(self.blocks) > 1 else self.matrix.dot(params)
        return eta + self.offset if self._has_offset else eta

    def _sums(self, params: Array, information: str) -> Sequence[Any]:
        if len(self.blocks) > 1:
            return sum_blocks(
                lambda rows: self.rows(rows)._own_sums(params, information), self.blocks
            )
        return self._own_sums(params, information)

    def _own_sums(self, params: Array, information: str) -> Sequence[Any]:
        matrix, weighted, eta = self.matrix, self.weighted, self.eta(params)
        if information == "none" and self.natural:
            return [matrix.tdot(weighted(self.y - self.link.inverse(eta)))]
        observed = information in ("observed", "absolute")
        deviance, score, weight = self.family.local(self.y, eta, self.link, observed)
        if information == "none":
            return [matrix.tdot(weighted(score))]
        if information == "absolute":
            weight = np.abs(weight) + 1e-9 * np.abs(weight).mean()
        return (
            float(self.weights.dot(deviance)),
            matrix.tdot(weighted(score)),
            matrix.gram(weighted(weight)),
        )

    def score(self, params: Array) -> Array:
        return self._sums(params, "none")[0]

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
        if self.natural:
            score, weight = self.y - mu, self.family.variance(mu)
        else:
            _, score, weight = self.family.local(self.y, eta, self.link)
        return self.weighted(weight), self.weighted(weight * (eta - self.offset) + score)

    def size(self, mu: Array) -> float:
        """The scale of the terms that cancel in the deviance."""
        return float(self.weights.dot(mu * mu / self.family.variance(mu))) or 1.0

    def rough_size(self) -> float:
        """The same at the starting means, with no column as long as the data."""

        def of_block(rows: slice) -> list[float]:
            return [(part := self.rows(rows)).size(part.starting_means())]

        return sum_blocks(of_block, self.blocks)[0]

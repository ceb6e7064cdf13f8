"""The covariance of the estimates: from the information, or a sandwich as R's sandwich makes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import combinations
from typing import Protocol

import numpy as np
import pandas as pd

from glmlib.catalogue.options import VCOV
from glmlib.design.matrices import Dense, Matrix
from glmlib.design.rows.clusters import Clusters
from glmlib.engine.linalg import inverse_root
from glmlib.engine.solution import Solution
from glmlib.errors import DataError, ModelError, listing, name_rows
from glmlib.foundation.arrays import Array, triangular_factor
from glmlib.models.contract.capabilities import OtherInformation, WhitenedRows, able
from glmlib.models.contract.model import Model
from glmlib.models.contract.traits import Traits

_LEVERAGE_POWER = {"HC0": 0.0, "HC1": 0.0, "HC2": 0.5, "HC3": 1.0}


@dataclass(frozen=True, eq=False)
class Errors:
    """The standard errors that were asked for; by default, the model's own."""

    kind: str | None = None
    #: Each row's code in each way of clustering.
    clusters: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def asked(cls, kind: str | None, cluster: Clusters, model: Model) -> Errors:
        """For a model that has been made already."""
        ways = {} if cluster is None else model.design.sample.clustered_by(cluster)
        return cls(VCOV.checked(kind), ways)

    @property
    def is_default(self) -> bool:
        return self.kind is None and not self.clusters

    @property
    def is_robust(self) -> bool:
        return self.kind in _LEVERAGE_POWER or bool(self.clusters)


@dataclass(frozen=True)
class Covariance:
    """root @ root.T, less the same of `excess`, which only clustering in several ways has."""

    root: Array
    #: Completes "The standard errors are".
    description: str = "model-based"
    excess: Array | None = None
    #: The number of clusters in each way of clustering.
    clusters: Mapping[str, int] = field(default_factory=dict)

    @property
    def matrix(self) -> Array:
        return self.between(np.eye(len(self.root)))

    def between(self, gradient: Array) -> Array:
        """The covariance of gradient @ coefficients."""
        parts = (_times(gradient, root) for root in (self.root, self.excess) if root is not None)
        added, taken, *_ = *(part @ part.T for part in parts), 0.0
        return np.asarray(added - taken)

    def se(self, gradient: Matrix | Array | None = None) -> Array:
        """Of each row of gradient @ coefficients, or of the coefficients. NaN if undefined."""

        def squares(root: Array) -> Array:
            if gradient is None:
                return np.vecdot(root, root)
            matrix = gradient if isinstance(gradient, Matrix) else Dense(gradient)
            return matrix.row_norms(root[: matrix.shape[1]])

        if self.excess is None:
            return np.sqrt(squares(self.root))
        variance = squares(self.root) - squares(self.excess)
        return np.sqrt(np.where(variance < 0, np.nan, variance))

    def se_of_function(self, moved: Callable[[Array], np.float64]) -> float:
        """By the delta method, for a function of the coefficients' shift from their estimates."""

        def squares(root: Array | None) -> float:
            if root is None:
                return 0.0
            # Steps are small shares of a standard error, so they suit coefficients of any size.
            slopes = [(moved(step) - moved(-step)) / 2e-4 for step in 1e-4 * root.T]
            return float(np.sum(np.square(slopes)))

        variance = squares(self.root) - squares(self.excess)
        return float(np.sqrt(variance)) if variance >= 0 else np.nan

    def root_of(self, gradient: Array) -> Array:
        """L with L L' the covariance of gradient @ coefficients."""
        if self.excess is None:
            return _times(gradient, self.root)
        scale = np.linalg.norm(_times(gradient, self.root), axis=1)[:, None]
        values, vectors = np.linalg.eigh(self.between(gradient / np.where(scale > 0, scale, 1)))
        if values[0] < -1e-10:
            raise ModelError(
                "clustering in several ways gives a negative variance here; cluster in one way"
            )
        return scale * vectors * np.sqrt(np.where(values > 1e-13, values, 0))

    def mapped(self, matrix: Array) -> Covariance:
        """That of matrix @ coefficients."""
        excess = None if self.excess is None else matrix @ self.excess
        return replace(self, root=matrix @ self.root, excess=excess)

    @property
    def negative_variances(self) -> list[int]:
        return [] if self.excess is None else np.flatnonzero(np.isnan(self.se())).tolist()


class Solved(Protocol):
    """As much of an `Estimate` as its covariance is made from."""

    model: Model
    traits: Traits
    solution: Solution
    errors: Errors

    @property
    def rank(self) -> float: ...

    @property
    def dispersion(self) -> float: ...

    @property
    def leverage(self) -> Array: ...


def _times(gradient: Array, root: Array) -> Array:
    """A gradient may stop short of the unlisted parameters."""
    return gradient @ root[: gradient.shape[1]]


def covariance_of(fit: Solved) -> Covariance:
    solution, kind = fit.solution, fit.errors.kind
    if fit.errors.is_robust:
        return sandwich(fit, solution.root, fit.model.row_scores(solution) @ solution.root)
    root = (
        solution.root * np.sqrt(fit.dispersion)
        if fit.traits.estimates_dispersion
        else solution.root
    )
    if kind is None:
        return Covariance(root)
    inner = inverse_root(information_of(fit, kind), np.inf)
    if inner is None:
        raise ModelError(f"the {kind} information is not positive definite at this fit")
    return Covariance(root @ inner, f"from the {kind} information")


def information_of(fit: Solved, kind: str) -> Array:
    """In the coordinates of `solution.root`, in which the fit's own is the identity."""
    own = fit.traits.information
    if kind in own:
        return np.eye(fit.solution.root.shape[1])
    to = f"give {kind} information; its covariance uses the {own[0]}"
    return able(fit.model, OtherInformation, to).other_information(fit.solution)


def sandwich(fit: Solved, bread: Array, scores: Array) -> Covariance:
    """Of the kind that the fit's errors ask for: bread @ scores' @ scores @ bread', adjusted."""
    kind, used = fit.errors.kind, fit.model.weights > 0
    if kind not in _LEVERAGE_POWER:
        kind = "HC1" if kind is None and fit.traits.is_least_squares else "HC0"
    n, spare = used.sum(), used.sum() - fit.rank
    ways = _ways(fit)
    if not ways:
        scores = scores / _spare_leverage(fit, kind)[:, None] ** _LEVERAGE_POWER[kind]
        inflation = (n / spare if spare > 0 else np.nan) if kind == "HC1" else 1.0
        return Covariance(_root(bread, [scores], inflation), f"robust ({kind})")

    counts = {name: len(np.unique(codes[used])) for name, codes in ways.items()}
    if min(counts.values()) < 2:
        raise DataError("a cluster covariance needs at least two clusters")
    # Each way counts, less what two ways share, and so on (Cameron, Gelbach and Miller 2011).
    parts: tuple[list[Array], list[Array]] = [], []
    for size in range(1, len(ways) + 1):
        for chosen in combinations(ways.values(), size):
            shared = reduce(lambda a, b: pd.factorize(a * (b.max() + 1) + b)[0], chosen)
            parts[1 - size % 2].append(_cluster_totals(fit, scores, shared, kind))
    inflation = ((n - 1) / spare if spare > 0 else np.nan) if kind == "HC1" else 1.0
    sizes = " and ".join(f"{count:,}" for count in counts.values())
    return Covariance(
        _root(bread, parts[0], inflation),
        f"clustered by {listing(counts)} ({sizes} clusters, {kind})",
        _root(bread, parts[1], inflation) if parts[1] else None,
        counts,
    )


def _root(bread: Array, scores: Sequence[Array], inflation: float) -> Array:
    return bread @ triangular_factor(np.vstack(scores)).T * np.sqrt(inflation)


def _spare_leverage(fit: Solved, kind: str) -> Array:
    if not _LEVERAGE_POWER[kind]:
        return np.ones(1)
    if (exact := fit.leverage > 1 - 1e-9).any():
        rows = name_rows(fit.model.index, exact)
        raise ModelError(f"{kind} is undefined, since the leverage is 1 in {rows}; use HC0 or HC1")
    return 1 - fit.leverage


def _cluster_totals(fit: Solved, scores: Array, codes: Array, kind: str) -> Array:
    totals = pd.DataFrame(scores).groupby(codes).sum().to_numpy(copy=True)
    if not _LEVERAGE_POWER[kind]:
        count = len(np.unique(codes[fit.model.weights > 0]))
        return totals * np.sqrt(count / (count - fit.traits.adjusts_for_clusters))
    for number, (_, correction) in enumerate(_corrections(fit, codes, kind)):
        totals[number] = correction @ totals[number]
    return totals


def _corrections(fit: Solved, codes: Array, kind: str) -> Iterator[tuple[Array, Array]]:
    """Each cluster's share M of the information, and the power of I - M that HC2 or HC3 uses."""
    model = able(fit.model, WhitenedRows, f"give a clustered {kind}; use HC0 or HC1")
    axes = model.whitened_rows(fit.solution)[np.argsort(codes, kind="stable")]
    for block in np.split(axes, np.cumsum(np.bincount(codes))[:-1]):
        # X'(I - XX')^-p = (I - X'X)^-p X', so a cluster's hat matrix is never formed.
        values, vectors = np.linalg.eigh(share := block.T @ block)
        spare = np.where(values < 1 - 1e-9, 1 - values, np.inf)
        yield share, vectors / spare ** _LEVERAGE_POWER[kind] @ vectors.T


def cluster_df(fit: Solved) -> Callable[[Array], Array] | None:
    """For each row of gradient @ parameters, Satterthwaite's degrees of freedom under HC2 or HC3.

    They are Bell and McCaffrey's (2002), and are few when a few clusters carry the estimate.
    """
    kind = fit.errors.kind
    if not fit.traits.has_cluster_df or kind not in ("HC2", "HC3") or len(ways := _ways(fit)) > 1:
        return None
    (codes,) = ways.values()
    shares, corrections = map(np.array, zip(*_corrections(fit, codes, kind), strict=True))

    def df(gradient: Array) -> Array:
        pulled = np.einsum("gjk,ik->igj", corrections, gradient @ fit.solution.root)
        moved = np.einsum("gjk,igk->igj", shares, pulled)
        own, shared = np.vecdot(pulled, moved), np.vecdot(moved, moved)
        across = np.sum(np.einsum("igj,igk->ijk", moved, moved) ** 2, axis=(1, 2))
        with np.errstate(invalid="ignore"):
            return (own - shared).sum(axis=1) ** 2 / (np.vecdot(own, own - 2 * shared) + across)

    return df


def _ways(fit: Solved) -> dict[str, Array]:
    """Each way of clustering, by name. A model's own groups are the least that will do."""
    ways, own = dict(fit.errors.clusters), fit.model.dependent_groups()
    if own and not ways:
        ways = dict([min(own.items(), key=lambda way: way[1].max())])
    for group, members in own.items():
        for name, codes in ways.items():
            if pd.Series(codes).groupby(members).nunique().max() > 1:
                raise ModelError(
                    f"rows with the same {group} depend on one another, so robust errors need "
                    f"clusters that each hold whole groups of it, which those of {name} do not"
                )
    return ways

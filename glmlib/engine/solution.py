"""What a fit leaves behind: enough to restore it without optimising again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from glmlib.foundation.arrays import Array


@dataclass(frozen=True, eq=False)
class Solution:
    #: Always finite: zero for an aliased coefficient, and the finite part of a diverging one.
    params: Array
    #: The covariance at unit dispersion is root @ root.T. Kept as a root because quadratic
    #: forms in the covariance itself lose every digit when the design is ill-conditioned.
    root: Array
    #: The deviance, or minus twice the log-likelihood, with any penalty.
    objective: float
    iterations: int = 0
    converged: bool = True
    aliased: tuple[int, ...] = ()
    #: Columns along which the parameters can move without changing any fitted value.
    null_space: Array | None = None
    #: Under separation, the columns along which only the separated rows move, and one such
    #: direction in which the likelihood rises for ever.
    free_space: Array | None = None
    direction: Array | None = None
    #: The number of fitted means held on the edge of their range.
    boundary: int = 0
    #: Parameters that are not coefficients, such as theta or smoothing parameters.
    nuisance: Mapping[str, Any] = field(default_factory=dict)

    @property
    def infinite(self) -> Array:
        if self.free_space is None:
            return np.zeros(0, dtype=int)
        return np.flatnonzero(self.free_space.any(axis=1))

    def embedded(self, places: Sequence[int] | Array, params: Array) -> Solution:
        """This solution as part of a longer one, whose other parameters are as in `params`."""

        def spread(part: Array | None) -> Any:
            if part is None:
                return None
            whole = np.zeros((len(params), *part.shape[1:]))
            whole[places] = part
            return whole

        filled = np.array(params, dtype=float)
        filled[places] = self.params
        return replace(
            self,
            params=filled,
            aliased=tuple(int(places[j]) for j in self.aliased),
            **{name: spread(getattr(self, name)) for name in _ARRAYS[1:]},
        )

    def mapped(self, change: Array, sizes: Array) -> Solution:
        """In parameters that are `change` @ these, and whose columns have these sizes."""
        moved = replace(self, params=change @ self.params, root=change @ self.root)
        if self.free_space is None or self.direction is None:
            return moved
        free = change @ self.free_space
        reach = np.abs(free) * sizes[:, None]
        is_infinite = (reach > 1e-4 * reach.max(axis=0)).any(axis=1)
        direction = change @ self.direction * is_infinite
        return replace(moved, free_space=free * is_infinite[:, None], direction=direction)

    def to_json(self) -> dict[str, object]:
        stored = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in stored.items()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Solution:
        arrays = {k: np.array(stored[k], dtype=float) for k in _ARRAYS if stored[k] is not None}
        if not stored["params"]:
            arrays["root"] = np.zeros((0, 0))
        # JSON has no infinity or NaN, so they come as text.
        nuisance = {k: float(v) if isinstance(v, str) else v for k, v in stored["nuisance"].items()}
        plain = {"objective": float(stored["objective"]), "aliased": tuple(stored["aliased"])}
        return cls(**{**stored, **arrays, **plain, "nuisance": nuisance})


_ARRAYS = ("params", "root", "null_space", "free_space", "direction")

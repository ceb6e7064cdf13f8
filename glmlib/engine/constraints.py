"""Newton steps under linear constraints, for links that can leave the range of the mean."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from glmlib.engine.linalg import solve
from glmlib.foundation.arrays import Array


@dataclass(frozen=True)
class Constraints:
    """The region normals @ params >= limits."""

    normals: Array
    limits: Array

    def slack(self, params: Array) -> Array:
        return self.normals @ params - self.limits

    def step(self, params: Array, score: Array, information: Array) -> Array:
        """Maximise the quadratic model within the region by the primal active-set method.

        See Nocedal and Wright, Numerical Optimization, algorithm 16.3.
        """
        step = np.zeros(len(params))
        active: list[int] = []
        lengths = np.linalg.norm(self.normals, axis=1)
        for _ in range(10 * len(params) + 50):
            free = null_space(self.normals[active]) if active else np.eye(len(params))
            move = free @ solve(free.T @ information @ free, (score - information @ step) @ free)
            rates = self.normals @ move
            closing = np.flatnonzero(rates < -1e-13 * lengths * np.linalg.norm(move))
            reach = np.maximum(self.slack(params + step)[closing], 0) / -rates[closing]
            if len(closing) and reach.min() < 1:
                step += reach.min() * move
                active.append(int(closing[reach.argmin()]))
                continue
            step += move
            if not active:
                break
            pressure = np.linalg.lstsq(self.normals[active].T, information @ step - score)[0]
            if pressure.min() >= -1e-12 * np.abs(pressure).max():
                break
            active.pop(int(pressure.argmin()))
        return step

    def interior_point(self) -> Array | None:
        """A point as far inside as can be, up to a distance of one half."""
        from scipy.optimize import linprog

        count, width = self.normals.shape
        found = linprog(
            np.append(np.zeros(width), -1),
            np.column_stack([-self.normals, np.ones(count)]),
            -self.limits,
            bounds=[(None, None)] * width + [(None, 0.5)],
        )
        return found.x[:-1] if found.success and found.x[-1] > 0 else None

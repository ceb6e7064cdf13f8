"""Variable projection (Golub and Pereyra 1973), for a curve that a poor start has defeated.

Most curves are linear in some of their parameters. With those always at their least-squares values,
the long curved valleys that they cause are gone, and only the others are searched for.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from glmlib.engine.linalg import solve
from glmlib.engine.line_search import backtrack
from glmlib.foundation.arrays import Array

#: From the parameters, the weighted residuals and the weighted gradient of the curve.
Curve = Callable[[Array], tuple[Array, Array]]
_MOST_STEPS = 300


def _linear_places(curve: Curve, start: Array) -> list[int]:
    """Parameters whose columns of the gradient depend on none of them."""
    gradient, linear = curve(start)[1], list[int]()
    for place in range(len(start)):
        tried, moved = [*linear, place], start.copy()
        moved[tried] = 1.37 * start[tried] + 0.61
        if np.allclose(curve(moved)[1][:, tried], gradient[:, tried], 1e-7, 0):
            linear = tried
    return linear


def projected_start(curve: Curve, start: Array) -> Array:
    """A better start, by damped steps that change no parameter by more than half its size."""
    linear = _linear_places(curve, start)
    others = np.delete(np.arange(len(start)), linear)

    def project(params: Array) -> tuple[float, Array, Array, Array]:
        params = params.copy()
        params[linear] = 0
        gap, gradient = curve(params)
        if not np.isfinite(gap.sum() + gradient[:, linear].sum()):
            return np.inf, params, gap, gradient
        lengths = np.linalg.norm(gradient[:, linear], axis=0) + 1e-300
        basis = gradient[:, linear] / lengths
        params[linear] = np.linalg.lstsq(basis, gap, rcond=1e-13)[0] / lengths
        gap, gradient = curve(params)
        if not np.isfinite(gap.sum() + gradient.sum()):
            return np.inf, params, gap, gradient
        slopes = gradient[:, others]  # Kaufman's (1975) Jacobian: what the linear part cannot do.
        slopes = slopes - basis @ np.linalg.lstsq(basis, slopes, 1e-13)[0]
        return float(gap @ gap), params, gap, slopes

    misfit, params, gap, slopes = project(start)
    if misfit == np.inf:
        return start
    least_sizes = np.where(start[others] == 0, 1, 1e-3 * np.abs(start[others]))
    for _ in range(_MOST_STEPS if len(others) else 0):
        sizes = np.maximum(np.abs(params[others]), least_sizes)
        information, score = (slopes * sizes).T @ (slopes * sizes), gap @ (slopes * sizes)
        ridges = np.trace(information) * np.append(0, np.geomspace(1e-12, 1e8, 41))
        steps = (solve(information + ridge * np.eye(len(others)), score) for ridge in ridges)
        # A step may cross zero only from close beside it.
        longest = np.inf if (sizes == least_sizes).all() else 0.5
        moves = (
            np.bincount(others, s * sizes, len(params)) for s in steps if abs(s).max() <= longest
        )
        found = backtrack(project, np.nextafter(misfit, -1), (params + move for move in moves))
        if found is None:
            break
        fall, (misfit, params, gap, slopes) = misfit - found[1][0], found[1]
        if fall < 1e-12 * misfit:
            break
    return params

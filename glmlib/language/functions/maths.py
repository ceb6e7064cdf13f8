"""Functions of numbers, row by row. Where they can, they pass complex steps for derivatives."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy import special

from glmlib.foundation.arrays import Array
from glmlib.language.signatures import function

ZERO, ONE = np.zeros(1), np.ones(1)
_OF_ONE: dict[str, Callable[[Array], Array]] = {
    **{name: getattr(np, name) for name in ("exp", "expm1", "log2", "log10", "log1p", "sqrt")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sinh", "cosh", "tanh")},
    **{"floor": np.floor, "ceiling": np.ceil, "trunc": np.trunc, "lgamma": special.gammaln},
    **{"gamma": special.gamma, "digamma": special.digamma},
    "trigamma": lambda x: special.polygamma(1, x),
    "factorial": lambda x: special.gamma(x + 1),
    "lfactorial": lambda x: special.gammaln(x + 1),
    "sinpi": lambda x: special.sindg(180 * x),
    "cospi": lambda x: special.cosdg(180 * x),
    "sign": lambda x: np.sign(x.real),
    "abs": lambda x: np.where(x.real < 0, -x, x),
}


def _offer(name: str, body: Callable[[Array], Array]) -> None:
    @function(name, is_partial=True)
    def of_one(x: Array) -> Array:
        return body(x)


for _name, _body in _OF_ONE.items():
    _offer(_name, _body)


@function("log", "logb", is_partial=True)
def _log(x: Array, base: Array | None = None) -> Array:
    if base is None:
        return np.log(x)
    if base.size == 1 and base.item() in (2, 10):  # Exact at the powers, as in R.
        return np.log2(x) if base.item() == 2 else np.log10(x)
    return np.log(x) / np.log(base)


@function("atan2")
def _atan2(y: Array, x: Array) -> Array:
    return np.arctan2(y, x)


@function("beta", is_partial=True)
def _beta(a: Array, b: Array) -> Array:
    return np.where((a < 0) | (b < 0), np.nan, special.beta(a, b))


@function("lbeta", is_partial=True)
def _lbeta(a: Array, b: Array) -> Array:
    return np.where((a < 0) | (b < 0), np.nan, special.betaln(a, b))


@function("choose", is_partial=True)
def _choose(n: Array, k: Array) -> Array:
    k = np.rint(k)
    found = np.where(n < 0, (-1) ** k * special.binom(k - n - 1, k), special.binom(n, k))
    return np.where(k < 0, 0 * n, np.where(n == np.rint(n), np.rint(found), found))


@function("lchoose", is_partial=True)
def _lchoose(n: Array, k: Array) -> Array:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


@function("round")
def _round(x: Array, digits: Array = ZERO, *, decimals: Array | None = None) -> Array:
    """R 4's rule: the nearer of the two candidates as floats, so that 0.15 gives 0.1."""
    digits = np.floor((digits if decimals is None else decimals) + 0.5)
    if not digits.any():
        return np.rint(x)
    size, power = np.abs(x), 10.0**digits
    lower = np.floor(size * power)
    down, up = lower / power, np.ceil(size * power) / power
    goes_down = (size - down < up - size) | ((size - down == up - size) & (lower % 2 == 0))
    is_exact = digits + np.log10(size) > 15
    return np.where(is_exact, x, np.sign(x) * np.where(goes_down, down, up))


@function("signif")
def _signif(x: Array, digits: Array = 6 * ONE) -> Array:
    shift = np.maximum(np.rint(digits), 1) - 1 - np.floor(np.log10(np.abs(x)))
    power = 10.0 ** np.abs(shift)
    rounded = np.where(shift >= 0, np.rint(x * power) / power, np.rint(x / power) * power)
    return np.where(np.isinf(shift), x, rounded)


def _extreme(values: tuple[Array, ...], sign: int, na_rm: bool) -> Array:
    def of_two(best: Array, other: Array) -> Array:
        yields = np.isnan(best) if na_rm else np.isnan(other)
        return np.where((sign * other.real > sign * best.real) | yields, other, best)

    return reduce(of_two, values)


@function("pmin")
def _pmin(*values: Array, na_rm: bool = False) -> Array:
    return _extreme(values, -1, na_rm)


@function("pmax")
def _pmax(*values: Array, na_rm: bool = False) -> Array:
    return _extreme(values, 1, na_rm)


@function("rowSums")
def _row_sums(x: Array, na_rm: bool = False) -> Array:
    return (np.nansum if na_rm else np.sum)(np.atleast_2d(x), axis=0)


@function("rowMeans")
def _row_means(x: Array, na_rm: bool = False) -> Array:
    return _row_sums(x, na_rm) / _row_sums(~np.isnan(x))


def _standard(x: Array, centre: Array, spread: Array, lower_tail: bool = True) -> Array:
    z = np.where(spread.real < 0, np.nan, (x - centre) / spread)
    return z if lower_tail else -z


def _unstandard(z: Array, centre: Array, spread: Array, lower_tail: bool) -> Array:
    return np.where(spread.real < 0, np.nan, centre + spread * (z if lower_tail else -z))


@function("plogis", is_partial=True)
def _plogis(
    q: Array,
    location: Array = ZERO,
    scale: Array = ONE,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Array:
    z = _standard(q, location, scale, lower_tail)
    return special.log_expit(z) if log_p else 1 / (1 + np.exp(-z))


@function("qlogis", is_partial=True)
def _qlogis(
    p: Array,
    location: Array = ZERO,
    scale: Array = ONE,
    lower_tail: bool = True,
    log_p: bool = False,
) -> Array:
    z = p - np.log(-np.expm1(p)) if log_p else np.log(p / (1 - p))
    return _unstandard(z, location, scale, lower_tail)


@function("dlogis", is_partial=True)
def _dlogis(x: Array, location: Array = ZERO, scale: Array = ONE, log: bool = False) -> Array:
    density = 1 / (4 * scale * np.cosh(_standard(x, location, scale) / 2) ** 2)
    return np.log(density) if log else density


@function("pnorm", is_partial=True)
def _pnorm(
    q: Array, mean: Array = ZERO, sd: Array = ONE, lower_tail: bool = True, log_p: bool = False
) -> Array:
    return (special.log_ndtr if log_p else special.ndtr)(_standard(q, mean, sd, lower_tail))


@function("qnorm", is_partial=True)
def _qnorm(
    p: Array, mean: Array = ZERO, sd: Array = ONE, lower_tail: bool = True, log_p: bool = False
) -> Array:
    return _unstandard((special.ndtri_exp if log_p else special.ndtri)(p), mean, sd, lower_tail)


@function("dnorm", is_partial=True)
def _dnorm(x: Array, mean: Array = ZERO, sd: Array = ONE, log: bool = False) -> Array:
    logged = -(_standard(x, mean, sd) ** 2 + np.log(2 * np.pi)) / 2 - np.log(sd)
    return logged if log else np.exp(logged)

"""R's self-starting curves. `models/means/self_starting.py` finds their starts."""

from __future__ import annotations

import numpy as np

from glmlib.foundation.arrays import Array
from glmlib.language.signatures import function


@function("SSasymp", is_partial=True)
def _asymptote(input: Array, Asym: Array, R0: Array, lrc: Array) -> Array:
    return Asym + (R0 - Asym) * np.exp(-np.exp(lrc) * input)


@function("SSasympOff", is_partial=True)
def _asymptote_with_offset(input: Array, Asym: Array, lrc: Array, c0: Array) -> Array:
    return Asym * (1 - np.exp(-np.exp(lrc) * (input - c0)))


@function("SSasympOrig", is_partial=True)
def _asymptote_from_origin(input: Array, Asym: Array, lrc: Array) -> Array:
    return Asym * (1 - np.exp(-np.exp(lrc) * input))


@function("SSbiexp", is_partial=True)
def _two_exponentials(input: Array, A1: Array, lrc1: Array, A2: Array, lrc2: Array) -> Array:
    return A1 * np.exp(-np.exp(lrc1) * input) + A2 * np.exp(-np.exp(lrc2) * input)


@function("SSfol", is_partial=True)
def _first_order(Dose: Array, input: Array, lKe: Array, lKa: Array, lCl: Array) -> Array:
    out, into = np.exp(lKe), np.exp(lKa)
    difference = np.exp(-out * input) - np.exp(-into * input)
    return Dose * np.exp(lKe + lKa - lCl) * difference / (into - out)


@function("SSfpl", is_partial=True)
def _four_parameter_logistic(input: Array, A: Array, B: Array, xmid: Array, scal: Array) -> Array:
    return A + _logistic(input, B - A, xmid, scal)


@function("SSgompertz", is_partial=True)
def _gompertz(x: Array, Asym: Array, b2: Array, b3: Array) -> Array:
    return Asym * np.exp(-b2 * b3**x)


@function("SSlogis", is_partial=True)
def _logistic(input: Array, Asym: Array, xmid: Array, scal: Array) -> Array:
    return Asym / (1 + np.exp((xmid - input) / scal))


@function("SSmicmen", is_partial=True)
def _michaelis_menten(input: Array, Vm: Array, K: Array) -> Array:
    return Vm * input / (K + input)


@function("SSweibull", is_partial=True)
def _weibull(x: Array, Asym: Array, Drop: Array, lrc: Array, pwr: Array) -> Array:
    return Asym - Drop * np.exp(-np.exp(lrc) * x**pwr)

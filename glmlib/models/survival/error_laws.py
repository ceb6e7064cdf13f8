"""The distributions of the error in a location-scale regression."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from glmlib.foundation.arrays import Array
from glmlib.links import CLogLog, Link, Logit, LogLog, Probit

Triple = tuple[Array, Array, Array]


class Error(ABC):
    """An error distribution with its mode at zero. `link` holds its distribution function."""

    link: Link
    mean, deviation = 0.0, 1.0
    #: The expected information for the location in one uncensored observation.
    information = 1.0

    @abstractmethod
    def log_density(self, z: Array) -> Triple:
        """log f(z) and its first two derivatives."""

    def log_survivor(self, z: Array) -> Array:
        return np.log(self.link.complement(z))

    def log_cdf(self, z: Array) -> Array:
        return np.log(self.link.inverse(z))

    def log_between(self, low: Array, high: Array) -> Array:
        """Taken in whichever tail is the smaller, to keep its digits."""
        upper = self.log_survivor(low), self.log_survivor(high)
        larger, smaller = np.where(low > 0, upper, (self.log_cdf(high), self.log_cdf(low)))
        return larger + np.log(-np.expm1(smaller - larger))

    def likeliest_start(self, width: Array) -> Array:
        """Of an interval of this width."""
        return -width / 2


class Normal(Error):
    link = Probit()

    def log_density(self, z: Array) -> Triple:
        return -(z**2 + np.log(2 * np.pi)) / 2, -z, -np.ones_like(z)

    def log_survivor(self, z: Array) -> Array:
        return special.log_ndtr(-z)

    def log_cdf(self, z: Array) -> Array:
        return special.log_ndtr(z)


class Logistic(Error):
    link = Logit()
    deviation = np.pi / np.sqrt(3)
    information = 1 / 3

    def log_density(self, z: Array) -> Triple:
        return -z - 2 * np.logaddexp(0, -z), -np.tanh(z / 2), -2 * self.link.slope(z)


class GumbelMinimum(Error):
    link = CLogLog()
    mean, deviation = -np.euler_gamma, np.pi / np.sqrt(6)

    def log_density(self, z: Array) -> Triple:
        return z - np.exp(z), -np.expm1(z), -np.exp(z)

    def log_survivor(self, z: Array) -> Array:
        return -np.exp(z)

    def likeliest_start(self, width: Array) -> Array:
        return np.log(width / np.expm1(width))


class GumbelMaximum(Error):
    link = LogLog()
    mean, deviation = np.euler_gamma, np.pi / np.sqrt(6)

    def log_density(self, z: Array) -> Triple:
        return -z - np.exp(-z), np.expm1(-z), -np.exp(-z)

    def log_cdf(self, z: Array) -> Array:
        return -np.exp(-z)

    def likeliest_start(self, width: Array) -> Array:
        return np.log(-np.expm1(-width) / width)


#: The error, and whether it applies to the log of the response.
DISTRIBUTIONS: dict[str, tuple[Error, bool]] = {
    "weibull": (GumbelMinimum(), True),
    "exponential": (GumbelMinimum(), True),
    "lognormal": (Normal(), True),
    "loglogistic": (Logistic(), True),
    "gumbel": (GumbelMaximum(), False),
    "gaussian": (Normal(), False),
    "logistic": (Logistic(), False),
}

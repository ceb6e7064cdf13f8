"""Link functions: eta = g(mu)."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from glmlib.catalogue.documenting import documented
from glmlib.errors import ModelError, choose
from glmlib.foundation.arrays import Array

__all__ = ["Link", "Power"]


@documented
class Link(ABC):
    """A monotone map from the mean to the linear predictor.

    A new link needs a `name`, `link`, `inverse` and `slope`.

    >>> logistic.link.name
    'logit'
    """

    name = "custom"

    @abstractmethod
    def link(self, mu: Array) -> Array:
        """eta = g(mu).

        >>> counts.link.link(one).tolist()
        [0.0]
        """

    @abstractmethod
    def inverse(self, eta: Array) -> Array:
        """mu, or NaN where eta is outside the link's range.

        >>> logistic.link.inverse(0 * one).tolist()
        [0.5]
        """

    @abstractmethod
    def slope(self, eta: Array) -> Array:
        """d mu / d eta.

        >>> logistic.link.slope(0 * one).tolist()
        [0.25]
        """

    def curvature(self, eta: Array) -> Array:
        """d2 mu / d eta2.

        >>> counts.link.curvature(0 * one).tolist()
        [1.0]
        """
        step = 1e-5 * (np.abs(eta) + 1e-3)
        return (self.slope(eta + step) - self.slope(eta - step)) / (2 * step)

    def complement(self, eta: Array) -> Array:
        """1 - mu. Links for probabilities override it to keep the upper tail's digits.

        >>> logistic.link.complement(0 * one).tolist()
        [0.5]
        """
        return 1 - self.inverse(eta)

    def __repr__(self) -> str:
        return f"<{self.name} link>"


class Identity(Link):
    """eta = mu."""

    name = "identity"

    def link(self, mu: Array) -> Array:
        return mu

    def inverse(self, eta: Array) -> Array:
        return eta

    def slope(self, eta: Array) -> Array:
        return np.ones_like(eta)

    def curvature(self, eta: Array) -> Array:
        return np.zeros_like(eta)


class Log(Link):
    """eta = log(mu)."""

    name = "log"

    def link(self, mu: Array) -> Array:
        return np.log(mu)

    def inverse(self, eta: Array) -> Array:
        return np.exp(eta)

    slope = curvature = inverse

    def complement(self, eta: Array) -> Array:
        return -np.expm1(eta)


class _Symmetric(Link):
    """The quantile function of a tolerance distribution that is symmetric about zero."""

    def complement(self, eta: Array) -> Array:
        return self.inverse(-eta)


class Logit(_Symmetric):
    """eta = log(mu / (1 - mu))."""

    name = "logit"

    def link(self, mu: Array) -> Array:
        return special.logit(mu)

    def inverse(self, eta: Array) -> Array:
        # NumPy's vectorised exp is several times faster than scipy.special.expit.
        return 1 / (1 + np.exp(-eta))

    def slope(self, eta: Array) -> Array:
        tail = np.exp(-np.abs(eta))
        return tail / (1 + tail) ** 2

    def curvature(self, eta: Array) -> Array:
        return -self.slope(eta) * np.tanh(eta / 2)


class Probit(_Symmetric):
    """mu = Phi(eta), the standard normal distribution function."""

    name = "probit"

    def link(self, mu: Array) -> Array:
        return special.ndtri(mu)

    def inverse(self, eta: Array) -> Array:
        return special.ndtr(eta)

    def slope(self, eta: Array) -> Array:
        return np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi)

    def curvature(self, eta: Array) -> Array:
        return -eta * self.slope(eta)


class Cauchit(_Symmetric):
    """mu = 1/2 + arctan(eta) / pi."""

    name = "cauchit"

    def link(self, mu: Array) -> Array:
        inside = np.tan(np.pi * (mu - 0.5))
        return np.where(mu <= 0, -np.inf, np.where(mu >= 1, np.inf, inside))

    def inverse(self, eta: Array) -> Array:
        return np.arctan2(1, -eta) / np.pi

    def slope(self, eta: Array) -> Array:
        return 1 / (np.pi * (1 + eta**2))

    def curvature(self, eta: Array) -> Array:
        return -2 * np.pi * eta * self.slope(eta) ** 2


class CLogLog(Link):
    """eta = log(-log(1 - mu)): the tolerance is Gumbel for minima."""

    name = "cloglog"

    def link(self, mu: Array) -> Array:
        return np.log(-np.log1p(-mu))

    def inverse(self, eta: Array) -> Array:
        return -np.expm1(-np.exp(eta))

    def complement(self, eta: Array) -> Array:
        return np.exp(-np.exp(eta))

    def slope(self, eta: Array) -> Array:
        eta = np.minimum(eta, 700)
        return np.exp(eta - np.exp(eta))

    def curvature(self, eta: Array) -> Array:
        return -self.slope(eta) * np.expm1(np.minimum(eta, 700))


class LogLog(Link):
    """eta = -log(-log(mu)): the tolerance is Gumbel for maxima, the mirror image of cloglog."""

    name = "loglog"
    _mirror = CLogLog()

    def link(self, mu: Array) -> Array:
        return -np.log(-np.log(mu))

    def inverse(self, eta: Array) -> Array:
        return self._mirror.complement(-eta)

    def complement(self, eta: Array) -> Array:
        return self._mirror.inverse(-eta)

    def slope(self, eta: Array) -> Array:
        return self._mirror.slope(-eta)

    def curvature(self, eta: Array) -> Array:
        return -self._mirror.curvature(-eta)


@documented
class Power(Link):
    """eta = mu ** exponent.

    :param exponent: Any number but zero, for which the log link stands.
    :param name: What summaries call it.

    >>> glmlib.Power(1 / 3).inverse(2 * one).round(9).tolist()
    [8.0]
    """

    def __init__(self, exponent: float, name: str | None = None) -> None:
        if exponent == 0:
            raise ModelError("the power link with exponent 0 is link='log'")
        self.exponent = exponent
        self.name = name or f"power({exponent:.4g})"

    def link(self, mu: Array) -> Array:
        return mu ** float(self.exponent)

    def inverse(self, eta: Array) -> Array:
        mu = eta ** (1 / self.exponent)
        return mu if abs(self.exponent) == 1 else np.where(eta >= 0, mu, np.nan)

    def slope(self, eta: Array) -> Array:
        root = 1 / self.exponent
        return root * eta ** (root - 1)

    def curvature(self, eta: Array) -> Array:
        root = 1 / self.exponent
        return root * (root - 1) * eta ** (root - 2)


LINKS: dict[str, Link] = {
    link.name: link
    for link in (
        Identity(),
        Log(),
        Logit(),
        Probit(),
        CLogLog(),
        LogLog(),
        Cauchit(),
        Power(-1, "inverse"),
        Power(-2, "inverse_square"),
        Power(0.5, "sqrt"),
    )
}


def as_link(link: str | Link) -> Link:
    return link if isinstance(link, Link) else choose("link", link, LINKS)

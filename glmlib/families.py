"""Response distributions, each known by its variance function V(mu).

Weights are R's prior weights: var(y) = dispersion * V(mu) / weight. A binomial response is a
proportion whose weight includes its number of trials.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from glmlib.catalogue.documenting import documented
from glmlib.errors import ModelError, choose
from glmlib.foundation.arrays import Array
from glmlib.language.expression import Expression
from glmlib.links import Link

__all__ = ["Family", "NegativeBinomial", "Quasi"]

_TINY = np.array(1e-150)  # Its square is still a normal number.


class Local(NamedTuple):
    """Each row's deviance, and its log-likelihood's slope and curvature in eta, at unit weight."""

    deviance: Array
    score: Array
    weight: Array


def _y_log_ratio(y: Array, mu: Array) -> Array:
    """y log(y / mu), with 0 log 0 = 0; three times as fast as scipy.special.xlogy."""
    return y * np.log(np.fmax(y / mu, _TINY))


def _y_log(y: Array, mu: Array) -> Array:
    """y log(mu). SciPy's care for zeros is slow, so it is taken only if there are any."""
    return y * np.log(mu) if np.all(mu > 0) and np.all(mu < np.inf) else special.xlogy(y, mu)


def _log_factorial(counts: Array) -> Array:
    """Many counts take few values, which are quicker looked up."""
    if np.size(counts) > 1000 and counts.min() >= 0 and counts.max() < counts.size / 4:
        whole = counts.astype(np.intp)
        if (whole == counts).all():
            return special.gammaln(np.arange(whole.max() + 1) + 1.0)[whole]
    return special.gammaln(counts + 1)


@documented
class Family(ABC):
    """A response distribution. A new one needs `variance` and `unit_deviance`; a full likelihood
    adds the rest.

    >>> counts.family.name
    'poisson'
    """

    name = "custom"
    default_link = "identity"
    #: The link under which d mu / d eta = V(mu), if there is one.
    natural_link = ""
    #: The range of the mean, and whether a response may sit on a finite end of it.
    bounds = (-np.inf, np.inf)
    attains_bounds = True
    estimates_dispersion = True
    has_likelihood = False
    discrete = False

    @abstractmethod
    def variance(self, mu: Array) -> Array:
        """The variance function, V(mu).

        >>> counts.family.variance(one).tolist()
        [1.0]
        """

    @abstractmethod
    def unit_deviance(self, y: Array, mu: Array) -> Array:
        """Twice the integral of (y - t) / V(t) from mu to y.

        >>> counts.family.unit_deviance(0 * one, one).tolist()
        [2.0]
        """

    def variance_slope(self, mu: Array) -> Array:
        """dV / d mu; by default, by differences.

        >>> counts.family.variance_slope(one).tolist()
        [1.0]
        """
        step = 1e-6 * (np.abs(mu) + _TINY)
        return (self.variance(mu + step) - self.variance(mu - step)) / (2 * step)

    def start(self, y: Array, weights: Array) -> Array:
        """Means near the data and strictly inside `bounds`.

        :param weights: Prior weights.

        >>> fit.family.start(one, one).tolist()
        [1.0]
        """
        return y

    def log_density(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        """log f(y), for a response whose variance is dispersion * V(mu) / size.

        >>> counts.family.log_density(0 * one, one, one, 1).tolist()
        [-1.0]
        """
        return np.full_like(mu, np.nan)

    def cdf(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        """P(Y <= y), for quantile residuals.

        >>> fit.family.cdf(one, one, one, 1).tolist()
        [0.5]
        """
        raise ModelError(f"the {self.name} family has no distribution function")

    def sample(self, rng: np.random.Generator, mu: Array, size: Array, dispersion: float) -> Array:
        """Random responses, for simulation.

        :param rng: The source of randomness.

        >>> counts.family.sample(np.random.default_rng(1), 0 * one, one, 1).tolist()
        [0.0]
        """
        raise ModelError(f"the {self.name} family has no distribution to simulate from")

    def loglik(self, y: Array, mu: Array, weights: Array, trials: Array, deviance: float) -> float:
        """R's convention: weights count repeats, and the dispersion is deviance / n.

        :param weights: Prior weights, times any trials.
        :param trials: Each row's number of trials.
        :param deviance: The fit's.
        :returns: The log-likelihood of all the rows.

        >>> counts.family.loglik(0 * one, one, one, one, 2.0)
        -1.0
        """
        dispersion = deviance / weights.sum() if self.estimates_dispersion else 1.0
        return float((weights / trials) @ self.log_density(y, mu, trials, dispersion))

    def local(self, y: Array, eta: Array, link: Link, observed: bool = False) -> Local:
        """What the fitter needs at eta. A mean outside `bounds` has NaN deviance.

        :param link: The model's.
        :param observed: Give the observed information as the weight, and not the expected.
        :returns: Each row's `deviance`, and its `score` and `weight` for eta.

        >>> counts.family.local(one, 0 * one, counts.link).score.tolist()
        [0.0]
        """
        mu = link.inverse(eta)
        if link.name == self.natural_link:
            return Local(self.unit_deviance(y, mu), y - mu, self.variance(mu))
        low, high = self.bounds
        mu = np.where((mu < low) | (mu > high), np.nan, np.maximum(mu, low + _TINY))
        slope, variance = link.slope(eta), self.variance(mu)
        pull = (y - mu) / variance
        if observed:
            bend = (variance + (y - mu) * self.variance_slope(mu)) / variance
            weight = bend * slope * (slope / variance) - pull * link.curvature(eta)
        else:
            weight = slope * (slope / variance)
        return Local(self.unit_deviance(y, mu), pull * slope, weight)

    def __repr__(self) -> str:
        return f"<{self.name} family>"


class Gaussian(Family):
    """V = 1."""

    name = "gaussian"
    natural_link = "identity"
    has_likelihood = True

    def variance(self, mu: Array) -> Array:
        return np.ones_like(mu)

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        return (y - mu) ** 2

    def log_density(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        return -(np.log(2 * np.pi * dispersion / size) + size * (y - mu) ** 2 / dispersion) / 2

    def loglik(self, y: Array, mu: Array, weights: Array, trials: Array, deviance: float) -> float:
        # Here alone R reads the weights as precisions.
        n = len(y)
        return float(np.log(weights).sum() - n * (np.log(2 * np.pi * deviance / n) + 1)) / 2

    def cdf(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        return special.ndtr((y - mu) * np.sqrt(size / dispersion))

    def sample(self, rng: np.random.Generator, mu: Array, size: Array, dispersion: float) -> Array:
        return rng.normal(mu, np.sqrt(dispersion / size))


class Binomial(Family):
    """V = mu (1 - mu)."""

    name = "binomial"
    default_link = natural_link = "logit"
    bounds = (0.0, 1.0)
    estimates_dispersion = False
    has_likelihood = discrete = True

    def variance(self, mu: Array) -> Array:
        return mu * (1 - mu)

    def variance_slope(self, mu: Array) -> Array:
        return 1 - 2 * mu

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        return 2 * (_y_log_ratio(y, mu) + _y_log_ratio(1 - y, 1 - mu))

    def start(self, y: Array, weights: Array) -> Array:
        return (weights * y + 0.5) / (weights + 1)

    def local(self, y: Array, eta: Array, link: Link, observed: bool = False) -> Local:
        # Successes and failures are treated alike, so that neither tail is rounded away.
        mu, rest, failed = link.inverse(eta), link.complement(eta), 1 - y
        if link.name == self.natural_link:
            score, weight = y * rest - failed * mu, mu * rest
        else:
            mu = np.where((mu < 0) | (rest < 0), np.nan, np.maximum(mu, 1e-300))
            rest = np.maximum(rest, 1e-300)
            slope = link.slope(eta)
            up, down = slope / mu, slope / rest
            score, weight = y * up - failed * down, up * down
            if observed:
                weight = y * up**2 + failed * down**2
                weight -= (y / mu - failed / rest) * link.curvature(eta)
        return Local(2 * (_y_log_ratio(y, mu) + _y_log_ratio(failed, rest)), score, weight)

    def log_density(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        hits, misses = size * y, size * (1 - y)
        ways = -special.betaln(hits + 1, misses + 1) - np.log1p(size)
        return ways + special.xlogy(hits, mu) + special.xlog1py(misses, -mu)

    def cdf(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        hits = np.round(y * size)
        return np.where(hits < 0, 0, special.bdtr(hits, np.round(size).astype(int), mu))

    def sample(self, rng: np.random.Generator, mu: Array, size: Array, dispersion: float) -> Array:
        trials = np.round(size)
        if not np.allclose(size, trials):
            raise ModelError("simulating a binomial response needs whole numbers of trials")
        return rng.binomial(trials.astype(int), mu) / trials


class Poisson(Family):
    """V = mu."""

    name = "poisson"
    default_link = natural_link = "log"
    bounds = (0.0, np.inf)
    estimates_dispersion = False
    has_likelihood = discrete = True

    def variance(self, mu: Array) -> Array:
        return mu

    def variance_slope(self, mu: Array) -> Array:
        return np.ones_like(mu)

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        return 2 * (_y_log_ratio(y, mu) - (y - mu))

    def start(self, y: Array, weights: Array) -> Array:
        # log(y + 1/2) is nearly unbiased, but a half would swamp a response in small units.
        return y + 0.5 * min(1.0, y[y.argmax()] or 1.0)

    def log_density(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        count, mean = size * y, size * mu
        return _y_log(count, mean) - mean - _log_factorial(count)

    def cdf(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        return np.where(y < 0, 0, special.pdtr(np.round(y * size), mu * size))

    def sample(self, rng: np.random.Generator, mu: Array, size: Array, dispersion: float) -> Array:
        return rng.poisson(mu * size) / size


def log_ways(y: Array, theta: Array | float) -> Array:
    """log(Gamma(y + theta) / (Gamma(theta) y!)), to full precision even for y in the millions."""
    direct = -special.betaln(theta, y + 1) - np.log(theta + y)
    is_large = (y > 1e4) & (theta < y)
    if not is_large.any():
        return direct
    # Stirling's series for the two large gamma functions, with their leading terms cancelled.
    low, high = y + 1.0, y + theta
    ratio = (low - 0.5) * np.log1p((theta - 1) / low) + (theta - 1) * (np.log(high) - 1)
    stirling = ratio + (1 / high - 1 / low) / 12 - special.gammaln(theta)
    return np.where(is_large, stirling, direct)


@documented
class NegativeBinomial(Poisson):
    """V = mu + mu^2 / theta.

    :param theta: By default it is estimated by maximum likelihood.

    >>> glmlib.NegativeBinomial(2).variance(4 * one).tolist()
    [12.0]
    """

    name = "negative_binomial"
    natural_link = ""

    def __init__(self, theta: float | None = None) -> None:
        if theta is not None and not 0 < theta < np.inf:
            raise ModelError(f"theta must be positive and finite, not {theta}")
        self.theta = np.nan if theta is None else theta

    def variance(self, mu: Array) -> Array:
        return mu + mu**2 / self.theta

    def variance_slope(self, mu: Array) -> Array:
        return 1 + 2 * mu / self.theta

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        # Arranged so that nothing of the size of y cancels, since y may be in the millions.
        theta, gap = self.theta, y - mu
        excess = np.where(y == 0, 0, theta * gap / np.where(y == 0, 1, mu * (y + theta)))
        return 2 * (y * np.log1p(excess) - theta * np.log1p(gap / (mu + theta)))

    def log_density(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        y, mu, theta = y * size, mu * size, self.theta * size
        odds = np.divide(theta, mu, out=np.zeros(np.broadcast(y, mu).shape), where=y > 0)
        return log_ways(y, theta) - theta * np.log1p(mu / theta) - y * np.log1p(odds)

    def cdf(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        chance = self.theta / (self.theta + mu)
        return np.where(y < 0, 0, special.betainc(self.theta * size, y * size + 1, chance))

    def sample(self, rng: np.random.Generator, mu: Array, size: Array, dispersion: float) -> Array:
        return rng.poisson(rng.gamma(self.theta * size, mu / self.theta)) / size


class Gamma(Family):
    """V = mu^2."""

    name = "gamma"
    default_link = "inverse"
    bounds = (0.0, np.inf)
    attains_bounds = False
    has_likelihood = True

    def variance(self, mu: Array) -> Array:
        return mu**2

    def variance_slope(self, mu: Array) -> Array:
        return 2 * mu

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        return 2 * ((y - mu) / mu - np.log(y / mu))

    def log_density(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        shape = size / dispersion
        return shape * (np.log(shape * y / mu) - y / mu) - np.log(y) - special.gammaln(shape)

    def cdf(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        return special.gammainc(size / dispersion, size * y / (dispersion * mu))

    def sample(self, rng: np.random.Generator, mu: Array, size: Array, dispersion: float) -> Array:
        return rng.gamma(size / dispersion, mu * dispersion / size)


class InverseGaussian(Family):
    """V = mu^3."""

    name = "inverse_gaussian"
    default_link = "inverse_square"
    bounds = (0.0, np.inf)
    attains_bounds = False
    has_likelihood = True

    def variance(self, mu: Array) -> Array:
        return mu**3

    def variance_slope(self, mu: Array) -> Array:
        return 3 * mu**2

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        return (y / mu - 1) ** 2 / y

    def log_density(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        shape = size / dispersion
        return (np.log(shape / (2 * np.pi * y**3)) - shape * self.unit_deviance(y, mu)) / 2

    def cdf(self, y: Array, mu: Array, size: Array, dispersion: float) -> Array:
        shape = size / dispersion
        root = np.sqrt(shape / y)
        far = np.exp(2 * shape / mu + special.log_ndtr(-root * (y / mu + 1)))
        return special.ndtr(root * (y / mu - 1)) + far

    def sample(self, rng: np.random.Generator, mu: Array, size: Array, dispersion: float) -> Array:
        return rng.wald(mu, size / dispersion)


class _Overdispersed(Family):
    """Keeps a family's mean and variance, and gives up its distribution."""

    estimates_dispersion = True
    has_likelihood = False
    log_density = Family.log_density
    cdf = Family.cdf
    sample = Family.sample


class QuasiPoisson(_Overdispersed, Poisson):
    name = "quasipoisson"


class QuasiBinomial(_Overdispersed, Binomial):
    name = "quasibinomial"


def _of_mu(text: str) -> Callable[[Array], Array]:
    expression = Expression(text, [], ["mu"])

    def at(mu: Array) -> Array:
        return np.broadcast_to(expression.numbers({"mu": mu.ravel()}), mu.size).reshape(mu.shape)

    return at


@documented
class Quasi(Family):
    """Quasi-likelihood for any variance function.

    :param variance: A function of the mean, or an expression in `mu` such as "mu^1.5".
    :param bounds: The range of the mean.

    >>> glmlib.Quasi("mu^1.5").unit_deviance(4 * one, one).round(9).tolist()
    [4.0]
    """

    name = "quasi"

    def __init__(
        self, variance: Callable[[Array], Array] | str, bounds: tuple[float, float] = (0.0, np.inf)
    ) -> None:
        self._variance = _of_mu(variance) if isinstance(variance, str) else variance
        self.bounds = bounds
        self.default_link = {(0.0, np.inf): "log", (0.0, 1.0): "logit"}.get(bounds, "identity")

    def variance(self, mu: Array) -> Array:
        return self._variance(mu) * np.ones_like(mu)

    def start(self, y: Array, weights: Array) -> Array:
        return 0.9 * y + 0.1 * y.mean()

    def unit_deviance(self, y: Array, mu: Array) -> Array:
        # The integral can diverge for a response on a bound, so it stops just short. Tanh-sinh
        # nodes crowd the ends, where the integrand is steep.
        low, high = self.bounds
        margin = 1e-12 * min(high - low, np.abs(y).max() or 1.0)
        end = np.clip(y, low + margin, high - margin)
        total = np.zeros_like(mu)
        for node in np.arange(-52, 53) / 16:
            stretch = np.pi * np.sinh(node)
            share = special.expit(stretch)
            t = end + share * (mu - end)
            mass = np.pi * np.cosh(node) * share * special.expit(-stretch) / 16
            total += mass * (t - y) / self.variance(t)
        return 2 * (mu - end) * total


FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Gaussian(),
        Binomial(),
        Poisson(),
        Gamma(),
        InverseGaussian(),
        NegativeBinomial(),
        QuasiPoisson(),
        QuasiBinomial(),
    )
}


def as_family(family: str | Family) -> Family:
    return family if isinstance(family, Family) else choose("family", family, FAMILIES)

"""Plots of estimates and of likelihoods."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from glmlib.catalogue.documenting import documented
from glmlib.foundation.distributions import critical_value
from glmlib.inference.intervals import confint
from glmlib.inference.normal import BoxCox
from glmlib.inference.profile import Profile
from glmlib.models.contract.estimate import Estimate, Fitted, estimate_of
from glmlib.plots import style


def limits_of(fit: Estimate) -> str:
    kind = "clustered " if fit.covariance.clusters else ("robust " if fit.errors.is_robust else "")
    return f"{kind}95% interval"


@documented
def intervals(
    table: pd.DataFrame,
    ax: Axes | None = None,
    reference: float | None = None,
    log: bool = False,
    *,
    absent: str = "aliased",
) -> Axes:
    """A row for each estimate, with a bar for its interval.

    :param table: A frame of `estimate`, `low` and `high`.
    :param reference: A value at which to draw a line.
    :param log: Use a logarithmic axis.
    :param absent: What to write where an estimate is NaN.

    >>> ax = glmlib.plots.intervals(glmlib.effects(fit), reference=0)
    """
    ax, places = style.axes(ax), np.arange(len(table))
    estimate = table["estimate"].to_numpy(float)
    ax.hlines(places, table["low"], table["high"], color=style.BLUE, lw=1.8)
    ax.plot(estimate, places, "o", color=style.BLUE, ms=5)
    for place in places[~np.isfinite(estimate)]:
        word = absent if np.isnan(estimate[place]) else "infinite"
        ax.text(
            0.5,
            place,
            word,
            transform=ax.get_yaxis_transform(),
            ha="center",
            va="center",
            color=style.RED,
        )
    if reference is not None:
        style.rule(ax, x=reference)
    if log:
        style.log_scale(ax, "x")
    names = [", ".join(map(str, own)) if isinstance(own, tuple) else own for own in table.index]
    style.name_ticks(ax.yaxis, names)
    ax.set_ylim(len(table) - 0.4, -0.6)
    return style.titled(ax, "Estimate", "")


@documented
def coefficients(
    fit: Fitted,
    ax: Axes | None = None,
    names: Sequence[str] | None = None,
    exponentiate: bool = False,
) -> Axes:
    """Estimates with 95% Wald intervals.

    :param names: The coefficients to show. The default is all but the intercept.

    >>> ax = glmlib.plots.coefficients(logistic, exponentiate=True)
    """
    fit = estimate_of(fit)
    table = confint(fit, 0.95, "wald", None).assign(estimate=fit.coef).set_axis(fit.labels)
    if names is not None:
        table = table.iloc[[fit.position(name) for name in names]]
    elif len(table) > 1:
        table = table[[c.role != "intercept" or bool(c.equation) for c in fit.model.coefficients]]
    if exponentiate:
        table = np.exp(table.where(np.isfinite(table["estimate"]), np.inf, axis=0))
    ax = intervals(table, ax, float(exponentiate), exponentiate)
    return style.titled(
        ax, f"{'Ratio' if exponentiate else 'Coefficient'}, with {limits_of(fit)}", ""
    )


@documented
def profile(fit: Fitted, name: str, ax: Axes | None = None, exponentiate: bool = False) -> Axes:
    """The profile log-likelihood beside the parabola that a Wald interval takes it to be.

    :param name: The coefficient.

    >>> ax = glmlib.plots.profile(logistic, "dose")
    """
    fit = estimate_of(fit)
    ax, position = style.axes(ax), fit.position(name)
    fit = fit.for_comparison()
    root, se = Profile(fit, position), fit.se.iloc[position]
    if not np.isfinite(se):
        raise fit.model.cannot(f"plot the profile of {name}, which has no finite estimate")
    critical = critical_value(0.95, fit.interval_df)
    ends = [
        way
        * np.clip(
            way * (root.limit(way, 1.4 * critical) - root.estimate), 1.4 * critical * se, 9 * se
        )
        for way in (-1, 1)
    ]
    values = root.estimate + np.linspace(ends[0], ends[1], 60)
    shown = np.exp(values) if exponentiate else values
    lines = ax.plot(shown, [-(root(value) ** 2) / 2 for value in values], color=style.BLUE)
    lines += ax.plot(shown, -(((values - root.estimate) / se) ** 2) / 2, "--", color=style.RED)
    style.rule(ax, y=-(critical**2) / 2)
    ax.set_ylim(-(critical**2), 0.25)
    ax.legend(lines, ["Profile", "Quadratic (Wald)"], loc="lower center")
    return style.titled(ax, fit.labels[position], "Log-likelihood less its maximum")


@documented
def contours(fit: Fitted, names: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """Likelihood regions for two coefficients, with the 95% Wald ellipse.

    :param names: The two coefficients, if the model has more.

    >>> ax = glmlib.plots.contours(logistic)
    """
    fit = estimate_of(fit)
    ax, places = style.axes(ax), [0, 1] if names is None else list(map(fit.position, names))
    fit = fit.for_comparison()
    if (
        len(fit.coef) < 2
        or not fit.traits.can_profile
        or not np.isfinite(fit.se.iloc[places]).all()
    ):
        raise fit.model.cannot("plot contours, which need two finite coefficients")
    # A polar grid in units of the Wald ellipse follows even a long thin ridge.
    radii, angles = np.linspace(0, 5.5, 14), np.linspace(0, 2 * np.pi, 49)
    circle = np.linalg.cholesky(fit.cov.to_numpy()[np.ix_(places, places)]) @ [
        np.cos(angles),
        np.sin(angles),
    ]
    centre = fit.solution.params[places]
    x, y = centre[:, None, None] + circle[:, None, :] * radii[:, None]
    held = (dict(zip(places, spot, strict=True)) for spot in zip(x.flat, y.flat, strict=True))
    rise = [
        fit.model.solve(fit.solution.params, spot).objective - fit.solution.objective
        for spot in held
    ]
    roots = np.sqrt(np.maximum(rise, 0) / fit.deviance_scale).reshape(x.shape)
    levels = {
        float(np.sqrt(-2 * np.log(1 - share))): f"{share:.0%}" for share in (0.5, 0.8, 0.95, 0.99)
    }
    drawn = ax.contour(x, y, roots, list(levels), colors=style.BLUE, linewidths=1.2)
    (ellipse,) = ax.plot(
        *(centre[:, None] + list(levels)[2] * circle), "--", color=style.RED, lw=1.2
    )
    ax.plot(*centre, "+", color=style.INK)
    keys = [f"Likelihood: {', '.join(levels.values())}", "Wald: 95%"]
    style.legend(ax, [drawn.legend_elements()[0][0], ellipse], keys)
    outline = np.vstack([ellipse.get_xydata(), *(path.vertices for path in drawn.get_paths())])
    low, high = outline.min(axis=0), outline.max(axis=0)
    across, up = np.column_stack([low, high]) + np.outer(high - low, [-0.05, 0.05])
    ax.set(xlim=tuple(across), ylim=tuple(up))
    return style.titled(ax, *(fit.labels[place] for place in places))


@documented
def box_cox(found: BoxCox, ax: Axes | None = None) -> Axes:
    """The profile from `glmlib.box_cox`, with its interval shaded.

    :param found: What `glmlib.box_cox` gave.

    >>> ax = glmlib.plots.box_cox(glmlib.box_cox(fit))
    """
    ax = style.axes(ax)
    ax.plot(found.profile.index, found.profile, color=style.BLUE)
    ax.axvspan(
        *np.clip([found.low, found.high], *ax.get_xlim()), color=style.BLUE, alpha=0.12, lw=0
    )
    style.rule(ax, x=found.power)
    return style.titled(ax, "Power of the response (0 is the logarithm)", "Profile log-likelihood")


@documented
def simulated_deviance(fit: Fitted, deviances: Sequence[float], ax: Axes | None = None) -> Axes:
    """Deviances from `glmlib.bootstrap`, against chi-squared and the deviance observed.

    :param deviances: Those of the simulated refits.

    >>> ax = glmlib.plots.simulated_deviance(counts, glmlib.bootstrap(counts, 99, 1).deviance)
    """
    fit = estimate_of(fit)
    from scipy.special import gammaln

    ax, values = style.axes(ax), pd.Series(deviances).dropna()
    bars = ax.stairs(
        *np.histogram(values, 30, density=True), fill=True, color=style.BLUE, alpha=0.45
    )
    half = fit.df_resid / 2
    reach = 7 * np.sqrt(half)
    grid = np.linspace(
        max(min(values.min(), 2 * half - reach), 0.05), max(values.max(), 2 * half + reach), 200
    )
    (curve,) = ax.plot(
        grid,
        np.exp((half - 1) * np.log(grid / 2) - grid / 2 - gammaln(half)) / 2,
        "--",
        color=style.INK,
    )
    line = ax.axvline(fit.deviance, color=style.RED)
    style.legend(ax, [bars, curve, line], ["Simulated", f"χ² on {fit.df_resid:g} df", "Observed"])
    return style.titled(ax, "Deviance", "Density")


@documented
def subsets(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The criterion of each model from `glmlib.all_subsets`, by its size, with the best named.

    :param table: What `glmlib.all_subsets` gave.

    >>> ax = glmlib.plots.subsets(glmlib.all_subsets(fit))
    """
    ax, criterion = style.axes(ax), table.attrs.get("criterion", "aic")
    size, value = table["n_params"].to_numpy(float), table[criterion].to_numpy(float)
    style.scatter(ax, size, value)
    style.name_points(ax, size[:1], value[:1], list(table["terms"][:1]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return style.titled(ax, "Number of parameters", criterion.upper().replace("CC", "Cc"))

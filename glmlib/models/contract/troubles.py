"""What makes a fit other than an ordinary maximum: data, worded once for warnings and reports."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from glmlib.design.coefficients import Coefficient
from glmlib.errors import ConvergenceWarning, GlmlibWarning, SeparationWarning, listing
from glmlib.models.contract.capabilities import AsGlm, RandomTerms
from glmlib.text.formatting import plural, sentence

if TYPE_CHECKING:
    from glmlib.models.contract.estimate import Estimate
    from glmlib.models.contract.model import Model

#: With fewer, a clustered covariance is known to be too small (Cameron and Miller 2015).
FEW_CLUSTERS = 30


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    #: Whether the reader should act on it.
    concern: bool = True

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Flag:
    """An option that is switched on."""

    name: str


Part = str | Flag | tuple[Coefficient, ...]


@dataclass(frozen=True)
class Trouble:
    topic: str
    #: Words, among which stand the coefficients and the options that they are about.
    parts: tuple[Part, ...]
    #: None for what R passes over in silence.
    category: type[GlmlibWarning] | None = ConvergenceWarning

    @property
    def message(self) -> str:
        """For a programmer, who knows coefficients by name."""
        return "".join(_worded(part, for_report=False) for part in self.parts)

    @property
    def sentence(self) -> str:
        """For a report's reader, who knows them by label."""
        return sentence("".join(_worded(part, for_report=True) for part in self.parts))


def _worded(part: Part, for_report: bool) -> str:
    if isinstance(part, str):
        return part
    if isinstance(part, Flag):
        return f"the {part.name} option" if for_report else f"{part.name}=True"
    return listing(f"“{c.label}”" if for_report else c.name for c in part)


def named(model: Model, positions: Iterable[int]) -> tuple[Coefficient, ...]:
    """An unlisted parameter is named only when it is alone."""
    parameters, listed = model.parameters, model.coefficients
    found = tuple(parameters[j] for j in positions)
    return tuple(c for c in found if c in listed) or found


def troubles_of(fit: Estimate) -> Iterator[Trouble]:
    model, solution = fit.model, fit.solution
    own = model.troubles(solution)
    yield from own
    topics = {trouble.topic for trouble in own}  # The model's own words stand in for these.
    if solution.free_space is not None and "separation" not in topics:
        cure = ". For finite estimates use Firth's bias reduction, ", Flag("firth")
        words: tuple[Part, ...] = (
            "the data are separated, so there is no finite estimate of ",
            named(model, solution.infinite),
            "; the other estimates are at their limits",
            *(cure if isinstance(model, AsGlm) and model.offers_firth() else ()),
        )
        yield Trouble("separation", words, SeparationWarning)
    if not solution.converged:
        failure = f"the fit did not converge in {solution.iterations} iterations"
        yield Trouble("convergence", (f"{failure}, so its estimates are not to be trusted",))
    if solution.boundary:
        means = plural(solution.boundary, "fitted mean is", "fitted means are")
        note = f"{means} on the edge of the range"
        if isinstance(model, RandomTerms):
            note = model.boundary_note(solution)
        edge = (
            f"the maximum lies on the boundary of the parameter space ({note})"
            ", so standard errors and Wald tests are only a rough guide"
        )
        yield Trouble("boundary", (edge,))
    if solution.aliased and "aliasing" not in topics:
        some = plural(len(solution.aliased), "coefficient is", "coefficients are")
        aliased = named(model, solution.aliased)
        ending = f" from the earlier terms, so {some} aliased and not estimated"
        yield Trouble("aliasing", ("the data cannot tell ", aliased, ending), None)
    if not fit.errors.is_default:
        yield from _of_covariance(fit)


def _of_covariance(fit: Estimate) -> Iterator[Trouble]:
    found = fit.covariance
    for name, count in found.clusters.items():
        if count < FEW_CLUSTERS:
            few = (
                f"there are only {count} clusters of {name}; with so few, under about "
                f"{FEW_CLUSTERS}, clustered errors tend to be too small and intervals too narrow"
            )
            yield Trouble("few clusters", (few,), GlmlibWarning)
    if lost := named(fit.model, found.negative_variances):
        words = "clustering in several ways gives a negative variance, so no error, for ", lost
        yield Trouble("clustering", words, GlmlibWarning)

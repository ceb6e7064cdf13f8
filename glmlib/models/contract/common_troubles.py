"""The troubles that any fit can have."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from glmlib.design.coefficients import Coefficient
from glmlib.engine.solution import Solution
from glmlib.errors import GlmlibWarning, SeparationWarning
from glmlib.models.contract.capabilities import AsGlm, RandomTerms
from glmlib.models.contract.covariance import Covariance
from glmlib.models.contract.model import Model
from glmlib.models.contract.troubles import Flag, Part, Trouble
from glmlib.text.formatting import plural

#: With fewer, a clustered covariance is known to be too small (Cameron and Miller 2015).
FEW_CLUSTERS = 30


def named(model: Model, positions: Iterable[int]) -> tuple[Coefficient, ...]:
    """An unlisted parameter is named only when it is alone."""
    parameters, listed = model.parameters, model.coefficients
    found = tuple(parameters[j] for j in positions)
    return tuple(c for c in found if c in listed) or found


def troubles_of(model: Model, solution: Solution) -> Iterator[Trouble]:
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


def troubles_of_errors(model: Model, found: Covariance, is_corrected: bool) -> Iterator[Trouble]:
    for name, count in found.clusters.items():
        if count < FEW_CLUSTERS and not is_corrected:
            few = (
                f"there are only {count} clusters of {name}; with so few, under about "
                f"{FEW_CLUSTERS}, clustered errors tend to be too small and intervals too narrow"
            )
            few += '; vcov="HC3" corrects for that' if model.traits.has_cluster_df else ""
            yield Trouble("few clusters", (few,), GlmlibWarning)
    if lost := named(model, found.negative_variances):
        words = "clustering in several ways gives a negative variance, so no error, for ", lost
        yield Trouble("clustering", words, GlmlibWarning)

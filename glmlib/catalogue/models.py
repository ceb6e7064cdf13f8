"""The kinds of model. An entry here gives one a `type:`, a `--type`, a report and an audit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from glmlib.catalogue import options as o
from glmlib.catalogue.declarations import Option, choice
from glmlib.errors import ModelError, choose, listing


@dataclass(frozen=True)
class Kind:
    """Code goes by name, so that checking an analysis file loads none of it."""

    #: "module:callable", which makes a `Model` from a `Design` and the kind's own options.
    builder: str
    own: tuple[Option, ...] = ()
    #: The class in `fits` that users get.
    fit_class: str = "Fit"
    #: "module:callable", which reads its formula.
    dialect: str = "glmlib.design.dialects:plain"
    #: Any of the shared options that it cannot use, with what to say.
    refuses: Mapping[str, str] = field(default_factory=dict)

    @property
    def options(self) -> dict[str, Option]:
        every = (*self.own, *o.OF_ROWS, *o.OF_ERRORS)
        return {option.name: option for option in every if option.name not in self.refuses}


_MODELS, _DIALECT = "glmlib.models.", "glmlib.design.dialects:"
_MEAN = (o.FAMILY, o.LINK)
_TO_PROBABILITY = ("logit", "probit", "cloglog", "cauchit")
_TWO_PARTS = (
    o.FAMILY.but("poisson", "The counts' distribution.", choice("poisson", "negative_binomial")),
    o.LINK.but("logit", "The zero part's link.", choice(*_TO_PROBABILITY)),
)

KINDS = {
    "glm": Kind(
        _MODELS + "groups.absorbed:glm_model",
        (*_MEAN, o.FIRTH, o.MAX_ITER),
        "GlmFit",
        _DIALECT + "absorbing",
    ),
    "lm": Kind(
        _MODELS + "groups.absorbed:linear_model",
        (o.COVARIANCE,),
        "LinearFit",
        _DIALECT + "absorbing",
    ),
    "nonlinear": Kind(
        _MODELS + "means.nonlinear:Nonlinear",
        (
            o.START,
            o.FAMILY,
            o.LINK.but("identity", "The function of the mean that the curve gives."),
            o.FIXED,
            o.MAX_ITER.but(500),
        ),
        "GlmFit",
        _MODELS + "means.nonlinear:read_curve",
        {"offset": "write it into the curve"},
    ),
    "gam": Kind(_MODELS + "means.additive:Additive.of", _MEAN, "AdditiveFit"),
    "censored": Kind(
        _MODELS + "survival.location_scale:LocationScale",
        (o.EVENT, o.DISTRIBUTION),
        "LocationScaleFit",
        _DIALECT + "survival",
    ),
    "location_scale": Kind(
        _MODELS + "survival.location_scale:LocationScale",
        (o.DISTRIBUTION.but("gumbel"),),
        "LocationScaleFit",
        _DIALECT + "survival",
    ),
    "ordinal": Kind(
        _MODELS + "categories.ordinal:Ordinal",
        (
            o.LINK.but(
                "logit", "That of the cumulative probabilities.", choice(*_TO_PROBABILITY, "loglog")
            ),
        ),
        "CategoricalFit",
    ),
    "multinomial": Kind(
        _MODELS + "categories.multinomial:Multinomial",
        fit_class="CategoricalFit",
        refuses={"offset": "each of its logits would need one of its own"},
    ),
    "bivariate": Kind(
        _MODELS + "categories.bivariate:Bivariate",
        (o.ASSOCIATION, o.EXCHANGEABLE),
        "CategoricalFit",
        _MODELS + "categories.bivariate:read_margins",
    ),
    "mixed": Kind(
        _MODELS + "groups.mixed:mixed_model",
        (o.REML, *_MEAN, o.N_QUADRATURE),
        "MixedFit",
        _DIALECT + "mixed",
    ),
    "zero_inflated": Kind(
        _MODELS + "counts.zeros:ZeroInflated", _TWO_PARTS, "TwoPartFit", _DIALECT + "two_parts"
    ),
    "hurdle": Kind(
        _MODELS + "counts.zeros:Hurdle", _TWO_PARTS, "TwoPartFit", _DIALECT + "two_parts"
    ),
    "cox": Kind(_MODELS + "survival.cox:Cox", (o.TIES,), "CoxFit", _DIALECT + "survival"),
    "conditional_logistic": Kind(
        _MODELS + "survival.conditional:ConditionalLogistic", dialect=_DIALECT + "survival"
    ),
    "gee": Kind(_MODELS + "groups.gee:Gee", (*_MEAN, o.GROUPS, o.CORRELATION, o.WAVES), "GeeFit"),
}


def every_option() -> dict[str, Option]:
    """Each as the first kind that takes it has it."""
    found: dict[str, Option] = {}
    for kind in KINDS.values():
        found |= {name: option for name, option in kind.options.items() if name not in found}
    return found


def takers(option: str) -> list[str]:
    return [name for name, kind in KINDS.items() if option in kind.options]


def scope_of(option: Option) -> str:
    """A sentence on the kinds that take it, unless all do."""
    having = takers(option.name)
    lacking = [name for name in KINDS if name not in having]
    if len(lacking) < len(KINDS) / 3:
        return f"Not for {listing(lacking)}." if lacking else ""
    return f"For {listing(having, len(KINDS))}."


def refusal(kind: str, option: str, spelt: str) -> str | None:
    """Why a kind does not take an option, if it does not. `spelt` is as the user wrote it."""
    if option in KINDS[kind].options:
        return None
    opening = f"{spelt} is not for a model of type {kind}"
    if reason := KINDS[kind].refuses.get(option):
        return f"{opening}: {reason}"
    return f"{opening}, but for {listing(takers(option))}"


def settled(kind: str, given: Mapping[str, object]) -> dict[str, object]:
    """Every option of a kind: checked if it was given, and else its default."""
    options = choose("type of model", kind, KINDS).options
    for name in given.keys() - options.keys():
        raise ModelError(refusal(kind, name, name))
    return {name: option.checked(given.get(name)) for name, option in options.items()}

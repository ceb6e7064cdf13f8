"""How R would fit a model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from glmlib.families import FAMILIES, Family
from glmlib.language.r_text import NotInR
from glmlib.links import LINKS, Link

_FAMILIES = {"gamma": "Gamma", "inverse_gaussian": "inverse.gaussian"}
_LINKS = {"inverse_square": "1/mu^2"}


@dataclass(frozen=True)
class ArgumentsInR:
    """What a model was given, already in R's spelling."""

    response: str
    terms: str
    #: The options that settle its rows, such as weights, and its own that name columns.
    rows: dict[str, str]
    own: dict[str, str]

    @property
    def formula(self) -> str:
        return f"{self.response} ~ {self.terms}"

    def with_offset_as_term(self) -> ArgumentsInR:
        """For a function that has no such argument."""
        rows = dict(self.rows)
        term = f" + offset({rows.pop('offset')})" if "offset" in rows else ""
        return replace(self, terms=self.terms + term, rows=rows)


@dataclass(frozen=True)
class RCall:
    function: str
    formula: str
    #: Those after the formula and the data.
    arguments: Mapping[str, str] = field(default_factory=dict)
    packages: tuple[str, ...] = ()
    #: How R's output differs from ours.
    remark: str = ""
    #: The call that prints the result, with {} for its name.
    summary: str = "summary({})"
    #: Values that the formula names, beside the data's columns.
    constants: Mapping[str, str] = field(default_factory=dict)
    #: The columns by which the rows must first be sorted.
    order: str = ""
    #: What picks the rows, for a function that must not see the others or their levels.
    only: str = ""


def numbers(values: Iterable[float], digits: int = 4) -> str:
    listed = [f"{value:.{digits}g}" for value in values]
    return listed[0] if len(listed) == 1 else f"c({', '.join(listed)})"


def link_in_r(link: Link) -> str:
    if link.name in LINKS and link.name != "loglog":
        return f'"{_LINKS.get(link.name, link.name)}"'
    if getattr(link, "exponent", 0) > 0:
        return f"power({getattr(link, 'exponent', 0):.15g})"
    raise NotInR(f"the {link.name} link")


def family_in_r(family: Family, link: Link) -> str:
    if family.name not in FAMILIES:
        raise NotInR("a variance function of one's own")
    chosen = [] if link.name == family.default_link else [f"link = {link_in_r(link)}"]
    if family.name == "negative_binomial":
        theta = f"{getattr(family, 'theta', 0):.15g}"
        return f"MASS::negative.binomial({', '.join([theta, *chosen])})"
    name = _FAMILIES.get(family.name, family.name)
    return f"{name}({''.join(chosen)})"

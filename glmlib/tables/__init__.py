"""Contingency tables: measures of association with intervals, tests, and exact inference.

A table is a two-way array or DataFrame of counts. In a 2 by 2 table the rows are the groups and
the first column is the event.
"""

from glmlib.tables.association import (
    concentration,
    gamma,
    pairs,
    somers_d,
    tau_b,
    uncertainty,
)
from glmlib.tables.counts import crosstab
from glmlib.tables.exact import conditional_odds_ratio, exact_distribution, exact_test
from glmlib.tables.independence import (
    expected,
    given_proportions,
    independence,
    linear_trend,
    partition,
    residuals,
    three_way,
)
from glmlib.tables.risks import (
    local_odds_ratios,
    odds_ratio,
    reference_odds_ratios,
    relative_risk,
    risk_difference,
    risks,
)

__all__ = [
    "concentration",
    "conditional_odds_ratio",
    "crosstab",
    "exact_distribution",
    "exact_test",
    "expected",
    "gamma",
    "given_proportions",
    "independence",
    "linear_trend",
    "local_odds_ratios",
    "odds_ratio",
    "pairs",
    "partition",
    "reference_odds_ratios",
    "relative_risk",
    "residuals",
    "risk_difference",
    "risks",
    "somers_d",
    "tau_b",
    "three_way",
    "uncertainty",
]

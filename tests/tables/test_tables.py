import numpy as np
import pytest
from scipy import stats

from glmlib import GlmlibError, tables
from tests.oracle import R, agree

COUNTS = np.reshape([7, 2, 4, 3, 6, 2, 1, 5, 8, 2, 0, 4], (3, 4), order="F")
TWO = np.array([[12, 7], [5, 14]])
CUBE = np.reshape([11, 7, 5, 13, 9, 4, 8, 15, 6, 10, 3, 12], (2, 2, 3), order="F")


def test_against_r():
    r = R["tables"]
    agree(tables.independence(COUNTS).statistic, r["pearson"])
    agree(tables.residuals(COUNTS), r["adjusted"])
    agree(tables.tau_b(COUNTS).estimate, r["tau_b"])
    agree(tables.exact_test(COUNTS).p_value, r["exact"])
    agree(
        [tables.exact_test(TWO, side).p_value for side in ("two-sided", "greater", "less")],
        r["two"],
    )
    agree(tables.risks(TWO).iloc[0][["low", "high"]], r["wilson"])
    agree(tables.three_way(CUBE).deviance, r["three_way"])


def test_against_scipy():
    agree(tables.somers_d(COUNTS).estimate, stats.somersd(COUNTS).statistic)
    risk = tables.relative_risk(TWO)
    agree(
        [risk.low, risk.high], stats.contingency.relative_risk(12, 19, 5, 19).confidence_interval()
    )
    for power in (2 / 3, 0, 2):
        agree(
            tables.independence(COUNTS, power).statistic,
            stats.chi2_contingency(COUNTS, lambda_=power)[0],
        )
    for power in (-0.5, -1, -2):
        agree(
            tables.given_proportions([9, 5, 4], statistic=power).statistic,
            stats.power_divergence([9, 5, 4], lambda_=power)[0],
        )


def test_identities():
    agree(tables.partition(COUNTS).statistic.sum(), tables.independence(COUNTS, "g2").statistic)
    odds, gamma = tables.odds_ratio(TWO), tables.gamma(TWO)  # In a 2 by 2 table gamma is Yule's Q.
    agree(
        [gamma.estimate, gamma.se],
        [(odds.estimate - 1) / (odds.estimate + 1), (1 - gamma.estimate**2) * odds.se / 2],
    )
    agree(tables.somers_d(TWO).se, tables.risk_difference(TWO).se)
    pearson, n = tables.independence(TWO).statistic, TWO.sum()
    agree(tables.concentration(TWO).estimate, pearson / n)
    agree(tables.linear_trend(TWO).statistic, pearson * (n - 1) / n)
    entropy = stats.entropy(COUNTS.sum(axis=0))
    agree(
        tables.uncertainty(COUNTS).estimate,
        tables.independence(COUNTS, "g2").statistic / (2 * COUNTS.sum() * entropy),
    )
    agree(
        tables.local_odds_ratios(COUNTS + 1).estimate.prod(),
        tables.reference_odds_ratios(COUNTS + 1).estimate.iloc[0],
    )


def test_a_large_exact_test_is_refused_and_can_be_sampled():
    with pytest.raises(GlmlibError, match="simulations="):
        tables.exact_test(np.full((5, 5), 200))
    agree(tables.exact_test(COUNTS, simulations=50_000).p_value, R["tables"]["exact"], atol=0.003)


def test_a_negative_count_is_named():
    with pytest.raises(GlmlibError, match=r"cell \(2, 1\)"):
        tables.gamma([[1, 2], [-1, 3]])

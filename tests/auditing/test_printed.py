from decimal import Decimal

import pytest

from glmlib.auditing.printed import Printed


@pytest.mark.parametrize(
    ("text", "computed", "turning_points", "verdict"),
    [
        ("0.13", 0.125, (), "reproduced"),
        ("0.13", 0.144, (), "last digit"),
        ("0.13", 0.146, (), "failed"),
        ("13", 14, (), "failed"),
        ("0.01", -0.004, (), "failed"),
        ("0.049", 0.0504, (0.05,), "failed"),
        ("0.048", 0.0494, (0.05,), "last digit"),
        ("1.01", 0.999, (1,), "failed"),
    ],
)
def test_a_changed_sign_or_conclusion_is_no_last_digit(text, computed, turning_points, verdict):
    assert Printed.of(text, Decimal(text)).verdict(computed, turning_points) == verdict


def test_a_bound_holds_or_fails():
    bound = Printed.of("<0.001", Decimal("0.001"), "<")
    assert [bound.verdict(p) for p in (1e-9, 0.0011)] == ["reproduced", "failed"]

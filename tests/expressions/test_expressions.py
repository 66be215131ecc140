from fractions import Fraction

import pytest

from faultflow.errors import FaultflowError
from faultflow.expressions import evaluate_number, parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("2 ^ 3 ^ 2", 64),
        ("-2 ^ 2", -4),
        ("2 ^ -1", 0.5),
        ("10 - 3 - 2", 5),
        ("8 / 2 * 4", 16),
        ("0.1 + 0.2", Fraction(3, 10)),
        ("-7 % 3", -1),
        ("!a > 5", True),
        ("a == 3 || a == 1 && false", True),
        ("If(a > 2, 10, 1 / 0)", 10),
        ("max(a, 7, 2)", 7),
        ('"two words" * 2', 8),
    ],
)
def test_value(text, value):
    assert evaluate_number(parse(text), {"a": 3, "two words": 4}) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 +", "found the end"),
        ("a = 1", "=="),
        ("1 / 0", "division by zero"),
        ("sqrt(-1)", "domain"),
        ("9 ^ 9 ^ 9 ^ 9 ^ 9 ^ 9", "too large"),
        ("1e999999999", "out of range"),
        ("(" * 500 + "1" + ")" * 500, "nesting"),
        ("1" + "/1" * 5000, "nesting"),
        ("__import__('os')", "expected"),
        ("sqr(4)", "did you mean 'sqrt'"),
    ],
)
def test_refusal(text, cause):
    with pytest.raises(FaultflowError, match=cause):
        evaluate_number(parse(text))

"""Limits on input and work. docs/limits.md states each of them."""

from faultflow.errors import LimitError

FILE_BYTES = 64 * 2**20
ELEMENTS = 1_000_000
TIME_POINTS = 1_000_000
RESULT_VALUES = 100_000_000
EXPRESSION_CHARACTERS = 100_000
EXPRESSION_DEPTH = 100
DENSITY_TERMS = 1_000
DENSITY_DEGREE = 200
LAW_SHAPE = 1_000_000
LISTED_CUT_SETS = 1_000_000


def require(count: float, limit: float, what: str, remedy: str = "") -> None:
    if count > limit:
        raise LimitError(f"more than {limit:,} {what}, which is the limit" + (f"; {remedy}" if remedy else ""))

"""Limits on input and work. docs/limits.md states each of them."""

from faultflow.errors import LimitError

FILE_BYTES = 64 * 2**20
ELEMENTS = 1_000_000
XML_DEPTH = 200
XML_TAGS = 3_000_000
TIME_POINTS = 1_000_000
RESULT_VALUES = 100_000_000
EXPRESSION_CHARACTERS = 100_000
EXPRESSION_DEPTH = 100
DENSITY_TERMS = 1_000
DENSITY_DEGREE = 200
LAW_SHAPE = 1_000_000
LISTED_CUT_SETS = 1_000_000
MARKOV_WORK = 100_000_000_000
STIFF_CYCLIC_STATES = 50_000
NET_MARKINGS = 500_000
NET_TOKEN_GROWTH = 10_000
NET_INSTANT_MARKINGS = 100_000
NET_CLASSES = 200_000
NET_REGENERATIONS = 3_000
NET_DENSITY_BYTES = 1_000_000_000
RENEWAL_PANELS = 20_000


def require(count: float, limit: float, what: str, remedy: str = "") -> None:
    if count > limit:
        raise LimitError(f"more than {limit:,} {what}, which is the limit" + (f"; {remedy}" if remedy else ""))

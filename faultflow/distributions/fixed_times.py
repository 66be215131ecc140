"""Fixed times as exact numbers, so that three times 1/3 ends at the very instant 1.

A time passes through floating point on its way: in a law, a parameter or a file. The number that
was meant is found again as the short decimal, or the simple fraction, that rounds to it.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

from faultflow.expressions import exact

_SHORT_DIGITS = 12
"""A decimal of so few digits is taken as written: no rounding leaves one by chance."""
_SIMPLE = 10**12
"""The largest product of numerator and denominator. Few floats are so near a fraction by chance."""
_ROUNDING = 2.0**-51
"""The relative error that a few operations in floating point leave."""


@lru_cache(maxsize=4096)
def intended(value: float) -> Fraction:
    """Return the number that a float stands for.

    >>> intended(1 / 3), intended(0.1 + 0.2), intended(0.3333)
    (Fraction(1, 3), Fraction(3, 10), Fraction(3333, 10000))
    """
    simple = _simple(value)
    return exact(value) if simple is None else simple


def is_rounded(value: float) -> bool:
    """True if no short decimal or simple fraction stands for a float, as for the root of 2."""
    return _simple(value) is None


def common_divisor(times: Iterable[float]) -> Fraction:
    """Return the longest time of which each finite one is a multiple; 0 if none is positive."""
    fractions = [intended(time) for time in times if 0 < time < math.inf]
    denominator = math.lcm(*(time.denominator for time in fractions))
    return Fraction(math.gcd(*(int(time * denominator) for time in fractions)), denominator)


def _simple(value: float) -> Fraction | None:
    """Return the short decimal or the simple fraction that rounds to a float, if there is one."""
    written = exact(value)
    short = Fraction(f"{value:.{_SHORT_DIGITS}g}")
    if short == written:
        return short
    largest_denominator = math.isqrt(int(_SIMPLE / abs(written)))
    fraction = written.limit_denominator(min(max(largest_denominator, 1), _SIMPLE))
    for candidate in (short, fraction):
        if abs(candidate - written) <= _ROUNDING * abs(written):
            return candidate
    return None

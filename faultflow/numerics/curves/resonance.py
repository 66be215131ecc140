"""How far the long run is from the mean over all combinations of phases.

That mean is exact unless the frequencies 1 / period have a relation, a sum with whole factors n
that is 0. Each relation adds the product of the n-th Fourier coefficients of the curves (Weyl,
1916). Relative to a curve's mean, such a coefficient is at most 1, and at most swing / (2 pi n).
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from faultflow.numerics.schedules import SAME_RATIO, ratio_of

_FACTORS = range(-3, 4)
"""The factors with which two relations are added. Larger ones give far smaller coefficients."""
_HARMONICS = np.arange(1.0, 10_001)

Relation = tuple[int, ...]


class Wave(NamedTuple):
    """The curves that have one period and keep one rhythm."""

    period: float
    rhythm: int
    swing: float
    """Their total variation over a period, relative to their mean."""
    mean: float
    """A bound on the sum of their means."""


def of_pairs(waves: Sequence[Wave]) -> float:
    """Return a bound on the relative error from relations between two periods.

    Two periods in the ratio p : q have a covariance of at most V V' / (12 p q), where V is the
    total variation of each curve over its period.
    """
    total = 0.0
    for one, other in combinations(waves, 2):
        if one.rhythm != other.rhythm:
            ratio = ratio_of(one.period, other.period)
            total += one.swing * other.swing / (12 * ratio.numerator * ratio.denominator)
    return total


def of_groups(waves: Sequence[Wave], value: float) -> float:
    """Return the relative error of a long-run value from relations among three or more periods."""
    if len(waves) < 3 or len({wave.rhythm for wave in waves}) < 2 or not value:
        return 0.0
    total = 0.0
    for relation in _relations([wave.period for wave in waves]):
        terms = [(factor, wave) for factor, wave in zip(relation, waves) if factor]
        if len(terms) >= 3 and not _lies_within_rhythms(terms):
            # The top is linear in each curve, so their product has a factor of at most 2^(k - 1).
            largest_term = math.prod(2 * wave.mean for _, wave in terms) / 2
            total += _weight(terms) * min(largest_term / value, 1)
    return total


def _weight(terms: list[tuple[int, Wave]]) -> float:
    """Return the sum, over all multiples of a relation, of the product of its coefficients."""
    firsts = np.array([wave.swing / (2 * math.pi * abs(factor)) for factor, wave in terms])
    products = np.minimum(firsts[:, None] / _HARMONICS, 1).prod(axis=0)
    beyond = products[-1] * _HARMONICS[-1]
    return 2 * float(products.sum() + beyond)


def _lies_within_rhythms(terms: list[tuple[int, Wave]]) -> bool:
    """True if the relation holds in each rhythm by itself, whose curves are averaged in step."""
    return all(
        _is_zero([factor / wave.period for factor, wave in terms if wave.rhythm == rhythm])
        for rhythm in {wave.rhythm for _, wave in terms}
    )


def _is_zero(terms: list[float]) -> bool:
    return abs(math.fsum(terms)) <= SAME_RATIO * sum(map(abs, terms))


def _relations(periods: list[float]) -> set[Relation]:
    """Return the relations with small factors, each without a common divisor and in one sign."""
    found = set()
    reduced = list(_reduced_relations(periods))
    sums = (
        tuple(first * a + second * b for a, b in zip(one, other))
        for one, other in combinations(reduced, 2)
        for first, second in product(range(1, _FACTORS.stop), _FACTORS)
    )
    for relation in (*reduced, *sums):
        divisor = math.gcd(*relation)
        found.add(max(tuple(sign * n // divisor for n in relation) for sign in (1, -1)))
    return found


def _reduced_relations(periods: list[float]) -> Iterator[Relation]:
    """Yield a basis of short relations, by the method of Lenstra, Lenstra and Lovász (1982)."""
    from flint import fmpz_mat

    scale = Fraction(max(periods)) / Fraction(SAME_RATIO)
    rows = [
        [*(int(at == own) for at in range(len(periods))), round(scale / Fraction(period))]
        for own, period in enumerate(periods)
    ]
    for *factors, _ in fmpz_mat(rows).lll().tolist():
        relation = tuple(map(int, factors))
        if _is_zero([factor / period for factor, period in zip(relation, periods)]):
            yield relation

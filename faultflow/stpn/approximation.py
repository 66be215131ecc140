"""Piecewise polynomial densities for the laws that are not expolynomial.

On each piece the density is projected on Legendre polynomials, which keeps its mass and its first
moments there. Pieces are halved until F and 1 - F both have a small relative error, or until what
is amiss is too little to matter. That remainder is reported, for it belongs in the error.

The result is a true density, and is positive wherever the law's is. So a net can do just the same
things with either, and an answer of exactly 0 or of infinity holds for both.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpq_poly
from numpy.polynomial import legendre

from faultflow.distributions import Law
from faultflow.distributions.expolynomial import Expolynomial, rational
from faultflow.distributions.piecewise import Piece
from faultflow.errors import LimitError
from faultflow.numerics.polynomials import gauss
from faultflow.support.arrays import Floats

LEVELS = 5
_RULE = gauss(64)
_LEAST_MASS = 1e-290
"""A piece whose mass underflows gets this much, so that it stays possible."""
_POSITIVE = 1e-13
"""The least density on a piece, as a share of its mean: more than rounding can take away."""
_BELOW_THE_FINEST = 0.03
"""F keeps its relative accuracy down to this share of its value at the net's finest time."""
_SHORTEST_PIECE = 1e-150
_LATEST_END = 1e150
_FIRST_TOLERANCE = 1e-5
_NARROWEST = 1e-12
"""A piece is not split below this share of its time."""


@dataclass(frozen=True)
class TimeScales:
    """The times on which a net acts, which decide what parts of a law it can tell apart."""

    finest: float
    """No two fixed instants are closer than this, and nothing usually takes less."""
    shortest: float
    """What the quickest transition usually takes."""
    longest: float
    """What all timers usually take together."""
    horizon: float
    """The last time asked for; infinite for the long run and the mean time."""

    def draws(self, duration: float) -> float:
        """Return how many draws of a law can bear on the answer, where one lasts up to `duration`."""
        span = self.horizon if self.horizon < math.inf else self.longest + duration
        return 1 + span / self.shortest


class Approximation(NamedTuple):
    """The pieces of a density that stands in for a law."""

    pieces: list[Piece]
    misplaced: float
    """The probability, over all draws, that is not in its place to a relative accuracy."""


class _Projection(NamedTuple):
    """The density on one piece, as a Legendre series."""

    low: Fraction
    high: Fraction
    series: Floats
    """The integral of the density times each Legendre polynomial. The first is the mass."""
    misplaced: float


def tolerance_at(level: int) -> float:
    """Return the relative error of F and 1 - F at a level."""
    return _FIRST_TOLERANCE / 20**level


def approximated(law: Law, level: int, scales: TimeScales, allowance: float) -> Approximation:
    """Return a density that misplaces about `allowance` at most, in each tail.

    Each level has a higher degree and a tighter tolerance than the one before. It also has a grid
    of its own, so that two levels share no piece and no cut-off, and cannot agree through one.
    """
    degree = 6 + 2 * level
    tolerance = tolerance_at(level)
    early_floor = _BELOW_THE_FINEST * float(law.cdf(scales.finest))

    def weight_beyond(time: Fraction) -> float:
        """Return what is misplaced if the law is not followed past this time."""
        if time > scales.horizon:
            return 0.0
        return float(law.sf(float(time))) * scales.draws(float(time))

    def fitted(low: Fraction, high: Fraction) -> Iterator[_Projection]:
        if weight_beyond(low) <= allowance:
            return
        series, miss = _projection(law, float(low), float(high), degree)
        below = max(float(law.cdf(float(low))), early_floor)
        above = float(law.sf(float(high)))
        misplaced = miss * scales.draws(float(high))
        if miss <= tolerance * min(below, above):
            yield _Projection(low, high, series, 0.0)
        elif misplaced <= allowance or float(high - low) < max(_SHORTEST_PIECE, _NARROWEST * low):
            yield _Projection(low, high, series, misplaced)
        else:
            middle = (low + high) / 2
            yield from fitted(low, middle)
            yield from fitted(middle, high)

    odd_factor = 2 * level + 1
    start = min(float(law.quantile(np.array([0.5]))[0]), scales.horizon or 1.0)
    last = odd_factor * Fraction(2) ** math.floor(math.log2(start / odd_factor))
    while weight_beyond(last) > allowance:
        last *= 2
        if last > _LATEST_END:
            raise LimitError(f"the tail of {law} is too long to follow; simulate instead")

    fits = list(fitted(Fraction(0), last))
    end = fits[-1].high
    tail_mass = Fraction(max(float(law.sf(float(end))), _LEAST_MASS))
    total = tail_mass + sum(Fraction(fit.series[0]) for fit in fits)
    pieces = [_piece(fit, total) for fit in fits]
    pieces.append(_tail(end, tail_mass / total, scales))
    return Approximation(pieces, weight_beyond(end) + sum(fit.misplaced for fit in fits))


def _projection(law: Law, low: float, high: float, degree: int) -> tuple[Floats, float]:
    """Return the series of a positive density on a piece, and its largest miss of F.

    The integrals are taken by parts, since a density may be infinite at 0.
    """
    points = np.append(low + (high - low) * _RULE.shares, high)
    tail = law.cdf if law.cdf(low) < 0.5 else law.sf
    gained = np.abs(tail(points) - tail(low))
    mass = gained[-1]
    if mass < _LEAST_MASS:
        return np.array([_LEAST_MASS]), _LEAST_MASS
    slopes = legendre.legval(_RULE.positions, legendre.legder(np.eye(degree + 1)))
    series = _made_positive(mass - slopes @ (2 * _RULE.weights * gained[:-1]))
    primitive = legendre.legint(series * (np.arange(degree + 1) + 0.5), lbnd=-1)
    return series, float(np.abs(legendre.legval(_RULE.positions, primitive) - gained[:-1]).max())


def _made_positive(series: Floats) -> Floats:
    """Return the series, mixed with just enough of a flat density of its mass to be positive."""
    shape = series / series[0] * (2 * np.arange(series.size) + 1)
    turns = legendre.legroots(legendre.legder(shape)).real
    lowest = legendre.legval(np.clip([-1, 1, *turns], -1, 1), shape).min()
    if lowest >= _POSITIVE:
        return series
    kept_share = (1 - _POSITIVE) / (1 - lowest)
    return np.append(series[0], kept_share * series[1:])


def _piece(fit: _Projection, total: Fraction) -> Piece:
    """Return a projection as an exact polynomial density, divided by the total mass."""
    width = fit.high - fit.low
    position = fmpq_poly([rational(-(fit.low + fit.high) / width), rational(2 / width)])
    density = fmpq_poly()
    for order, integral in enumerate(fit.series.tolist()):
        size = Fraction(integral) * (2 * order + 1) / width / total
        density += fmpq_poly.legendre_p(order)(position) * rational(size)
    return Piece(Expolynomial([((Fraction(0), Fraction(0)), density)]), fit.low, fit.high)


def _tail(start: Fraction, mass: Fraction, scales: TimeScales) -> Piece:
    """Return the rest of the mass, spread so thinly that it can outlast anything else in the net."""
    if scales.horizon < math.inf:
        length = start * math.ceil(max(2 * scales.horizon / start, 1))
        return Piece(Expolynomial.term(mass / length), start, start + length)
    rate = 1 / (start * math.ceil(1 + scales.longest / start))
    return Piece(Expolynomial.term(mass * rate, 0, -rate, rate * start), start, math.inf)

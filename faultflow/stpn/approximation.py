"""Piecewise polynomial densities for the laws that are not expolynomial.

On each piece the density is projected on Legendre polynomials, which keeps its mass and its first
moments there. Pieces are halved until the distribution function is close in both of its tails.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpq_poly
from numpy.polynomial import legendre

from faultflow.distributions import Law
from faultflow.distributions.expolynomial import Expolynomial, rational
from faultflow.distributions.piecewise import Piece
from faultflow.support.arrays import Floats

LEVELS = 4
_NODES, _WEIGHTS = legendre.leggauss(64)


def approximated(law: Law, level: int, times: Floats | None) -> list[Piece]:
    """Each level has a higher degree, a tighter tolerance and a longer tail than the one before."""
    degree = 6 + 2 * level
    tolerance = 1e-5 / 30**level
    end = float(law.outlasted(np.array([1e-14 / 1000**level]))[0])
    lower_floor = upper_floor = 0.1 / 10**level
    if times is not None and times.max() > 0:
        end = min(end, float(times.max()) * 1.001)
        lower_floor *= max(float(law.cdf(times[times > 0].min())), 1e-12)
        upper_floor *= max(float(law.sf(times.max())), 1e-12)
    last = Fraction(2) ** math.ceil(math.log2(end))

    def fitted(low: Fraction, high: Fraction) -> Iterator[tuple[Fraction, Fraction, Floats]]:
        series, miss = _projection(law, float(low), float(high), degree)
        below = max(float(law.cdf(float(high))), lower_floor)
        above = max(float(law.sf(float(low))), upper_floor)
        if miss <= tolerance * min(below, above) + 1e-15 * series[0] or high < last / 2**200:
            yield low, high, series
        else:
            yield from fitted(low, (low + high) / 2)
            yield from fitted((low + high) / 2, high)

    parts = [*fitted(Fraction(0), last), (last, 2 * last, law.sf([float(last)]))]
    total = sum((Fraction(series[0]) for _, _, series in parts), Fraction(0))
    return [_piece(low, high, series, total) for low, high, series in parts if series[0] > 0]


def _projection(law: Law, low: float, high: float, degree: int) -> tuple[Floats, float]:
    """The integral of each Legendre polynomial, and the largest miss of the distribution function.

    The integrals are taken by parts, since a density may be infinite at 0.
    """
    points = np.append(low + (high - low) * (_NODES + 1) / 2, high)
    tail = law.cdf if law.cdf(low) < 0.5 else law.sf
    gained = np.abs(tail(points) - tail(low))
    slopes = legendre.legval(_NODES, legendre.legder(np.eye(degree + 1)))
    series = gained[-1] - slopes @ (_WEIGHTS * gained[:-1])
    primitive = legendre.legint(series * (np.arange(degree + 1) + 0.5), lbnd=-1)
    return series, float(np.abs(legendre.legval(_NODES, primitive) - gained[:-1]).max())


def _piece(low: Fraction, high: Fraction, series: Floats, total: Fraction) -> Piece:
    width = high - low
    position = fmpq_poly([rational(-(low + high) / width), rational(2 / width)])
    density = fmpq_poly()
    for order, integral in enumerate(series.tolist()):
        size = Fraction(integral) * (2 * order + 1) / width / total
        density += fmpq_poly.legendre_p(order)(position) * rational(size)
    return Piece(Expolynomial([((Fraction(0), Fraction(0)), density)]), low, high)

"""Evaluate an expolynomial to full relative accuracy, however badly its terms cancel.

Near 0, terms such as 1 - exp(-x) - x exp(-x) lose all their digits. Floating point is used where a
bound on the cancellation allows it, and more exact means elsewhere.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import arb, arb_poly, ctx, fmpq_poly

from faultflow.distributions.expolynomial import Expolynomial, Exponent, rational
from faultflow.support.arrays import Floats, finite_peak, log

_TOLERATED_CANCELLATION = 2e3
EVALUATION_ERROR = _TOLERATED_CANCELLATION * 8 * float(np.finfo(float).eps)
"""The relative error: a few roundings in each term, times the cancellation that is let through."""
_SERIES_TERMS = 40
_WORTH_A_SERIES = 600
"""After so many doubtful points, building a series is cheaper than ball arithmetic."""


class _Monomials:
    """A sum of terms c z^n exp(rate z) in floating point, scaled so that nothing overflows."""

    def __init__(
        self, terms: list[tuple[Expolynomial, int, Fraction]], reach: float = math.inf
    ) -> None:
        rows = [
            (*constant.signed_log(), power, float(rate))
            for constant, power, rate in terms
            if constant
        ]
        columns = np.array(rows or [(0, -np.inf, 0, 0)], dtype=float).T[:, :, None]
        self._sign, self._log_size, self._power, self._rate = columns
        self.reach = reach

    def signed_logs(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Return signs, log sizes, and by how much the terms exceed their sum."""
        with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
            logs = (
                self._log_size
                + np.where(self._power == 0, 0, self._power * log(z))
                + self._rate * z
            )
            peak = finite_peak(logs, 0)
            sizes = np.exp(logs - peak)
            total = (self._sign * sizes).sum(axis=0)
            gross = sizes.sum(axis=0)
            cancellation = np.where(gross == 0, 1, gross / np.abs(total))
        return np.sign(total), log(np.abs(total)) + peak[0], cancellation


def _monomials(function: Expolynomial) -> _Monomials:
    constants: dict[tuple[int, Fraction], list[tuple[Exponent, fmpq_poly]]] = {}
    for (rate, offset), polynomial in function.terms.items():
        for power, coefficient in enumerate(polynomial.coeffs()):
            constants.setdefault((power, rate), []).append(
                ((Fraction(0), offset), fmpq_poly([coefficient]))
            )
    return _Monomials(
        [(Expolynomial(terms), power, rate) for (power, rate), terms in constants.items()]
    )


def _series(function: Expolynomial) -> _Monomials:
    """Return the Taylor series at 0, in which the leading terms cancel exactly."""
    fastest = max((abs(rate) for rate, _ in function.terms), default=0)
    terms: list[tuple[Expolynomial, int, Fraction]] = []
    wanted = function.degree + _SERIES_TERMS
    power = 0
    while function and len(terms) < wanted:
        constant = function.at(Fraction(0))
        if constant or terms:
            terms.append((constant, power, Fraction(0)))
        power += 1
        function = function.derivative().scaled(Fraction(1, power))
    return _Monomials(terms, 4 / float(fastest) if fastest else math.inf)


class StableFunction:
    """An expolynomial on [low, high], ready for arrays of points.

    Floating point serves where it keeps 12 digits. Points where it does not are tried on a Taylor
    series at either end, and the rest are computed in ball arithmetic.
    """

    def __init__(self, function: Expolynomial, low: Fraction, high: Fraction | float) -> None:
        self._function = function
        self._low = low
        self._high = high
        self._local = function.shifted(low)
        self._direct = _monomials(self._local)
        self._doubts = 0
        self._balls: dict[int, list[tuple[arb, arb_poly]]] = {}

    @cached_property
    def _from_low(self) -> _Monomials:
        return _series(self._local)

    @cached_property
    def _from_high(self) -> _Monomials:
        return _series(self._function.shifted(Fraction(self._high), -1))

    def logs(self, points: Floats) -> Floats:
        """Return the logarithm; -inf where the function is not positive."""
        signs, logs = self.signed_logs(points)
        return np.where(signs > 0, logs, -np.inf)

    def signed_logs(self, points: Floats) -> tuple[Floats, Floats]:
        after = np.maximum(points - float(self._low), 0)
        signs, logs, cancellation = self._direct.signed_logs(after)
        doubtful = np.flatnonzero(~(cancellation < _TOLERATED_CANCELLATION))
        for at_high in (False, True) if self._high < math.inf else (False,):
            # A series is dear to build, and pays only for many points.
            self._doubts += doubtful.size
            if not doubtful.size or self._doubts < _WORTH_A_SERIES:
                break
            series = self._from_high if at_high else self._from_low
            distance = (
                np.maximum(float(self._high) - points[doubtful], 0) if at_high else after[doubtful]
            )
            series_signs, series_logs, cancellation = series.signed_logs(distance)
            good = (distance <= series.reach) & (cancellation < _TOLERATED_CANCELLATION)
            signs[doubtful[good]] = series_signs[good]
            logs[doubtful[good]] = series_logs[good]
            doubtful = doubtful[~good]
        for index in doubtful:
            found = self._in_balls(float(after[index]))
            if found is None and self._doubts < _WORTH_A_SERIES:
                # So near an end, the terms cancel in more digits than ball arithmetic can afford.
                self._doubts = _WORTH_A_SERIES
                return self.signed_logs(points)
            signs[index], logs[index] = found or self._local.at(float(after[index])).signed_log()
        return signs, logs

    def _in_balls(self, z: float) -> tuple[float, float] | None:
        """Return the sign and the log size at a distance from `low`, or None if it cancels too far."""
        for bits in (192, 768):
            with ctx.workprec(bits):
                point = arb(z)
                value = sum(
                    (p(point) * (rate * point).exp() for rate, p in self._ball_terms(bits)), arb(0)
                )
                if value.is_zero():
                    return 0.0, -math.inf
                if value.rel_accuracy_bits() >= 50:
                    return (1.0 if value > 0 else -1.0), float(abs(value).log())
        return None

    def _ball_terms(self, bits: int) -> list[tuple[arb, arb_poly]]:
        if bits not in self._balls:
            by_rate: dict[Fraction, arb_poly] = {}
            for (rate, offset), polynomial in self._local.terms.items():
                by_rate[rate] = (
                    by_rate.get(rate, 0) + arb_poly(polynomial) * arb(rational(offset)).exp()
                )
            self._balls[bits] = [
                (arb(rational(rate)), polynomial) for rate, polynomial in by_rate.items()
            ]
        return self._balls[bits]

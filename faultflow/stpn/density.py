"""Piecewise expolynomial densities over zones, in exact arithmetic.

A zone bounds the timers and their differences. A firing conditions on one timer being the least,
shifts the others by it and integrates it out, and the family is closed under that. Source: Vicario,
Sassoli and Carnevali (2009).
"""

import math
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from functools import cache

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpq_poly

from faultflow.distributions.expolynomial import Expolynomial, rational
from faultflow.distributions.piecewise import Piece
from faultflow.stpn import zones
from faultflow.stpn.zones import Bound, Zone

Terms = dict[tuple[int, ...], fmpq_mpoly]
"""Maps (c, r_1, ..., r_n) to the polynomial that multiplies exp(c + r_1 x_1 + ... + r_n x_n)."""
Density = dict[Zone, Terms]
"""The sum of its pieces. Their zones may overlap, which lets classes be merged by adding them."""


@cache
def _variables(count: int) -> tuple[fmpq_mpoly, ...]:
    return tuple(fmpq_mpoly_ctx.get(("x", count), "lex").gens())


def add_terms(total: Terms, terms: Iterable[tuple[tuple[int, ...], fmpq_mpoly]]) -> None:
    """Add terms to a total in place, and drop those that cancel."""
    for key, polynomial in terms:
        if key in total:
            polynomial = total.pop(key) + polynomial
        if not polynomial.is_zero():
            total[key] = polynomial


def add(total: Density, density: Density, factor: Fraction = Fraction(1)) -> None:
    """Add a multiple of a density to a total, in place."""
    scale = rational(factor)
    for zone, terms in density.items():
        add_terms(
            total.setdefault(zone, {}),
            terms.items() if factor == 1 else ((k, p * scale) for k, p in terms.items()),
        )


def restricted(density: Density, earlier: Bound, later: Iterable[Bound]) -> Density:
    """Return the part in which one instant comes no later than the others."""
    result: Density = {}
    bounds = list(later)
    for zone, terms in density.items():
        part: Zone | None = zone
        for variable, ticks in bounds:
            part = zones.restricted(part, earlier[0], variable, ticks - earlier[1])
        if part is not None:
            result[part] = terms if part not in result else _sum(result[part], terms)
    return result


def _sum(first: Terms, second: Terms) -> Terms:
    total = dict(first)
    add_terms(total, second.items())
    return total


def size_in_bytes(density: Density) -> int:
    """Return a rough size, from the number of coefficients and the length of one of them."""
    polynomials = (polynomial for terms in density.values() for polynomial in terms.values())
    return sum(
        300 + len(p) * (40 + p.leading_coefficient().height_bits() // 4) for p in polynomials
    )


class Algebra:
    """Operations on densities.

    Times are whole ticks and rates whole units, so that keys are tuples of integers.
    """

    def __init__(
        self, durations: Collection[Fraction | Sequence[Piece]], rate_denominator: int
    ) -> None:
        pieces = [piece for own in durations if not isinstance(own, Fraction) for piece in own]
        times = [duration for duration in durations if isinstance(duration, Fraction)]
        times += [Fraction(end) for p in pieces for end in (p.low, p.high) if end < math.inf]
        exponents = [part for piece in pieces for key in piece.density.terms for part in key]
        self.ticks_per_time = math.lcm(*(time.denominator for time in times))
        self._units_per_rate = math.lcm(rate_denominator, *(part.denominator for part in exponents))

    def ticks(self, time: Fraction | float) -> int:
        return int(time * self.ticks_per_time)

    def time(self, ticks: float) -> Fraction:
        return Fraction(int(ticks), self.ticks_per_time)

    @staticmethod
    def certain() -> Density:
        """Return the density of no variable whose mass is 1."""
        return {zones.ORIGIN: {(0,): _variables(1)[0] * 0 + 1}}

    def with_variable(self, density: Density, start: Bound, pieces: Sequence[Piece]) -> Density:
        """Add a last variable: the instant at which a duration that begins at `start` ends."""
        result: Density = {}
        if not density:
            return result
        anchor, offset = start
        count = len(next(iter(density))) + 1
        x = _variables(count)
        elapsed = x[-1] - self._instant(start, x)
        context = x[0].context()
        widened = [
            (z, [(k, p.project_to_context(context)) for k, p in terms.items()])
            for z, terms in density.items()
        ]
        for piece in pieces:
            factors = []
            for (rate, constant), polynomial in piece.density.terms.items():
                value = x[0] * 0
                for coefficient in reversed(polynomial.coeffs()):
                    value = value * elapsed + coefficient
                units = int(rate * self._units_per_rate)
                factors.append(
                    (
                        units,
                        int(constant * self._units_per_rate) * self.ticks_per_time - units * offset,
                        value,
                    )
                )
            high = offset + self.ticks(piece.high) if piece.high < math.inf else math.inf
            for zone, terms in widened:
                wider = zones.extended(zone, anchor, offset + self.ticks(piece.low), high)
                for units, shift, value in factors:
                    products = (
                        (_moved((*key, units), anchor, -units, shift), p * value)
                        for key, p in terms
                    )
                    add_terms(result.setdefault(wider, {}), products)
        return result

    def surviving(self, density: Density, rate: Fraction, start: Bound, end: Bound) -> Density:
        """Multiply by the chance of no exponential move, at this total rate, between instants."""
        if not rate:
            return density
        units = int(rate * self._units_per_rate)
        constant = units * (start[1] - end[1])
        return {
            zone: {
                _moved(_moved(key, start[0], units, constant), end[0], -units, 0): p
                for key, p in terms.items()
            }
            for zone, terms in density.items()
        }

    def marginal(self, density: Density, kept: Sequence[int]) -> Density:
        """Integrate out all variables but the kept ones, and put those in the order given.

        The kept ones start with 0.
        """
        count = len(next(iter(density))) if density else 0
        for variable in reversed(range(count)):
            if variable not in kept:
                density = self._without(density, variable)
        order = [sorted(kept).index(variable) for variable in kept]
        if order == sorted(order):
            return density
        x = _variables(len(order))
        images = [x[order.index(old)] for old in range(len(order))]
        return {
            zones.selected(zone, order): {
                tuple([key[old] for old in order]): p.compose(*images) for key, p in terms.items()
            }
            for zone, terms in density.items()
        }

    def expolynomial(self, terms: Terms) -> Expolynomial:
        """Return terms in no variable, or in one, as an expolynomial."""
        converted = []
        for key, polynomial in terms.items():
            coefficients = {powers[-1]: coefficient for powers, coefficient in polynomial.terms()}
            rate = Fraction(key[1] if len(key) > 1 else 0, self._units_per_rate)
            exponent = rate, Fraction(key[0], self._units_per_rate * self.ticks_per_time)
            dense = [coefficients.get(power, 0) for power in range(max(coefficients) + 1)]
            converted.append((exponent, fmpq_poly(dense)))
        return Expolynomial(converted)

    def _instant(self, bound: Bound, x: Sequence[fmpq_mpoly]) -> fmpq_mpoly:
        """Return a bound as a polynomial: its variable plus its ticks."""
        return x[bound[0]] * int(bound[0] > 0) + fmpq(bound[1], self.ticks_per_time)

    def _without(self, density: Density, k: int) -> Density:
        """Integrate out variable k, between its bounds in each slab of each zone."""
        result: Density = {}
        for zone, terms in density.items():
            primitive = [
                (key, self._antiderivative(polynomial, k, key[k]))
                for key, polynomial in terms.items()
            ]
            x = _variables(len(zone) - 1)
            context = x[0].context()
            at: dict[tuple[Bound, bool], list[tuple[tuple[int, ...], fmpq_mpoly]]] = {}
            for slab, lower, upper in zones.slabs(zone, k):
                # At infinity the primitive is 0, since each piece is integrable.
                ends = ((lower, True), (upper, False)) if upper else ((lower, True),)
                for bound, negated in ends:
                    if (bound, negated) not in at:
                        images = (*x[:k], self._instant(bound, x), *x[k:])
                        at[bound, negated] = [
                            (
                                _moved(key[:k] + key[k + 1 :], bound[0], key[k], key[k] * bound[1]),
                                (-p if negated else p).compose(*images, ctx=context),
                            )
                            for key, p in primitive
                        ]
                    add_terms(result.setdefault(slab, {}), at[bound, negated])
        return {zone: terms for zone, terms in result.items() if terms}

    def _antiderivative(self, polynomial: fmpq_mpoly, k: int, units: int) -> fmpq_mpoly:
        """Return Q for which Q exp(r x_k) is a primitive of P exp(r x_k), with r given in units."""
        if not units:
            return polynomial.integral(k)
        inverse = fmpq(self._units_per_rate, units)
        total = term = polynomial * inverse
        while not (term := term.derivative(k)).is_zero():
            term = term * -inverse
            total = total + term
        return total


def _moved(key: tuple[int, ...], variable: int, rate: int, constant: int) -> tuple[int, ...]:
    """Add to the rate of a variable, unless it is x_0, and to the constant of an exponent."""
    parts = list(key)
    parts[0] += constant
    if variable:
        parts[variable] += rate
    return tuple(parts)

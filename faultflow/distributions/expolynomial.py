"""Exact algebra of expolynomials in one variable.

An expolynomial is a sum of terms c x^n exp(r x). The family is closed under sums, products,
integrals and convolution, so all of those can be done on rational coefficients. Source: Trivedi and
Sahner (2009), SHARPE.
"""

import math
from collections.abc import Iterable
from fractions import Fraction

from flint import arb, ctx, fmpq, fmpq_poly

from faultflow.errors import LimitError

Exponent = tuple[Fraction, Fraction]
"""The rate and the offset of exp(rate x + offset)."""

_MOST_BITS = 2**16


def rational(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


class Expolynomial:
    """A sum of terms P(x) exp(rate x + offset), with rational polynomials, rates and offsets.

    Constants such as exp(-3) stay symbolic in the offsets, so nothing is rounded until a value is
    asked for.
    """

    __slots__ = ("terms",)

    def __init__(self, terms: Iterable[tuple[Exponent, fmpq_poly]] = ()) -> None:
        merged: dict[Exponent, fmpq_poly] = {}
        for exponent, polynomial in terms:
            merged[exponent] = merged[exponent] + polynomial if exponent in merged else polynomial
        self.terms = {
            exponent: polynomial
            for exponent, polynomial in merged.items()
            if not polynomial.is_zero()
        }

    @classmethod
    def term(
        cls,
        coefficient: Fraction | int,
        power: int = 0,
        rate: Fraction | int = 0,
        offset: Fraction | int = 0,
    ) -> "Expolynomial":
        return cls(
            [((Fraction(rate), Fraction(offset)), fmpq_poly([0] * power + [rational(coefficient)]))]
        )

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __getstate__(self) -> tuple[list[tuple[Exponent, list[Fraction]]]]:
        return (
            [(exponent, [fraction(c) for c in p.coeffs()]) for exponent, p in self.terms.items()],
        )

    def __setstate__(self, state: tuple[list[tuple[Exponent, list[Fraction]]]]) -> None:
        self.terms = {
            exponent: fmpq_poly([rational(c) for c in coefficients])
            for exponent, coefficients in state[0]
        }

    def __add__(self, other: "Expolynomial") -> "Expolynomial":
        return Expolynomial([*self.terms.items(), *other.terms.items()])

    def __neg__(self) -> "Expolynomial":
        return self.scaled(-1)

    def __sub__(self, other: "Expolynomial") -> "Expolynomial":
        return self + -other

    def __mul__(self, other: "Expolynomial") -> "Expolynomial":
        return Expolynomial(
            ((rate + other_rate, offset + other_offset), polynomial * other_polynomial)
            for (rate, offset), polynomial in self.terms.items()
            for (other_rate, other_offset), other_polynomial in other.terms.items()
        )

    def scaled(self, factor: Fraction | int) -> "Expolynomial":
        return Expolynomial((exponent, p * rational(factor)) for exponent, p in self.terms.items())

    @property
    def degree(self) -> int:
        return max((polynomial.degree() for polynomial in self.terms.values()), default=0)

    @property
    def decays(self) -> bool:
        """Whether the integral up to infinity is finite."""
        return all(rate < 0 for rate, _ in self.terms)

    def derivative(self) -> "Expolynomial":
        return Expolynomial(
            (exponent, p.derivative() + p * rational(exponent[0]))
            for exponent, p in self.terms.items()
        )

    def antiderivative(self) -> "Expolynomial":
        """Return the antiderivative that vanishes at infinity, if the function decays."""
        terms = []
        for (rate, offset), polynomial in self.terms.items():
            if rate == 0:
                terms.append(((rate, offset), polynomial.integral()))
                continue
            remainder = polynomial / rational(rate)
            while not remainder.is_zero():
                terms.append(((rate, offset), remainder))
                remainder = remainder.derivative() / rational(-rate)
        return Expolynomial(terms)

    def at(self, point: Fraction | float) -> "Expolynomial":
        """Return the exact value, as a constant expolynomial.

        At infinity the function must decay.
        """
        if point == math.inf:
            return Expolynomial()
        x = Fraction(point)
        return Expolynomial(
            ((Fraction(0), rate * x + offset), fmpq_poly([polynomial(rational(x))]))
            for (rate, offset), polynomial in self.terms.items()
        )

    def integral(self, low: Fraction, high: Fraction | float) -> "Expolynomial":
        primitive = self.antiderivative()
        return primitive.at(high) - primitive.at(low)

    def shifted(self, origin: Fraction, direction: int = 1) -> "Expolynomial":
        """Return the function z -> f(origin + direction z)."""
        argument = fmpq_poly([rational(origin), direction])
        return Expolynomial(
            ((rate * direction, rate * origin + offset), polynomial(argument))
            for (rate, offset), polynomial in self.terms.items()
        )

    def ball(self, accurate_bits: int = 60) -> arb:
        """Return the value of a constant, with as many working digits as its cancellation needs."""
        bits = 2 * accurate_bits
        while bits <= _MOST_BITS:
            with ctx.workprec(bits):
                value = sum(
                    (arb(rational(offset)).exp() * p[0] for (_, offset), p in self.terms.items()),
                    arb(0),
                )
            if value.rel_accuracy_bits() >= accurate_bits:
                return value
            bits *= 4
        raise LimitError(
            f"an expolynomial cancels in more than {_MOST_BITS:,} binary digits, which is the limit"
        )

    def __float__(self) -> float:
        return float(self.ball())

    def signed_log(self) -> tuple[float, float]:
        """Return the sign of a constant, and the logarithm of its size."""
        if not self.terms:
            return 0.0, -math.inf
        value = self.ball()
        with ctx.workprec(64):
            return (1.0 if value > 0 else -1.0), float(abs(value).log())

    def approximation(self, bits: int = 200) -> Fraction:
        """Return a constant as a rational: exactly if it is one, or else to so many binary digits."""
        if all(offset == 0 for _, offset in self.terms):
            return sum((fraction(p[0]) for p in self.terms.values()), Fraction(0))
        mantissa, exponent = self.ball(bits).mid().man_exp()
        return int(mantissa) * Fraction(2) ** int(exponent)

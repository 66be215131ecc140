"""Exact functions of time, which is what state classes yield."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from faultflow import limits
from faultflow.distributions.expolynomial import Expolynomial, fraction
from faultflow.distributions.stable import EVALUATION_ERROR, StableFunction
from faultflow.stpn import density as densities
from faultflow.stpn.density import Algebra, Density
from faultflow.support.arrays import Floats

_ZERO = Expolynomial()


class Timeline:
    """An expolynomial from each start to the next, the last of them for ever.

    The first start is 0.
    """

    error = EVALUATION_ERROR
    """The relative error of its values. The function is exact, so this is from evaluation alone."""

    def __init__(self, pieces: Iterable[tuple[Fraction, Expolynomial]]) -> None:
        self.starts: list[Fraction] = []
        self.parts: list[Expolynomial] = []
        for start, part in pieces:
            if not self.parts or part - self.parts[-1]:
                self.starts.append(start)
                self.parts.append(part)
        self.ends: list[Fraction | float] = [*self.starts[1:], math.inf]

    def __call__(self, times: Floats) -> Floats:
        signs, logs = self.signed_logs(times)
        return signs * np.exp(logs)

    def signed_logs(self, times: Floats) -> tuple[Floats, Floats]:
        """Return the sign of the function at each time, and the logarithm of its size."""
        owner = np.searchsorted([float(start) for start in self.starts], times, side="right") - 1
        signs = np.zeros(times.shape)
        logs = np.full(times.shape, -np.inf)
        for at in np.unique(owner):
            if self.parts[at]:
                signs[owner == at], logs[owner == at] = self._stable[at].signed_logs(
                    times[owner == at]
                )
        return signs, logs

    @cached_property
    def _stable(self) -> list[StableFunction]:
        return [StableFunction(*piece) for piece in zip(self.parts, self.starts, self.ends)]

    def limit(self) -> float:
        """Return the value at infinity, of a function that has one."""
        return float(Expolynomial(term for term in self.parts[-1].terms.items() if term[0][0] == 0))

    def derivative(self) -> "Timeline":
        return Timeline((start, part.derivative()) for start, part in zip(self.starts, self.parts))

    def __add__(self, other: "Timeline") -> "Timeline":
        return Timeline((start, own + theirs) for start, own, theirs in self._beside(other))

    def __mul__(self, other: "Timeline") -> "Timeline":
        return Timeline((start, own * theirs) for start, own, theirs in self._beside(other))

    def _beside(self, other: "Timeline") -> Iterator[tuple[Fraction, Expolynomial, Expolynomial]]:
        """Yield each start of either function, with the parts of both that hold from there."""
        for start in sorted({*self.starts, *other.starts}):
            own, theirs = (
                line.parts[bisect_right(line.starts, start) - 1] for line in (self, other)
            )
            limits.require(
                len(own.terms) * len(theirs.terms), limits.NET_PRODUCT_TERMS, "terms in a product"
            )
            yield start, own, theirs

    def subtracted_from(self, value: int) -> "Timeline":
        return Timeline(
            (start, Expolynomial.term(value) - part) for start, part in zip(self.starts, self.parts)
        )

    def integrated(self, jumps: dict[Fraction, Expolynomial] | None = None) -> "Timeline":
        """Return the integral from 0, plus the jumps so far."""
        jumps = jumps or {}
        by_start = dict(zip(self.starts, self.parts))
        pieces = []
        primitive = _ZERO
        so_far = _ZERO
        for start in sorted({*by_start, *jumps}):
            primitive = by_start[start].antiderivative() if start in by_start else primitive
            so_far = primitive - primitive.at(start) + so_far.at(start) + jumps.get(start, _ZERO)
            pieces.append((start, so_far))
        return Timeline(pieces)

    def jumps(self, orders: int) -> dict[float, list[float]]:
        """Return the `exact_jumps`, by their times in floating point."""
        return {float(start): sizes for start, sizes in self.exact_jumps(orders).items()}

    def exact_jumps(self, orders: int) -> dict[Fraction, list[float]]:
        """Return for each start by how much the function and its first derivatives jump."""
        found: dict[Fraction, list[float]] = defaultdict(list)
        for start, part, before in zip(self.starts, self.parts, [_ZERO, *self.parts]):
            change = part - before
            for _ in range(orders):
                found[start].append(float(change.at(start)))
                change = change.derivative()
        return found

    def to_sympy(self, symbol: str = "t") -> Any:
        """Return the function as a `sympy.Piecewise` in one symbol."""
        import sympy

        t = sympy.Symbol(symbol, nonnegative=True)

        def term(coefficients: list[Fraction], rate: Fraction, offset: Fraction) -> sympy.Expr:
            factor = sympy.Add(*(sympy.Rational(c) * t**n for n, c in enumerate(coefficients)))
            return factor * sympy.exp(sympy.Rational(rate) * t + sympy.Rational(offset))

        expressions = [
            sympy.Add(*(term([*map(fraction, p.coeffs())], *key) for key, p in part.terms.items()))
            for part in self.parts
        ]
        conditions = [*(t < sympy.Rational(end) for end in self.ends[:-1]), True]
        return sympy.Piecewise(*zip(expressions, conditions))


class Flow:
    """A signed measure on the time axis: the times at which classes are entered, with weights."""

    def __init__(self, algebra: Algebra) -> None:
        self._algebra = algebra
        self._by_offset: dict[int, Density] = defaultdict(dict)

    def __bool__(self) -> bool:
        return bool(self._by_offset)

    def add(self, entry: Density, offset: int, weight: Fraction) -> None:
        """Add an entry whose density is over one variable or none.

        Its instant is `offset` ticks after that variable, or after 0.
        """
        densities.add(self._by_offset[offset], entry, weight)

    @cached_property
    def _parts(self) -> tuple[Timeline, dict[Fraction, Expolynomial]]:
        """The density, and the mass of each atom by its time."""
        algebra = self._algebra
        atoms: dict[Fraction, Expolynomial] = defaultdict(Expolynomial)
        changes: dict[Fraction, Expolynomial] = defaultdict(Expolynomial, {Fraction(0): _ZERO})
        for offset, density in self._by_offset.items():
            for zone, terms in density.items():
                function = algebra.expolynomial(terms)
                if len(zone) == 1:
                    atoms[algebra.time(offset)] += function
                    continue
                function = function.shifted(-algebra.time(offset)) if offset else function
                changes[algebra.time(offset - zone[0][1])] += function
                if zone[1][0] < math.inf:
                    changes[algebra.time(offset + zone[1][0])] -= function
        pieces = []
        current = _ZERO
        for start in sorted(changes):
            current += changes[start]
            pieces.append((start, current))
        return Timeline(pieces), dict(atoms)

    @property
    def density(self) -> Timeline:
        return self._parts[0]

    @property
    def atoms(self) -> dict[Fraction, Expolynomial]:
        return self._parts[1]

    def cumulative(self) -> Timeline:
        return self.density.integrated(self.atoms)

    def moment(self, power: int, until: float = math.inf) -> float:
        """Return the integral of t^power up to a time."""
        weight = Expolynomial.term(1, power)
        end = until if until == math.inf else Fraction(until)
        total = sum(
            (mass.scaled(time**power) for time, mass in self.atoms.items() if time <= end), _ZERO
        )
        for part, low, high in zip(self.density.parts, self.density.starts, self.density.ends):
            if low < end:
                total += (part * weight).integral(low, min(high, end))
        return float(total)

"""Laws whose density is an expolynomial on each of some intervals."""

import math
from collections.abc import Sequence
from decimal import Context
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from faultflow.distributions.expolynomial import Expolynomial, fraction
from faultflow.distributions.law import Law
from faultflow.distributions.stable import EVALUATION_ERROR, StableFunction
from faultflow.errors import InputError
from faultflow.support.arrays import Floats

SILENT_MASS_ERROR = 1e-3
"""A density whose integral is this near to 1 is scaled without a note."""


class Piece(NamedTuple):
    """A density on the interval from `low` to `high`, which may be infinite."""

    density: Expolynomial
    low: Fraction
    high: Fraction | float

    @property
    def interval(self) -> str:
        return f"[{float(self.low):g}, {float(self.high):g}]"


class PiecewiseLaw(Law):
    """A piecewise expolynomial density, normalised by its exact integral.

    Gaps between pieces have density 0.
    """

    evaluation_error = EVALUATION_ERROR

    def __init__(self, pieces: Sequence[Piece], text: str = "") -> None:
        self._text = text
        _check_intervals(pieces)
        self.pieces = sorted(
            (piece for piece in pieces if piece.density), key=lambda piece: piece.low
        )
        for piece in self.pieces:
            _check_density(piece)
        self._masses = [piece.density.integral(piece.low, piece.high) for piece in self.pieces]
        self.mass = sum(self._masses, Expolynomial())
        sign, self._log_mass = self.mass.signed_log()
        if sign <= 0 or abs(self._log_mass) > 1e5:
            raise InputError("the density must have a positive integral of ordinary size")
        if abs(math.expm1(min(self._log_mass, 1))) > SILENT_MASS_ERROR * (1 + 1e-9):
            self.notes = (
                f"the density integrates to {float(self.mass):.6g}, "
                "and is scaled to integrate to 1",
            )
        self._lows = np.array([float(piece.low) for piece in self.pieces])

    def __str__(self) -> str:
        if self._text:
            return self._text
        texts = [
            f"{density_text(p.density)},{float(p.low)!r},{float(p.high)!r}"
            for p in self.normalised_pieces
        ]
        return f"{'expoly' if len(texts) == 1 else 'piecewise'}({';'.join(texts)})"

    @cached_property
    def normalised_pieces(self) -> list[Piece]:
        """The pieces, scaled to a total of 1: exactly if that is rational, or to 60 digits."""
        scale = 1 / self.mass.approximation()
        return [piece._replace(density=piece.density.scaled(scale)) for piece in self.pieces]

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle only the pieces, since what is cached holds objects of flint that cannot be."""
        return PiecewiseLaw, (self.pieces, self._text), {"phase_rates": self.phase_rates}

    @cached_property
    def _functions(self) -> list[tuple[StableFunction, ...]]:
        """F, 1 - F and the density on each piece, before normalisation."""
        functions = []
        before = Expolynomial()
        for piece, mass in zip(self.pieces, self._masses):
            primitive = piece.density.antiderivative()
            lower = primitive - primitive.at(piece.low) + before
            parts = (lower, self.mass - lower, piece.density)
            functions.append(tuple(StableFunction(part, piece.low, piece.high) for part in parts))
            before += mass
        return functions

    def _logs(self, part: int, times: Floats) -> Floats:
        """Return the logarithm of F (part 0), of 1 - F (part 1) or of the density (part 2)."""
        flat = times.ravel()
        owner = np.maximum(np.searchsorted(self._lows, flat, side="right") - 1, 0)
        logs = np.empty(flat.shape)
        for index, piece in enumerate(self.pieces):
            mine = np.flatnonzero(owner == index)
            if mine.size:
                logs[mine] = self._functions[index][part].logs(
                    np.clip(flat[mine], float(piece.low), float(piece.high))
                )
                if part == 2:
                    logs[mine[flat[mine] > float(piece.high)]] = -np.inf
        return (logs - self._log_mass).reshape(times.shape)

    def log_values(self, times: Floats) -> Floats:
        return np.minimum([self._logs(0, times), self._logs(1, times)], 0)

    def log_pdf(self, times: Floats) -> Floats:
        return self._logs(2, times)

    @cached_property
    def mean(self) -> float:
        x = Expolynomial.term(1, power=1)
        moment = sum(
            ((piece.density * x).integral(piece.low, piece.high) for piece in self.pieces),
            Expolynomial(),
        )
        return math.exp(moment.signed_log()[1] - self._log_mass)

    @property
    def breaks(self) -> dict[float, float]:
        return {
            float(end): 1
            for piece in self.pieces
            for end in (piece.low, piece.high)
            if end < math.inf
        }

    @property
    def support(self) -> tuple[float, float]:
        return float(self.pieces[0].low), float(self.pieces[-1].high)

    @cached_property
    def modes(self) -> list[float]:
        return [float(point) for piece in self.pieces for point in _turning_points(piece)]


def density_text(density: Expolynomial) -> str:
    """Return a density in the narrow syntax that FaultFlow and ORIS read."""
    terms = []
    for (rate, offset), polynomial in density.terms.items():
        for power, coefficient in enumerate(polynomial.coeffs()):
            if coefficient == 0:
                continue
            factors = [
                _plain(Expolynomial.term(fraction(coefficient), offset=offset).approximation())
            ]
            factors += ["x" if power == 1 else f"x^{power}"] if power > 0 else []
            factors += [f"Exp[{_plain(rate)} x]"] if rate != 0 else []
            terms.append(" * ".join(factors))
    return " + ".join(terms) or "0"


def _plain(value: Fraction) -> str:
    """Return decimal digits without an exponent; enough of them for coefficients that cancel."""
    context = Context(prec=40)
    return format(context.divide(value.numerator, value.denominator).normalize(context), "f")


def _check_intervals(pieces: Sequence[Piece]) -> None:
    for piece in pieces:
        if piece.low < 0:
            raise InputError(f"a time cannot be negative, as in {piece.interval}")
        if not piece.low < piece.high:
            raise InputError(f"the interval {piece.interval} is empty")
    for first, second in pairwise(sorted(pieces, key=lambda piece: piece.low)):
        if second.low < first.high:
            raise InputError(f"the intervals {first.interval} and {second.interval} overlap")


def _check_density(piece: Piece) -> None:
    """Refuse a density that is not integrable, is out of range, or is negative somewhere."""
    if piece.high == math.inf and not piece.density.decays:
        raise InputError(f"the density is not integrable on {piece.interval}: it does not decay")
    furthest = Fraction(piece.low if piece.high == math.inf else piece.high)
    if any(abs(rate * furthest + offset) > 10**9 for rate, offset in piece.density.terms):
        raise InputError(f"an exponent of the density is out of range on {piece.interval}")
    if all(c >= 0 for polynomial in piece.density.terms.values() for c in polynomial.coeffs()):
        return
    points = np.concatenate([_probes(piece), _turning_points(piece)])
    signs, logs = StableFunction(*piece).signed_logs(points)
    # Coefficients printed to 15 digits can leave a density a rounding error below zero.
    negative = (signs < 0) & (logs > logs.max() - 30)
    if piece.high == math.inf and signs[np.argmax(points)] < 0:
        negative[np.argmax(points)] = True
    if negative.any():
        raise InputError(
            "the density is negative at x = "
            f"{points[np.argmax(np.where(negative, logs, -np.inf))]:.6g}"
        )


def _probes(piece: Piece) -> Floats:
    """Return points that sample every time scale of a piece."""
    rates = [abs(float(rate)) for rate, _ in piece.density.terms if rate]
    bounded = piece.high < math.inf
    length = (
        float(piece.high - piece.low) if bounded else (100 + 10 * piece.density.degree) / min(rates)
    )
    finest = min([length, *(1 / rate for rate in rates)]) * 1e-3
    offsets = np.concatenate([np.geomspace(finest, length, 300), np.linspace(0, length, 300)])
    return np.unique(float(piece.low) + offsets)


def _turning_points(piece: Piece) -> Floats:
    """Return the peaks and troughs of a density, by bisection between the probes."""
    slope = StableFunction(piece.density.derivative(), piece.low, piece.high)
    points = _probes(piece)
    signs = slope.signed_logs(points)[0]
    points = points[signs != 0]
    signs = signs[signs != 0]
    turns = np.flatnonzero(signs[:-1] != signs[1:])
    low = points[turns]
    high = points[turns + 1]
    for _ in range(24 if turns.size else 0):
        middle = (low + high) / 2
        same = slope.signed_logs(middle)[0] == signs[turns]
        low = np.where(same, middle, low)
        high = np.where(same, high, middle)
    return low

"""Piecewise densities of the form c x exp(r x), from the 5th and 95th percentiles and the mean
(FaultFlow, 5.2).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from faultflow.distributions import parse_law
from faultflow.errors import InputError
from faultflow.fitting.result import Fit, require_positive

_STEEPEST = 300.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


class _Piece(NamedTuple):
    """The density is proportional to x exp(rate x), and has this mass."""

    low: float
    high: float
    rate: float
    mass: float

    def _log_moment(self, power: int) -> float:
        if self.high == math.inf:
            terms = (
                math.perm(power + 1, n) * self.low ** (power + 1 - n) / (-self.rate) ** (n + 1)
                for n in range(power + 2)
            )
            return math.log(sum(terms)) + self.rate * self.low
        half = (self.high - self.low) / 2
        x = self.low + half * (_NODES + 1)
        return float(special.logsumexp(self.rate * x, b=half * _WEIGHTS * x ** (power + 1)))

    @property
    def log_coefficient(self) -> float:
        return math.log(self.mass) - self._log_moment(0)

    @property
    def moment(self) -> float:
        return self.mass * math.exp(self._log_moment(1) - self._log_moment(0))

    def __str__(self) -> str:
        size = self.log_coefficient
        factor = (
            ""
            if abs(size) < 1e-11
            else f"{math.exp(size):.12g} * "
            if abs(size) < 600
            else f"Exp[{size:.15g}] * "
        )
        return (
            f"{factor}x{f' * Exp[{self.rate:.12g} x]' * bool(self.rate)}, {self.low:.15g}, "
            f"{self.high:.15g}"
        )


class _OutOfReach(Exception):
    pass


def fit_percentiles(
    *, p5: float | None = None, p95: float | None = None, mean: float | None = None
) -> Fit:
    """A law with the given statistics. Any of them may be left out.

    Parameters
    ----------
    p5, p95
        The times by which 5% and 95% of the units have failed.
    mean
        The mean life.

    Returns
    -------
    The fit, whose `pdf` can be the law of a fault.

    Examples
    --------
    >>> fit_percentiles(p95=123.609).pdf
    'erlang(2, 0.0383779863796)'
    """
    require_positive(p5=p5, p95=p95, mean=mean)
    if p5 and p95 and p5 >= p95:
        raise InputError("the 5th percentile must lie below the 95th")
    notes = []
    if mean and not (p5 or p95):
        pdf = f"exp({1 / mean:.12g})"
    elif not mean and not (p5 and p95):
        if not (percentile := p5 or p95):
            raise InputError("give a percentile or a mean")
        pdf = f"erlang(2, {special.gammaincinv(2, 0.05 if p5 else 0.95) / percentile:.12g})"
    else:
        try:
            pieces = _as_published(p5, p95, mean)
        except _OutOfReach:
            pieces = _free_of_units(p5, p95, mean)
            notes.append(
                "The published form depends on the time unit and does not suit these values; "
                "this one does not"
            )
        pdf = f"piecewise({'; '.join(map(str, pieces))})"
    law = parse_law(pdf)
    fitted = dict(
        zip(("p5", "p95", "mean"), (*law.quantile(np.array([0.05, 0.95])).tolist(), law.mean))
    )
    given = {"p5": p5, "p95": p95, "mean": mean}
    return Fit.of_statistics(
        pdf, {name: (float(value), fitted[name]) for name, value in given.items() if value}, notes
    )


def _solved(piece: _Piece, miss: Callable[[_Piece], float]) -> _Piece:
    """The piece with the rate at which `miss` is 0."""
    bounded = piece.high < math.inf

    def tried(u: float) -> _Piece:
        return piece._replace(
            rate=u / (piece.high - piece.low) if bounded else -math.exp(u) / piece.low
        )

    ends = (-_STEEPEST, _STEEPEST) if bounded else (-40.0, 12.0)
    if miss(tried(ends[0])) * miss(tried(ends[1])) > 0:
        raise _OutOfReach
    return tried(optimize.brentq(lambda u: miss(tried(u)), *ends, xtol=1e-14))


def _tail(p5: float, p95: float | None, mean: float | None, before: float) -> _Piece:
    if mean:
        return _solved(
            _Piece(p95 or p5, math.inf, 0, 0.05 if p95 else 0.95),
            lambda tail: before + tail.moment - mean,
        )
    beyond = _Piece(p95 or 0, math.inf, 0, 0.05)
    return _solved(
        _Piece(p5, math.inf, 0, 0.95),
        lambda tail: tail.log_coefficient - beyond._replace(rate=tail.rate).log_coefficient,
    )


def _as_published(p5: float | None, p95: float | None, mean: float | None) -> list[_Piece]:
    """The bounded pieces have the coefficient 1, which in an unsuitable unit crowds their mass at
    one end.
    """
    if not p5:
        raise _OutOfReach
    bounded = [_Piece(0, p5, 0, 0.05), *([_Piece(p5, p95, 0, 0.9)] if p95 and mean else [])]
    pieces = [_solved(piece, lambda tried: tried.log_coefficient) for piece in bounded]
    if any(abs(piece.rate) * (piece.high - piece.low) > 6 for piece in pieces):
        raise _OutOfReach
    return [*pieces, _tail(p5, p95, mean, sum(piece.moment for piece in pieces))]


def _free_of_units(p5: float | None, p95: float | None, mean: float | None) -> list[_Piece]:
    """A linear start; the body's rate meets the mean, and the tail decays as that of the fit to P95
    alone.
    """
    start = [_Piece(0, p5, 0, 0.05)] if p5 else []
    before = sum(piece.moment for piece in start)
    try:
        if not (p95 and mean):
            return [*start, _tail(p5 or 0, p95, mean, before)]
        tail = _Piece(p95, math.inf, -special.gammaincinv(2, 0.95) / p95, 0.05)
        body = _Piece(p5 or 0, p95, 0, 0.95 - 0.05 * len(start))
        if before + body._replace(rate=5 / (p95 - body.low)).moment + tail.moment < mean:
            body = body._replace(rate=5 / (p95 - body.low))
            return [*start, body, _tail(0, p95, mean, before + body.moment)]
        return [
            *start,
            _solved(body, lambda tried: before + tried.moment + tail.moment - mean),
            tail,
        ]
    except _OutOfReach:
        raise InputError(
            "no density of this form has these statistics; the mean is too low for the percentiles"
        ) from None

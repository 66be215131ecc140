"""Expolynomial laws with a given mean and coefficient of variation.

The coefficient of variation chooses the family, and the mean scales it. Source: Whitt,
Approximating a point process by a renewal process (1982).
"""

import math

from faultflow.distributions import Gamma, parse_law
from faultflow.distributions.expolynomial import Expolynomial
from faultflow.distributions.piecewise import PiecewiseLaw
from faultflow.errors import InputError
from faultflow.fitting.result import Fit, require_positive

_MOST_PHASES = 100


def fit_moments(mean: float, cv: float) -> Fit:
    """A law with a given mean and spread.

    Parameters
    ----------
    mean
        The mean life.
    cv
        The standard deviation over the mean. Above 1, the law is two exponentials with balanced
        means. Below, it is a mix of neighbouring Erlang laws, or else uniform.

    Returns
    -------
    The fit, whose `pdf` can be the law of a fault.

    Examples
    --------
    >>> fit_moments(10, 0.5).pdf
    'erlang(4, 0.4)'
    """
    require_positive(mean=mean)
    if not 0 <= cv <= 1000:
        raise InputError(f"the coefficient of variation must lie between 0 and 1000; found {cv:g}")
    square = cv * cv
    if cv == 0:
        pdf = f"dirac({mean:.15g})"
    elif square * _MOST_PHASES < 1 - 1e-9:
        pdf = f"uniform({mean * (1 - 3**0.5 * cv):.15g}, {mean * (1 + 3**0.5 * cv):.15g})"
    elif cv <= 1 and math.isclose(1 / square, phases := round(1 / square)):
        pdf = f"exp({1 / mean:.12g})" if phases == 1 else f"erlang({phases}, {phases / mean:.12g})"
    elif cv > 1:
        rare = (1 - math.sqrt((square - 1) / (square + 1))) / 2
        terms = (f"{2 * p * p / mean:.12g} * Exp[{-2 * p / mean:.12g} x]" for p in (1 - rare, rare))
        pdf = f"expoly({' + '.join(terms)}, 0, inf)"
    else:
        k = math.ceil(1 / square)
        shorter = (k * square - math.sqrt(k * (1 + square) - k * k * square)) / (1 + square)
        rate = f"{(k - shorter) / mean:.12g}"
        sizes = (
            (p * float(rate) / math.factorial(n), n)
            for p, n in ((shorter, k - 2), (1 - shorter, k - 1))
        )
        pdf = (
            f"expoly(({' + '.join(f'{size:.12g} * ({rate} * x)^{n}' for size, n in sizes)}) * "
            f"Exp[-{rate} x], 0, inf)"
        )
    return Fit.of_statistics(
        pdf, {"mean": (float(mean), parse_law(pdf).mean), "cv": (float(cv), _variation(pdf))}
    )


def _variation(pdf: str) -> float:
    law = parse_law(pdf)
    if isinstance(law, PiecewiseLaw):
        (piece,) = law.normalised_pieces
        return math.sqrt(
            float((piece.density * Expolynomial.term(1, 2)).integral(piece.low, piece.high))
            / law.mean**2
            - 1
        )
    if isinstance(law, Gamma):
        return law.shape**-0.5
    low, high = law.support
    return (high - low) / (12**0.5 * law.mean)

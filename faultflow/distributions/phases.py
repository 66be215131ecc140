"""Laws that are the time to absorption of a Markov chain without cycles.

An Erlang law is k exponential stages in a row. Expanding a law into such phases lets the Markov
engines take it exactly. Source: Neuts, phase-type distributions.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from faultflow import limits
from faultflow.distributions.law import Law
from faultflow.distributions.standard import Dirac, Gamma, Uniform
from faultflow.errors import InputError
from faultflow.support.arrays import Floats


def is_phase_type(law: Law) -> bool:
    """True if the law is a chain of exponential phases, and has few enough to be expanded."""
    if isinstance(law, Gamma):
        return float(law.shape).is_integer() and law.shape <= limits.PHASES
    return law.phase_rates is not None


def is_expolynomial(law: Law) -> bool:
    """True if the law is a fixed time, or its density is piecewise a sum of terms c x^n exp(r x)."""
    if isinstance(law, Gamma):
        return float(law.shape).is_integer()
    return isinstance(law, Dirac | Uniform) or hasattr(law, "pieces")


def phases_of(law: Law) -> Floats | None:
    """Return the rates between the phases of a law, which starts in phase 0; None if it has none.

    Entry (i, j) is the rate from phase i to phase j. The extra last column is that of ending.
    """
    if isinstance(law, Gamma) and is_phase_type(law):
        return law.rate * np.eye(int(law.shape), int(law.shape) + 1, 1)
    return law.phase_rates


def phase_type(rows: Sequence[Sequence[Fraction]]) -> Law:
    """Return the law whose sub-generator has these rows.

    Its density is an exact expolynomial, so every engine takes it.
    """
    from faultflow.distributions.expolynomial import Expolynomial
    from faultflow.distributions.piecewise import Piece, PiecewiseLaw

    size = len(rows)
    limits.require(size, limits.PHASE_TYPE_ROWS, "phases in a phase-type law")
    if any(len(row) != size for row in rows):
        raise InputError("a phase-type law is a square matrix of rates, with ';' between its rows")
    densities: dict[int, Expolynomial] = {}
    for i, row in reversed(list(enumerate(rows))):
        if (
            any(row[:i])
            or min(row[i + 1 :], default=0) < 0
            or not row[i] < 0
            or sum(row) > -row[i] * Fraction(1e-12)
        ):
            raise InputError(
                f"row {i + 1} must hold minus the total rate on the diagonal, "
                "and rates to later phases only"
            )
        onward = sum(
            (densities[j].scaled(row[j]) for j in range(i + 1, size) if row[j]), Expolynomial()
        )
        primitive = (onward * Expolynomial.term(1, rate=-row[i])).antiderivative()
        ending = Expolynomial.term(max(-sum(row), Fraction(0)))
        densities[i] = (primitive - primitive.at(0) + ending) * Expolynomial.term(1, rate=row[i])
    text = f"phasetype({';'.join(','.join(repr(float(rate)) for rate in row) for row in rows)})"
    law = PiecewiseLaw([Piece(densities[0], Fraction(0), math.inf)], text)
    law.phase_rates = np.maximum([[*map(float, row), float(-sum(row))] for row in rows], 0)
    return law

"""Distributions of event times built from others, and computed to a relative tolerance.

A `Curve` only describes; a `Solver` computes. docs/engines.md explains the method.
"""

from faultflow.numerics.curves.curve import Combined, Curve, LawCurve, Source, Staged
from faultflow.numerics.curves.gates import at_least, mixture
from faultflow.numerics.curves.solver import Solver, mean, solve
from faultflow.numerics.curves.sums import Repeated, Sum, then

__all__ = [
    "Combined",
    "Curve",
    "LawCurve",
    "Repeated",
    "Solver",
    "Source",
    "Staged",
    "Sum",
    "at_least",
    "mean",
    "mixture",
    "solve",
    "then",
]

"""Time distributions, and the pdf strings that name them."""

from faultflow.distributions.grammar import parse_law
from faultflow.distributions.law import Law
from faultflow.distributions.standard import (
    Dirac,
    Erlang,
    Exponential,
    Gamma,
    LogNormal,
    Uniform,
    Weibull,
)

__all__ = [
    "Dirac",
    "Erlang",
    "Exponential",
    "Gamma",
    "Law",
    "LogNormal",
    "Uniform",
    "Weibull",
    "parse_law",
]

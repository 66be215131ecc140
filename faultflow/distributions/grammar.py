"""Pdf strings such as `erlang(3, 2e-4)`."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

from faultflow.distributions.law import Law
from faultflow.distributions.phases import phase_type
from faultflow.distributions.standard import (
    Dirac,
    Erlang,
    Exponential,
    Gamma,
    LogNormal,
    Uniform,
    Weibull,
)
from faultflow.errors import InputError, located, suggestion
from faultflow.expressions import Operation, Value, evaluate_number, exact, names_in, parse


def _uniform(low: float, high: float) -> Law:
    return Dirac(low) if low == high else Uniform(low, high)


def _gaussian(mean: float, variance: float) -> Law:
    if not variance > 0:
        raise InputError("the variance must be positive")
    low = mean - math.sqrt(3 * variance)
    high = mean + math.sqrt(3 * variance)
    meaning = (
        f"it stands for uniform({low:g},{high:g}), which has the same mean and variance, "
        "as in FaultFlow"
    )
    if low < 0:
        raise InputError(f"{meaning}; but a time cannot be negative")
    return Uniform(low, high, notes=(f"not a normal law: {meaning}",))


_FAMILIES: dict[str, tuple[Callable[..., Law], tuple[str, ...]]] = {
    "exp": (Exponential, ("rate",)),
    "erlang": (Erlang, ("phases", "rate")),
    "uniform": (_uniform, ("low", "high")),
    "dirac": (Dirac, ("time",)),
    "gaussian": (_gaussian, ("mean", "variance")),
    "weibull": (Weibull, ("shape", "scale")),
    "lognormal": (LogNormal, ("mu", "sigma")),
    "gamma": (Gamma, ("shape", "rate")),
}
_DENSITIES = ("expoly", "piecewise")


def parse_law(text: str, parameters: Mapping[str, Value] | None = None) -> Law:
    """The law that a pdf string names.

    Parameters
    ----------
    text
        Such as `weibull(2, 9000)`. The arguments may use arithmetic.
    parameters
        Values for the names in it.

    Returns
    -------
    The law, with its `mean`, `cdf`, `sf` and `pdf`.

    Examples
    --------
    >>> parse_law("erlang(2, 1/4)").mean
    8.0
    """
    with located(text if len(text) <= 80 else f"{text[:77]}..."):
        if not parameters:
            return _parse(text, ())
        used = names_in(parse(text)) if text.strip() else set()
        return _parse(
            text, tuple((name, parameters[name]) for name in sorted(used) if name in parameters)
        )


@lru_cache(maxsize=2**15)
def _parse(text: str, bindings: tuple[tuple[str, Value], ...]) -> Law:
    """Return the law of a text. `bindings` has only the parameters that it uses, for the cache."""
    if not text.strip():
        return Dirac(0.0)
    call = parse(text)
    parameters = dict(bindings)
    if (
        not isinstance(call, Operation)
        or not call.operator.isidentifier()
        or call.operator == "neg"
    ):
        raise InputError("a law is written name(arguments), such as exp(0.001) or dirac(5)")
    if call.operator in _DENSITIES:
        from faultflow.distributions.densities import piecewise_law  # Loads exact arithmetic.

        return piecewise_law(call, parameters)
    if call.operator == "phasetype":
        rows = [
            part.operands if isinstance(part, Operation) and part.operator == ";" else (part,)
            for part in call.operands
        ]
        return phase_type(
            [[exact(evaluate_number(rate, parameters)) for rate in row] for row in rows] or [[]]
        )
    if call.operator not in _FAMILIES:
        known = [*_FAMILIES, *_DENSITIES, "phasetype"]
        hint = suggestion(call.operator, known) or f"; the laws are {', '.join(known)}"
        raise InputError(f"unknown law '{call.operator}'{hint}")
    family, arguments = _FAMILIES[call.operator]
    if len(call.operands) != len(arguments):
        comma = (
            "; decimals take a point, not a comma" if len(call.operands) > len(arguments) else ""
        )
        wanted = f"{call.operator}({','.join(arguments)})"
        raise InputError(f"expected {wanted}, found {len(call.operands)} arguments{comma}")
    return family(*(float(evaluate_number(operand, parameters)) for operand in call.operands))

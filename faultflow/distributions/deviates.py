"""Laws for the value of an uncertain parameter. Unlike a duration, that may be negative."""

from collections.abc import Callable, Mapping

import numpy as np

from faultflow.errors import InputError, located, suggestion
from faultflow.expressions import Operation, Value, evaluate_number, parse
from faultflow.support.arrays import Floats

_ARGUMENTS = {
    "uniform": "low,high",
    "loguniform": "low,high",
    "triangular": "low,mode,high",
    "normal": "mean,deviation",
    "lognormal": "mu,sigma",
    "gamma": "shape,rate",
    "beta": "alpha,beta",
    "histogram": "low,high1,weight1,high2,weight2,...",
}


def deviate(text: str, parameters: Mapping[str, Value]) -> Callable[[Floats], Floats]:
    """Return the quantile function of a law such as `normal(5,0.1)`."""
    with located(text[:80]):
        call = parse(text)
        name = call.operator if isinstance(call, Operation) else ""
        if not isinstance(call, Operation) or name not in _ARGUMENTS:
            hint = suggestion(name, _ARGUMENTS) or f"; use {', '.join(_ARGUMENTS)}"
            raise InputError(f"not a law for a value{hint}")
        values = [float(evaluate_number(operand, parameters)) for operand in call.operands]
        quantile = _quantile(name, values) if np.isfinite(values).all() else None
        if quantile is None:
            raise InputError(
                f"expected {name}({_ARGUMENTS[name]}), with bounds in order and scales positive"
            )
    return quantile


def _quantile(name: str, values: list[float]) -> Callable[[Floats], Floats] | None:
    """Return the quantile function of a named law, or None if its arguments do not fit."""
    from scipy import special

    match name, values:
        case "uniform", [low, high] if low <= high:
            return lambda u: low + (high - low) * u
        case "loguniform", [low, high] if 0 < low <= high:
            return lambda u: low * (high / low) ** u
        case "triangular", [low, mode, high] if low <= mode <= high:
            rising = (high - low) * (mode - low)
            falling = (high - low) * (high - mode)
            return lambda u: np.where(
                u * (high - low) < mode - low,
                low + (u * rising) ** 0.5,
                high - ((1 - u) * falling) ** 0.5,
            )
        case "normal", [mean, deviation] if deviation >= 0:
            return lambda u: mean + deviation * special.ndtri(u)
        case "lognormal", [mu, sigma] if 0 <= sigma <= 15 and abs(mu) <= 500:
            return lambda u: np.exp(mu + sigma * special.ndtri(u))
        case "gamma", [shape, rate] if shape > 0 and rate > 0:
            return lambda u: special.gammaincinv(shape, u) / rate
        case "beta", [alpha, beta] if alpha > 0 and beta > 0:
            return lambda u: special.betaincinv(alpha, beta, u)
        case "histogram", [low, *bins] if (
            bins and len(bins) % 2 == 0 and min(bins[1::2]) >= 0 < sum(bins[1::2])
        ):
            edges = np.array([low, *bins[::2]])
            shares = np.cumsum([0, *bins[1::2]]) / sum(bins[1::2])
            return (lambda u: np.interp(u, shares, edges)) if (np.diff(edges) > 0).all() else None
    return None

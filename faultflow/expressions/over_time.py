"""Where an expression in `time` jumps, kinks or peaks.

Quadrature cannot find what none of its nodes touches.

Each operation that is not smooth switches when some function of its operands crosses a level: a
comparison when their difference crosses 0, `floor` when its operand crosses a whole number. Between
the breaks of the operands that function is smooth, so the breaks are found from the leaves upwards.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.errors import InputError, warn
from faultflow.expressions.evaluation import Value, evaluate_number, function_of_time
from faultflow.expressions.syntax import Expression, Operation, names_in
from faultflow.expressions.unavailability import FUNCTIONS, named_arguments

_SAMPLES = 64
_COMPARING = ("<", "<=", ">", ">=", "==", "!=", "min", "max", "hypot", "atan2")
_TURNING_AT_ZERO = ("abs", "signum", "^", "pow", "sqrt", "cbrt", "exp", "tanh", "cosh")
"""A bell is written with one of these, and peaks where the first operand is 0."""
_DIVIDING = ("%", "floormod", "floordiv")
_GRIDS = {
    **dict.fromkeys(("floor", "ceil"), (0.0, 1.0)),
    **dict.fromkeys(("round", "rint"), (0.5, 1.0)),
    **dict.fromkeys(("sin", "cos", "tan"), (0.0, math.pi / 2)),
}


class _Switch(NamedTuple):
    """Something changes when `watched` crosses `level`, or `level` plus any multiple of a step that
    is not 0.
    """

    watched: Expression
    level: float = 0.0
    step: float = 0.0


def check_constant_arguments(tree: Expression, values: Mapping[str, Value]) -> None:
    """Raise if a built-in function, such as `periodic_test`, has a constant argument that is out of
    range.
    """
    if isinstance(tree, Operation):
        _constants_of(tree, values)
        for operand in tree.operands:
            check_constant_arguments(operand, values)


def break_times(tree: Expression, values: Mapping[str, Value], horizon: float) -> list[float]:
    """The times between 0 and the horizon at which the expression may not be smooth, in order."""
    if not isinstance(tree, Operation) or "time" not in names_in(tree):
        return []
    inherited = sorted(
        {time for operand in tree.operands for time in break_times(operand, values, horizon)}
    )
    found = set(inherited)
    for switch in _switches(tree, values):
        function = _as_function(switch.watched, values)
        for start, end in pairwise([0.0, *inherited, horizon]):
            found.update(_crossings(function, switch, start, end))
            _require_few(len(found))
    return sorted(time for time in found if 0 < time < horizon)


def _require_few(count: float) -> None:
    limits.require(count, limits.CURVE_BREAKS, "jumps of a probability before the last time")


def _constants_of(call: Operation, values: Mapping[str, Value]) -> dict[str, float] | None:
    """The arguments of a built-in function by name, if only the last depends on time."""
    leading = call.operands[:-1]
    if (call.operator, len(call.operands)) not in FUNCTIONS or any(
        "time" in names_in(part) for part in leading
    ):
        return None
    return named_arguments(
        call.operator, [float(evaluate_number(part, values)) for part in leading]
    )


def _switches(call: Operation, values: Mapping[str, Value]) -> Iterator[_Switch]:
    operands = call.operands
    if call.operator in _COMPARING:
        for one, other in combinations(operands, 2):
            yield _Switch(Operation("+", (one, Operation("neg", (other,)))))
    elif call.operator in _TURNING_AT_ZERO:
        yield _Switch(operands[0])
    elif call.operator == "*":
        yield from (_Switch(factor) for factor in operands if "time" in names_in(factor))
    elif call.operator in _DIVIDING:
        yield _Switch(Operation("/", operands), 0.0, 1.0)
    elif call.operator in _GRIDS:
        yield _Switch(operands[0], *_GRIDS[call.operator])
    elif call.operator in ("periodic_test", "weibull"):
        named = _constants_of(call, values)
        if named is None:
            warn(
                f"the arguments of {call.operator} vary with time, "
                "so the downtime may miss its jumps"
            )
        elif call.operator == "weibull":
            yield _Switch(operands[-1], named["shift"])
            yield _Switch(operands[-1], named["shift"] + named["scale"])
        else:
            for offset in {0.0, named.get("length of a test", 0.0)}:
                yield _Switch(operands[-1], named["first test"] + offset, named["period"])


def _as_function(tree: Expression, values: Mapping[str, Value]) -> Callable[[float], float]:
    compiled = function_of_time(tree, values)

    def function(time: float) -> float:
        try:
            return compiled(time)
        except InputError:
            return math.nan  # An `if` may keep the expression from ever getting here.

    return function


def _crossings(
    function: Callable[[float], float], switch: _Switch, start: float, end: float
) -> Iterator[float]:
    """The times within a smooth stretch at which the function crosses a level of the switch."""
    margin = max((end - start) * 1e-12, 16 * math.ulp(end))
    if end - start <= 4 * margin:
        return
    low = start + margin
    high = end - margin
    probes = [function(low + share * (high - low)) for share in (0, 0.382, 0.707, 1)]
    slope = (probes[3] - probes[0]) / (high - low)
    rounding = 1e-12 * max(map(abs, probes))
    if all(
        abs(probes[0] + s * slope * (high - low) - probes[at]) <= rounding
        for at, s in ((1, 0.382), (2, 0.707))
    ):
        for level in _levels_between(switch, probes[0], probes[3]):
            yield float(f"{low + (level - probes[0]) / slope:.14g}")
        return

    from scipy.optimize import brentq

    times = np.linspace(low, high, _SAMPLES).tolist()
    for (before, first), (after, second) in pairwise(zip(times, map(function, times))):
        for level in _levels_between(switch, first, second):
            yield brentq(
                lambda time, level=level: function(time) - level, before, after, xtol=1e-300
            )


def _levels_between(switch: _Switch, one: float, other: float) -> Iterable[float]:
    low, high = sorted((one, other))
    if not -math.inf < low < high < math.inf:
        return ()
    if not switch.step:
        return [switch.level] if low <= switch.level <= high else []
    first = math.ceil((low - switch.level) / switch.step)
    last = math.floor((high - switch.level) / switch.step)
    _require_few(last - first)
    levels = (switch.level + count * switch.step for count in range(first, last + 1))
    return [level for level in levels if low <= level <= high]

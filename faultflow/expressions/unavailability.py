"""The built-in functions of Open-PSA that give a probability at a time."""

import math
from collections.abc import Sequence
from typing import Any

from faultflow.errors import InputError

_Step = list[list[float]]
"""Probabilities of going between the states working, failed unseen, and under repair."""


def exponential(rate: float, time: float) -> float:
    return -math.expm1(-rate * time)


def weibull(scale: float, shape: float, shift: float, time: float) -> float:
    return -math.expm1(-(math.pow((time - shift) / scale, shape))) if time > shift else 0.0


def glm(on_demand: float, rate: float, repair: float, time: float) -> float:
    total = rate + repair
    return on_demand * math.exp(-total * time) + (
        rate / total * exponential(total, time) if total else 0
    )


def periodic_test(rate: float, period: float, first: float, time: float) -> float:
    """Tests and repairs are instant. At the instant of a test, the value is that just before it."""
    return exponential(rate, time if time <= first else math.fmod(time - first, period) or period)


def periodic_test_with_repair(
    rate: float, repair: float, period: float, first: float, time: float
) -> float:
    """Tests are instant, and a failure that a test finds is repaired at a rate."""
    return imperfect_periodic_test(rate, rate, repair, period, first, 0, 0, 1, 1, 0, time)


def imperfect_periodic_test(*arguments: float) -> float:
    """The form with 11 arguments. A component under repair skips the test."""
    (
        rate,
        tested_rate,
        repair,
        period,
        first,
        harm,
        length,
        available,
        detection,
        bad_restart,
        time,
    ) = arguments
    if time <= first:
        return exponential(rate, time)

    def running(span: float) -> _Step:
        gap = abs(repair - rate)
        back = (
            repair
            * math.exp(-min(rate, repair) * span)
            * (exponential(gap, span) / gap if gap else span)
        )
        back *= 1 - bad_restart
        mended = [back, max(exponential(repair, span) - back, 0), math.exp(-repair * span)]
        return [[math.exp(-rate * span), exponential(rate, span), 0], [0, 1, 0], mended]

    def testing(span: float, found: float) -> _Step:
        broken = harm + (1 - harm) * exponential(tested_rate, span)
        whole = (1 - harm) * math.exp(-tested_rate * span)
        return [
            [whole, broken * (1 - found), broken * found],
            [0, 1 - found, found],
            running(span)[2],
        ]

    rounds, rest = divmod(time - first, period)
    test = testing(length, detection)
    state = _repeated(running(first)[:1], _then(test, running(period - length)), int(rounds))
    if rest > length:
        return sum(_then(_then(state, test), running(rest - length))[0][1:])
    return sum(_then(state, testing(rest, 0))[0][1:]) + (
        0 if available else state[0][0] * testing(rest, 0)[0][0]
    )


def _then(first: _Step, second: _Step) -> _Step:
    rows = [[sum(a * b for a, b in zip(row, column)) for column in zip(*second)] for row in first]
    # Squaring would otherwise let the rounding of the totals grow.
    return [[value / sum(row) for value in row] for row in rows]


def _repeated(state: _Step, step: _Step, times: int) -> _Step:
    while times:
        state = _then(state, step) if times % 2 else state
        step = _then(step, step)
        times = times // 2
    return state


FUNCTIONS = {
    ("exponential", 2): exponential,
    ("weibull", 4): weibull,
    ("glm", 4): glm,
    ("periodic_test", 4): periodic_test,
    ("periodic_test", 5): periodic_test_with_repair,
    ("periodic_test", 11): imperfect_periodic_test,
}


_ARGUMENTS = {
    ("exponential", 2): ("rate",),
    ("weibull", 4): ("scale", "shape", "shift"),
    ("glm", 4): ("probability on demand", "rate", "repair rate"),
    ("periodic_test", 4): ("rate", "period", "first test"),
    ("periodic_test", 5): ("rate", "repair rate", "period", "first test"),
    ("periodic_test", 11): (
        *("rate", "rate under test", "repair rate", "period", "first test", "probability of harm"),
        *(
            "length of a test",
            "availability",
            "probability of detection",
            "probability of a bad restart",
        ),
    ),
}
"""The names of all arguments but the last, which is the time."""


def named_arguments(function: str, constants: Sequence[float]) -> dict[str, float]:
    """The arguments before the time, by name. Raises if one is out of its range."""
    named = dict(zip(_ARGUMENTS[function, len(constants) + 1], constants))
    for name, value in named.items():
        if name in ("period", "scale", "shape") and value <= 0:
            raise InputError(f"{function}: the {name} must be positive; found {value:g}")
        if value < 0:
            raise InputError(f"{function}: the {name} cannot be negative; found {value:g}")
        if name.startswith("probability") and value > 1:
            raise InputError(f"{function}: the {name} cannot exceed 1; found {value:g}")
    if named.get("length of a test", 0) > named.get("period", 0):
        raise InputError(f"{function}: a test cannot last longer than the period")
    return named


def checked_call(function: str, *arguments: float) -> float:
    named_arguments(function, arguments[:-1])
    implementation: Any = FUNCTIONS[function, len(arguments)]
    return implementation(*arguments)

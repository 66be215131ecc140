"""The built-in functions of Open-PSA that give a probability at a time."""

import math

_Step = list[list[float]]
"""Probabilities of going between the states working, failed unseen, and under repair."""


def exponential(rate: float, time: float) -> float:
    return -math.expm1(-rate * time)


def weibull(scale: float, shape: float, shift: float, time: float) -> float:
    return -math.expm1(-(math.pow((time - shift) / scale, shape))) if time > shift else 0.0


def glm(on_demand: float, rate: float, repair: float, time: float) -> float:
    total = rate + repair
    return on_demand * math.exp(-total * time) + (rate / total * exponential(total, time) if total else 0)


def periodic_test(rate: float, period: float, first: float, time: float) -> float:
    """Tests and repairs are instant. At the instant of a test, the value is that just before it."""
    return exponential(rate, time if time <= first else math.fmod(time - first, period) or period)


def periodic_test_with_repair(rate: float, repair: float, period: float, first: float, time: float) -> float:
    """Tests are instant, and a failure that a test finds is repaired at a rate."""
    return imperfect_periodic_test(rate, rate, repair, period, first, 0, 0, 1, 1, 0, time)


def imperfect_periodic_test(*arguments: float) -> float:
    """The form with 11 arguments. A component under repair skips the test."""
    rate, tested_rate, repair, period, first, harm, length, available, detection, bad_restart, time = arguments
    if min(arguments) < 0 or max(harm, detection, bad_restart) > 1 or length > period:
        raise ValueError
    if time <= first:
        return exponential(rate, time)

    def running(span: float) -> _Step:
        gap = abs(repair - rate)
        back = repair * math.exp(-min(rate, repair) * span) * (exponential(gap, span) / gap if gap else span)
        back *= 1 - bad_restart
        mended = [back, max(exponential(repair, span) - back, 0), math.exp(-repair * span)]
        return [[math.exp(-rate * span), exponential(rate, span), 0], [0, 1, 0], mended]

    def testing(span: float, found: float) -> _Step:
        broken = harm + (1 - harm) * exponential(tested_rate, span)
        whole = (1 - harm) * math.exp(-tested_rate * span)
        return [[whole, broken * (1 - found), broken * found], [0, 1 - found, found], running(span)[2]]

    rounds, rest = divmod(time - first, period)
    test = testing(length, detection)
    state = _repeated(running(first)[:1], _then(test, running(period - length)), int(rounds))
    if rest > length:
        return sum(_then(_then(state, test), running(rest - length))[0][1:])
    return sum(_then(state, testing(rest, 0))[0][1:]) + (0 if available else state[0][0] * testing(rest, 0)[0][0])


def _then(first: _Step, second: _Step) -> _Step:
    rows = [[sum(a * b for a, b in zip(row, column)) for column in zip(*second)] for row in first]
    # Squaring would otherwise let the rounding of the totals grow.
    return [[value / sum(row) for value in row] for row in rows]


def _repeated(state: _Step, step: _Step, times: int) -> _Step:
    while times:
        state, step, times = _then(state, step) if times % 2 else state, _then(step, step), times // 2
    return state


FUNCTIONS = {
    ("exponential", 2): exponential,
    ("weibull", 4): weibull,
    ("glm", 4): glm,
    ("periodic_test", 4): periodic_test,
    ("periodic_test", 5): periodic_test_with_repair,
    ("periodic_test", 11): imperfect_periodic_test,
}

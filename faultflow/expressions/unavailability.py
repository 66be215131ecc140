"""The built-in functions of Open-PSA that give a probability at a time."""

import math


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
    if time <= first:
        return exponential(rate, time)

    def down_after(span: float) -> tuple[float, float, float]:
        """The probability of being down from a working start; that from a start under repair, and its complement."""
        gap = abs(repair - rate)
        working = repair * math.exp(-min(rate, repair) * span) * (exponential(gap, span) / gap if gap else span)
        return exponential(rate, span), 1 - working, working

    rounds, rest = divmod(time - first, period)
    fails, _, recovers = down_after(period)
    # At each test, p' = fails + (1 - fails - recovers) p: a geometric approach to a fixed point.
    settled = fails / (fails + recovers) if fails else 0.0
    down = settled + (exponential(rate, first) - settled) * (1 - fails - recovers) ** int(rounds)
    fails, stays, _ = down_after(rest)
    return (1 - down) * fails + down * stays


FUNCTIONS = {
    ("exponential", 2): exponential,
    ("weibull", 4): weibull,
    ("glm", 4): glm,
    ("periodic_test", 4): periodic_test,
    ("periodic_test", 5): periodic_test_with_repair,
}

"""Durations that follow one another."""

import math
from dataclasses import replace

import numpy as np

from faultflow.distributions import Dirac
from faultflow.numerics.curves.breaks import merged
from faultflow.numerics.curves.convolution import convolved
from faultflow.numerics.curves.curve import TAIL, Curve, LawCurve, Staged, Tables
from faultflow.numerics.curves.measures import DurationMeasure, table_measure
from faultflow.numerics.curves.table import NEGLIGIBLE, Table
from faultflow.numerics.curves.tabulation import Accuracy, tabulate
from faultflow.support.arrays import Floats, decimal, log

_JUST_BEFORE_THE_END = 1 - 1e-7


def is_instant(curve: Curve) -> bool:
    return isinstance(curve, LawCurve) and curve.end == 0 and curve.label is None


def instant() -> Curve:
    return LawCurve(Dirac(0.0))


def then(first: Curve, second: Curve) -> Curve:
    """Return the sum of two independent durations."""
    if is_instant(second):
        return first
    return second if is_instant(first) else Sum(first, second)


def added(
    table: Table, delay: DurationMeasure, ends: tuple[float, float], accuracy: Accuracy
) -> Table:
    """Return the table of F and 1 - F of a sum.

    The two are integrated apart, so how far they are from adding up to 1 is a check.
    """
    result = convolved(table, delay, ends, accuracy, survival_row=1)
    # The odd factor keeps the probes off the round times at which a curve may jump.
    probes = accuracy.horizon * np.append(np.arange(1, 7) / 7 * 0.987654321, _JUST_BEFORE_THE_END)
    imbalance = float(np.abs(np.exp(result(probes)).sum(axis=0) - 1).max())
    return replace(result, error=max(result.error, imbalance))


class Sum(Staged):
    """The sum of two independent durations: a `cause`, and a `delay` that is integrated over."""

    def __init__(self, first: Curve, second: Curve) -> None:
        # A law has an exact density, so it makes the better delay.
        swap = (
            isinstance(first, LawCurve) and not isinstance(second, LawCurve) and first.label is None
        )
        self.inputs = self.cause, self.delay = (second, first) if swap else (first, second)
        self.start = decimal(first.start + second.start)
        self.end = decimal(first.end + second.end)

    def reach(self, inputs: list[float]) -> float:
        return sum(inputs)

    def tabulate(self, tables: Tables) -> Table:
        return added(
            tables.table(self.cause),
            tables.measure(self.delay),
            (self.start, self.end),
            tables.accuracy_of(self),
        )


class Repeated(Staged):
    """The total time of a loop that runs its body again or is left, with these probabilities.

    The binary digits of a geometric number of rounds are independent. So the total is a sum of 1,
    2, 4, ... rounds, each present or not, and a million rounds cost twenty doublings.
    """

    def __init__(self, body: Curve, again: float, leave: float) -> None:
        self.inputs = (body,)
        self._log_again = math.log1p(-leave) if leave < 0.5 else math.log(again)
        self.operations = int(min(20 / leave, 1e5))

    def reach(self, inputs: list[float]) -> float:
        return inputs[0] * (1 + math.log(TAIL) / self._log_again)

    def tabulate(self, tables: Tables) -> Table:
        accuracy = tables.accuracy
        body = self.inputs[0]
        rounds = 1
        block = tables.table(body)
        total = self._perhaps(block, rounds, accuracy)
        while True:
            log_more = 2 * rounds * self._log_again
            if log_more + 2 * block(np.array([accuracy.horizon]))[0, 0] < math.log(NEGLIGIBLE):
                return self._thinned(total, log_more, accuracy)
            rounds *= 2
            measure = tables.measure(body) if rounds == 2 else table_measure(block)
            ends = decimal(rounds * body.start), decimal(rounds * body.end)
            doubled = added(block, measure, ends, accuracy)
            # A measure counts a table's error threefold, but a sum of two copies only doubles it.
            block = replace(doubled, error=doubled.error - measure.error + block.error)
            digit = table_measure(self._perhaps(block, rounds, accuracy))
            total = added(total, digit, (0, math.inf), accuracy)

    def _perhaps(self, block: Table, rounds: int, accuracy: Accuracy) -> Table:
        """Return the time of a block of rounds if that digit of the count is 1, or else no time."""
        log_odds = rounds * self._log_again
        log_absent = -math.log1p(math.exp(log_odds))

        def values(times: Floats) -> Floats:
            logs = block(times) + log_odds + log_absent
            logs[0] = np.logaddexp(logs[0], log_absent)
            return logs

        # A block that is nearly always absent passes on little of its error.
        error = block.error * min(1.0, 1e3 * math.exp(log_odds))
        return tabulate(values, merged([block.breaks, {0.0: 0}]), block.edges, accuracy, error)

    @staticmethod
    def _thinned(total: Table, log_more: float, accuracy: Accuracy) -> Table:
        """Account for the higher digits: when one of them is 1, the loop outlasts the horizon."""

        def values(times: Floats) -> Floats:
            logs = total(times) + log(-math.expm1(log_more))
            logs[1] = np.logaddexp(logs[1], log_more)
            return logs

        return tabulate(values, total.breaks, total.edges, accuracy, total.error)

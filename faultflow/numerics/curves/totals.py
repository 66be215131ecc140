"""How long an event holds and how often it begins, from 0 up to each time.

The expected number of onsets is the integral of the frequency, plus what happens at fixed instants.
Such an instant has two steps in which an outage can begin. Lives and delays end in the first, after
the repairs that took time. Replacements begin in the second, after tests and instant repairs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from faultflow.numerics.curves.courses import CourseCurve, Onsets
from faultflow.numerics.curves.curve import Curve, Source
from faultflow.numerics.curves.downtime import integrals
from faultflow.numerics.curves.frequency import Frequencies
from faultflow.numerics.curves.solver import Solver
from faultflow.numerics.schedules import SAME_TIME, count_reached
from faultflow.support.arrays import Bools, Floats, selected

_JUMP_ROUNDING = 1e-13
"""A jump is a difference of two values, each taken within `SAME_TIME` of its instant."""
_LEAST_RISE = 1e-9
"""A probability that grows by a smaller share of itself at an instant does not jump there."""


class Totals(NamedTuple):
    """What has added up by each time. Each has two rows: the values, and their absolute errors."""

    downtime: Floats
    failures: Floats
    hidden_failures: Floats


class _Jumps(NamedTuple):
    """The fixed instants at which the root may begin, with the probabilities that it does."""

    instants: Floats
    failing: Floats
    hidden: Floats
    """The part of `failing` that hidden faults cause after the start, or NaN if that is open."""
    error: Floats


def totals(solver: Solver, times: Floats, rtol: float) -> Totals:
    """Return the expected downtime and numbers of failures of the solver's root up to each time."""
    frequencies = Frequencies(solver)
    layer = solver.layer(solver.root)
    is_monotone = all(gate.is_monotone for gate in layer.gates)

    def integrand(points: Floats) -> tuple[Floats, Floats]:
        logs, slopes = layer.value_and_slopes(points, solver.at_frontier)
        rates = np.zeros((3, points.size))
        for part in layer.frontier:
            own, own_floor = frequencies.own(part, points, integrates=False)
            # A curve that is no source is a delay or an order over faults without repair.
            own_hidden = part.hidden_frequency(points) if isinstance(part, Source) else own
            rates += slopes[part] * np.array([own, own_floor, own_hidden])
        rate, rate_floor, hidden = rates if is_monotone else rates * np.nan
        floors = [solver.floor(points, slopes), rate_floor, np.minimum(rate_floor, hidden)]
        return np.array([np.exp(logs[0]), rate, hidden]), np.array(floors)

    values, errors = integrals(integrand, solver.features(times.max()), times, rtol)
    jumps = _jumps(solver, float(times.max()))

    def so_far(steps: Floats) -> Floats:
        return np.append(0, np.cumsum(steps))[count_reached(jumps.instants, times)]

    sizes = np.array([jumps.failing, jumps.hidden])
    failing, hidden = sizes if is_monotone else sizes * np.nan
    values += [0 * times, so_far(failing), so_far(hidden)]
    errors += [0 * times, so_far(jumps.error), so_far(jumps.error * (hidden > 0))]
    errors += values * (solver.error(solver.root) + solver.rounding())
    found = Totals(*np.stack([values, errors], axis=1))
    # The other inputs of a gate enter its frequency with their own errors.
    downtime, downtime_error = found.downtime
    inherited = np.divide(downtime_error, downtime, 0 * times, where=downtime > 0)
    for counts, counts_error in (found.failures, found.hidden_failures):
        counts_error += inherited * counts
    return found


def first_onset_at_an_instant(solver: Solver, horizon: float) -> float:
    """Return the first fixed instant at which a part may go down, not counting the start."""
    lives, replacements = (step.instants for step in _steps(solver, horizon))
    return min([*lives[lives > 0], *replacements], default=np.inf)


def _steps(solver: Solver, horizon: float) -> list["_Step"]:
    return [_Step(solver, horizon, is_after_tests) for is_after_tests in (False, True)]


def _jumps(solver: Solver, horizon: float) -> _Jumps:
    """Return the jumps of both steps in order of time, so that an instant can be listed twice."""
    steps = [step.jumps() for step in _steps(solver, horizon)]
    jumps = _Jumps(*map(np.concatenate, zip(*steps)))
    return selected(jumps, np.argsort(jumps.instants))


class _Step:
    """The step of the lives or that of the replacements, at all instants at which it is taken."""

    def __init__(self, solver: Solver, horizon: float, is_after_tests: bool) -> None:
        self._solver = solver
        self._layer = solver.layer(solver.root)
        self._is_after_tests = is_after_tests
        self._onsets: dict[Curve, Onsets] = {}
        for part in self._layer.frontier:
            if isinstance(part, CourseCurve):
                onsets = part.course.onsets(horizon)
                self._onsets[part] = selected(onsets, onsets.is_after_tests == is_after_tests)
        breaks = {} if is_after_tests else solver.breaks(solver.root)
        fixed = [time for time, order in breaks.items() if not order]
        found = np.unique(np.concatenate([fixed, *(own.times for own in self._onsets.values())]))
        found = found[found <= horizon * (1 + SAME_TIME)]
        self.instants = found[np.diff(found, prepend=-1) > SAME_TIME * found]

    def jumps(self) -> _Jumps:
        instants = self.instants
        if not instants.size:
            return _Jumps(*np.empty((4, 0)))
        before = self._root_with(lambda curve: False)
        after = self._root_with(lambda curve: True)
        failing = np.maximum(after - before, 0)
        error = 2 * self._solver.floor(instants) + _JUMP_ROUNDING * after
        hidden = np.zeros(instants.size)
        if not self._is_after_tests and instants.any():
            hidden = np.maximum(self._root_with(self._is_hidden) - before, 0)
            # A hidden fault and another that end their lives together come in no known order.
            is_tied = self._some_part_rises(is_hidden=True) & self._some_part_rises(is_hidden=False)
            hidden[is_tied & (failing > error)] = np.nan
            hidden[instants == 0] = 0
        return _Jumps(instants, failing, hidden, error)

    def _some_part_rises(self, is_hidden: bool) -> Bools:
        """Return the instants at which one of the hidden parts, or of the others, can go down."""
        rises = np.zeros(self.instants.size, bool)
        for part in self._layer.frontier:
            if self._is_hidden(part) == is_hidden:
                log_before, log_after = (
                    self._side(part, is_after)[0] for is_after in (False, True)
                )
                rises |= log_after > log_before + _LEAST_RISE
        return rises

    def _is_hidden(self, curve: Curve) -> bool:
        if isinstance(curve, CourseCurve):
            return bool(self._onsets[curve].is_hidden.any())
        return not isinstance(curve, Source) or curve.hidden_share == 1

    def _root_with(self, has_jumped: Callable[[Curve], bool]) -> Floats:
        """Return the probability of the root, when only some of its parts have taken the step."""
        logs = self._layer.all_values(
            self.instants, lambda curve, _: self._side(curve, is_after=has_jumped(curve))
        )
        return np.exp(logs[self._solver.root][0])

    def _side(self, curve: Curve, is_after: bool) -> Floats:
        """Return log F and log (1 - F) of a part, just before the step or just after it."""
        instants = self.instants
        if isinstance(curve, CourseCurve):
            logs = self._side_of_course(curve, is_after)
        else:
            logs = self._solver.at_frontier(curve, instants * (1 + SAME_TIME)).copy()
            if not is_after and not self._is_after_tests:
                # Where it falls, a repair has ended, and that comes before the step.
                earlier = self._solver.at_frontier(curve, instants * (1 - SAME_TIME))
                has_risen = (earlier[0] < logs[0]) | (earlier[1] > logs[1])
                logs = np.where(has_risen, earlier, logs)
        is_before_the_start = instants[0] == 0 and not is_after and not self._is_after_tests
        if is_before_the_start:
            # What holds from the start has failed once, so nothing holds before it.
            logs[:, 0] = -np.inf, 0
        return logs

    def _side_of_course(self, curve: CourseCurve, is_after: bool) -> Floats:
        instants = self.instants
        at_end = curve.values(instants)
        down = (
            at_end.down.copy() if self._is_after_tests else curve.course.down_before_tests(instants)
        )
        own = self._onsets[curve]
        down[count_reached(instants, own.times) - 1] = own.after if is_after else own.before
        down = np.clip(down, 0, 1)
        return at_end._replace(down=down, up=1 - down).logs()

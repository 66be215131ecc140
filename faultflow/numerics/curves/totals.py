"""How long an event holds and how often it begins, from 0 up to each time.

The expected number of onsets is the integral of the frequency, plus what happens at fixed instants.
At such an instant, whatever comes back does so first, and then the outages begin.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from faultflow.numerics.curves.courses import CourseCurve
from faultflow.numerics.curves.curve import Curve, Source
from faultflow.numerics.curves.downtime import integrals
from faultflow.numerics.curves.frequency import Frequencies
from faultflow.numerics.curves.solver import Solver
from faultflow.numerics.schedules import SAME_TIME, count_reached
from faultflow.support.arrays import Floats, log

_JUMP_ROUNDING = 1e-13
"""A jump is a difference of two values, each taken within `SAME_TIME` of its instant."""


class Totals(NamedTuple):
    """What has added up by each time. Each has two rows: the values, and their absolute errors."""

    downtime: Floats
    failures: Floats
    hidden_failures: Floats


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
    instants, sizes, slack = _jumps(solver, float(times.max()))

    def so_far(steps: Floats) -> Floats:
        return np.append(0, np.cumsum(steps))[count_reached(instants, times)]

    failing, hidden = sizes if is_monotone else sizes * np.nan
    values += [0 * times, so_far(failing), so_far(hidden)]
    errors += [0 * times, so_far(slack), so_far(slack * (hidden > 0))]
    errors += values * (solver.error(solver.root) + solver.rounding())
    found = Totals(*np.stack([values, errors], axis=1))
    # The other inputs of a gate enter its frequency with their own errors.
    downtime, downtime_error = found.downtime
    inherited = np.divide(downtime_error, downtime, 0 * times, where=downtime > 0)
    for counts, counts_error in (found.failures, found.hidden_failures):
        counts_error += inherited * counts
    return found


def _jumps(solver: Solver, horizon: float) -> tuple[Floats, Floats, Floats]:
    """Return the instants at which the root may begin, the chance of that, and its error.

    The chance has two rows: all of it, and the part that hidden faults cause after the start.
    """
    layer = solver.layer(solver.root)
    onsets = {p: p.course.onsets(horizon) for p in layer.frontier if isinstance(p, CourseCurve)}
    fixed = [time for time, order in solver.breaks(solver.root).items() if not order]
    found = np.unique(np.concatenate([fixed, *(own.times for own in onsets.values())]))
    found = found[found <= horizon * (1 + SAME_TIME)]
    instants = found[np.diff(found, prepend=-1) > SAME_TIME * found]
    if not instants.size:
        return instants, np.empty((2, 0)), instants

    def side(is_after: bool, curve: Curve, instants: Floats) -> Floats:
        if curve not in onsets:
            moved = instants * (1 + SAME_TIME * (1 if is_after else -1))
            logs = solver.at_frontier(curve, moved).copy()
        else:
            logs = solver.at_frontier(curve, instants).copy()
            own = onsets[curve]
            places = count_reached(instants, own.times) - 1
            down = np.clip(own.after if is_after else own.before, 0, 1)
            logs[:, places] = log([down, 1 - down])
        if not is_after and not instants[0]:
            logs[:, 0] = -np.inf, 0
        return logs

    def root_with(has_jumped: Callable[[Curve], bool]) -> Floats:
        logs = layer.all_values(instants, lambda curve, at: side(has_jumped(curve), curve, at))
        return np.exp(logs[solver.root][0])

    def is_hidden(curve: Curve) -> bool:
        return curve not in onsets and (not isinstance(curve, Source) or curve.hidden_share == 1)

    before = root_with(lambda curve: False)
    after = root_with(lambda curve: True)
    by_hidden = np.where(instants > 0, root_with(is_hidden), before) if instants[-1] else before
    sizes = np.maximum([after - before, by_hidden - before], 0)
    return instants, sizes, 2 * solver.floor(instants) + _JUMP_ROUNDING * after

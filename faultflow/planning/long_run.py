"""The long run: the limit of the mean over [0, T], which exists for periodic models too."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from faultflow.errors import UnsupportedError
from faultflow.logic.traits import is_periodic, settling_time
from faultflow.numerics.curves import Curve, Solver
from faultflow.numerics.curves.frequency import through_gates
from faultflow.numerics.curves.periodic import PeriodicCurve, Phases
from faultflow.numerics.curves.solver import accuracy_for
from faultflow.planning.answers import Answer, answered
from faultflow.planning.contract import Module, Question, Request
from faultflow.planning.inquiry import request_for
from faultflow.planning.solution import Solution
from faultflow.support.arrays import Floats

_MOST_HALVINGS = 4


class LongRun(NamedTuple):
    answer: Answer
    frequency: Floats
    hidden_frequency: Floats
    """Each of the two is a value and its absolute error."""


def long_run_request(module: Module, rtol: float | None) -> Request:
    if any(node.varying for node in module.nodes):
        raise UnsupportedError(
            "there is no steady state here: a probability is a function of time; give times instead"
        )
    periods = [[schedule.every for schedule in node.schedules] for node in module.nodes]
    phases = Phases(settling_time(module.nodes), filter(None, periods))
    keeps_step = any(periods) and any(map(is_periodic, module.nodes))
    request = request_for(Question.LONG_RUN, np.array([phases.late]), rtol)
    return replace(request, phases=None if keeps_step else phases)


def averaged(solution: Solution, request: Request) -> LongRun:
    """Afterwards, the times of the request's phases are fine enough for this solution."""
    phases = request.phases or Phases(float(request.times[0]), [])
    for rhythm in phases.rhythms:
        rhythm.lay_out(request.rtol)
    for halvings in range(_MOST_HALVINGS + 1):
        times = phases.times()
        found = answered(solution, times, request.rtol, is_averaged=bool(phases.rhythms))
        rates = _rates(solution.upper, times, request.rtol)
        misses = np.array([phases.miss(row) for row in (found.value, *rates[:2])])
        means = phases.mean(np.array([found.value, *rates[:2]]))
        if halvings == _MOST_HALVINGS or not (misses > request.rtol / 4 * means).any():
            break
        for rhythm in phases.rhythms:
            if rhythm.layout:
                rhythm.layout = rhythm.layout.split(np.ones(rhythm.layout.edges.size - 1, bool))

    def mean(values: Floats) -> Floats:
        return np.atleast_1d(phases.mean(values))

    coupling = phases.coupling(float(means[0]))
    answer = replace(
        found,
        value=mean(found.value),
        complement=mean(found.complement),
        error=mean(found.error) + misses[0] + coupling * means[0],
        band=found.band and (mean(found.band[0]), mean(found.band[1])),
    )
    if found.band:
        return LongRun(answer, np.full(2, np.nan), np.full(2, np.nan))
    relative = float(answer.error[0] / means[0]) if means[0] else 0.0
    floor = float(phases.mean(rates[2]))
    frequency = means[1] + max(phases.onset_rate(found.value), 0)
    return LongRun(
        answer,
        np.array([frequency, relative * frequency + misses[1] + floor]),
        np.array([means[2], relative * means[2] + misses[2] + min(floor, means[2])]),
    )


def _rates(root: Curve, times: Floats, rtol: float) -> Floats:
    """Rows: the frequency, its part from hidden faults, and their error from the sources."""
    from faultflow.planning.sources import SteadyCurve

    def recurring(curve: Curve) -> Floats:
        if not isinstance(curve, SteadyCurve | PeriodicCurve):
            return np.zeros((3, times.size))
        frequency = curve.frequency(times)
        floor = curve.frequency_floor(times) + curve.error * frequency
        return np.array([frequency, curve.hidden_frequency(times), floor])

    return through_gates(Solver(root, accuracy_for(root, times, rtol)), root, times, recurring)

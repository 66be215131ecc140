"""The long run: the limit of the mean over [0, T], which exists for periodic models too."""

from typing import NamedTuple

import numpy as np

from faultflow.errors import UnsupportedError, quoted, warn
from faultflow.logic.traits import is_periodic, settling_time
from faultflow.numerics.curves import Curve, Solver
from faultflow.numerics.curves.frequency import through_gates
from faultflow.numerics.curves.periodic import PeriodicCurve, Phases
from faultflow.numerics.curves.solver import accuracy_for
from faultflow.planning import readings
from faultflow.planning.contract import Module, Settled
from faultflow.planning.solution import FREQUENCY, HIDDEN_FREQUENCY, Answer, Solution
from faultflow.planning.totals import can_change_both_ways
from faultflow.questions import LongRun
from faultflow.results.estimate import Estimate
from faultflow.results.verification import Range
from faultflow.support.arrays import Floats

_MOST_HALVINGS = 4
_SHARE_OF_RTOL = 1 / 4
"""The part of the tolerance that the mean over the phases may use up."""
_NOTHING = 1e-50
"""The error with which the curves give a probability of 0."""


class _Rates(NamedTuple):
    """How often the top fails, at each phase."""

    frequency: Floats
    hidden: Floats
    """The part of that which hidden faults cause."""
    floor: Floats
    """The absolute error that both have from the sources."""


def settled(question: LongRun, module: Module) -> Settled:
    """Return the question with the phases of this module's schedules."""
    if any(node.varying for node in module.nodes):
        raise UnsupportedError(
            "there is no steady state here: a probability is a function of time; give times instead"
        )
    if question.with_totals:
        _warn_of_undetected(module)
    periods = [[one.every for one in node.schedules] for node in module.nodes if node.schedules]
    keeps_step = bool(periods) and any(map(is_periodic, module.nodes))
    phases = Phases(settling_time(module.nodes), [] if keeps_step else periods)
    return Settled(question.with_totals, question.with_hidden, phases=phases, keeps_step=keeps_step)


def _warn_of_undetected(module: Module) -> None:
    tested = (node for node in module.nodes if node.life.tests)
    partly = [node.name for node in tested if max(test.coverage for test in node.life.tests) < 1]
    if partly:
        warn(
            f"no test finds every occurrence of {quoted(partly)}, so in the long run that holds "
            "for good; give the life of the plant as a time instead"
        )


def averaged(solution: Solution, module: Module, question: Settled, rtol: float) -> Answer:
    """Return the means over all phases of the schedules.

    The phases of the question are refined in place, until they resolve this solution.
    """
    phases = question.phases
    found, rates = _on_fine_phases(solution, phases, rtol)
    down = found.leading

    def mean(values: Floats) -> Floats:
        return np.atleast_1d(phases.mean(values))

    share = mean(down.value)
    error = mean(down.error) + phases.miss(down.value) + phases.coupling(share.item()) * share
    band = Range(mean(down.band.lower), mean(down.band.upper)) if down.band else None
    columns = {question.figure: Estimate(share, error, down.kind, band)}

    if question.with_totals and band:
        columns |= dict.fromkeys([FREQUENCY, HIDDEN_FREQUENCY], Estimate.unknown(1))
    elif question.with_totals:
        if phases.rhythms and error > rtol * share + _NOTHING:
            warn(f"the relative tolerance {rtol:g} was not reached; see the error")
        relative = error / share if share else 0.0
        floor = mean(rates.floor)
        frequency = mean(rates.frequency) + np.maximum(phases.onset_rate(down.value), 0)
        if phases.has_onsets and can_change_both_ways(solution.upper, module):
            frequency = np.full(1, np.nan)
        frequency_error = relative * frequency + phases.miss(rates.frequency) + floor
        columns[FREQUENCY] = Estimate(frequency, frequency_error, down.kind)
        hidden = mean(rates.hidden)
        hidden_error = relative * hidden + phases.miss(rates.hidden) + np.minimum(floor, hidden)
        columns[HIDDEN_FREQUENCY] = Estimate(hidden, hidden_error, down.kind)
    return Answer(columns, mean(found.complement), found.modules, found.interval)


def _on_fine_phases(solution: Solution, phases: Phases, rtol: float) -> tuple[Answer, _Rates]:
    """Halve the cells of the phases until they resolve the top, and return its values on them."""
    for rhythm in phases.rhythms:
        rhythm.lay_out(rtol)
    for halvings in range(_MOST_HALVINGS + 1):
        times = phases.times()
        is_averaged = bool(phases.rhythms)
        found = readings.probability(solution, LongRun.figure, times, rtol, is_averaged=is_averaged)
        rates = _rates(solution.upper, times, rtol)
        rows = found.leading.value, rates.frequency, rates.hidden
        is_rough = any(phases.miss(row) > _SHARE_OF_RTOL * rtol * phases.mean(row) for row in rows)
        if halvings == _MOST_HALVINGS or not is_rough:
            break
        for rhythm in phases.rhythms:
            if rhythm.layout:
                rhythm.layout = rhythm.layout.split(np.ones(rhythm.layout.edges.size - 1, bool))
    return found, rates


def _rates(root: Curve, times: Floats, rtol: float) -> _Rates:
    from faultflow.planning.sources import SteadyCurve

    def recurring(curve: Curve) -> Floats:
        """What is never repaired fails no more in the long run."""
        if not isinstance(curve, SteadyCurve | PeriodicCurve):
            return np.zeros((len(_Rates._fields), times.size))
        frequency = curve.frequency(times)
        floor = curve.frequency_floor(times) + curve.error * frequency
        return np.array(_Rates(frequency, curve.hidden_frequency(times), floor))

    solver = Solver(root, accuracy_for(root, times, rtol))
    return _Rates(*through_gates(solver, root, times, recurring))

"""The long run by simulation: independent runs, each averaged over a window after a warm-up.

The warm-up is many times the slowest cycle in the model, and lasts until units that started
together have fallen out of step. If the two halves of the window still differ, everything is made
longer. That is a test and no proof: a state that is left more rarely than any one law suggests can
go unseen. Source: Law, Simulation Modeling and Analysis, chapter 9.
"""

import math
from concurrent.futures import Executor
from contextlib import closing
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import special

from faultflow import limits
from faultflow.distributions import Gamma
from faultflow.errors import LimitError, warn
from faultflow.metamodel import Fault, Model
from faultflow.metamodel.features import Feature, uses_beyond
from faultflow.numerics.schedules import common_period
from faultflow.simulation.batches import Experiment
from faultflow.simulation.estimation import dearest_renewal
from faultflow.simulation.phasing import Phasing
from faultflow.support import progress
from faultflow.support.arrays import Floats
from faultflow.support.parallel import in_order

RATES = ("downtime", "failures", "hidden_failures", "cost")
_CYCLES = 8
_COUPLINGS = {
    Feature.SPARE,
    Feature.PRIORITY_GATE,
    Feature.RESTRICTION,
    Feature.MODE,
    Feature.REPAIR_UNIT,
}
_RUNS = 2048
_FEWEST_RUNS = 128
_FEWEST_BATCHES = 12
_FEWEST_ONSETS = 200
_MOST_LENGTHENINGS = 3


class Rates(NamedTuple):
    values: dict[str, Floats]
    """By the names in RATES: each for a unit of time, and the half-width of its 95% interval."""
    runs: int
    window: float


def long_run(experiment: Experiment, rtol: float, seed: int, executor: Executor) -> Rates:
    model = experiment.model
    phasing = Phasing(model, rtol)
    cycles = _length_of_cycles(model)
    length = _in_whole_periods(max(cycles, phasing.warm_up), phasing.periods)
    # Longer runs see more, so fewer of them make a batch.
    experiment.most_runs = max(int(_RUNS * cycles / max(cycles, phasing.warm_up)), _FEWEST_RUNS)
    for stage in range(_MOST_LENGTHENINGS + 1):
        halves, runs = _batches(experiment, length, rtol, (seed, stage), executor)
        change, spread = _interval(halves[..., 1] - halves[..., 0])
        mean, half_width = _interval(halves.mean(axis=2))
        rhythm = phasing.rhythm / length
        if np.all(np.abs(change) <= 2.5 * spread + 2 * rhythm * mean + 1e-12 * mean):
            break
        length *= 4
    else:
        raise LimitError("the simulated runs do not settle into a long run")
    unseen = np.array([2 * length, 1, 1, dearest_renewal(model)]) / (2 * length * runs)
    half_width += phasing.bias(length) * mean + 3.7 * unseen * (mean == 0) + 1e-12 * mean
    if half_width[0] > rtol * mean[0] and half_width[0] > 1e-12:
        warn(f"the simulation ended before the relative half-width {rtol:g} was reached")
    return Rates(dict(zip(RATES, np.array([mean, half_width]).T[..., None])), runs, 2 * length)


def _batches(
    experiment: Experiment, length: float, rtol: float, seed: tuple[int, ...], executor: Executor
) -> tuple[Floats, int]:
    """The rates by batch, kind and half of the window; and the number of runs."""
    times = length * np.arange(1.0, 4)
    rates = []
    work = runs = 0
    tallies = in_order(executor, experiment.plain, ((times, (*seed, at)) for at in count()))
    with closing(tallies):  # type: ignore[type-var]
        for tally in tallies:
            rates.append(np.diff([tally.downtime, *tally.counts[:3]]) / length / tally.samples)
            work += tally.work
            runs += tally.samples
            progress.report("samples", runs)
            if len(rates) < _FEWEST_BATCHES:
                continue
            mean, half_width = _interval(np.mean(rates, axis=2))
            onsets = mean[1] * 2 * length * runs
            is_seen = onsets >= _FEWEST_ONSETS or (not onsets and (mean[0] or len(rates) >= 100))
            if (
                is_seen and np.all(half_width[:2] <= rtol * mean[:2])
            ) or work > limits.SIMULATION_WORK / 4:
                break
    return np.array(rates), runs


def _interval(samples: Floats) -> tuple[Floats, Floats]:
    size = len(samples)
    deviation = samples.std(axis=0, ddof=1) / math.sqrt(size)
    return samples.mean(axis=0), special.stdtrit(size - 1, 0.975) * deviation


def _forgetting_time(model: Model, fault: Fault) -> float:
    """About the time in which a fault forgets how it started."""
    number = model.number
    speeds = [
        number(fault.dormancy),
        *(number(m.speed) for m in model.modes if fault.name in m.faults),
    ]
    slowness = 1 / math.prod(speed for speed in speeds if 0 < speed < 1)
    law = model.law(fault.law or "")
    repairs = [fault.repair, *(o.repair for o in model.outcomes if o.fault == fault.name)]
    outages = [
        model.law(text) for text in (*repairs, *(task.takes for task in fault.replace)) if text
    ]
    waits = [number(test.every) + number(test.first or 0) for test in fault.test]
    waits += [model.law(i.every).mean for i in model.inspections if fault.name in i.inputs]
    life, *others = (float(one.outlasted(np.array([0.1]))[0]) for one in (law, *outages))
    cycle = (
        life * slowness / max(1 - number(fault.restoration), 1e-9)
        + sum(others)
        + max(waits, default=0)
    )

    # The share of cycles after which it stays as it is for good.
    lasting = [
        1 - model.chance_of(fault),
        1 - max((number(t.coverage) for t in fault.test), default=1),
    ]
    lasting += [
        number(o.probability)
        for o in model.outcomes
        if o.fault == fault.name and not (o.repair or fault.repair)
    ]
    for task in fault.replace:
        if not (fault.repair or fault.test):
            lasting.append(float(law.cdf(number(task.age or task.every or 0))))
    if fault.name not in model.repairable:
        return max(cycle, float(law.outlasted(np.array([1e-6]))[0]) * slowness / _CYCLES)
    if sum(lasting):
        return cycle / sum(lasting)
    # An independent unit with a constant rate forgets as fast as it is found and repaired.
    is_independent = not any(uses_beyond(model, set(Feature) - _COUPLINGS))
    is_constant = isinstance(law, Gamma) and law.shape == 1
    outage = sum(others) + max(waits, default=0)
    return outage if outage and is_independent and is_constant else cycle


def _length_of_cycles(model: Model) -> float:
    """Return the time of several of the slowest cycles, and of all delays."""
    faults = (fault for fault in model.faults if fault.law and model.chance_of(fault))
    delays = sum(
        float(model.law(m.delay).outlasted(np.array([1e-6]))[0]) for m in model.error_modes
    )
    return (
        _CYCLES * max((_forgetting_time(model, fault) for fault in faults), default=0) + delays
        or 1.0
    )


def _in_whole_periods(length: float, periods: list[float]) -> float:
    period = common_period(periods) if periods else None
    return period * math.ceil(length / period) if period else length

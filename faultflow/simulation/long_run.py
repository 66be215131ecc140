"""The long run of a model and its mean time to failure, by the procedures of `means.py`.

The warm-up is many times the slowest cycle in the model, and lasts until units that started
together have fallen out of step.
"""

import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from faultflow.distributions import Law
from faultflow.errors import warn
from faultflow.metamodel import Fault
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.features import Feature, uses_beyond
from faultflow.numerics.schedules import common_period
from faultflow.simulation.batches import Experiment
from faultflow.simulation.draws import Seed, has_constant_rate, repair_laws, speed_factors
from faultflow.simulation.estimation import dearest_renewal
from faultflow.simulation.histories import TOTALS, spells_of
from faultflow.simulation.intervals import warn_of_width
from faultflow.simulation.means import ROUNDING, MeanLife, long_run_means, mean_life
from faultflow.simulation.phasing import Phasing
from faultflow.simulation.tails import long_time
from faultflow.support.arrays import Floats

RATES = TOTALS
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
_LOOSEST_PHASING = 0.01
"""An interval is often far narrower than a loose tolerance asks, and a bias must not outgrow it."""
_HARDLY_EVER = 1e-6
"""What happens only once must be over by the end of the warm-up, in all but this share of runs."""
_LEAST_UNRESTORED = 1e-9
"""This keeps the cycle of a fault finite if it is always restored."""


class Rates(NamedTuple):
    values: dict[str, Floats]
    """By the names in RATES: each for a unit of time, and the half-width of its 95% interval."""
    runs: int
    window: float


def long_run(experiment: Experiment, rtol: float, seed: int, executor: Executor) -> Rates:
    """Return the share of time down, and the rates of failures and costs, in the long run."""
    interval, runs, length = long_run_means(_ModelWindows(experiment, rtol), rtol, seed, executor)
    rows = zip(RATES, interval.mean, interval.half_width)
    values = {name: np.array([[mean], [half_width]]) for name, mean, half_width in rows}
    unavailability, half_width = values["downtime"]
    if half_width > rtol * unavailability and half_width > ROUNDING:
        warn_of_width(rtol)
    return Rates(values, runs, 2 * length)


def mean_time_to_failure(
    experiment: Experiment, rtol: float, seed: int, executor: Executor
) -> MeanLife:
    """Return the mean time until the top first holds. It is infinite if a run never fails."""
    found = mean_life(experiment.lifetimes, rtol, seed, executor)
    if np.isfinite(found.interval.mean).all():
        warn(
            "every simulated run failed in the end; if a few in a great many would not, "
            "the true mean is infinite"
        )
    return found


class _ModelWindows:
    """The `WindowSampler` of a model. Its warm-up and its windows have one length in all runs."""

    steering = slice(RATES.index("failures") + 1)
    fewest_batches = 12
    """A few runs that stay down for good can outweigh all short outages, so many are made."""
    most_batches = math.inf

    def __init__(self, experiment: Experiment, rtol: float) -> None:
        self._experiment = experiment
        self._phasing = phasing = Phasing(experiment.model, min(rtol, _LOOSEST_PHASING))
        cycles = _length_of_cycles(experiment.model)
        least = max(cycles, phasing.warm_up)
        period = common_period(phasing.periods) if phasing.periods else None
        self.warm_up = period * math.ceil(least / period) if period else least
        # Longer runs see more, so fewer of them make a batch.
        runs = max(int(_RUNS * cycles / least), _FEWEST_RUNS)
        self._runs = min(runs, experiment.batch_size(1))

    def windows(self, length: float, seed: Seed) -> tuple[Floats, int]:
        generator = np.random.default_rng(seed)
        edges = length * np.array([1, 2, 3])
        totals = np.zeros((edges.size, len(RATES), self._runs))
        runs = self._experiment.new_runs(generator, self._runs)
        work = 0
        for spells in spells_of(self._experiment.stepper, runs, generator, edges[-1]):
            edge, which = spells.covering(edges)
            downtime, *counts = spells.totals[:, which]
            downtime += spells.is_down[which] * (edges[edge] - spells.start[which])
            totals[edge, :, spells.runs[which]] = np.transpose([downtime, *counts])
            work += spells.work
        return np.diff(totals, axis=0) / length, work

    def rhythm(self, length: float) -> float:
        return 2 * self._phasing.rhythm / length

    def bias(self, length: float) -> float:
        return self._phasing.bias(length)

    def unseen(self, length: float, means: Floats) -> Floats:
        """A rare run could lack what all have shown; or be down throughout, or fail once."""
        once = 1 / (2 * length)
        sizes = [1, once, once, once * dearest_renewal(self._experiment.model)]
        return np.where(means > 0, means, sizes)


def _length_of_cycles(model: Contents) -> float:
    """Return the time of several of the slowest cycles, and of all delays."""
    faults = (fault for fault in model.faults if fault.law and model.chance_of(fault))
    slowest = max((_forgetting_time(model, fault) for fault in faults), default=0)
    delays = sum(long_time(model.law(mode.delay), _HARDLY_EVER) for mode in model.error_modes)
    return _CYCLES * slowest + delays or 1.0


def _forgetting_time(model: Contents, fault: Fault) -> float:
    """Return roughly the time in which a fault forgets how it started."""
    number = model.number
    law = model.law(fault.law or "")
    slowness = 1 / math.prod(speed for speed in speed_factors(model, fault) if 0 < speed < 1)
    outages = [*repair_laws(model, fault), *(model.law(task.takes) for task in fault.replace)]
    waits = [number(test.every) + number(test.first or 0) for test in fault.test]
    waits += [model.law(one.every).mean for one in model.inspections if fault.name in one.inputs]
    outage = sum(map(long_time, outages)) + max(waits, default=0)
    unrestored = max(1 - number(fault.restoration), _LEAST_UNRESTORED)
    cycle = long_time(law) * slowness / unrestored + outage

    if fault.name not in model.repairable:
        return max(cycle, long_time(law, _HARDLY_EVER) * slowness / _CYCLES)
    if last := _share_of_last_cycles(model, fault, law):
        return cycle / last
    # An independent unit with a constant rate forgets as fast as it is found and repaired.
    is_independent = not any(uses_beyond(model, set(Feature) - _COUPLINGS))
    return outage if outage and is_independent and has_constant_rate(law) else cycle


def _share_of_last_cycles(model: Contents, fault: Fault, law: Law) -> float:
    """Return roughly the share of a fault's cycles after which it stays as it is for good."""
    number = model.number
    coverage = max((number(test.coverage) for test in fault.test), default=1)
    shares = [1 - model.chance_of(fault), 1 - coverage]
    if not (fault.repair or fault.test):
        outcomes = (outcome for outcome in model.outcomes if outcome.fault == fault.name)
        shares += [number(outcome.probability) for outcome in outcomes if not outcome.repair]
        shares += [float(law.cdf(number(task.age or task.every or 0))) for task in fault.replace]
    return sum(shares)

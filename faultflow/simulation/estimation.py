"""The probability of the top at some times: run batches until its intervals are narrow enough.

Batches count in order, whoever finishes first.

Plain sampling has the exact binomial interval. Weighted runs and splittings have Student's, as have
the downtime and the counts. Source for rare events: Rubino and Tuffin (2009).
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.metamodel.contents import Contents
from faultflow.simulation.batches import Experiment
from faultflow.simulation.forcing import Forcing
from faultflow.simulation.intervals import (
    Interval,
    Tally,
    binomial_interval,
    gathered,
    is_narrow,
    student_interval,
    warn_of_width,
)
from faultflow.simulation.necessity import Need, necessity
from faultflow.support.arrays import Bools, Floats, Ints
from faultflow.support.parallel import in_order

DEFAULT_RTOL = 0.01
_BATCHES_FOR_DOWNTIME = 6
"""Only the probability decides when to stop, so this gives the other columns some precision."""
_PLAIN_WORK = 300_000_000
"""Up to this much work, plain sampling is preferred, for its exact intervals."""
_HITS_FOR_UNIT_WIDTH = 4
"""About 1.96². A rare probability needs this many hits over the square of the tolerance."""
_RARE = 1 / 50
"""Above this probability, no other method does much better than plain sampling."""
_SHARE_FOR_A_HOPELESS_CASE = 1 / 20
"""The share of the limit on work that is spent where the tolerance is out of reach anyway."""
_FRUITLESS_PLAIN_BATCHES = 1000
_MOST_BATCHES_IN_A_TASK = 8
_TASKS_OF_ONE_LENGTH = 4
_MOST_STAGES = 40
_FEWEST_HITS = 200
_FEWEST_SPLITS = 24
_PILOTS = 3
_MOST_EXTRA_CHANCE = 0.3
"""No variable outside the necessary condition is made likelier than this to run out."""
_FRUITLESS_BATCHES = 32


def dearest_renewal(model: Contents) -> float:
    costs = [fault.cost for fault in model.faults]
    costs += [task.cost for fault in model.faults for task in fault.replace]
    return max(map(model.number, costs), default=0)


@dataclass
class SimulatedCurve:
    """What the runs give for each time."""

    interval: Floats
    """Rows: the probability, and the ends of its 95% interval."""
    downtime: Floats
    """Rows: the mean downtime, and the half-width of its 95% interval."""
    methods: list[str]
    runs: int
    counts: dict[str, Floats]
    """The `failures`, `hidden_failures`, `cost` and `frequency`, with the rows of the downtime.

    They are NaN where the runs do not give them.
    """


class _Stage(NamedTuple):
    """What a method for rare failures has found, for the times that were still too wide."""

    probability: Interval
    downtime: Interval
    is_sound: Bools
    """True where enough failures were seen to trust the intervals."""


class Estimation:
    """One question over time. The times must be sorted and distinct."""

    def __init__(
        self,
        experiment: Experiment,
        times: Floats,
        rtol: float,
        seed: int,
        executor: Executor,
        with_downtime: bool = False,
    ) -> None:
        self._fewest_batches = _BATCHES_FOR_DOWNTIME if with_downtime else 1
        self._experiment = experiment
        self._times = times
        self._rtol = rtol
        self._seed = seed
        self._executor = executor
        self._work = self._runs = 0

    def run(self) -> SimulatedCurve:
        """Sample plainly, and then by a method for rare failures where that was not enough."""
        experiment = self._experiment
        needs = necessity(experiment.model, experiment.top, experiment.runner.variables)
        can_fail = self._can_fail(needs)
        tally = self._plain(can_fail)
        interval = np.where(can_fail | (tally.hits > 0), binomial_interval(tally), 0)
        counts = self._columns(tally, can_fail)
        found = SimulatedCurve(interval, counts.pop("downtime"), ["plain sampling"], 0, counts)
        if experiment.can_be_forced:
            self._refine(found, "importance sampling", partial(self._forced, needs))
        elif not experiment.at_points and self._wide(found).size:
            # Splitting watches the state, and so can use variables that are not drawn ahead too.
            all_needs = necessity(experiment.model, experiment.top)
            self._refine(found, "splitting", partial(self._split, all_needs))
        if (wide := self._wide(found)).size:
            warn_of_width(self._rtol, f" at time {self._times[wide[-1]]:g}")
        return replace(found, runs=self._runs)

    def _wide(self, found: SimulatedCurve) -> Ints:
        return np.flatnonzero(~is_narrow(Interval(*found.interval), self._rtol))

    def _can_fail(self, needs: list[Need]) -> Bools:
        """Return the times by which the top may have failed. Before them it surely has not."""
        experiment = self._experiment
        if not experiment.runner.draws_ahead:
            return self._times > 0
        for time in self._times:
            forcing = Forcing.of(needs, experiment.runner.variables, experiment.deadlines(time))
            if forcing.rough_probability:
                return self._times >= time
        return np.zeros(self._times.size, bool)

    def _columns(self, tally: Tally, can_fail: Bools) -> dict[str, Floats]:
        """Return the mean and the half-width of all that plain runs give beside the probability."""
        dearest = dearest_renewal(self._experiment.model)
        any_clock = tally.others.get("any_clock")
        sizes_of_unseen: dict[str, Floats | float] = {
            "downtime": self._times * can_fail,
            "failures": 1.0,
            "hidden_failures": 1.0,
            "cost": dearest,
            "frequency": any_clock.mean if any_clock else np.nan,
        }
        columns = {name: np.full((2, self._times.size), np.nan) for name in sizes_of_unseen}
        for name in columns.keys() & tally.others:
            interval = student_interval(tally.others[name], sizes_of_unseen[name])
            columns[name][:] = interval.mean, interval.half_width
        if not dearest:
            columns["cost"][:] = 0
        return columns

    def _refine(
        self, found: SimulatedCurve, method: str, stage_of: Callable[[int, Floats], _Stage]
    ) -> None:
        """Improve the times that are too wide, in stages that each aim at the last of them."""
        for number in range(1, _MOST_STAGES + 1):
            wide = self._wide(found)
            if not wide.size or self._work > limits.SIMULATION_WORK:
                return
            probability, downtime, is_sound = stage_of(number, self._times[wide])
            settled = wide[is_sound]
            found.interval[:, settled] = np.clip(probability, 0, 1)[:, is_sound]
            found.downtime[:, settled] = downtime.mean[is_sound], downtime.half_width[is_sound]
            found.methods[1:] = [method]
            if not is_sound[-1]:
                return

    def _gathered(
        self,
        task: Callable[..., Tally],
        arguments: Callable[[int], tuple[object, ...]],
        is_enough: Callable[[Tally], bool],
    ) -> Tally:
        """Run a task with the arguments for 0, 1, 2, ... until that is enough or work runs out."""
        total = gathered(
            in_order(self._executor, task, map(arguments, count())),
            lambda total: self._work + total.work > limits.SIMULATION_WORK or is_enough(total),
        )
        self._work += total.work
        self._runs += total.samples
        return total

    def _plain(self, wanted: Bools) -> Tally:
        experiment = self._experiment
        has_rival = not experiment.at_points

        def is_enough(tally: Tally) -> bool:
            if tally.batches < self._fewest_batches:
                return False
            hits = tally.hits[wanted & ~is_narrow(binomial_interval(tally), self._rtol)]
            if not hits.size or (not hits.any() and tally.batches >= _FRUITLESS_PLAIN_BATCHES):
                return True
            # The likeliest of the remaining times would be the first to reach the tolerance.
            probability = hits.max() / tally.samples
            needed_hits = _HITS_FOR_UNIT_WIDTH * (1 - probability) / self._rtol**2
            needed_work = tally.work * needed_hits / (hits.max() + 1)
            is_hopeless = needed_work > limits.SIMULATION_WORK
            if has_rival:
                return probability < _RARE and (is_hopeless or needed_work > _PLAIN_WORK)
            has_tried = tally.work > _SHARE_FOR_A_HOPELESS_CASE * limits.SIMULATION_WORK
            return probability < _RARE and is_hopeless and has_tried

        def arguments(at: int) -> tuple[object, ...]:
            # Later tasks are longer, so that sending them costs little beside running them.
            batches = min(1 + at // _TASKS_OF_ONE_LENGTH, _MOST_BATCHES_IN_A_TASK)
            return self._times, (self._seed, 0, at), 1 if experiment.is_stepped else batches

        return self._gathered(experiment.plain, arguments, is_enough)

    def _forced(self, needs: list[Need], stage: int, times: Floats) -> _Stage:
        experiment = self._experiment
        variables = experiment.runner.variables
        forcing = Forcing.of(needs, variables, experiment.deadlines(times[-1]))
        if experiment.is_stepped:
            forcing = replace(forcing, extra=min(_MOST_EXTRA_CHANCE, 1 / max(len(variables), 1)))
        for pilot in range(_PILOTS):
            tally, gains = experiment.pilot(times, (self._seed, stage, pilot, 1), forcing)
            forcing = forcing.adapted(gains)
            self._work += tally.work
        tally = self._until_settled(
            experiment.forced,
            lambda at: (times, (self._seed, stage, at), forcing),
            _FEWEST_HITS,
            max(self._fewest_batches, 2),
        )
        # Equal weights show no spread, yet a few runs may differ unseen.
        probability, downtime = (
            student_interval(one, unseen=one.mean) for one in (tally, tally.others["downtime"])
        )
        return _Stage(probability, downtime, tally.hits >= _FEWEST_HITS)

    def _split(self, needs: list[Need], stage: int, times: Floats) -> _Stage:
        tally = self._until_settled(
            self._experiment.split,
            lambda at: (times, (self._seed, stage, at), needs),
            _FEWEST_SPLITS,
            1,
        )
        self._runs += tally.samples * self._experiment.batch_size(1)
        downtime = student_interval(tally.others["downtime"])
        return _Stage(student_interval(tally), downtime, tally.hits >= _FEWEST_SPLITS)

    def _until_settled(
        self,
        task: Callable[..., Tally],
        arguments: Callable[[int], tuple[object, ...]],
        fewest_hits: int,
        fewest_batches: int,
    ) -> Tally:
        """Sample until all times are narrow, or the last is twice as narrow as it need be.

        The latter settles many of the earlier times too.
        """

        def is_enough(tally: Tally) -> bool:
            if tally.hits[-1] < fewest_hits or tally.batches < fewest_batches:
                return not tally.hits[-1] and tally.batches >= _FRUITLESS_BATCHES
            interval = student_interval(tally)
            is_last_settled = is_narrow(interval, self._rtol / 2)[-1]
            return bool(is_last_settled or is_narrow(interval, self._rtol).all())

        return self._gathered(task, arguments, is_enough)

"""One batch of runs, as a task for any worker: its seed decides all of it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

import numpy as np

from faultflow import limits
from faultflow.metamodel import Model
from faultflow.metamodel.contents import Contents
from faultflow.simulation.draws import Draws, Seed, inclusive, speed_factors
from faultflow.simulation.events import EventSimulation
from faultflow.simulation.forcing import Forcing
from faultflow.simulation.histories import followed
from faultflow.simulation.intervals import Tally
from faultflow.simulation.necessity import Need, distance
from faultflow.simulation.rules import RuleSimulation
from faultflow.simulation.runs import Runs, RunStepper, joined, selected, work_of_step
from faultflow.simulation.shares import with_shares_as_faults
from faultflow.simulation.timing import Timing, suits_one_pass
from faultflow.support.arrays import Bools, Floats, Ints

_LIVE_VALUES = 3_000_000
"""A batch keeps about this many numbers at once."""
_FEWEST_RUNS = 64
_MOST_RUNS = 2**16
_MOST_DEAR_RUNS = 2**14
"""The size of a batch whose runs are stepped or forced, and so take longer."""


def stepper_for(model: Contents, top: str) -> RunStepper:
    return RuleSimulation(model, top) if model.rules else EventSimulation(model, top)


class Experiment:
    """Runs of a model, which tell whether its top has failed by each of some sorted times.

    With `at_points` they tell whether it is down at each. The model may be as it was written, and
    the top may be one of its shares.
    """

    def __init__(self, model: Model, top: str, at_points: bool) -> None:
        self.model = with_shares_as_faults(model)
        self.top = top
        choice = Timing if suits_one_pass(self.model, top) else stepper_for
        self.runner: Timing | RunStepper = choice(self.model, top)
        self.is_stepped = not isinstance(self.runner, Timing)
        self.at_points = at_points or (isinstance(self.runner, Timing) and self.runner.is_timeless)
        self.with_frequency = False
        self._size = len(self.model.events) + len(self.runner.variables)

    @property
    def stepper(self) -> RunStepper:
        assert not isinstance(self.runner, Timing)
        return self.runner

    @property
    def can_be_forced(self) -> bool:
        """True if the first draws decide the failure, so that importance sampling can bias them."""
        draws_again = self.is_stepped and self.model.repairable
        return self.runner.draws_ahead and not (draws_again or self.at_points)

    def batch_size(self, times: int) -> int:
        values = self._size * (times if self.at_points and not self.is_stepped else 1)
        most = _MOST_DEAR_RUNS if self.is_stepped else _MOST_RUNS
        return int(np.clip(_LIVE_VALUES // values, _FEWEST_RUNS, most))

    def new_runs(self, generator: np.random.Generator, count: int) -> Runs:
        return self.stepper.start(self._natural(generator, count), generator, count)

    def plain(self, times: Floats, seed: Seed, batches: int = 1) -> Tally:
        """Return the tally of some batches of plain sampling."""
        generator = np.random.default_rng(seed)
        first, *more = (self._plain_batch(times, generator) for _ in range(batches))
        return sum(more, first)

    def _plain_batch(self, times: Floats, generator: np.random.Generator) -> Tally:
        count = self.batch_size(times.size)
        if self.at_points and self.is_stepped:
            runs = self.new_runs(generator, count)
            return followed(self.stepper, runs, times, generator, self.with_frequency)
        ends, work = self._failure_times(self._natural(generator, count), times, generator, count)
        if ends.ndim == 1:
            return _tally_of_ends(ends, None, times, work)
        hits = ends.sum(axis=1).astype(float)
        return replace(Tally.of_sums(count, hits, hits, hits), work=work * times.size)

    def forced(self, times: Floats, seed: Seed, forcing: Forcing) -> Tally:
        """Return the tally of one batch of importance sampling."""
        return self.pilot(times, seed, forcing)[0]

    def pilot(self, times: Floats, seed: Seed, forcing: Forcing) -> tuple[Tally, list[Floats]]:
        """Return a forced batch, and the weight that its failures give to each choice."""
        generator = np.random.default_rng(seed)
        count = min(self.batch_size(times.size), _MOST_DEAR_RUNS)
        draws, weights, choices = forcing.sample(self.runner.variables, generator, count)
        ends, work = self._failure_times(draws, times, generator, count)
        gains = forcing.gains(choices, weights * (ends <= times[-1]))
        return _tally_of_ends(ends, weights, times, work), gains

    def split(self, times: Floats, seed: Seed, needs: list[Need]) -> Tally:
        """Return one sample by fixed-effort splitting.

        Level by level, the runs that have come a step nearer to failure are copied.
        """
        generator = np.random.default_rng(seed)
        count = self.batch_size(1)
        stepper = self.stepper

        def steps_left(runs: Runs) -> Ints:
            steps = 1 + distance(needs, partial(stepper.failed, runs))
            return np.where(stepper.is_down(runs), 0, steps)

        def is_within(level: int, runs: Runs) -> Bools:
            return steps_left(runs) <= level

        runs = self.new_runs(generator, count)
        share = 1.0
        work = 0
        for level in [*range(int(steps_left(runs).max()) - 1, 1, -1), 0]:
            reached, effort = self._until(runs, generator, times[-1], partial(is_within, level))
            hits = reached["time"].size
            work += effort
            if not hits or not level:
                break
            runs = selected(reached, generator.permutation(hits)[np.arange(count) % hits])
            share = share * hits / count
            stepper.refresh(runs, generator)
        ends = np.sort(reached["time"])
        failed = np.searchsorted(ends, inclusive(times), "right")
        downtime = times * failed - np.append(0, np.cumsum(ends))[failed]
        return replace(
            Tally.of(share / count * failed[:, None], work),
            others={"downtime": Tally.of(share / count * downtime[:, None])},
        )

    def lifetimes(self, seed: Seed) -> Tally:
        """Return the tally of one batch of times to failure, as an array of one quantity."""
        generator = np.random.default_rng(seed)
        count = self.batch_size(1)
        draws = self._natural(generator, count)
        ends, work = self._failure_times(draws, np.array([np.inf]), generator, count)
        return Tally.of(ends[None], work)

    def deadlines(self, time: float) -> dict[Hashable, float]:
        """Return the most that each variable's clock can have run by a time."""
        found = dict.fromkeys(self.runner.variables, time)
        for fault in self.model.faults:
            fastest = float(np.prod(np.maximum(speed_factors(self.model, fault), 1)))
            found.update(((fault.name, member), time * fastest) for member in range(fault.count))
        return {key: inclusive(deadline) for key, deadline in found.items()}

    def _natural(self, generator: np.random.Generator, count: int) -> Draws:
        variables = self.runner.variables
        return {key: variable.sample(generator, count) for key, variable in variables.items()}

    def _failure_times(
        self, draws: Draws, times: Floats, generator: np.random.Generator, count: int
    ) -> tuple[Floats, int]:
        """Return when each run fails, and the work. A timeless top gives its table of truths."""
        if isinstance(self.runner, Timing):
            return self.runner.top(draws, times, generator, count), count * self._size
        runs = self.runner.start(draws, generator, count) | {"number": np.arange(count)}
        failed, work = self._until(runs, generator, times[-1], self.runner.is_down)
        ends = np.full(count, np.inf)
        ends[failed["number"]] = failed["time"]
        return ends, work

    def _until(
        self,
        runs: Runs,
        generator: np.random.Generator,
        horizon: float,
        goal: Callable[[Runs], Bools],
    ) -> tuple[Runs, int]:
        """Return the runs that reach a goal by the horizon, each as it first does; and the work."""
        reached: list[Runs] = []
        is_done = np.zeros(runs["time"].size, bool)
        work = 0
        for step in range(limits.SIMULATED_STEPS + 1):
            has_reached = goal(runs)
            if has_reached.any() or is_done.any() or not reached:
                reached.append(selected(runs, np.flatnonzero(has_reached)))
                runs = selected(runs, np.flatnonzero(~has_reached & ~is_done))
            if not runs["time"].size:
                break
            limits.require(step + 1, limits.SIMULATED_STEPS, "events in one simulated run")
            is_done = self.stepper.advance(runs, generator, horizon)
            work += work_of_step(runs, self._size)
        return joined(reached), work


def _tally_of_ends(ends: Floats, weights: Floats | None, times: Floats, work: int) -> Tally:
    """Return the tally of having failed by each time, and of the `downtime` since then."""
    failed = np.flatnonzero(ends <= inclusive(times[-1]))
    end = ends[failed]
    first = inclusive(times).searchsorted(end) if times.size > 1 else None

    def so_far(values: Floats) -> Floats:
        if first is None:
            return values.sum(keepdims=True)
        return np.bincount(first, values, times.size).cumsum()

    hits = so_far(np.ones(end.size))
    if weights is None:
        total = squares = hits
        weighted_ends = twice_weighted_ends = so_far(end)
        squared_ends = so_far(end**2)
    else:
        weight = weights[failed]
        total, weighted_ends = so_far(weight), so_far(weight * end)
        squares, twice_weighted_ends = so_far(weight**2), so_far(weight**2 * end)
        squared_ends = so_far((weight * end) ** 2)
    # The downtime of a run is its weight times (time - end), and its square is multiplied out.
    downtime = Tally.of_sums(
        ends.size,
        times * total - weighted_ends,
        times**2 * squares - 2 * times * twice_weighted_ends + squared_ends,
    )
    failures = Tally.of_sums(ends.size, total, squares, hits)
    return replace(failures, work=work, others={"downtime": downtime})

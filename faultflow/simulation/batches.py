"""One batch of runs, as a task for any worker: its seed decides all of it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from faultflow import limits
from faultflow.metamodel import Model
from faultflow.simulation import timing
from faultflow.simulation.draws import Draws
from faultflow.simulation.events import EventSimulation
from faultflow.simulation.forcing import Forcing
from faultflow.simulation.histories import followed, selected
from faultflow.simulation.necessity import Need, distance
from faultflow.simulation.rules import RuleSimulation
from faultflow.simulation.signals import Runs
from faultflow.support.arrays import Bools, Floats

Seed = tuple[int, ...]
_LIVE_VALUES = 3_000_000


@dataclass
class Tally:
    """Sums over independent samples, for each time."""

    samples: int
    total: Floats
    squares: Floats
    hits: Floats
    downtime: Any = 0.0
    work: int = 0
    downtime_squares: Any = 0.0
    """The sum over batches of each batch's squared mean downtime, times its size."""
    batches: int = 0
    counts: Any = 0.0
    """Those of a `History`, and their squares as for the downtime."""
    counts_squares: Any = 0.0

    def as_batch(self) -> "Tally":
        downtime, counts = (total**2 / self.samples for total in (self.downtime, self.counts))
        return replace(self, downtime_squares=downtime, counts_squares=counts, batches=1)

    def downtime_interval(self) -> tuple[Any, Any]:
        return self._interval(self.downtime, self.downtime_squares)

    def counts_interval(self) -> tuple[Any, Any]:
        return self._interval(self.counts, self.counts_squares)

    def _interval(self, total: Any, squares: Any) -> tuple[Any, Any]:
        """The mean, and the half-width of its 95% interval from the spread between batches."""
        mean = total / self.samples
        if self.batches < 2:
            return mean, mean * np.nan
        variance = np.maximum(squares / self.samples - mean**2, 0) / (self.batches - 1)
        return mean, special.stdtrit(self.batches - 1, 0.975) * np.sqrt(variance)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            *(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values()))
        )


class Experiment:
    """Whether the top has failed by each of some sorted times, or with `at_points` whether it is
    down at each.
    """

    def __init__(self, model: Model, top: str, at_points: bool) -> None:
        kind = (
            timing.Timing
            if timing.suits(model, top)
            else RuleSimulation
            if model.rules
            else EventSimulation
        )
        self.model = model
        self.top = top
        self.runner: Any = kind(model, top)
        self.at_points = at_points or (
            isinstance(self.runner, timing.Timing) and self.runner.is_timeless
        )
        self.with_frequency = False
        self.most_runs = 2**16
        """In a batch."""
        self.is_stepped = kind is not timing.Timing
        self.size = len(model.events) + len(self.runner.variables)

    def batch_size(self, times: int) -> int:
        weight = self.size * (times if self.at_points and not self.is_stepped else 1)
        return int(
            np.clip(
                _LIVE_VALUES // weight, 64, min(2**14 if self.is_stepped else 2**16, self.most_runs)
            )
        )

    def plain(self, times: Floats, seed: Seed, batches: int = 1) -> Tally:
        generator = np.random.default_rng(seed)
        count = self.batch_size(times.size)
        tallies = [
            self._tally(self._natural(generator, count), None, times, generator, count)[
                0
            ].as_batch()
            for _ in range(batches)
        ]
        return sum(tallies[1:], tallies[0])

    def forced(self, times: Floats, seed: Seed, forcing: Forcing) -> tuple[Tally, list[Floats]]:
        """Also the weight that the failures by the last time give to each choice."""
        generator = np.random.default_rng(seed)
        count = min(self.batch_size(times.size), 2**14)
        draws, weights, choices = forcing.sample(self.runner.variables, generator, count)
        tally, has_failed = self._tally(draws, weights, times, generator, count)
        gains = [np.zeros(len(need.parts)) for need in forcing.needs]
        for at, (runs, chosen) in choices.items():
            gains[at][:] = np.bincount(
                chosen.ravel(), np.tile((weights * has_failed)[runs], len(chosen)), gains[at].size
            )
        return tally.as_batch(), gains

    def split(self, times: Floats, seed: Seed, needs: list[Need]) -> Tally:
        """One sample by fixed-effort splitting: the runs that come a step nearer to failure are
        copied each time.
        """
        generator = np.random.default_rng(seed)
        count = self.batch_size(1)

        def left(runs: Runs) -> Any:
            return np.where(
                self.runner.is_down(runs),
                0,
                1 + distance(needs, lambda key: self.runner.failed(runs, key)),
            )

        runs = self.runner.start(self._natural(generator, count), generator, count)
        share = 1.0
        work = 0
        for level in [*range(int(np.max(left(runs))) - 1, 1, -1), 0]:

            def is_near(runs: Any, level: int = level) -> Any:
                return left(runs) <= level

            reached, effort = self._until(runs, generator, times[-1], is_near)
            hits = reached["time"].size
            work = work + effort
            if not hits or not level:
                break
            runs = selected(reached, generator.permutation(hits)[np.arange(count) % hits])
            share = share * hits / count
            self.runner.refresh(runs, generator)
        ends = np.sort(reached["time"])
        failed = np.searchsorted(ends, times * (1 + 1e-14), "right")
        values = share / count * failed
        downtime = share / count * (times * failed - np.append(0, np.cumsum(ends))[failed])
        return Tally(1, values, values**2, (values > 0) * 1.0, downtime, work).as_batch()

    def lifetimes(self, seed: Seed) -> Tally:
        generator = np.random.default_rng(seed)
        count = self.batch_size(1)
        ends, work = self._failure_times(
            self._natural(generator, count), np.array([np.inf]), generator, count
        )
        return Tally(
            count, np.array([ends.sum()]), np.array([(ends**2).sum()]), np.array([count]), work=work
        )

    def _natural(self, generator: np.random.Generator, count: int) -> Draws:
        return {
            key: variable.sample(generator, count)
            for key, variable in self.runner.variables.items()
        }

    def _tally(
        self,
        draws: Draws,
        weights: Floats | None,
        times: Floats,
        generator: np.random.Generator,
        count: int,
    ) -> tuple[Tally, Bools]:
        if self.at_points and self.is_stepped:
            runs = self.runner.start(draws, generator, count)
            down, downtime, counts, work = followed(
                self.runner, runs, times, generator, self.with_frequency
            )
            return Tally(count, down, down, down, downtime, work, counts=counts), np.zeros(
                count, bool
            )
        ends, work = self._failure_times(draws, times, generator, count)
        if ends.ndim == 2:
            hits = ends.sum(axis=1) * 1.0
            return Tally(count, hits, hits, hits, np.nan, work * times.size), ends[-1]
        failed = np.flatnonzero(ends <= times[-1] * (1 + 1e-14))
        first = (
            np.searchsorted(times * (1 + 1e-14), ends[failed])
            if times.size > 1
            else np.zeros(failed.size, int)
        )

        def so_far(values: Floats | None) -> Floats:
            return np.bincount(first, values, times.size).cumsum() * 1.0

        hits = so_far(None)
        own = None if weights is None else weights[failed]
        total, squares = (hits, hits) if own is None else (so_far(own), so_far(own**2))
        downtime = times * total - so_far(ends[failed] if own is None else ends[failed] * own)
        return Tally(count, total, squares, hits, downtime, work), ends <= times[-1]

    def _failure_times(
        self, draws: Draws, times: Floats, generator: np.random.Generator, count: int
    ) -> tuple[Any, int]:
        if not self.is_stepped:
            return self.runner.top(draws, times, generator, count), count * self.size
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
        """The runs that reach a goal by the horizon, each as it first does."""
        reached: list[Any] = []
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
            is_done = self.runner.advance(runs, generator, horizon)
            work = work + 4 * (runs["time"].size + 300) * self.size
        return {key: np.concatenate([part[key] for part in reached], axis=-1) for key in runs}, work

    def deadlines(self, time: float) -> dict[Hashable, float]:
        """The most that each variable's clock can have run by a time."""
        model = self.model
        found = dict.fromkeys(self.runner.variables, time)
        for fault in model.faults:
            speeds = [
                model.number(fault.dormancy),
                *(model.number(m.speed) for m in model.modes if fault.name in m.faults),
            ]
            found.update(
                ((fault.name, member), time * float(np.prod(np.maximum(speeds, 1))))
                for member in range(fault.count)
            )
        return {key: deadline * (1 + 1e-14) for key, deadline in found.items()}

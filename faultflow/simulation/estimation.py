"""Run batches until the confidence intervals are narrow enough.

Batches count in order, whoever finishes first.

Plain sampling has the exact binomial interval of Clopper and Pearson (1934). Weighted runs and
splittings have Student's interval. Source for rare events: Rubino and Tuffin (2009).
"""

import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
from scipy import special

from faultflow import limits
from faultflow.errors import InputError, warn
from faultflow.metamodel import Model
from faultflow.simulation.batches import Experiment, Tally
from faultflow.simulation.forcing import Forcing
from faultflow.simulation.histories import COUNTS
from faultflow.simulation.necessity import necessity
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats
from faultflow.support.parallel import in_order

DEFAULT_RTOL = 0.01
_BATCHES_FOR_DOWNTIME = 6
"""Its interval comes from the spread between batches."""
_PLAIN_WORK = 300_000_000
"""Up to this much work, plain sampling is preferred, for its exact intervals."""
_MOST_STAGES = 40
_FEWEST_HITS = 200
_FEWEST_SPLITS = 24
_PILOTS = 3
_FRUITLESS_BATCHES = 32


def chosen_seed(seed: int | None) -> int:
    if seed is not None and seed < 0:
        raise InputError("the seed cannot be negative")
    return secrets.randbelow(10**9) if seed is None else seed


def binomial_interval(tally: Tally) -> Floats:
    """Clopper and Pearson's, which holds for any number of failures, none included."""
    hits = tally.hits
    misses = tally.samples - tally.hits
    lower = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), misses + 1, 0.025), 0)
    return np.array(
        [
            hits / tally.samples,
            lower,
            np.where(misses > 0, special.betaincinv(hits + 1, np.maximum(misses, 1), 0.975), 1),
        ]
    )


def student_interval(tally: Tally) -> Floats:
    mean = tally.total / tally.samples
    freedom = max(tally.samples - 1, 1)
    with np.errstate(invalid="ignore"):
        half = special.stdtrit(freedom, 0.975) * np.sqrt(
            np.maximum(tally.squares / tally.samples - mean**2, 0) / freedom
        )
    return np.array([mean, mean - half, mean + half])


def is_narrow(interval: Floats, rtol: float) -> Bools:
    return (interval[2] - interval[1]) / 2 <= rtol * np.abs(interval[0])


def gathered(tallies: Iterator[Any], is_enough: Callable[[Tally], bool]) -> Tally:
    total = None
    with closing(tallies):  # type: ignore[type-var]
        for tally in tallies:
            total = tally if total is None else total + tally
            progress.report("samples", total.samples)
            if is_enough(total):
                return total
    raise AssertionError


def dearest_renewal(model: Model) -> float:
    costs = [fault.cost for fault in model.faults]
    costs += [task.cost for fault in model.faults for task in fault.replace]
    return max(map(model.number, costs), default=0)


def counts_of(tally: Tally, model: Model, times: int) -> dict[str, Floats]:
    if not np.ndim(tally.counts):
        unknown = dict.fromkeys(COUNTS, np.full((2, times), np.nan))
        return unknown if dearest_renewal(model) else {**unknown, "cost": np.zeros((2, times))}
    (*means, weight), half_widths = tally.counts_interval()
    unseen = [
        1 / tally.samples,
        1 / tally.samples,
        dearest_renewal(model) / tally.samples,
        weight / tally.batches,
    ]
    rows = zip(COUNTS, means, half_widths, unseen)
    return {name: np.array([mean, half + 3.7 * size]) for name, mean, half, size in rows}


@dataclass
class Estimate:
    interval: Floats
    """Rows: the estimate, and the ends of its 95% interval."""
    downtime: Floats
    """Rows: the mean downtime, and the half-width of its 95% interval."""
    methods: list[str]
    runs: int
    counts: dict[str, Floats]
    """By the names in COUNTS, with the same rows. NaN where the runs do not give them."""


class Estimation:
    """The times must be sorted and distinct."""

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

    def run(self) -> Estimate:
        experiment = self._experiment
        times = self._times
        model = self._experiment.model
        can_force = not (
            (model.repairable and experiment.is_stepped) or model.rules or experiment.at_points
        )
        self._needs = necessity(
            model, experiment.top, experiment.runner.variables if can_force else None
        )
        if not model.rules:
            usable = necessity(model, experiment.top, experiment.runner.variables)
            earliest = (
                at
                for at, time in enumerate(times)
                if Forcing.of(
                    usable, experiment.runner.variables, experiment.deadlines(time)
                ).rough_probability
            )
            cannot_fail = np.arange(times.size) < next(earliest, times.size)
        else:
            cannot_fail = times == 0
        tally = self._plain(~cannot_fail, has_rival=not experiment.at_points)
        interval = binomial_interval(tally)
        methods = ["plain sampling"]
        interval[:, cannot_fail & (tally.hits == 0)] = 0
        downtime = np.array(
            [np.broadcast_to(row, times.shape) for row in tally.downtime_interval()]
        )
        # What no run has shown can still have a probability of about 3.7 in as many as were made.
        downtime[1] += 3.7 / tally.samples * times * ~cannot_fail
        counts = counts_of(tally, model, times.size)
        if not experiment.at_points:
            for stage in range(1, _MOST_STAGES + 1):
                wide = np.flatnonzero(~is_narrow(interval, self._rtol))
                if not wide.size or self._work > limits.SIMULATION_WORK:
                    break
                found, is_sound, tally = (self._forced if can_force else self._split)(
                    stage, times[wide]
                )
                mean, half_width = tally.downtime_interval()
                # Too few batches show no reliable spread, and then the plain runs give the interval.
                has_spread = is_sound & (tally.batches >= self._fewest_batches)
                downtime[:, wide[has_spread]] = mean[has_spread], half_width[has_spread]
                interval[:, wide[is_sound]] = np.clip(found[:, is_sound], 0, 1)
                methods = [*methods[:1], "importance sampling" if can_force else "splitting"]
                if not is_sound[-1]:
                    break
        if not (narrow := is_narrow(interval, self._rtol)).all():
            warn(
                f"the simulation ended before the relative half-width {self._rtol:g} was "
                "reached at time "
                f"{times[~narrow][-1]:g}"
            )
        return Estimate(interval, downtime, methods, self._runs, counts)

    def _gathered(
        self,
        task: Callable[..., Any],
        arguments: Callable[[int], tuple[Any, ...]],
        is_enough: Callable[[Tally], bool],
    ) -> Tally:
        results = in_order(self._executor, task, map(arguments, count()))
        tallies = (result if isinstance(result, Tally) else result[0] for result in results)
        with closing(results):  # type: ignore[type-var]
            total = gathered(
                tallies,
                lambda total: self._work + total.work > limits.SIMULATION_WORK or is_enough(total),
            )
        self._work, self._runs = self._work + total.work, self._runs + total.samples
        return total

    def _plain(self, wanted: Bools, has_rival: bool) -> Tally:
        experiment = self._experiment
        size = self._experiment.batch_size(self._times.size)

        def is_enough(tally: Tally) -> bool:
            if tally.batches < self._fewest_batches:
                return False
            interval = binomial_interval(tally)
            hits = tally.hits[wanted & ~is_narrow(interval, self._rtol)]
            # The work that the likeliest of the remaining times would still take.
            needed = (
                tally.work
                * 4
                * (1 - hits.max(initial=0) / tally.samples)
                / self._rtol**2
                / (hits.max(initial=0) + 1)
            )
            is_rare = hits.max(initial=0) < tally.samples / 50
            is_hopeless = needed > limits.SIMULATION_WORK and (
                has_rival or tally.work > limits.SIMULATION_WORK / 20
            )
            return (
                not hits.size
                or (is_rare and has_rival and needed > _PLAIN_WORK)
                or (is_rare and is_hopeless)
                or (not hits.any() and tally.samples >= 1000 * size)
            )

        # Later tasks are longer, so that sending them costs little beside running them.
        longest = 1 if experiment.is_stepped else 8
        return self._gathered(
            experiment.plain,
            lambda at: (self._times, (self._seed, 0, at), min(1 + at // 4, longest)),
            is_enough,
        )

    def _forced(self, stage: int, times: Floats) -> tuple[Floats, Bools, Tally]:
        experiment = self._experiment
        forcing = Forcing.of(
            self._needs, experiment.runner.variables, experiment.deadlines(times[-1])
        )
        if experiment.is_stepped:
            forcing = replace(forcing, extra=min(0.3, 1 / max(len(experiment.runner.variables), 1)))
        for pilot in range(_PILOTS):
            tally, gains = experiment.forced(times, (self._seed, stage, pilot, 1), forcing)
            forcing = forcing.adapted(gains)
            self._work = self._work + tally.work
        tally = self._stage(
            experiment.forced,
            lambda at: (times, (self._seed, stage, at), forcing),
            _FEWEST_HITS,
            max(self._fewest_batches, 2),
        )
        interval = student_interval(tally)
        # Equal weights show no spread, yet a share of 3 / n of the runs may differ unseen.
        interval[1:] += np.outer([-1, 1], 3 * interval[0] / tally.samples)
        return interval, tally.hits >= _FEWEST_HITS, tally

    def _split(self, stage: int, times: Floats) -> tuple[Floats, Bools, Tally]:
        tally = self._stage(
            self._experiment.split,
            lambda at: (times, (self._seed, stage, at), self._needs),
            _FEWEST_SPLITS,
            1,
        )
        self._runs += tally.samples * self._experiment.batch_size(1)
        return student_interval(tally), tally.hits >= _FEWEST_SPLITS, tally

    def _stage(
        self,
        task: Callable[..., Any],
        arguments: Callable[[int], tuple[Any, ...]],
        fewest_hits: int,
        fewest_batches: int,
    ) -> Tally:
        """Until the last time is settled; with earlier times waiting, to half the width, which
        settles many of them.
        """
        batches = count(1)

        def is_enough(tally: Tally) -> bool:
            done = next(batches)
            interval = student_interval(tally)
            if tally.hits[-1] < fewest_hits or done < fewest_batches:
                return not tally.hits[-1] and done >= _FRUITLESS_BATCHES
            return bool(
                is_narrow(interval, self._rtol).all() or is_narrow(interval, self._rtol / 2)[-1]
            )

        return self._gathered(task, arguments, is_enough)

"""Follow runs through all their failures and repairs, and total what has happened by each time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.simulation.draws import inclusive
from faultflow.simulation.intervals import Tally
from faultflow.simulation.runs import Runs, RunStepper, joined, selected, work_of_step
from faultflow.support.arrays import Bools, Floats, Ints

TOTALS = ("downtime", "failures", "hidden_failures", "cost")
"""What each run adds up. The first grows while the top holds, and the others jump at events."""
_MOST_TIMES_FOR_FREQUENCY = 200
_FEWEST_WATCHED = 32
_TRIALS_PER_RUN = 4
"""The frequency tries each clock at each time. A batch may take this many trials for each run."""


class Spells(NamedTuple):
    """For each run that goes on, the time from one event to the next. Its last has no end."""

    runs: Ints
    start: Floats
    end: Floats
    is_down: Bools
    totals: Floats
    """The rows of TOTALS, at the start."""
    watched: Runs | None
    """The whole state of the first few runs, if that was asked for."""
    work: int

    def covering(self, times: Floats, first: int | None = None) -> tuple[Ints, ...]:
        """Return each pair of a time and a spell that covers it, for all spells or the first few."""
        ends = inclusive(times)[:, None]
        return np.nonzero((self.start[:first] <= ends) & (ends < self.end[:first]))


def spells_of(
    stepper: RunStepper,
    runs: Runs,
    generator: np.random.Generator,
    horizon: float,
    watched: int = 0,
) -> Iterator[Spells]:
    """Take some new runs up to a horizon, and yield their spells step by step."""
    size = runs["time"].size
    arrays = len(stepper.variables) + len(runs)
    runs = runs | {
        "number": np.arange(size),
        "has_held": stepper.is_down(runs),
        "downtime": np.zeros(size),
        "failures": stepper.is_down(runs).astype(float),
        "hidden_failures": np.zeros(size),
    }
    for step in count(1):
        limits.require(step, limits.SIMULATED_STEPS, "events in one simulated run")
        start = runs["time"]
        was_down = stepper.is_down(runs)
        totals = np.array([runs[name] for name in TOTALS])
        first_few = np.flatnonzero(runs["number"] < watched)
        state = selected(runs, first_few) if first_few.size else None
        is_done = stepper.advance(runs, generator, horizon)
        now = runs["time"]
        end = np.where(is_done, np.inf, now)
        yield Spells(
            runs["number"], start, end, was_down, totals, state, work_of_step(runs, arrays)
        )
        if is_done.all():
            return

        is_down = stepper.is_down(runs)
        # The top may lift and come back within an instant, with no new fault. That is one outage.
        had_held = np.where(runs["continues_outage"], runs["has_held"], was_down)
        has_begun = is_down & ~had_held
        runs["has_held"] = had_held | is_down
        runs["downtime"] += was_down * (now - start)
        runs["failures"] += has_begun
        runs["hidden_failures"] += has_begun & runs["by_hidden"]
        runs = selected(runs, np.flatnonzero(~is_done)) if is_done.any() else runs


def followed(
    stepper: RunStepper,
    runs: Runs,
    times: Floats,
    generator: np.random.Generator,
    with_frequency: bool,
) -> Tally:
    """Return the tally of the runs that are down at each time.

    Its others are the TOTALS, and if asked for and possible the `frequency` and the `any_clock`
    rate. No table of runs by times is kept, since there may be thousands of times.
    """
    size = runs["time"].size
    hazards = stepper.hazards if with_frequency else None
    watched = 0
    if hazards and times.size <= _MOST_TIMES_FOR_FREQUENCY:
        trials = times.size * (len(stepper.variables) + 1)
        watched = int(np.clip(_TRIALS_PER_RUN * size // trials, _FEWEST_WATCHED, size))
    sums = _Sums(times)
    snapshots = []
    work = 0
    for spells in spells_of(stepper, runs, generator, times[-1], watched):
        sums.add(spells)
        work += spells.work
        if spells.watched:
            asked, which = spells.covering(times, spells.watched["time"].size)
            snapshots.append(selected(spells.watched, which) | {"asked": asked})

    down, others = sums.tallies(size)
    if hazards and snapshots:
        states = joined(snapshots)
        asked = states.pop("asked")
        rates = hazards(states, (times[asked] - states["time"]).clip(0), generator)
        for name, rate in (("frequency", rates.top), ("any_clock", rates.any_clock)):
            table = np.zeros((times.size, watched))
            table[asked, states["number"]] = rate
            others[name] = Tally.of(table)
    return replace(down, work=work, others=others)


class _Sums:
    """Sums over the runs, for each time, of the totals and of their squares.

    Within a spell each total is a constant, its level. Only the downtime of a run that is down is
    its level plus the time. A spell adds its terms at the first time that it covers, and takes them
    away after the last.
    """

    def __init__(self, times: Floats) -> None:
        self._times = times
        self._changes = np.zeros((2 + 2 * len(TOTALS), times.size + 1))

    def add(self, spells: Spells) -> None:
        first, after = inclusive(self._times).searchsorted([spells.start, spells.end])
        seen = np.flatnonzero(first < after)
        down = spells.is_down[seen]
        downtime, *counts = spells.totals[:, seen]
        offset = downtime - down * spells.start[seen]
        levels = np.array([offset, *counts])
        first, after = first[seen], after[seen]
        for row, terms in zip(self._changes, [down, down * offset, *levels, *levels**2]):
            row += np.bincount(first, terms, row.size) - np.bincount(after, terms, row.size)

    def tallies(self, runs: int) -> tuple[Tally, dict[str, Tally]]:
        """Return the tally of being down, and those of the TOTALS."""
        times = self._times
        down, offsets_of_down, *rest = self._changes.cumsum(axis=1)[:, :-1]
        totals = dict(zip(TOTALS, rest))
        squares = dict(zip(TOTALS, rest[len(TOTALS) :]))
        totals["downtime"] = np.maximum(totals["downtime"] + times * down, 0)
        squares["downtime"] += times**2 * down + 2 * times * offsets_of_down
        others = {name: Tally.of_sums(runs, totals[name], squares[name]) for name in TOTALS}
        return Tally.of_sums(runs, down, down, down), others

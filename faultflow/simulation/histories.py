"""Follow runs through all their failures and repairs, and total what has happened by each time."""

from typing import Any, NamedTuple

import numpy as np

from faultflow import limits
from faultflow.simulation.signals import Runs
from faultflow.support.arrays import Floats

COUNTS = ("failures", "hidden_failures", "cost", "frequency")
_MOST_TIMES_FOR_FREQUENCY = 200


class History(NamedTuple):
    """Sums over the runs, for each time."""

    down: Floats
    downtime: Floats
    counts: Floats
    """The rows of COUNTS, and last the weight that one unseen onset would have in the frequency."""
    work: int


def selected(runs: Runs, which: Any) -> Runs:
    return {key: value.take(which, axis=-1) for key, value in runs.items()}


def followed(
    runner: Any,
    runs: Runs,
    times: Floats,
    generator: np.random.Generator,
    with_frequency: bool,
) -> History:
    count = runs["time"].size
    clocks = len(runner.variables) + 1
    ends = times * (1 + 1e-14)
    # The changes in the runs that are down, and their times; onsets, hidden onsets, and costs.
    sums = np.zeros((5, times.size + 1))
    with_frequency &= times.size <= _MOST_TIMES_FOR_FREQUENCY and getattr(
        runner, "has_hazards", False
    )
    watched = int(np.clip(4 * count // (times.size * clocks), 32, count)) if with_frequency else 0
    runs = runs | {"number": np.arange(count), "came_back": np.full(count, -np.inf)}
    snapshots = []
    work = 0

    def note(row: int, instants: Floats, sizes: Any = None) -> None:
        sums[row] += np.bincount(ends.searchsorted(instants), sizes, times.size + 1)

    note(2, runs["time"][runner.is_down(runs)])
    for step in range(limits.SIMULATED_STEPS + 1):
        if not runs["time"].size:
            break
        limits.require(step + 1, limits.SIMULATED_STEPS, "events in one simulated run")
        was_down = runner.is_down(runs)
        since = runs["time"]
        spent = runs.get("cost", since * 0).copy()
        first_few = np.flatnonzero(runs["number"] < watched)
        before = selected(runs, first_few) if first_few.size else None
        is_done = runner.advance(runs, generator, times[-1])
        work += 4 * (since.size + 300) * (clocks + len(runs) // 2)

        now = runs["time"]
        for sign, instants in ((1, since[was_down]), (-1, now[was_down & ~is_done])):
            note(0, instants, np.full(instants.size, sign))
            note(1, instants, sign * instants)
        is_down = runner.is_down(runs)
        has_begun = is_down & ~was_down
        if getattr(runner, "is_negated", False):
            # A fault that is repaired at once lifts a negated top for no time. That ends no outage.
            has_begun &= now > runs["came_back"]
            runs["came_back"] = np.where(was_down & ~is_down, now, runs["came_back"])
        note(2, now[has_begun])
        note(3, now[has_begun & runs.get("by_hidden", False)])
        note(4, now, runs.get("cost", spent) - spent)
        if before is not None:
            until = np.where(is_done, np.inf, now)[first_few, None]
            run, at = np.nonzero((since[first_few, None] <= ends) & (ends < until))
            snapshots.append(selected(before, run) | {"asked": at})
        runs = selected(runs, np.flatnonzero(~is_done)) if is_done.any() else runs

    down, offsets, *counts = sums.cumsum(axis=1)[:, :-1]
    rates = _frequency(runner, snapshots, times, generator) * count / watched if watched else None
    rows = [
        *counts,
        *(np.full((2, times.size), np.nan) if rates is None else rates / [[1], [watched]]),
    ]
    return History(down, times * down - offsets, np.array(rows), work)


def _frequency(
    runner: Any, snapshots: list[Runs], times: Floats, generator: np.random.Generator
) -> Floats:
    states = {
        key: np.concatenate([part[key] for part in snapshots], axis=-1) for key in snapshots[0]
    }
    asked = states.pop("asked")
    rates = runner.onset_rates(states, (times[asked] - states["time"]).clip(0), generator)
    return np.array([np.bincount(asked, row, times.size) for row in rates])

"""The state of a batch of runs of a model, and what takes them from one event to the next."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, Protocol

import numpy as np

from faultflow.simulation.draws import Draws, Variable
from faultflow.support.arrays import Bools, Floats, Ints

Runs = dict[Any, Any]
"""Arrays whose last axis is the run.

Each stepper keeps `time` and the `cost` so far. It keeps `by_hidden`, whether a hidden fault
last brought the top down; and `continues_outage`. Where that is true, a top that holds after the last
step, and has held before at this instant, is still in the same outage. The other entries are its own.
"""

_OVERHEAD = 300
"""A step costs as much as if the batch had this many more runs."""
_PASSES = 4
"""A step goes over each array about this often."""


class OnsetRates(NamedTuple):
    """For each run, the sum of the hazard rates of some clocks."""

    top: Floats
    """The sum over the clocks that would bring the top down."""
    any_clock: Floats


Hazards = Callable[[Runs, Floats, np.random.Generator], OnsetRates]
"""Gives the rates of runs in which nothing has happened for the given times."""


class RunStepper(Protocol):
    """Simulates a model one event at a time, for a whole batch of runs at once."""

    variables: dict[Hashable, Variable]
    """What `start` takes the first draws of."""
    draws_ahead: bool
    """True if a fault can occur only when its variable runs out, so that the draws tell what can
    fail by when.
    """

    @property
    def hazards(self) -> Hazards | None:
        """The source of the frequency; None if the top can begin other than by a hazard rate."""

    def start(self, draws: Draws, generator: np.random.Generator, count: int) -> Runs:
        """Return so many runs at time 0. What `draws` lacks is drawn here."""

    def advance(self, runs: Runs, generator: np.random.Generator, horizon: float) -> Bools:
        """Take each run through its next event, and return those with none up to the horizon."""

    def is_down(self, runs: Runs) -> Bools:
        """Return the runs in which the top holds."""

    def shown(self, runs: Runs) -> dict[str, Ints]:
        """Return a number for each event, which rises when it fails and falls when it is back."""

    def failed(self, runs: Runs, key: Hashable) -> Bools:
        """Return the runs in which a variable has run out."""

    def refresh(self, runs: Runs, generator: np.random.Generator) -> None:
        """Draw anew what has been drawn ahead, so that copies of a run part ways."""


def selected(runs: Runs, which: Ints) -> Runs:
    return {key: value.take(which, axis=-1) for key, value in runs.items()}


def joined(parts: list[Runs]) -> Runs:
    return {key: np.concatenate([part[key] for part in parts], axis=-1) for key in parts[0]}


def work_of_step(runs: Runs, size: int) -> int:
    """Return what a step counts toward the limit on work, if it updates `size` arrays."""
    return _PASSES * (runs["time"].size + _OVERHEAD) * size

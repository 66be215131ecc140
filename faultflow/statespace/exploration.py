"""Breadth-first search for all states of a module."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.logic.graph import Node
from faultflow.numerics.markov.decisions import Decisions, Steps
from faultflow.statespace.layout import DOWN, SAFE, StateLayout, States
from faultflow.statespace.reductions import forget, sort_blocks, symmetries
from faultflow.statespace.steps import Step, Stepper
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats, Ints

_BATCH_BYTES = 40_000_000
_SMALLEST_BATCH = 64
_FIRST_LABEL = SAFE + 1
_MOST_LABELS = 250
"""A labelled state has its label in every slot, as a byte that is no status."""


class StateSpace(NamedTuple):
    """All states of a module, numbered from the first, and the steps between them."""

    decisions: Decisions
    down: Bools
    beyond: Ints
    """For a state that was not explored, what `frontier` said of it; -1 for the others."""
    acted: list[Ints]
    """For each of the plan's actions, the state to which it takes each state."""
    probed: Floats
    """The rows of the plan's probe, for all states."""
    noted: Bools
    """For each timed step, what the plan notes of it."""


class Plan(NamedTuple):
    """What happens from outside, at times that the states do not know; and what to record."""

    actions: Sequence[Callable[[States], None]] = ()
    probe: Callable[[States], Floats] = lambda states: np.empty((0, states.shape[1]))
    note: Callable[[States, States], Bools] | None = None
    """Is given the states before and after each timed step."""


Frontier = Callable[[Stepper, States], Ints]
"""Gives -1 for the states to explore, and a label for those at which to stop."""


class _Batch(NamedTuple):
    """States that have their numbers, and are yet to be explored."""

    states: States
    labels: Ints
    is_down: Bools


def explore(
    top: Node,
    is_final: bool,
    most_states: int | None = None,
    frontier: Frontier | None = None,
    planned: Callable[[Stepper], Plan] = lambda stepper: Plan(),
) -> StateSpace:
    """Return the states of a module. With `is_final`, the top's failure ends everything.

    A `frontier` must see each state as it is, so with one no states are merged.
    """
    stepper = Stepper(StateLayout(top))
    plan = planned(stepper)
    queue = _Queue(stepper, is_final, frontier)
    queue.numbers_of(stepper.start())
    timed = []
    instant = []
    down = []
    beyond = []
    acted = []
    probed = []
    noted = []
    done = 0
    for states, labels, is_down in queue.batches():
        free = ~(is_down & is_final) & (labels < 0)
        at_once = stepper.taken(states, stepper.instant(states, free))
        free[at_once.source] = False
        later = stepper.taken(states, stepper.timed(states, free))
        forced = [stepper.taken(states, [Step(free * 1.0, act)]) for act in plan.actions]
        down.append(is_down)
        beyond.append(labels)
        probed.append(plan.probe(states))
        noted.append(
            plan.note(states[:, later.source], later.after) if plan.note else np.empty(0, bool)
        )

        moves = [at_once, later, *forced]
        reached = queue.numbers_of(np.concatenate([move.after for move in moves], axis=1))
        ends = np.cumsum([move.source.size for move in moves])
        at_once_targets, later_targets, *forced_targets = np.split(reached, ends[:-1])
        instant.append((done + at_once.source, at_once_targets, at_once.size))
        timed.append((done + later.source, later_targets, later.size))
        acted.append(np.tile(done + np.arange(labels.size), (len(forced), 1)))
        for row, move, targets in zip(acted[-1], forced, forced_targets):
            row[move.source] = targets

        done += labels.size
        progress.report("states", queue.count)
        limits.require(queue.count, most_states or limits.EXPLORED_STATES, "states in a module")
    steps = (Steps(*map(np.concatenate, zip(*found))) for found in (timed, instant))
    return StateSpace(
        Decisions(done, 0, *steps),
        np.concatenate(down),
        np.concatenate(beyond),
        list(np.concatenate(acted, axis=1)),
        np.concatenate(probed, axis=1),
        np.concatenate(noted),
    )


class _Queue:
    """Numbers the states in the order in which they are met, and hands each out once."""

    def __init__(self, stepper: Stepper, is_final: bool, frontier: Frontier | None) -> None:
        layout = stepper.layout
        self._stepper = stepper
        self._is_final = is_final
        self._frontier = frontier
        self._symmetries = [] if frontier else symmetries(layout)
        self._batch_size = max(_BATCH_BYTES // (layout.size * len(layout.nodes)), _SMALLEST_BATCH)
        self._numbers: dict[bytes, int] = {}
        self._waiting: list[_Batch] = []

    @property
    def count(self) -> int:
        return len(self._numbers)

    def numbers_of(self, states: States) -> Ints:
        """Return the number of each state, after reducing it in place. New ones join the queue."""
        found = self._reduced(states)
        index = self._numbers
        known = len(index)
        rows = np.ascontiguousarray(states.T).view(f"V{len(states)}").ravel().tolist()
        numbers = np.array([index.setdefault(row, len(index)) for row in rows], np.int32)
        new = np.flatnonzero(numbers >= known)
        _, firsts = np.unique(numbers[new], return_index=True)
        for start in range(0, firsts.size, self._batch_size):
            part = new[firsts[start : start + self._batch_size]]
            self._waiting.append(_Batch(*(column.take(part, axis=-1) for column in found)))
        return numbers

    def _reduced(self, states: States) -> _Batch:
        """Make states with the same future equal: all final ones, and all with one label."""
        stepper = self._stepper
        labels = self._frontier(stepper, states) if self._frontier else np.full(states.shape[1], -1)
        if not stepper.layout.is_reversible and not self._frontier:
            forget(stepper.layout, states)
        for table in self._symmetries:
            sort_blocks(table, states)
        stepper.drop_finished_marks(states)
        is_down = stepper.has_failed(states)
        has_ended = is_down & self._is_final
        labels[has_ended] = -1
        states[:, has_ended] = DOWN
        states[:, labels >= 0] = _FIRST_LABEL + np.minimum(labels[labels >= 0], _MOST_LABELS)
        return _Batch(states, labels, is_down)

    def batches(self) -> Iterator[_Batch]:
        """Yield the waiting states in their order, joining small batches, until none is left."""
        waiting = self._waiting
        while waiting:
            batch = waiting.pop(0)
            while waiting and batch.labels.size + waiting[0].labels.size <= self._batch_size:
                pairs = zip(batch, waiting.pop(0))
                batch = _Batch(*(np.concatenate(pair, axis=-1) for pair in pairs))
            yield batch

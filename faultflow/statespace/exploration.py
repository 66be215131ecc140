"""Breadth-first search for all states of a module."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.logic.graph import Node
from faultflow.numerics.markov.decisions import Decisions, Steps
from faultflow.statespace.layout import DOWN, Layout, States
from faultflow.statespace.reductions import forget, sort_blocks, symmetries
from faultflow.statespace.steps import Stepper
from faultflow.support import progress
from faultflow.support.arrays import Bools, Ints

_BATCH_BYTES = 40_000_000


class StateSpace(NamedTuple):
    decisions: Decisions
    down: Bools
    beyond: Ints
    """For a state that was not explored, what `frontier` said of it; -1 for the others."""


def explore(
    top: Node,
    is_final: bool,
    most_states: int | None = None,
    frontier: Callable[[Stepper, States], Ints] | None = None,
) -> StateSpace:
    """With `is_final`, the top's failure ends everything.

    `frontier` gives -1 for states to explore, and a label for those at which to stop. It sees
    states unreduced.
    """
    layout = Layout(top)
    stepper = Stepper(layout)
    tables = [] if frontier else symmetries(layout)
    index: dict[bytes, int] = {}
    batch = max(_BATCH_BYTES // (layout.size * len(layout.nodes)), 64)
    queue: list[tuple[States, Ints]] = []

    def numbered(states: States) -> Ints:
        labels = frontier(stepper, states) if frontier else np.full(states.shape[1], -1)
        if not layout.is_reversible and not frontier:
            forget(layout, states)
        for table in tables:
            sort_blocks(table, states)
        failed = layout.down(states, top) & is_final
        labels[failed] = -1
        states[:, failed] = DOWN
        states[:, labels >= 0] = 3 + np.minimum(labels[labels >= 0], 250)
        known = len(index)
        rows = np.ascontiguousarray(states.T).view(f"V{layout.size}").ravel().tolist()
        numbers = np.array([index.setdefault(row, len(index)) for row in rows], np.int32)
        new = np.flatnonzero(numbers >= known)
        new = new[np.unique(numbers[new], return_index=True)[1]]
        queue.extend(
            (states[:, part], labels[part])
            for part in np.split(new, range(batch, new.size, batch))
            if part.size
        )
        return numbers

    numbered(stepper.start())
    timed = []
    instant = []
    down = []
    beyond = []
    done = 0
    while queue:
        states, labels = queue.pop(0)
        while queue and labels.size + queue[0][1].size <= batch:
            states, labels = (
                np.concatenate(pair, axis=-1) for pair in zip((states, labels), queue.pop(0))
            )
        down.append(layout.down(states, top))
        beyond.append(labels)
        free = ~(down[-1] & is_final) & (labels < 0)
        states = np.ascontiguousarray(states)
        at_once = stepper.taken(states, stepper.instant(states, free))
        free[at_once[0]] = False
        later = stepper.taken(states, stepper.timed(states, free))
        targets = numbered(np.concatenate([at_once[2], later[2]], axis=1))
        instant.append((done + at_once[0], targets[: at_once[0].size], at_once[1]))
        timed.append((done + later[0], targets[at_once[0].size :], later[1]))
        done += labels.size
        progress.report("states", len(index))
        limits.require(len(index), most_states or limits.EXPLORED_STATES, "states in a module")
    steps = (Steps(*map(np.concatenate, zip(*found))) for found in (timed, instant))
    return StateSpace(Decisions(done, 0, *steps), np.concatenate(down), np.concatenate(beyond))

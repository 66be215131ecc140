"""Breadth-first search for all states of a module."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.logic.graph import Node
from faultflow.numerics.markov.decisions import Decisions, Steps
from faultflow.statespace.layout import DOWN, Layout, States
from faultflow.statespace.reductions import forget, sort_blocks, symmetries
from faultflow.statespace.steps import Step, Stepper
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats, Ints

_BATCH_BYTES = 40_000_000


class StateSpace(NamedTuple):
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
    """Is given the states before and after."""


def explore(
    top: Node,
    is_final: bool,
    most_states: int | None = None,
    frontier: Callable[[Stepper, States], Ints] | None = None,
    planned: Callable[[Stepper], Plan] = lambda stepper: Plan(),
) -> StateSpace:
    """With `is_final`, the top's failure ends everything.

    `frontier` gives -1 for states to explore, and a label for those at which to stop. It sees
    states unreduced.
    """
    layout = Layout(top)
    stepper = Stepper(layout)
    plan = planned(stepper)
    tables = [] if frontier else symmetries(layout)
    index: dict[bytes, int] = {}
    batch = max(_BATCH_BYTES // (layout.size * len(layout.nodes)), 64)
    queue: list[tuple[States, Ints, Bools]] = []

    def numbered(states: States) -> Ints:
        labels = frontier(stepper, states) if frontier else np.full(states.shape[1], -1)
        if not layout.is_reversible and not frontier:
            forget(layout, states)
        for table in tables:
            sort_blocks(table, states)
        is_down = stepper.has_failed(states)
        failed = is_down & is_final
        labels[failed] = -1
        states[:, failed] = DOWN
        states[:, labels >= 0] = 3 + np.minimum(labels[labels >= 0], 250)
        known = len(index)
        rows = np.ascontiguousarray(states.T).view(f"V{layout.size}").ravel().tolist()
        numbers = np.array([index.setdefault(row, len(index)) for row in rows], np.int32)
        new = np.flatnonzero(numbers >= known)
        new = new[np.unique(numbers[new], return_index=True)[1]]
        queue.extend(
            (states[:, part], labels[part], is_down[part])
            for part in np.split(new, range(batch, new.size, batch))
            if part.size
        )
        return numbers

    numbered(stepper.start())
    timed = []
    instant = []
    down = []
    beyond = []
    acted = []
    probed = []
    noted = []
    done = 0
    while queue:
        states, labels, is_down = queue.pop(0)
        while queue and labels.size + queue[0][1].size <= batch:
            states, labels, is_down = (
                np.concatenate(pair, axis=-1)
                for pair in zip((states, labels, is_down), queue.pop(0))
            )
        down.append(is_down)
        beyond.append(labels)
        free = ~(is_down & is_final) & (labels < 0)
        states = np.ascontiguousarray(states)
        at_once = stepper.taken(states, stepper.instant(states, free))
        free[at_once[0]] = False
        later = stepper.taken(states, stepper.timed(states, free))
        forced = [stepper.taken(states, iter([Step(free * 1.0, act)])) for act in plan.actions]
        probed.append(plan.probe(states))
        noted.append(plan.note(states[:, later[0]], later[2]) if plan.note else np.empty(0, bool))
        moves = [at_once, later, *forced]
        targets = np.split(
            numbered(np.concatenate([after for _, _, after in moves], axis=1)),
            np.cumsum([source.size for source, _, _ in moves[:-1]]),
        )
        instant.append((done + at_once[0], targets[0], at_once[1]))
        timed.append((done + later[0], targets[1], later[1]))
        acted.append(np.tile(done + np.arange(labels.size), (len(forced), 1)))
        for row, (source, _, _), reached in zip(acted[-1], forced, targets[2:]):
            row[source] = reached
        done += labels.size
        progress.report("states", len(index))
        limits.require(len(index), most_states or limits.EXPLORED_STATES, "states in a module")
    steps = (Steps(*map(np.concatenate, zip(*found))) for found in (timed, instant))
    return StateSpace(
        Decisions(done, 0, *steps),
        np.concatenate(down),
        np.concatenate(beyond),
        list(np.concatenate(acted, axis=1)),
        np.concatenate(probed, axis=1),
        np.concatenate(noted),
    )

"""A module with tests, block replacements or instant repairs, as a multi-phase Markov chain."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from faultflow.logic.detection import arises_in_time, is_always_hidden
from faultflow.logic.graph import Node
from faultflow.logic.kinds import Basic, Delay, Inspector
from faultflow.logic.traits import returning
from faultflow.numerics.markov.phased import Action, Calendar, PhasedChain
from faultflow.numerics.schedules import Schedule, instants_of
from faultflow.statespace.exploration import Plan, explore
from faultflow.statespace.lasting import Lasting
from faultflow.statespace.layout import DOWN, SAFE, States
from faultflow.statespace.steps import Stepper
from faultflow.support.arrays import Bools, Floats


class _Task(NamedTuple):
    """What is done at one instant."""

    replaces: bool
    """If false, it tests and inspects."""
    due: frozenset[Schedule]


def schedules_of(nodes: list[Node]) -> list[Schedule]:
    return sorted({schedule for node in nodes for schedule in node.schedules})


def phased_chain(
    top: Node, nodes: list[Node], is_final: bool, horizon: float, most_states: int | None
) -> tuple[PhasedChain, Calendar]:
    """Return the chain, and its actions up to a horizon. Tests come before replacements."""
    schedules = schedules_of(nodes)
    instants, due = instants_of(schedules, horizon)
    blocks = {node.schedules[-1] for node in nodes if node.life.replacement}
    patterns: dict[bytes, list[_Task]] = {}
    for row in due:
        if row.tobytes() not in patterns:
            together = frozenset(schedules[at] for at in np.flatnonzero(row))
            replacing = [_Task(True, together & blocks)] if together & blocks else []
            patterns[row.tobytes()] = [_Task(False, together), *replacing]
    tasks = list(dict.fromkeys(task for pattern in patterns.values() for task in pattern))

    space = explore(top, is_final, most_states, planned=partial(_plan, tasks))
    lasting = Lasting(space)
    counts = space.probed[:, lasting.states].reshape(len(tasks), 2, lasting.size)
    actions = {task: Action(*lasting.action(at), counts[at]) for at, task in enumerate(tasks)}
    by_pattern = {key: [actions[task] for task in listed] for key, listed in patterns.items()}
    phased = PhasedChain(
        lasting.chain,
        lasting.down,
        np.array([lasting.onset_rates, lasting.noted_onset_rates]),
        repairs_at_onset=isinstance(top.kind, Basic)
        and not top.life.tests
        and any(top.life.repairs),
    )
    return phased, Calendar(instants, [by_pattern[row.tobytes()] for row in due])


def _coverage(node: Node, due: frozenset[Schedule]) -> float:
    return max((test.coverage for test in node.life.tests if test.schedule in due), default=0)


def _plan(tasks: list[_Task], stepper: Stepper) -> Plan:
    """Each task is an action. The top's renewals are probed, and hidden failures are noted."""
    layout = stepper.layout
    upkeep = stepper.upkeep
    top = layout.top
    in_turn = sorted(layout.nodes, key=lambda node: (-node.life.priority, node.life.turn))
    hidden = [node for node in in_turn if arises_in_time(node) and is_always_hidden(node)]
    back = returning(layout.nodes)
    hidden += [node for node in in_turn if isinstance(node.kind, Delay) and node not in back]

    def is_replaced(node: Node, due: frozenset[Schedule]) -> bool:
        return node.life.replacement is not None and node.schedules[-1] in due

    def action(replaces: bool, due: frozenset[Schedule]) -> Callable[[States], None]:
        is_replacement_next = not replaces and any(is_replaced(node, due) for node in in_turn)

        def act(states: States) -> None:
            before = np.where(layout.down(states, top), DOWN, SAFE)
            layout.row(states, top, "midway")[:] = before if is_replacement_next else 0
            for node in in_turn:
                if replaces:
                    if is_replaced(node, due):
                        upkeep.replace(node, states)
                elif isinstance(node.kind, Inspector) and not due.isdisjoint(node.schedules):
                    upkeep.inspect(node, states)
                elif coverage := _coverage(node, due):
                    upkeep.test(node, coverage, states)

        return act

    def counts_of_top(states: States) -> Floats:
        rows = np.zeros((len(tasks), 2, states.shape[1]))
        for (repairs, replacements), (replaces, due) in zip(rows, tasks):
            if replaces and is_replaced(top, due):
                replacements[:] = layout.up(states, top)
            elif not replaces and top.life.tests:
                repairs[:] = upkeep.is_found(top, _coverage(top, due), states)
        return rows.reshape(-1, states.shape[1])

    def is_hidden_fault(before: States, after: States) -> Bools:
        found = np.zeros(before.shape[1], bool)
        for node in hidden:
            has_ended = layout.down(after, node) | (layout.row(after, node, "due") > 0)
            found |= has_ended & layout.up(before, node)
        return found

    return Plan([action(*task) for task in tasks], counts_of_top, is_hidden_fault)

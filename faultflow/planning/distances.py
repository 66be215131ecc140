"""A model as the failure-distance bounds take it: its states with few failures, and the rest."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import numpy as np

from faultflow import bounds
from faultflow.bounds import Distances, Tree, Truncated
from faultflow.distributions.phases import phases_of
from faultflow.errors import LimitError
from faultflow.logic.graph import Node, Role, nodes_under
from faultflow.logic.kinds import INSTANT, Basic, Delay
from faultflow.logic.relaxation import static_skeleton
from faultflow.metamodel import Model
from faultflow.numerics.curves import Source
from faultflow.planning.sources import ChainCurve, DecisionCurve
from faultflow.statespace.exploration import explore
from faultflow.statespace.layout import States
from faultflow.statespace.steps import Stepper
from faultflow.support.arrays import Bools, Ints
from faultflow.transform.to_formula import to_formula
from faultflow.transform.to_rules import to_rules

DISTANCES = ("auto", "exact", "estimated")
_DIAGRAM_WORK = 400_000
_AFFORDABLE_NODES = 4000


@dataclass(frozen=True)
class Problem:
    """A Markov chain that can be generated up to any number of failed components."""

    truncated: Callable[[int, int | None], Truncated]
    """Takes the most failed components, and the most states."""
    method: str
    """As the paper names it: BM-1 for exact distances, SC-BM for estimated ones."""

    def widening(self, most_states: int | None) -> Iterator[tuple[int, Truncated]]:
        """Yield the chains with 1, 2, ... failed components, until nothing is left out.

        The limit on states ends it with its error.
        """
        for most_failed in count(1):
            found = self.truncated(most_failed, most_states)
            yield most_failed, found
            if found.is_complete:
                return


def counted_problem(model: Model, name: str, distances: str) -> Problem:
    """Return the problem in which a state is just the number of failed members of each class."""
    system, tree = to_rules(model, name)
    program, method = _distances(tree, distances)
    return Problem(
        lambda most_failed, most_states: bounds.generate(system, program, most_failed, most_states),
        method,
    )


def explored_problem(top: Node, distances: str) -> Problem:
    """With spares the state is more than the failed components, so `direct` generates it."""
    nodes = nodes_under(top)
    faults = [node for node in nodes if isinstance(node.kind, Basic)]
    formula, leaves = to_formula(static_skeleton(top, may_err=True), ())
    by_name = {node.name: node for node in faults}
    needed = [by_name.get(leaf.name) if isinstance(leaf.kind, Basic) else None for leaf in leaves]
    program, method = _distances(
        Tree(formula, [(at, 1) for at in range(len(leaves))], len(leaves)), distances
    )
    fastest = sum(_fastest_rate(node) for node in needed if node)
    # A distance of at least 1 holds only where one of the counted faults must still occur.
    timed = {node for node in nodes if isinstance(node.kind, Basic | Delay) and node.probability}
    only_faults_take_time = timed <= set(needed)

    def distances_of(stepper: Stepper, states: States) -> Ints:
        layout = stepper.layout
        everywhere = np.ones(states.shape[1], bool)

        def has_failed(node: Node | None) -> Bools:
            """What can still fail in zero time counts as failed already."""
            if node is None:
                return everywhere
            is_due = (node.law == INSTANT) | (layout.row(states, node, "due") > 0)
            return layout.down(states, node) | (layout.up(states, node) & is_due)

        is_passing = np.any(
            [~everywhere, *(step.size for step in stepper.instant(states, everywhere))], axis=0
        )
        least = ~is_passing & only_faults_take_time
        return np.maximum(program.values(np.array([*map(has_failed, needed)], np.uint8))[-1], least)

    def truncated(most_failed: int, most_states: int | None) -> Truncated:
        def frontier(stepper: Stepper, states: States) -> Ints:
            labels = np.full(states.shape[1], -1)
            failed = sum(stepper.layout.down(states, node).astype(int) for node in faults)
            outside = np.flatnonzero(failed > most_failed)
            if outside.size:
                labels[outside] = distances_of(stepper, states[:, outside])
            return labels

        return Truncated.of(*explore(top, True, most_states, frontier)[:3], {1: fastest})

    return Problem(truncated, method)


def curve_of(found: Truncated, down: Bools, sign: int) -> Source:
    """Return the probability of some states; in an open order its largest (+1) or least (-1)."""
    if found.decisions.has_choices:
        return DecisionCurve(found.decisions, down, sign)
    return ChainCurve(found.decisions.chain(), down)


def _distances(tree: Tree, wanted: str) -> tuple[Distances, str]:
    """Return a program for the failure distance of a state, and the name of its method."""
    if wanted == "exact":
        return bounds.exact(tree, 100 * _DIAGRAM_WORK), "BM-1"
    if wanted == "auto":
        with suppress(LimitError):
            program = bounds.exact(tree, _DIAGRAM_WORK)
            if len(program.operations) <= _AFFORDABLE_NODES:
                return program, "BM-1"
    return bounds.estimated(tree), "SC-BM"


def _fastest_rate(fault: Node) -> float:
    """Return the highest rate at which a fault can occur, in any phase and mode."""
    tables = [
        phases_of(law) for law in (fault.law, fault.life.dormant_law) if law and fault.probability
    ]
    ending = max((table[:, -1].max() for table in tables if table is not None), default=0)
    speeds = [fault.life.dormancy, *(link.speed for link in fault.links_as(Role.MODE))]
    return float(ending * np.prod(np.maximum(speeds, 1)))

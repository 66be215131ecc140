"""The minimal solutions of a decision diagram, as a zero-suppressed diagram.

The minimal solutions of a node are those of its low branch, and its variable joined to those of the
high branch that contain none of them. Sources: Rauzy (1993), and Minato (1993) for zero
suppression.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from oxidd.bcdd import BCDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.numerics.boolean.building import exported, node_table
from faultflow.numerics.boolean.diagram import FALSE, TRUE, Diagram, batches, spans
from faultflow.numerics.boolean.differences import Nodes
from faultflow.numerics.boolean.families import EMPTY, UNIT, Families
from faultflow.numerics.boolean.managers import most_nodes_of, sized_manager
from faultflow.support import progress
from faultflow.support.arrays import Floats, log_sum


class MinimalSets(Nodes):
    """A family of sets as a zero-suppressed diagram, with the terminals `EMPTY` and `UNIT`."""

    def family(self, families: Families, variables: Sequence[int]) -> int:
        """Return these sets in a store of families, with each variable standing for a family there."""
        made = [EMPTY, UNIT]
        for variable, high, low in zip(
            self.order[self.levels[2:]].tolist(), self.high[2:].tolist(), self.low[2:].tolist()
        ):
            made.append(families.node(variables[variable], made[high], made[low]))
        return made[self.root]

    def log_sum(self, logs: Floats) -> Floats:
        """Return the log of the sum, over the sets, of the products of their variables' values."""
        return np.concatenate(
            [self._sums(logs[:, b])[self.root] for b in batches(self.levels.size, logs.shape[1])]
        )

    def log_slopes(self, logs: Floats) -> Floats:
        """Return the log derivative of that sum with respect to each variable's value."""
        slopes = np.full(logs.shape, -np.inf)
        for batch in batches(2 * self.levels.size, logs.shape[1]):
            sums = self._sums(logs[:, batch])
            reach = np.full(sums.shape, -np.inf)
            reach[self.root] = 0
            for level, nodes in reversed(spans(self.levels)):
                variable = self.order[level]
                slopes[variable, batch] = log_sum(reach[nodes] + sums[self.high[nodes]])
                np.logaddexp.at(reach, self.high[nodes], reach[nodes] + logs[variable, batch])
                np.logaddexp.at(reach, self.low[nodes], reach[nodes].copy())
        return slopes

    def _sums(self, logs: Floats) -> Floats:
        """Return `log_sum` for every node."""
        sums = np.empty((self.levels.size, logs.shape[1]))
        sums[EMPTY] = -np.inf
        sums[UNIT] = 0
        for level, nodes in spans(self.levels):
            sums[nodes] = np.logaddexp(
                sums[self.high[nodes]] + logs[self.order[level]], sums[self.low[nodes]]
            )
        return sums


def minimal_sets(diagram: Diagram, is_monotone: bool) -> MinimalSets:
    """Return the minimal sets of variables that make a function true while all others are false."""
    if not is_monotone:
        with _manager_for(BCDDManager, diagram) as manager:
            diagram = _upward_closure(diagram, manager)
    with _manager_for(ZBDDManager, diagram) as manager:
        return _of_monotone(diagram, manager)


@contextmanager
def _manager_for(kind: Any, diagram: Diagram) -> Iterator[Any]:
    """Provide a manager that suits a diagram, and turn its running out of nodes into our errors."""
    variables = diagram.order.size
    nodes = min(limits.DIAGRAM_NODES, most_nodes_of(variables, 8 * diagram.size))
    cache = min(2 ** (8 + diagram.size.bit_length()), 2**21)
    manager, is_cramped = sized_manager(kind, variables, nodes, cache)
    try:
        yield manager
    except DDMemoryError:
        if is_cramped:
            raise MemoryError from None
        raise LimitError(
            f"more than {nodes:,} nodes for the minimal cut sets, which is the limit"
        ) from None


def inner_nodes(diagram: Diagram) -> list[tuple[int, ...]]:
    """Return the nodes under the root, deepest first, each with its level, high and low edge."""
    reached = np.arange(diagram.levels.size) == diagram.root
    for _, nodes in reversed(spans(diagram.levels)):
        for side in (diagram.high, diagram.low):
            reached[side[nodes][reached[nodes]]] = True
    inner = 2 + np.flatnonzero(reached[2:])
    columns = inner, diagram.levels[inner], diagram.high[inner], diagram.low[inner]
    return list(zip(*(column.tolist() for column in columns)))


def _upward_closure(diagram: Diagram, manager: BCDDManager) -> Diagram:
    """Return the least monotone function that is true wherever this one is."""
    variables = [manager.var(level) for level in range(diagram.order.size)]
    made = {TRUE: manager.true(), FALSE: manager.false()}
    for node, level, high, low in progress.track(inner_nodes(diagram), "nodes freed of negation"):
        made[node] = variables[level].ite(made[high] | made[low], made[low])
    return exported([made[diagram.root]], diagram.order.tolist())[0]


def _of_monotone(diagram: Diagram, manager: ZBDDManager) -> MinimalSets:
    variables = [manager.singleton(level) for level in range(diagram.order.size)]
    made = {TRUE: manager.base(), FALSE: manager.empty()}
    for node, level, high, low in progress.track(
        inner_nodes(diagram), "nodes turned into cut sets"
    ):
        # The low side implies the high one, so a minimal set of the high side that solves it is
        # minimal there too.
        made[node] = variables[level].make_node(made[low].imp_strict(made[high]), made[low])
    if made[diagram.root] in (made[TRUE], made[FALSE]):
        terminals = np.zeros(2, int)
        return MinimalSets(
            diagram.order, terminals, terminals, terminals, int(made[diagram.root] == made[TRUE])
        )
    levels, highs, lows, (root,) = node_table([made[diagram.root]])
    is_inner = levels >= 0
    number = np.where(is_inner, np.cumsum(is_inner) + 1, EMPTY)
    # The high edge of a deepest node can only lead to the unit family.
    number[highs[is_inner][0] - 1] = UNIT
    levels, highs, lows = (
        np.append([0, 0], column[is_inner])
        for column in (levels, number[highs - 1], number[lows - 1])
    )
    return MinimalSets(diagram.order, levels, highs, lows, int(number[root - 1]))

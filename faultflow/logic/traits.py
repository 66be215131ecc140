"""What follows for each node from the whole graph: whether it can return, and whether the order of
steps matters.
"""

import math
from collections import defaultdict
from functools import lru_cache

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.logic.graph import Node, Role, causes
from faultflow.logic.kinds import INSTANT, Basic, Ordered
from faultflow.support.graphs import postorder

_NEGLIGIBLE = 1e-60


def laws(node: Node) -> list[Law]:
    """Those of its durations that take time."""
    if not node.probability:
        return []
    own = [node.law, node.life.dormant_law, *node.life.repairs]
    return [law for law in own if law is not None and law is not INSTANT and law != INSTANT]


def returning(nodes: list[Node]) -> set[Node]:
    """The nodes that a repair can bring back up."""
    repairable = [node for node in nodes if node.is_repairable]
    if not repairable:
        return set()
    effects: dict[Node, list[Node]] = defaultdict(list)
    for node in nodes:
        for source in causes(node):
            effects[source].append(node)
        # A gate that releases a shared spare lets another one claim it.
        rivals = node.linked(Role.RIVAL)
        for gate in rivals:
            effects[gate] += [other for other in rivals if other is not gate]
    return set(postorder(repairable, effects.__getitem__))


def released(nodes: list[Node]) -> set[Node]:
    """The nodes that turn dormant again, because a repair can make a gate above them give up its
    spare.
    """
    sleepers: dict[Node, list[Node]] = defaultdict(list)
    for node in nodes:
        for gate in node.linked(Role.ACTIVATOR):
            sleepers[gate].append(node)
    releasing = returning(nodes) & sleepers.keys()
    return set(
        postorder(
            [node for gate in releasing for node in sleepers[gate]],
            lambda node: sleepers.get(node, ()),
        )
    )


def order_sensitive(nodes: list[Node]) -> set[Node]:
    """The nodes for which it can matter in which order they fail."""
    watched = [node for node in nodes if isinstance(node.kind, Ordered)]
    for node in nodes:
        if node.links and node.links_as(Role.AFTER, Role.UNLESS):
            watched += [node, *node.linked(Role.UNLESS)]
    return set(postorder(watched, causes))


def is_periodic(node: Node) -> bool:
    """Whether a fault can fail and return at fixed times for ever, so that its unavailability has
    no limit.
    """
    durations = [node.law, *node.life.repairs]
    return (
        isinstance(node.kind, Basic)
        and node.probability == 1
        and all(isinstance(law, Dirac) for law in durations)
    )


def settling_time(nodes: list[Node]) -> float:
    """A time by which whatever is never repaired has all but surely run its course.

    Until then some clock is running, so it is the sum of the longest that each can take at its
    slowest.
    """
    total = 1.0
    for node in nodes:
        speeds = [node.life.dormancy, *(link.speed for link in node.links_as(Role.MODE))]
        slowest = math.prod(speed for speed in speeds if 0 < speed < 1)
        lives = (
            1 + math.log(_NEGLIGIBLE) / math.log(node.life.restoration)
            if node.life.restoration
            else 1
        )
        for law in laws(node):
            total += _longest(law) * lives / slowest
    return min(total, 1e100)


@lru_cache(maxsize=4096)
def _longest(law: Law) -> float:
    return float(law.outlasted(np.array([_NEGLIGIBLE]))[0])

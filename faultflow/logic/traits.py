"""What follows for a node from the whole graph: whether it can return, or minds the order of steps."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.errors import UnsupportedError
from faultflow.logic.graph import Link, Node, Role, causes, nodes_under
from faultflow.logic.kinds import INSTANT, Basic, Inspector, Ordered, Ruled, Vote
from faultflow.support.graphs import postorder

_NEGLIGIBLE = 1e-60
"""A life has all but surely ended once it goes on with no more than this probability."""
_LATEST = 1e100


def laws(node: Node) -> list[Law]:
    """Return the laws of its life, repairs and replacement, as far as they take time."""
    if not node.probability:
        return []
    if isinstance(node.kind, Inspector):
        return [] if node.schedules else [node.kind.law]
    life = node.life
    own = [node.law, life.dormant_law, *life.repairs, life.replacement and life.replacement.takes]
    return [law for law in own if law is not None and law is not INSTANT and law != INSTANT]


def returning(nodes: list[Node]) -> set[Node]:
    """Return the nodes that a repair can bring back up."""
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


def require_clear_chances(nodes: Iterable[Node]) -> None:
    """Refuse a fault that may never arise and is also renewed, since that has several readings."""
    for node in nodes:
        if node.is_repairable and 0 < node.probability < 1:
            raise UnsupportedError(
                f"fault '{node.name}' has a probability beside its law and its repair, which may "
                "hold once, for each life or for each demand. Make the probability a fault of its "
                "own: under an OR for a failure on demand, or under an AND for a unit that may be "
                "immune"
            )


def released(nodes: list[Node]) -> set[Node]:
    """Return the nodes that can turn dormant again, when a repair makes a gate give up its spare."""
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
    """Return the nodes for which it can matter in which order they fail."""
    watched = [node for node in nodes if isinstance(node.kind, Ordered)]
    for node in nodes:
        if node.links and node.links_as(Role.AFTER, Role.UNLESS):
            watched += [node, *node.linked(Role.UNLESS)]
    return set(postorder(watched, causes))


def is_periodic(node: Node) -> bool:
    """True if a fault can fail and return at fixed times for ever, and so never settles."""
    durations = [node.law, *node.life.repairs]
    replacement = node.life.replacement
    if replacement and replacement.age < math.inf and not node.law.cdf(replacement.age):
        durations = [replacement.takes if replacement.takes != INSTANT else None]
    return (
        isinstance(node.kind, Basic)
        and node.probability == 1
        and all(isinstance(law, Dirac) for law in durations)
    )


def settling_time(nodes: list[Node]) -> float:
    """Return a time by which whatever is never repaired has all but surely run its course.

    Until then some clock is running, so it is the sum of the longest that each can take at its
    slowest.
    """
    if any(isinstance(node.kind, Ruled) for node in nodes):
        return _LATEST  # The rate of a rule can be as small as it likes.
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
    return min(total, _LATEST)


@lru_cache(maxsize=4096)
def _longest(law: Law) -> float:
    return float(law.outlasted(np.array([_NEGLIGIBLE]))[0])


def drop_idle_repairs(top: Node) -> None:
    """Take out, in place, the repairs of faults that fail the top alone. They come too late."""
    nodes = nodes_under(top)
    if not any(node.is_repairable for node in nodes):
        return
    ordered = order_sensitive(nodes)

    def passes_on(node: Node) -> tuple[Node, ...]:
        is_or = isinstance(node.kind, Vote) and node.kind.needed == 1 and not node.links
        return node.inputs if is_or else ()

    for node in postorder([top], passes_on):
        mates = node.linked(Role.MATE)
        if isinstance(node.kind, Basic) and len(mates) == len(node.links) and node not in ordered:
            life = replace(node.life, repairs=(None,) * len(node.life.repairs), tests=())
            node.kind = replace(node.kind, life=life)
            _leave_crew(node)
            for mate in mates:
                mate.links = tuple(link for link in mate.links if link != Link(Role.MATE, node))
                if not mate.linked(Role.MATE):
                    _leave_crew(mate)


def _leave_crew(node: Node) -> None:
    assert isinstance(node.kind, Basic)
    node.kind = replace(node.kind, life=replace(node.life, policy="dedicated", priority=0, turn=0))
    node.links = tuple(link for link in node.links if link.role is not Role.MATE)

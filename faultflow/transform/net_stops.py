"""What a stop condition on the net of a model must wait for, within one instant.

It should see a top that faults bring down, however briefly, but not one that holds only between two
repairs. A net has a single stop priority, so where a model has both cases it cannot do both.
"""

from collections.abc import Iterator
from itertools import permutations

from faultflow.distributions import Dirac
from faultflow.logic.graph import Node, Role, causes
from faultflow.logic.kinds import INSTANT, Basic
from faultflow.support.graphs import postorder


def around_negations(nodes: list[Node]) -> list[Node]:
    """Return the events that a repair can begin, through a negation, with all their causes.

    `nodes` lists causes before their effects.
    """
    above: dict[Node, None] = {}
    for node in nodes:
        if node.is_timeless or any(cause in above for cause in causes(node)):
            above[node] = None
    return postorder(above, causes)


def can_fail_and_mend_at_once(nodes: list[Node]) -> bool:
    """True if a fault can arise and be repaired at one instant."""
    mended_at_once = [node for node in nodes if INSTANT in node.life.repairs]
    if any(not node.life.tests for node in mended_at_once):
        return True
    # A restriction can keep an event back until a repair, which may come with a test.
    may_arise_at_a_test = any(_has_fixed_life(node) or node.linked(Role.UNLESS) for node in nodes)
    return bool(mended_at_once) and may_arise_at_a_test


def repairs_in_turn(nodes: list[Node]) -> Iterator[tuple[Node, Node]]:
    """Yield the pairs of faults whose repairs can end in two steps of one instant."""
    repaired = [node for node in nodes if any(node.life.repairs)]
    for earlier, later in permutations(repaired, 2):
        if INSTANT not in later.life.repairs:
            continue
        is_on_the_clock = later.life.tests or _has_fixed_life(later)
        if later.linked(Role.MATE) or (is_on_the_clock and _has_fixed_end(earlier)):
            yield earlier, later


def _has_fixed_life(node: Node) -> bool:
    is_draw_of_a_gate = node.law == INSTANT and not isinstance(node.kind, Basic)
    return isinstance(node.law, Dirac) and not is_draw_of_a_gate


def _has_fixed_end(fault: Node) -> bool:
    """True if its repair can end at a set time, other than together with those of a test."""
    if INSTANT in fault.life.repairs and not fault.life.tests and _has_fixed_life(fault):
        return True
    return any(isinstance(law, Dirac) and law != INSTANT for law in fault.life.repairs)

"""Which failures are hidden, as PFH needs to know.

A fault is *hidden* if its repair is not called for when it occurs: it waits for a test or an
inspection, or it has no repair. Any other outage is *shown*, as is a planned replacement.
"""

import math

from faultflow.logic.graph import Node, Role, causes, nodes_under
from faultflow.logic.kinds import INSTANT, Basic, Delay, Negation
from faultflow.logic.traits import returning
from faultflow.support.graphs import postorder


def arises_in_time(node: Node) -> bool:
    """True for a fault that can occur after the start."""
    return isinstance(node.kind, Basic) and node.probability > 0 and node.law != INSTANT


def waits_to_be_found(fault: Node) -> bool:
    return bool(fault.life.tests or fault.linked(Role.INSPECTOR))


def can_stay_for_good(fault: Node) -> bool:
    """True if some occurrences are never repaired: no test finds them, or they have no repair."""
    life = fault.life
    if life.tests:
        return max(test.coverage for test in life.tests) < 1
    return any(share and not repair for share, repair in zip(life.outcomes, life.repairs))


def is_always_hidden(fault: Node) -> bool:
    return waits_to_be_found(fault) or not any(fault.life.repairs)


def hides_by_outcome(fault: Node) -> bool:
    """True if only some of its outcomes have a repair."""
    return not is_always_hidden(fault) and can_stay_for_good(fault)


def hidden_share(top: Node, is_long_run: bool) -> float:
    """Return the share of a top's failures that hidden faults cause: 1, 0, or NaN for both kinds.

    A fault that is never repaired occurs once at most, and so has no part in the long run.
    """
    back = returning(nodes_under(top))
    has_hidden = has_shown = False
    for node in postorder([top], causes):
        # The end of a delay can bring the top down, and so can a repair beneath a negation.
        if isinstance(node.kind, Delay | Negation):
            has_shown |= node in back
        elif arises_in_time(node):
            has_hidden |= waits_to_be_found(node) or (can_stay_for_good(node) and not is_long_run)
            has_shown |= not is_always_hidden(node) or node.life.replacement is not None
    return math.nan if has_hidden and has_shown else float(has_hidden)

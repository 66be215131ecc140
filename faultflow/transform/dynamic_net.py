"""Dynamic gates, spares, tests and repair as a stochastic time Petri net.

Faults are timed transitions. All else is immediate, with priorities that let the gates settle from
the inputs upwards before the next step is taken.
"""

from collections.abc import Iterator, Mapping, Sequence

from faultflow.distributions import Dirac
from faultflow.errors import UnsupportedError, quoted, warn
from faultflow.logic.graph import Node, Role, causes, influences
from faultflow.logic.kinds import Basic, Constant
from faultflow.logic.orders import races
from faultflow.logic.traits import laws, order_sensitive, returning
from faultflow.logic.uses import Uses
from faultflow.metamodel.features import Feature
from faultflow.stpn.net import Net
from faultflow.support.graphs import cycles, postorder
from faultflow.transform.net_draft import NetDraft
from faultflow.transform.net_faults import FaultRules
from faultflow.transform.net_gates import GateRules
from faultflow.transform.net_stops import (
    around_negations,
    can_fail_and_mend_at_once,
    repairs_in_turn,
)

FEATURES = frozenset(
    {
        Feature.DELAY,
        Feature.INSTANT_DRAW,
        Feature.REPEATED_EVENT,
        Feature.GENERAL_LAW,
        Feature.NON_EXPOLYNOMIAL_LAW,
        Feature.NEGATION,
        Feature.PRIORITY_GATE,
        Feature.SPARE,
        Feature.SHARED_SPARE,
        Feature.DORMANCY,
        Feature.DORMANT_LAW,
        Feature.DEPENDENCY,
        Feature.RESTRICTION,
        Feature.MODE,
        Feature.OUTCOME,
        Feature.RESTORATION,
        Feature.REPAIR,
        Feature.REPAIR_UNIT,
        Feature.PREEMPTION,
        Feature.INSTANT_REPAIR,
        Feature.PROOF_TEST,
        Feature.ATOMIC_TIE,
    }
)


def dynamic_net(
    tops: Sequence[Node], dialect: str, events: Mapping[str, Node]
) -> tuple[Net, dict[Node, str]]:
    """The net, and for each node the place that is marked while it is down.

    `events` are the nodes whose places must bear their names.
    """
    found = postorder(tops, influences)
    has_repair = bool(returning(found))
    if has_repair and cycles(found, causes):
        raise UnsupportedError("dependencies form a cycle, for which repair has no meaning")
    nodes = postorder(found, causes if has_repair else lambda node: node.inputs)
    for use in Uses(nodes, dialect).beyond(FEATURES):
        raise UnsupportedError(f"{use}, which is not written as a net")
    for cause in open_orders(nodes):
        raise UnsupportedError(f"{cause}; a net would have to choose an order")

    sensitive = order_sensitive(nodes)
    awaited = around_negations(nodes) if has_repair else []
    draft = NetDraft(nodes, events, set(awaited))
    gates = GateRules(draft, nodes)
    for node in nodes:
        if isinstance(node.kind, Basic | Constant):
            FaultRules(draft, node, has_repair, node in sensitive).add()
        else:
            gates.add(node)
        if node.linked(Role.ACTIVATOR):
            gates.add_activation(node)
    if not has_repair or (awaited and not can_fail_and_mend_at_once(nodes)):
        net = draft.net_that_stops_after_the_instant()
    else:
        draft.repair_together()
        net = draft.net_that_stops_after_a_step()
        if pair := next(repairs_in_turn(awaited), None):
            warn(
                f"the repairs of {quoted(node.name for node in pair)} can end one after the other "
                "at one instant; a stop condition on the net may see a negated event between "
                "them, which the analysis of the model does not"
            )
    return net, {node: draft.place(node, "Occurred") for node in nodes}


def open_orders(nodes: list[Node]) -> Iterator[str]:
    """The places where the model leaves open what comes first."""
    yield from races(nodes)
    sensitive = order_sensitive(nodes)
    fixed = [
        node
        for node in nodes
        if (node in sensitive or node.linked(Role.MATE))
        and any(isinstance(law, Dirac) for law in laws(node))
    ]
    has_fixed_life = any(isinstance(node.law, Dirac) for node in fixed)
    if len(fixed) > 1 and has_fixed_life:
        yield f"fixed durations of '{fixed[0].name}' and '{fixed[1].name}' can end at one instant"

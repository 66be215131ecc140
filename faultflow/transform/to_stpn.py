"""Rules R1 and R2: static failure logic as a stochastic time Petri net.

Each event X has a place X, marked while it is awaited, and a transition to the place X_Occurred.
Conditions are guards on those places, so an event may be used any number of times.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from faultflow.expressions import exact, written_name
from faultflow.logic.building import logic_of_all
from faultflow.logic.graph import Node, influences
from faultflow.logic.kinds import (
    INSTANT,
    Basic,
    Transit,
    Vote,
)
from faultflow.logic.traits import require_clear_chances
from faultflow.logic.uses import Uses
from faultflow.metamodel import Model
from faultflow.metamodel.features import Feature
from faultflow.stpn.net import Net
from faultflow.support.graphs import dominators, grouped, postorder
from faultflow.transform.dynamic_net import dynamic_net
from faultflow.transform.net_parts import NetParts

FEATURES = frozenset(
    {
        Feature.DELAY,
        Feature.INSTANT_DRAW,
        Feature.REPEATED_EVENT,
        Feature.GENERAL_LAW,
        Feature.NON_EXPOLYNOMIAL_LAW,
    }
)


def to_net(model: Model, failure: str | None = None) -> Net:
    """The stochastic time Petri net of a model, by the rules of the FaultFlow paper.

    Parameters
    ----------
    model
        A model without failure rules, replacements or inspections.
    failure
        If given, only the part that leads to this event.

    Returns
    -------
    A net with a place `NAME_Occurred` for each event, which is marked while it holds.

    Examples
    --------
    >>> import faultflow as ff
    >>> lamp = ff.Model(name="Lamp", faults=[{"name": "Bulb", "law": "exp(0.01)"}])
    >>> "Bulb_Occurred" in ff.to_net(lamp).places
    True
    """
    model = model.expanded
    wanted = list(model.events) if failure is None else [model.target(failure)]
    nodes = logic_of_all(model, wanted)
    tops = [nodes[name] for name in wanted]
    beneath = postorder(tops, influences)
    require_clear_chances(beneath)
    if any(Uses(beneath).beyond(FEATURES)):
        return dynamic_net(tops, model.dialect, nodes)[0]
    # Every transition has a priority above 0, so a stop condition waits for all that are due.
    return _StaticNet(tops, nodes, {}).parts.net(stop_priority=0)


def reduced_net(top: Node, apart: bool = False) -> tuple[Net, str]:
    """A net for analysis, and the top's place.

    Each event clears what only it depended on, which merges states. With `apart`, the plain gates
    at the top do not, so that the subnets beneath them stay independent.
    """
    nearest = dominators(top, lambda node: node.inputs)
    beneath = grouped((dominator, node) for node, dominator in nearest.items())
    if apart:
        for gate in postorder([top], _plain_inputs):
            if _plain_inputs(gate):
                beneath.pop(gate, None)
    builder = _StaticNet([top], {}, beneath)
    return builder.parts.net(), builder.occurred[top]


def _plain_inputs(node: Node) -> tuple[Node, ...]:
    is_plain = isinstance(node.kind, Vote) or (
        isinstance(node.kind, Transit) and node.law == INSTANT and node.probability == 1
    )
    return node.inputs if is_plain else ()


class _StaticNet:
    def __init__(
        self, tops: Sequence[Node], events: Mapping[str, Node], beneath: dict[Node, list[Node]]
    ) -> None:
        self.parts = NetParts(events)
        self._beneath = beneath
        self._owned = defaultdict[Node, list[str]](list)
        self.occurred: dict[Node, str] = {}
        order = postorder(tops, lambda node: node.inputs)
        # A delay or a routing that is the only cause of an event fills that event's place itself.
        self._filled = {
            node.inputs[0]: node
            for node in order
            if isinstance(node.kind, Vote)
            and len(node.inputs) == 1
            and isinstance(node.inputs[0].kind, Transit)
        }
        for at, node in enumerate(order):
            if node not in self.occurred:
                self._add(node, priority=len(order) - at)

    def _add(self, node: Node, priority: int) -> None:
        guard = self._guard(node)
        event = self._filled.get(node, node)
        waiting = self._place(node, node.name, 1)
        done = self.parts.add_occurred(event)
        self._owned[event].append(done)
        self.occurred[node] = self.occurred[event] = done
        below = postorder(self._beneath.get(node, ()), lambda other: self._beneath.get(other, ()))
        update = ";".join(
            f"{written_name(place)}=0" for other in below for place in self._owned[other]
        )
        # Each event has a priority of its own, so that no weights compete but those of one routing.
        common = {"priority": priority, "guard": guard, "update": update}
        if node.probability == 1:
            self.parts.add_transition(
                f"{event.name}_Occurrence", str(node.law), [waiting], [done], **common
            )
            return
        started = self._place(node, f"{node.name}_Started", 0) if node.law != INSTANT else done
        for suffix, outputs, weight in (
            ("", [started], exact(node.probability)),
            ("Not_", [], 1 - exact(node.probability)),
        ):
            name = (
                f"{node.name}_{suffix}{'Drawn' if isinstance(node.kind, Basic) else 'Propagated'}"
            )
            if weight:
                self.parts.add_transition(
                    name, "dirac(0)", [waiting], outputs, weight=float(weight), **common
                )
        if started != done:
            self.parts.add_transition(
                f"{node.name}_Occurrence", str(node.law), [started], [done], priority=priority
            )

    def _guard(self, node: Node) -> str:
        parts = [f"{written_name(self.occurred[source])}>0" for source in node.inputs]
        needed = node.kind.needed if isinstance(node.kind, Vote) else 1
        if isinstance(node.kind, Vote) and needed > len(parts):
            return "false"
        if 1 < needed < len(parts):
            return f"{'+'.join(f'If({part},1,0)' for part in parts)}>={needed}"
        return (" || " if needed == 1 else " && ").join(parts)

    def _place(self, owner: Node, wanted: str, tokens: int) -> str:
        name = self.parts.add_place(wanted, tokens)
        self._owned[owner].append(name)
        return name

"""Gates, dependencies and the activation of spares, as immediate transitions."""

from faultflow.expressions import exact
from faultflow.logic.graph import Node, Role, causes
from faultflow.logic.kinds import (
    INSTANT,
    Chance,
    Delay,
    Dependent,
    Not,
    Outcome,
    PriorityAnd,
    PriorityOr,
    Spare,
    Vote,
    Xor,
)
from faultflow.logic.traits import released, returning
from faultflow.transform.net_draft import NetDraft, Tier, every, some
from faultflow.transform.net_faults import FaultRules, is_matrix

_IN_ORDER = 1
_OUT_OF_ORDER = 2
_PENDING = 3
"""The tokens of a place that remembers in which order two inputs failed."""


class GateRules:
    def __init__(self, draft: NetDraft, nodes: list[Node]) -> None:
        self._draft = draft
        self._returning = returning(nodes)
        self._released = released(nodes)
        self._is_reversible = bool(self._returning) or any(node.is_timeless for node in nodes)

    def add(self, node: Node) -> None:
        kind = node.kind
        if isinstance(kind, Delay | Chance | Dependent):
            self._follower(node)
        elif isinstance(kind, Spare):
            self._spare(node, kind)
        else:
            self._switch(node, self._condition(node))

    def add_activation(self, node: Node) -> None:
        draft = self._draft
        in_use = some(
            every(
                f"{draft.tokens(link.target, 'Uses')}=={link.position}", draft.active(link.target)
            )
            for link in node.links_as(Role.ACTIVATOR)
        )
        update = ""
        if node.life.phase_map:
            phase = draft.tokens(node, "Phase")
            terms = (
                f"If({phase}=={old},{new - 1},0)" for old, new in enumerate(node.life.phase_map)
            )
            update = f"{phase}=If({draft.tokens(node, '')}>0,{'+'.join(terms)},{phase})"
        draft.place(node, "Dormant", tokens=1)
        draft.instant(
            Tier.ACTIVATION, node, "Activation", "Dormant", "Active", guard=in_use, update=update
        )
        if node in self._released:
            draft.instant(Tier.ACTIVATION, node, "Release", "Active", "Dormant", guard=f"!{in_use}")

    def _switch(self, node: Node, condition: str) -> None:
        draft = self._draft
        draft.instant(Tier.GATE, node, "Occurrence", "", "Occurred", step=3, guard=condition)
        if self._is_reversible:
            draft.instant(
                Tier.GATE, node, "Recovery", "Occurred", "", step=3, guard=f"!({condition})"
            )

    def _condition(self, node: Node) -> str:
        draft = self._draft
        kind = node.kind
        down = [draft.down(source) for source in node.inputs]
        count = "+".join(f"If({condition},1,0)" for condition in down) or "0"
        if isinstance(kind, Vote):
            if kind.needed == 1:
                return some(down)
            return every(*down) if kind.needed == len(down) > 0 else f"{count}>={kind.needed}"
        if isinstance(kind, Not | Xor):
            return f"({count})%2=={int(isinstance(kind, Xor))}"
        if isinstance(kind, Outcome):
            return every(down[0], f"{draft.tokens(node.inputs[0], 'Outcome')}=={kind.index}")
        if isinstance(kind, PriorityAnd):
            pairs = [self._pair(node, at, kind) for at in range(len(down) - 1)]
            return every(down[0], *(f"{pair}=={_IN_ORDER}" for pair in pairs))
        assert isinstance(kind, PriorityOr)
        order = draft.tokens(node, "Order")
        other = some(down[1:])
        is_first = every(f"{order}==0", "" if kind.ties_count else f"!{other}")
        decided = f"If({order}=={_IN_ORDER} || {is_first},{_IN_ORDER},{_OUT_OF_ORDER})"
        self._keep(node, "Order", f"If({down[0]},{decided},If({other},{_PENDING},0))")
        return f"{order}=={_IN_ORDER}"

    def _pair(self, node: Node, at: int, kind: PriorityAnd) -> str:
        role = f"Order{at + 1}"
        order = self._draft.tokens(node, role)
        earlier, later = map(self._draft.down, node.inputs[at : at + 2])
        fine = [_IN_ORDER, _PENDING, *([0] if kind.ties_count else [])]
        is_in_order = every(earlier, some(f"{order}=={tokens}" for tokens in fine))
        decided = f"If({is_in_order},{_IN_ORDER},{_OUT_OF_ORDER})"
        self._keep(node, role, f"If({later},{decided},If({earlier},{_PENDING},0))")
        return order

    def _keep(self, node: Node, role: str, value: str) -> None:
        """A transition that keeps a place at the value of an expression."""
        place = self._draft.tokens(node, role)
        self._draft.instant(
            Tier.GATE, node, f"{role}_Update", guard=f"{place}!={value}", update=f"{place}={value}"
        )

    def _spare(self, gate: Node, kind: Spare) -> None:
        """The place X_Uses holds the position of the input in use, or their number if none is."""
        draft = self._draft
        uses = draft.tokens(gate, "Uses")
        none = len(gate.inputs)
        working = "" if self._is_reversible else draft.up(gate)
        is_empty = every(f"{uses}=={none}", working)
        returned = draft.up(gate.inputs[0]) if self._returning else ""
        is_lazy = gate in self._returning or not kind.claims_while_dormant

        def taking(child: Node, tokens: int) -> str:
            return f";{draft.tokens(child, 'Taken')}={tokens}" if child.linked(Role.RIVAL) else ""

        for at, child in enumerate(gate.inputs):
            is_done = some([draft.down(child), *([returned] if at and returned else [])])
            guard = every(f"{uses}=={at}", working, is_done)
            update = f"{uses}={none}{taking(child, 0)}"
            draft.instant(Tier.GATE, gate, f"Leaves_{at + 1}", guard=guard, update=update)
        if returned:
            guard = every(is_empty, returned)
            draft.instant(Tier.GATE, gate, "Returns", step=1, guard=guard, update=f"{uses}=0")

        unavailable: list[str] = []
        for at, spare in enumerate(gate.inputs[1:], 1):
            is_shared = bool(spare.linked(Role.RIVAL))
            is_free = every(
                draft.up(spare), f"{draft.tokens(spare, 'Taken')}==0" if is_shared else ""
            )
            guard = every(is_empty, *unavailable, is_free, draft.active(gate) if is_lazy else "")
            tier = Tier.CLAIM if is_lazy and is_shared else Tier.GATE
            update = f"{uses}={at}{taking(spare, 1)}"
            draft.instant(tier, gate, f"Claims_{at + 1}", step=2, guard=guard, update=update)
            unavailable.append(f"!({is_free})")
        # A gate that is down stays so until it has won a spare.
        stays_down = every(draft.down(gate), draft.active(gate))
        self._switch(
            gate, every(f"{uses}=={none}", some([every(*unavailable) or "true", stays_down]))
        )

    def _follower(self, node: Node) -> None:
        draft = self._draft
        guard = draft.may_occur(node)
        if isinstance(node.kind, Dependent):
            guard = every(guard, draft.down(node.linked(Role.TRIGGER)[0]))
            draft.instant(Tier.DEPENDENCY, node, "Occurrence", "", "Occurred", guard=guard)
        elif is_matrix(node.law):
            FaultRules(draft, node).by_phases(
                "Occurrence", node.law, ("", "Occurred"), guard, [], []
            )
            self._keep(node, "Phase", f"If({guard},{draft.tokens(node, 'Phase')},0)")
        elif node.law != INSTANT:
            draft.timed(node, "Occurrence", node.law, "", "Occurred", guard=guard)
        else:
            chance = exact(node.probability)
            for action, target, weight in (
                ("Propagated", "Occurred", chance),
                ("Not_Propagated", "Spent", 1 - chance),
            ):
                if weight:
                    draft.instant(
                        Tier.DRAW, node, action, "", target, guard=guard, weight=float(weight)
                    )
        if self._is_reversible:
            is_over = some(map(draft.up, causes(node)))
            draft.instant(Tier.GATE, node, "Recovery", "Occurred", "", guard=is_over)
            if node.probability < 1:
                draft.instant(Tier.GATE, node, "Reset", "Spent", "", guard=is_over)

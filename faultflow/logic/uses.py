"""The features that a graph uses.

Only these are left for an engine to implement; the rest were expanded.
"""

import math
from collections.abc import Iterator
from dataclasses import fields

from faultflow.distributions.phases import is_expolynomial, is_phase_type
from faultflow.logic import kinds
from faultflow.logic.graph import Node, Role, repeated_events
from faultflow.logic.kinds import INSTANT, PLAIN, Life
from faultflow.logic.orders import ties
from faultflow.logic.traits import laws
from faultflow.metamodel.features import Feature, Use

OF_KIND: dict[type, Feature | None] = {
    kinds.Basic: None,
    kinds.Constant: None,
    kinds.Vote: None,
    kinds.Not: Feature.NEGATION,
    kinds.Xor: Feature.NEGATION,
    kinds.Network: Feature.NETWORK,
    kinds.PriorityAnd: Feature.PRIORITY_GATE,
    kinds.PriorityOr: Feature.PRIORITY_GATE,
    kinds.Spare: Feature.SPARE,
    kinds.Delay: Feature.DELAY,
    kinds.Chance: Feature.INSTANT_DRAW,
    kinds.Outcome: Feature.OUTCOME,
    kinds.Dependent: Feature.DEPENDENCY,
    kinds.Inspector: Feature.INSPECTION,
    kinds.Ruled: Feature.RULES,
}
OF_ROLE = {
    Role.TRIGGER: Feature.DEPENDENCY,
    Role.AFTER: Feature.RESTRICTION,
    Role.UNLESS: Feature.RESTRICTION,
    Role.MODE: Feature.MODE,
    Role.ACTIVATOR: Feature.SPARE,
    Role.MATE: Feature.REPAIR_UNIT,
    Role.RIVAL: Feature.SHARED_SPARE,
    Role.ABOVE: Feature.RESTRICTED_GATE,
    Role.INSPECTOR: Feature.INSPECTION,
    Role.WATCHED: Feature.INSPECTION,
}
OF_LIFE = {
    "dormancy": Feature.DORMANCY,
    "dormant_law": Feature.DORMANT_LAW,
    "phase_map": Feature.DORMANT_LAW,
    "restoration": Feature.RESTORATION,
    "transient": Feature.TRANSIENT,
    "outcomes": Feature.OUTCOME,
    "repairs": Feature.REPAIR,
    "policy": Feature.REPAIR_UNIT,
    "priority": Feature.REPAIR_UNIT,
    "turn": Feature.REPAIR_UNIT,
    "tests": Feature.PROOF_TEST,
    "replacement": Feature.REPAIR,
    "threshold": Feature.INSPECTION,
}
"""What a field brings when it is not at its default."""
_OF_COMBINATIONS = (
    Feature.VARYING,
    Feature.INSTANT_REPAIR,
    Feature.AGE_REPLACEMENT,
    Feature.BLOCK_REPLACEMENT,
    Feature.PREEMPTION,
    Feature.REPEATED_EVENT,
    Feature.GENERAL_LAW,
    Feature.NON_EXPOLYNOMIAL_LAW,
    Feature.ATOMIC_TIE,
    Feature.INTERLEAVED_TIE,
    Feature.UNLISTED,
)
GRAPH_FEATURES = [
    feature
    for feature in Feature
    if feature in (*OF_KIND.values(), *OF_ROLE.values(), *OF_LIFE.values(), *_OF_COMBINATIONS)
]
_LIFE_FIELDS = [field.name for field in fields(Life)]


class Uses:
    """The first use of each feature among some nodes."""

    def __init__(self, nodes: list[Node], dialect: str = "storm") -> None:
        self._nodes = nodes
        self._tie = Feature.ATOMIC_TIE if dialect == "storm" else Feature.INTERLEAVED_TIE
        self._found: dict[Feature, Use | None] = {}
        for node in nodes:
            for feature, detail in _features_of(node):
                if feature not in self._found:
                    self._found[feature] = Use(feature, f"'{node.name}'", detail)

    def __contains__(self, feature: Feature) -> bool:
        return self._first(feature) is not None

    def beyond(self, implemented: frozenset[Feature]) -> Iterator[Use]:
        for feature in GRAPH_FEATURES:
            if feature not in implemented and (use := self._first(feature)):
                yield use

    def _first(self, feature: Feature) -> Use | None:
        """Ties and repeated events take a search, so they are looked for only on request."""
        if feature is self._tie and feature not in self._found:
            tie = next(ties(self._nodes), None)
            self._found[feature] = (
                Use(feature, tie.rivals, f"through '{tie.through}'") if tie else None
            )
        if feature is Feature.REPEATED_EVENT and feature not in self._found:
            repeated = repeated_events(self._nodes)
            self._found[feature] = Use(feature, f"'{repeated[0].name}'") if repeated else None
        return self._found.get(feature)


def _features_of(node: Node) -> Iterator[tuple[Feature, str]]:
    """Yield the features of one node, each with a detail for the message if that needs one."""
    if feature := OF_KIND.get(type(node.kind), Feature.UNLISTED):
        yield feature, ""
    life = node.life
    for link in node.links:
        # A transient fault is linked to the top too, and is told by its life.
        if not (link.role is Role.ABOVE and life.transient):
            yield OF_ROLE.get(link.role, Feature.UNLISTED), ""
    if life is not PLAIN:
        for field in _LIFE_FIELDS:
            is_set = (
                node.is_repairable
                if field == "repairs"
                else getattr(life, field) != getattr(PLAIN, field)
            )
            if is_set:
                yield OF_LIFE.get(field, Feature.UNLISTED), ""
        if INSTANT in life.repairs and not life.tests and not node.linked(Role.INSPECTOR):
            yield Feature.INSTANT_REPAIR, ""
        if life.replacement:
            by_age = life.replacement.age < math.inf
            yield Feature.AGE_REPLACEMENT if by_age else Feature.BLOCK_REPLACEMENT, ""
        if life.policy == "preemptive":
            yield Feature.PREEMPTION, ""
    if node.inputs and not isinstance(node.kind, kinds.Delay):
        return

    if node.varying:
        yield Feature.VARYING, ""
    if (0 < node.probability < 1 or len(life.outcomes) > 1) and node.law == INSTANT:
        yield Feature.INSTANT_DRAW, ""
    for law in laws(node):
        if not is_phase_type(law):
            yield Feature.GENERAL_LAW, str(law)[:80]
            if not is_expolynomial(law):
                yield Feature.NON_EXPOLYNOMIAL_LAW, str(law)

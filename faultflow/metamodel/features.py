"""What a model can use, so that each engine and exporter can say which of it it implements.

Every field of the metamodel is listed here: under the feature that it brings, or as one that all
take or may ignore. A field that is listed nowhere counts as `UNLISTED`, which nothing implements.
So a new field is refused until it is taught, and never ignored.
"""

from collections.abc import Callable, Collection, Iterator
from enum import Enum
from functools import cache
from typing import Any, NamedTuple

from faultflow.distributions import Dirac
from faultflow.errors import UnsupportedError
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.couplings import (
    CommonCause,
    Dependency,
    OperationalMode,
    RepairUnit,
    Restriction,
)
from faultflow.metamodel.element import Element
from faultflow.metamodel.event_trees import Branch, EventPath, EventTree, InitiatingEvent
from faultflow.metamodel.failure_rules import Definition, FailureBag, Member, Rule
from faultflow.metamodel.instances import ConcreteComponent, ConcreteSystem
from faultflow.metamodel.logic import (
    NEGATING_KINDS,
    ErrorMode,
    ExternalFault,
    Failure,
    Fault,
    Gate,
    HouseEvent,
    Outcome,
    PropagationPort,
)
from faultflow.metamodel.maintenance import Inspection, ProofTest, Replacement
from faultflow.metamodel.networks import Network, NetworkLink
from faultflow.metamodel.parameters import Parameter
from faultflow.metamodel.scenarios import Injection, Scenario
from faultflow.metamodel.structure import Component, CompositionPort


class Feature(Enum):
    """Each has a label for tables, and what a message says of an element that uses it."""

    CLASS = "classes of components", "is a class of components"
    LAWLESS = "faults without a law", "has no law"
    HOUSE_EVENT = "house events", "is a house event"
    CHANCE = "faults that may never arise", "may never arise"
    UNKNOWN_PROBABILITY = "unknown probabilities", "has no probability"
    ROUTING = "routing probabilities", "has a probability"
    VARYING = "probabilities that vary with time", "has a probability that is a function of time"
    DELAY = "delays", "has a propagation delay"
    NEGATION = "negation", "is a negation"
    NETWORK = "networks", "is a network"
    PRIORITY_GATE = "priority gates", "is a priority gate"
    SPARE = "spare gates", "is a spare gate"
    DORMANCY = "dormancy", "ages at another speed while dormant"
    DORMANT_LAW = "dormant laws", "has a dormant law"
    DEPENDENCY = "dependencies", "is a dependency"
    RESTRICTION = "restrictions", "restricts the order of events"
    MODE = "operational modes", "changes the speed of ageing"
    OUTCOME = "outcomes", "is an exclusive outcome"
    RESTORATION = "restoration", "is restored at once after some failures"
    TRANSIENT = "transient faults", "is transient"
    REPAIR = "repair", "is repairable"
    REPAIR_UNIT = "shared repair units", "shares a repairer among faults"
    PREEMPTION = "preemptive repair", "has preemptive repair"
    INSTANT_REPAIR = "repairs that take no time", "is repaired in no time"
    PROOF_TEST = "proof tests", "is hidden until a test"
    AGE_REPLACEMENT = "replacement by age", "is replaced at an age"
    BLOCK_REPLACEMENT = "replacement by the calendar", "is replaced at fixed times"
    INSPECTION = "inspections", "takes part in an inspection"
    DIAGNOSIS = "diagnosed shares", "has a diagnosed share"
    COMMON_CAUSE = "common causes", "is a common cause"
    COST = "costs", "has a cost"
    RULES = "failure rules", "makes components fail by rules"
    UNLISTED = "fields without a feature", "sets a field that no feature covers"

    # These arise from how parts are combined, and are found in the logic graph.
    REPEATED_EVENT = "repeated events", "is repeated"
    SHARED_SPARE = "shared spares", "is a shared spare"
    INSTANT_DRAW = "draws that take no time", "is a draw that takes no time"
    RESTRICTED_GATE = "restrictions on gates", "takes steps that a restriction can undo"
    GENERAL_LAW = "laws that are not phase-type", "has a law that is not phase-type"
    NON_EXPOLYNOMIAL_LAW = "Weibull, lognormal and gamma laws", "has a law that is not expolynomial"
    ATOMIC_TIE = (
        "ties in the storm dialect",
        "can fail in one step, which the storm dialect takes as a tie",
    )
    INTERLEAVED_TIE = (
        "ties in the coral dialect",
        "can fail in one step, which the coral dialect interleaves",
    )

    def __init__(self, label: str, predicate: str) -> None:
        self.label = label
        self.predicate = predicate


MAINTENANCE = frozenset(
    {
        Feature.INSTANT_REPAIR,
        Feature.PROOF_TEST,
        Feature.AGE_REPLACEMENT,
        Feature.BLOCK_REPLACEMENT,
        Feature.INSPECTION,
    }
)


class Use(NamedTuple):
    feature: Feature
    subject: str
    """The element, as a message names it."""
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.subject} {self.feature.predicate}" + (
            f" ({self.detail})" if self.detail else ""
        )


class _Row(NamedTuple):
    feature: Feature
    kind: type[Element]
    fields: str
    applies: Callable[[Contents, Any], Any] | None = None
    """Whether a part uses the feature. By default, if one of the fields differs from its default.
    """


def _always(model: Contents, part: Element) -> bool:
    return True


def _may_never_arise(model: Contents, fault: Fault) -> bool:
    is_number = fault.name not in model.varying and fault.name not in model.unquantified
    return is_number and model.number(fault.probability) not in (0, 1)


def _is_repaired_at_once(model: Contents, part: Fault | Outcome) -> bool:
    return part.repair is not None and model.law(part.repair) == Dirac(0.0)


_ROWS = (
    _Row(Feature.CLASS, Fault, "count"),
    _Row(Feature.LAWLESS, Fault, "law", lambda model, fault: fault.law is None),
    _Row(Feature.CHANCE, Fault, "probability", _may_never_arise),
    _Row(Feature.VARYING, Fault, "probability", lambda model, fault: fault.name in model.varying),
    _Row(
        Feature.UNKNOWN_PROBABILITY,
        Fault,
        "probability",
        lambda model, fault: fault.name in model.unquantified,
    ),
    _Row(Feature.DORMANCY, Fault, "dormancy"),
    _Row(Feature.DORMANT_LAW, Fault, "dormant_law phase_map"),
    _Row(Feature.RESTORATION, Fault, "restoration"),
    _Row(Feature.TRANSIENT, Fault, "transient"),
    _Row(Feature.REPAIR, Fault, "repair"),
    _Row(Feature.INSTANT_REPAIR, Fault, "repair", _is_repaired_at_once),
    _Row(Feature.INSTANT_REPAIR, Outcome, "repair", _is_repaired_at_once),
    _Row(Feature.PROOF_TEST, Fault, "test"),
    _Row(Feature.AGE_REPLACEMENT, Fault, "replace", lambda _, f: any(r.age for r in f.replace)),
    _Row(Feature.BLOCK_REPLACEMENT, Fault, "replace", lambda _, f: any(r.every for r in f.replace)),
    _Row(Feature.INSPECTION, Fault, "threshold"),
    _Row(Feature.INSPECTION, Inspection, "inputs every", _always),
    _Row(Feature.DIAGNOSIS, Fault, "diagnosed"),
    _Row(Feature.COMMON_CAUSE, CommonCause, "members beta beta_diagnosed mgl alpha", _always),
    _Row(Feature.COST, Fault, "cost"),
    _Row(Feature.COST, Contents, "downtime_cost"),
    _Row(Feature.OUTCOME, Outcome, "fault probability", _always),
    _Row(Feature.REPAIR, Outcome, "repair"),
    _Row(Feature.HOUSE_EVENT, HouseEvent, "value", _always),
    _Row(Feature.NEGATION, Gate, "kind", lambda model, gate: gate.kind in NEGATING_KINDS),
    _Row(
        Feature.PRIORITY_GATE,
        Gate,
        "kind inclusive",
        lambda model, gate: gate.kind in ("pand", "por"),
    ),
    _Row(Feature.SPARE, Gate, "kind", lambda model, gate: gate.kind == "spare"),
    _Row(Feature.NETWORK, Network, "links junctions", _always),
    _Row(
        Feature.DELAY, ErrorMode, "delay", lambda model, mode: model.law(mode.delay) != Dirac(0.0)
    ),
    _Row(
        Feature.ROUTING,
        PropagationPort,
        "probability",
        lambda model, port: model.number(port.probability) != 1,
    ),
    _Row(Feature.DEPENDENCY, Dependency, "trigger dependents probability within", _always),
    _Row(Feature.RESTRICTION, Restriction, "kind inputs", _always),
    _Row(Feature.MODE, OperationalMode, "faults when speed", _always),
    _Row(Feature.REPAIR_UNIT, RepairUnit, "faults", _always),
    _Row(Feature.PREEMPTION, RepairUnit, "policy", lambda model, unit: unit.policy == "preemptive"),
    _Row(Feature.RULES, Rule, "bag rate guard", _always),
)

_EVERYWHERE = {"name", "description", "component"}
_WITHOUT_FEATURE: dict[type[Element], str] = {
    # Static logic, which all implement.
    Gate: "inputs k observes",
    ErrorMode: "failure activation",
    PropagationPort: "failure fault",
    Failure: "",
    ExternalFault: "",
    Parameter: "value uncertainty dimension structural draw",
    NetworkLink: "source target both_ways",
    # These count only together with a repair unit, with a rule, or with the field that lists them.
    Fault: "priority",
    FailureBag: "members rate_bound",
    ProofTest: "every first coverage cost",
    Replacement: "age every takes cost",
    Member: "fault count",
    Definition: "expression",
    # These change no answer about an event. Sequences are a question of their own.
    InitiatingEvent: "tree frequency",
    EventTree: "paths",
    EventPath: "branches sequence end_state link",
    Branch: "functional_event state event holds factor",
    # These change no answer.
    Component: "type",
    CompositionPort: "parent child",
    ConcreteSystem: "serial components",
    ConcreteComponent: "serial",
    Scenario: "system injections",
    Injection: "fault law",
    Contents: "time_unit root tops dialect",
}


def unlisted_fields(kind: type[Element]) -> list[str]:
    """The fields of a kind of part that this module does not account for."""
    listed = {*_EVERYWHERE, *_WITHOUT_FEATURE.get(kind, "").split()}
    listed.update(field for row in _ROWS if row.kind is kind for field in row.fields.split())
    if kind is Contents:
        listed.update(Contents.collections())
    return [field for field in kind.model_fields if field not in listed]


@cache
def _all_rows() -> list[_Row]:
    unlisted = (
        _Row(Feature.UNLISTED, kind, " ".join(unlisted_fields(kind)))
        for kind in Contents.collections().values()
    )
    return [*_ROWS, *(row for row in unlisted if row.fields)]


def uses_beyond(model: Contents, implemented: Collection[Feature]) -> Iterator[Use]:
    """Each use in the model of a feature that is not among those implemented."""
    for row in _all_rows():
        if row.feature in implemented:
            continue
        defaults = {field: row.kind.model_fields[field].default for field in row.fields.split()}
        parts = [model] if row.kind is Contents else getattr(model, model.homes()[row.kind])
        for part in parts:
            if row.applies:
                is_used = row.applies(model, part)
            else:
                is_used = any(
                    getattr(part, field) != default for field, default in defaults.items()
                )
            if is_used:
                yield Use(row.feature, part.title)


def require_only(model: Contents, implemented: Collection[Feature], implementer: str) -> None:
    """Refuse a model that uses more.

    `implementer` names the format or the method in the message.
    """
    use = next(uses_beyond(model, implemented), None)
    if use is not None:
        remedy = "; try --no-repair" if use.feature in (Feature.REPAIR, *MAINTENANCE) else ""
        raise UnsupportedError(f"{use}, and {implementer} has no {use.feature.label}{remedy}")

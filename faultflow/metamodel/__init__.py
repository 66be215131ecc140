"""The one description of a system that every importer yields and every analysis starts from."""

from faultflow.metamodel.builder import ComponentBuilder, ModelBuilder
from faultflow.metamodel.conditions import Condition, at_least, priority_and, priority_or, spare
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
from faultflow.metamodel.model import Model
from faultflow.metamodel.networks import Network, NetworkLink
from faultflow.metamodel.parameters import Parameter
from faultflow.metamodel.scenarios import Injection, Scenario
from faultflow.metamodel.structure import Component, CompositionPort

__all__ = [
    "Branch",
    "CommonCause",
    "Component",
    "ComponentBuilder",
    "CompositionPort",
    "ConcreteComponent",
    "ConcreteSystem",
    "Condition",
    "Definition",
    "Dependency",
    "Element",
    "ErrorMode",
    "EventPath",
    "EventTree",
    "ExternalFault",
    "Failure",
    "FailureBag",
    "Fault",
    "Gate",
    "HouseEvent",
    "InitiatingEvent",
    "Injection",
    "Inspection",
    "Member",
    "Model",
    "ModelBuilder",
    "Network",
    "NetworkLink",
    "OperationalMode",
    "Outcome",
    "Parameter",
    "ProofTest",
    "PropagationPort",
    "RepairUnit",
    "Replacement",
    "Restriction",
    "Rule",
    "Scenario",
    "at_least",
    "priority_and",
    "priority_or",
    "spare",
]

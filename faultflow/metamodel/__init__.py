"""The one description of a system that every importer yields and every analysis starts from."""

from faultflow.metamodel.builder import ComponentBuilder, ModelBuilder
from faultflow.metamodel.conditions import Condition, at_least
from faultflow.metamodel.element import Element
from faultflow.metamodel.instances import ConcreteComponent, ConcreteSystem
from faultflow.metamodel.logic import ErrorMode, ExternalFault, Failure, Fault, Gate, GateKind, PropagationPort
from faultflow.metamodel.model import Model
from faultflow.metamodel.scenarios import Injection, Scenario
from faultflow.metamodel.structure import Component, CompositionPort

__all__ = [
    "Component",
    "ComponentBuilder",
    "CompositionPort",
    "ConcreteComponent",
    "ConcreteSystem",
    "Condition",
    "Element",
    "ErrorMode",
    "ExternalFault",
    "Failure",
    "Fault",
    "Gate",
    "GateKind",
    "Injection",
    "Model",
    "ModelBuilder",
    "PropagationPort",
    "Scenario",
    "at_least",
]

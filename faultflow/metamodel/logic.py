"""How faults become errors, errors become failures, and failures become faults elsewhere."""

from typing import Literal

from faultflow.metamodel.element import Element, LawText, Probability, Whole

GateKind = Literal["and", "or", "atleast"]


class Event(Element):
    """Something that happens at a point in time. All events of a model share one name space."""

    name: str
    component: str | None = None
    description: str = ""


class Fault(Event):
    """An internal fault mode: it arises by itself."""

    noun = "fault"

    law: LawText
    """The time from the start of the mission to the fault."""
    probability: Probability = 1.0
    """The probability that the fault arises at all."""


class ExternalFault(Event):
    """An external fault mode: it comes with the first failure that a propagation port delivers to it."""

    noun = "external fault"


class Gate(Event):
    """A named condition on other events."""

    noun = "gate"

    kind: GateKind
    inputs: tuple[str, ...]
    k: Whole | None = None
    """For `atleast`, how many inputs must have occurred."""


class Failure(Event):
    """A failure mode: it occurs when the first of its error modes has run its course."""

    noun = "failure"


class ErrorMode(Element):
    """Once its activation has occurred, the failure follows after a delay."""

    noun = "error mode"

    name: str
    failure: str
    activation: str
    """The name of a gate or of any other event."""
    delay: LawText = "dirac(0)"


class PropagationPort(Element):
    """A failure acts as an external fault, in any component, with a probability drawn once for this port."""

    noun = "propagation port"

    failure: str
    fault: str
    probability: Probability = 1.0

    @property
    def key(self) -> tuple[str, ...]:
        return self.failure, self.fault

    @property
    def title(self) -> str:
        return f"propagation port from '{self.failure}' to '{self.fault}'"

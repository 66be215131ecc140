"""How faults become errors, errors become failures, and failures become faults elsewhere."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from faultflow.metamodel.element import Element, LawText, Quantity, Whole
from faultflow.metamodel.maintenance import ProofTest, Replacement, as_tuple

GateKind = Literal["and", "or", "atleast", "not", "xor", "pand", "por", "spare"]
UNKNOWN = "unknown"
"""The probability of a fault for which none is given. Cut sets need none; all numbers are refused.
"""
MONOTONE_KINDS = ("and", "or", "atleast")
NEGATING_KINDS = ("not", "xor")
ORDERED_KINDS = ("pand", "por", "spare")


class Event(Element):
    """Something that happens at a point in time. All events of a model share one name space."""

    name: str
    component: str | None = None
    description: str = ""


class Fault(Event):
    """An internal fault mode: it arises by itself."""

    noun = "fault"

    law: LawText | None
    """The time from the start of the mission to the fault.

    Null if only dependencies or rules bring it about.
    """
    probability: Quantity = 1.0
    """The probability that the fault arises at all.

    With the law dirac(0) it may be a function of `time`.
    """
    count: Whole = 1
    """The size of a class of identical components. A gate counts each member as an input."""
    dormancy: Quantity = 1.0
    """How fast it ages as part of a spare that is not in use: 0 is cold, and 1 is hot."""
    dormant_law: LawText | None = None
    """A phase-type law that replaces `law` while it is dormant."""
    phase_map: tuple[Whole, ...] = ()
    """For each dormant phase, the active phase that follows on activation, counted from 1.

    By default the same.
    """
    restoration: Quantity = 0.0
    """The share of its failures after which it is at once as good as new."""
    transient: bool = False
    """It counts only if it fails the top at that very step; otherwise it is at once as good as new.
    """
    repair: LawText | None = None
    """The time that a repair takes, after which it is as good as new. It may be dirac(0)."""
    priority: Whole = 0
    """A repair unit that goes by priority serves the larger number first."""
    test: Annotated[tuple[ProofTest, ...], BeforeValidator(as_tuple)] = ()
    """With tests it is hidden: its repair starts only at one that finds it, or else takes
    no time.
    """
    replace: Annotated[tuple[Replacement, ...], BeforeValidator(as_tuple)] = ()
    """At most one."""
    threshold: Whole | None = None
    """For an inspection: the phase of its law whose end raises the flag, counted from 1."""
    cost: Quantity = 0.0
    """Of each repair, charged when that is called for."""
    diagnosed: Quantity | None = None
    """For a constant rate: the share of it that starts its repair at once, without a test."""


class Outcome(Event):
    """One of the exclusive ways in which a fault shows, such as stuck open.

    One is drawn each time it occurs.
    """

    noun = "outcome"

    fault: str
    probability: Quantity
    repair: LawText | None = None
    """By default, that of the fault."""


class HouseEvent(Event):
    """A switch in the logic: true or false for the whole mission."""

    noun = "house event"

    value: bool = False


class ExternalFault(Event):
    """An external fault mode: it comes with the first failure that a propagation port delivers to
    it.
    """

    noun = "external fault"


class Gate(Event):
    """A named condition on other events.

    and, or, atleast: all, any or k of the inputs. not: its one input has not occurred. xor: an odd
    number have.
    pand: all have occurred, from left to right. por: the first has occurred, before any other.
    spare: the first input is the primary; when the one in use fails, the leftmost spare that is
    neither failed nor in use elsewhere takes over, and the gate fails when there is none.
    """

    noun = "gate"

    kind: GateKind
    inputs: tuple[str, ...]
    k: Whole | None = None
    """For `atleast`, how many inputs must have occurred."""
    inclusive: bool = True
    """For `pand` and `por`, whether inputs that occur in one step count as in order."""
    observes: bool = False
    """Whether it was made for an event tree. Unless the system uses it, it activates no spare."""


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
    """A failure acts as an external fault, in any component, with a probability drawn for this port
    alone.
    """

    noun = "propagation port"

    failure: str
    fault: str
    probability: Quantity = 1.0

    @property
    def key(self) -> tuple[str, ...]:
        return self.failure, self.fault

    @property
    def title(self) -> str:
        return f"propagation port from '{self.failure}' to '{self.fault}'"

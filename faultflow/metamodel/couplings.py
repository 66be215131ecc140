"""Ways in which events affect each other other than as inputs of a gate."""

from typing import Literal

from faultflow.metamodel.element import Element, Quantity


class Dependency(Element):
    """While the trigger is down, so are the dependents.

    They follow it in zero time, one by one, in any order.
    """

    noun = "dependency"

    name: str
    trigger: str
    dependents: tuple[str, ...]
    probability: Quantity = 1.0
    """One draw decides for all dependents together."""
    within: tuple[str, ...] = ()
    """Gates that list it as a dummy input.

    In the coral dialect, its trigger is activated with them.
    """


class CommonCause(Element):
    """A share of the members' faults is one further fault, which makes all of them hold.

    The members have one constant rate or one probability. Exactly one of `beta`, `mgl` and `alpha`
    is given; the last two add a fault for each subset of the members.
    """

    noun = "common cause"
    name: str
    members: tuple[str, ...]
    beta: Quantity | None = None
    beta_diagnosed: Quantity | None = None
    """For the diagnosed shares of the members. By default, `beta`."""
    mgl: tuple[Quantity, ...] = ()
    """Beta, gamma, delta and so on."""
    alpha: tuple[Quantity, ...] = ()
    """For one failure, for two, and so on."""
    component: str | None = None
    description: str = ""


class Restriction(Element):
    """Forbids some orders of occurrence. A fault that may not occur does not age.

    sequence: each input can occur only after the one before. exclusion: none can occur while
    another is down.
    inhibition: the others cannot occur while the first is down.
    """

    noun = "restriction"

    name: str
    kind: Literal["sequence", "exclusion", "inhibition"]
    inputs: tuple[str, ...]


class OperationalMode(Element):
    """While an event is down, some faults age at another speed, as in load sharing.

    Several modes multiply.
    """

    noun = "operational mode"

    name: str
    faults: tuple[str, ...]
    when: str
    speed: Quantity


class RepairUnit(Element):
    """Repairs one fault at a time. A repairable fault that no unit lists has a repairer of its own.

    fcfs: in order of failure. priority: the same within each priority. preemptive: a higher
    priority also interrupts a repair, which later resumes. any: the order is left open. dedicated:
    all at once.
    """

    noun = "repair unit"

    name: str
    faults: tuple[str, ...]
    policy: Literal["fcfs", "priority", "preemptive", "any", "dedicated"] = "fcfs"

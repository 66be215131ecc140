"""The kinds of node in the logic graph.

Each has its own fields, and its docstring is its semantics.

A node is *down* while its event holds, and otherwise *up*. A *step* is one change of a basic node,
together with all that the gates above it make of that at once. Inputs that go down in one step
*tie*.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from faultflow.distributions import Dirac, Law
from faultflow.metamodel import Model
from faultflow.numerics.renewal.unit import Replacement, Test, Unit
from faultflow.numerics.schedules import Schedule
from faultflow.support.arrays import Floats

if TYPE_CHECKING:
    from faultflow.numerics.boolean.diagram import Diagram

INSTANT = Dirac(0.0)


@dataclass(frozen=True)
class Life:
    """What a fault has beyond a law and a probability.

    The fields are those of `Fault`, as numbers and laws.
    """

    dormancy: float = 1.0
    dormant_law: Law | None = None
    phase_map: tuple[int, ...] = ()
    restoration: float = 0.0
    transient: bool = False
    outcomes: tuple[float, ...] = (1.0,)
    """The probability of each way in which it can show."""
    repairs: tuple[Law | None, ...] = (None,)
    """The repair of each outcome, if it has one."""
    policy: str = "dedicated"
    priority: int = 0
    tests: tuple[Test, ...] = ()
    """With tests, a repair starts only when one of them finds the fault."""
    turn: int = 0
    """Faults that one test finds together join their crew's queue in this order."""
    replacement: Replacement | None = None
    threshold: int | None = None
    """The phase whose end raises the flag of its inspections."""

    @property
    def schedules(self) -> list[Schedule]:
        return Unit(INSTANT, None, self.tests, self.replacement or Replacement()).schedules


PLAIN = Life()


class Varying(NamedTuple):
    """A probability that is a function of time."""

    values: Callable[[Floats], list[float]]
    break_times: Callable[[float], list[float]]
    """Gives its jumps, kinks and peaks up to a horizon."""
    rate: float | None = None
    """The rate at which it fails while it is up, if its formula says so."""
    is_hidden: bool = False


@dataclass(frozen=True, slots=True)
class Basic:
    """A fault. With its probability it goes down when its age reaches a time drawn from its law.

    It comes back when its repair ends, as good as new, and then draws both again.
    """

    law: Law = INSTANT
    probability: float = 1.0
    varying: Varying | None = None
    """If given, the fault is down at each time with this probability, whatever its law."""
    life: Life = PLAIN
    arises: bool = True
    """False for a fault without a law, which is in no cut set."""


@dataclass(frozen=True, slots=True)
class Constant:
    """Down from the start with its probability, or else never.

    It is a house event or a draw, and no fault.
    """

    probability: float


@dataclass(frozen=True, slots=True)
class Vote:
    """Down while at least `needed` inputs are. An OR needs one, and an AND all."""

    needed: int


@dataclass(frozen=True, slots=True)
class Not:
    """Down while its one input is up."""


@dataclass(frozen=True, slots=True)
class Xor:
    """Down while an odd number of inputs are."""


@dataclass(frozen=True, slots=True, eq=False)
class Network:
    """Down while its inputs that are up leave no way through. A small one becomes votes instead."""

    diagram: "Diagram"
    """Monotone, with the inputs as its variables."""


@dataclass(frozen=True, slots=True)
class PriorityAnd:
    """Down while all inputs are down, and their latest failures came from left to right."""

    ties_count: bool
    """Whether inputs that tie are in order."""


@dataclass(frozen=True, slots=True)
class PriorityOr:
    """Down while the first input is down, if no other was down when that one failed."""

    ties_count: bool
    """Whether the first input wins a tie."""


@dataclass(frozen=True, slots=True)
class Spare:
    """Uses its first input.

    When the one in use fails, it claims the leftmost that is up and not in use elsewhere.

    It is down while it has none. It returns to its first input when that is repaired, and releases
    the spare.
    """

    claims_while_dormant: bool
    """Whether it claims a spare before it is itself in use.

    A gate that a repair reaches never does.
    """


@dataclass(frozen=True, slots=True)
class Delay:
    """Goes down once its input has been down for a time drawn from its law, and returns with it."""

    law: Law


@dataclass(frozen=True, slots=True)
class Chance:
    """Follows its input with a probability, which is drawn each time the input goes down."""

    probability: float


@dataclass(frozen=True, slots=True)
class Outcome:
    """Down while its input, a fault, is down and has drawn the outcome of this index."""

    index: int


@dataclass(frozen=True, slots=True)
class Dependent:
    """Follows its trigger, in a later step of the same instant.

    Several that are due may come in any order.
    """


@dataclass(frozen=True, slots=True)
class Inspector:
    """Never down. It raises a flag when a node that it watches fails or passes its threshold.

    At the end of each time drawn from its law, if the flag is up, it drops it and calls for the
    repair of all faults that it watches, also of those that still work.
    """

    law: Law


@dataclass(frozen=True, slots=True, eq=False)
class Ruled:
    """An event of a model whose components fail by rules over the whole state.

    Its logic is not laid out as nodes.
    """

    model: Model


Kind = (
    Basic
    | Constant
    | Vote
    | Not
    | Xor
    | Network
    | PriorityAnd
    | PriorityOr
    | Spare
    | Delay
    | Chance
    | Outcome
    | Dependent
    | Inspector
    | Ruled
)
Negation = Not | Xor
Priority = PriorityAnd | PriorityOr
Ordered = PriorityAnd | PriorityOr | Spare
"""The gates that mind the order in which their inputs fail."""
Transit = Delay | Chance
"""What lies between a cause and its effect."""

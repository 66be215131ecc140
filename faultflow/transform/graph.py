"""The failure logic as a plain graph, from which every other transformation starts."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from faultflow.distributions import Dirac, Law
from faultflow.graphs import postorder
from faultflow.metamodel.logic import MONOTONE_KINDS, NEGATING_KINDS, ORDERED_KINDS

INSTANT = Dirac(0.0)


@dataclass(frozen=True)
class Life:
    """What a fault has beyond a law and a probability."""

    dormancy: float = 1.0
    dormant_law: Law | None = None
    phase_map: tuple[int, ...] = ()
    restoration: float = 0.0
    transient: bool = False
    outcomes: tuple[float, ...] = (1.0,)
    repairs: tuple[Law | None, ...] = (None,)
    """By outcome."""
    policy: str = "dedicated"
    priority: int = 0


PLAIN = Life()


class Varying(NamedTuple):
    """A probability that is a function of time."""

    values: Callable[[Any], list[float]]
    break_times: Callable[[float], list[float]]
    """Up to a horizon."""


@dataclass(eq=False, slots=True)
class Node:
    """A fault, a gate, or one of these:

    constant: true from the start with its probability; it stands for a house event or a draw, and is no fault.
    delay: follows its input after its law. chance: follows its input with its probability.
    outcome: its input has occurred with outcome k. lag: follows its trigger, in a later step of zero time.
    """

    name: str
    kind: str
    inputs: tuple["Node", ...] = field(default=(), repr=False)
    k: int = 1
    """How many inputs an `and`, `or` or `atleast` needs. For `pand` and `por`, 0 if ties are out of order.

    For `spare`, 0 if it claims a spare only once it is active.
    """
    law: Law = INSTANT
    probability: float = 1.0
    varying: Varying | None = None
    life: Life = PLAIN
    arises: bool = True
    """False for a fault without a law, which is in no cut set."""
    links: tuple[tuple[str, Any, "Node"], ...] = field(default=(), repr=False)
    """What else it depends on, each with a role and a detail:

    trigger; after and unless, which must be down and up for it to occur; mode, with a speed; activator, a spare gate
    with the position at which that uses it; mate, of the same repair unit; rival, a spare gate that shares it;
    above, a gate whose restriction or failure decides whether its step counts.
    """

    @property
    def is_link(self) -> bool:
        return self.kind in ("delay", "chance")

    @property
    def is_static(self) -> bool:
        """Whether it needs no notion of state beyond the times of its inputs."""
        return not self.links and self.life == PLAIN and self.kind not in (*ORDERED_KINDS, "outcome")

    @property
    def is_repairable(self) -> bool:
        return any(self.life.repairs)

    @property
    def is_timeless(self) -> bool:
        """Whether it can turn false again without any repair."""
        return self.kind in NEGATING_KINDS or self.varying is not None

    def linked(self, role: str) -> list["Node"]:
        return [other for kind, _, other in self.links if kind == role]

    def link(self, role: str, other: "Node", detail: Any = None) -> None:
        self.links += ((role, detail, other),)

    def attributes(self) -> Hashable:
        return self.kind, self.k, self.law, self.probability, self.varying, self.life

    def references(self) -> Iterator[tuple[Hashable, "Node"]]:
        """The inputs and links, each with a role. References with equal roles can be exchanged."""
        for at, source in enumerate(self.inputs):
            yield ("input", 0 if self.kind in MONOTONE_KINDS else at), source
        for role, detail, other in self.links:
            yield (role, detail), other


def influences(node: Node) -> tuple[Node, ...]:
    return (*node.inputs, *(other for _, _, other in node.links)) if node.links else node.inputs


def nodes_under(top: Node) -> list[Node]:
    """The top and all that can affect it. Inputs come before their gates."""
    found = postorder([top], influences)
    return postorder(found, lambda node: node.inputs) if any(node.links for node in found) else found


def repeated_events(top: Node) -> list[Node]:
    """The nodes that are an input more than once."""
    seen: set[Node] = set()
    repeated: dict[Node, None] = {}
    for node in nodes_under(top):
        for source in node.inputs:
            if source in seen:
                repeated[source] = None
            seen.add(source)
    return list(repeated)


def shapes(nodes: list[Node]) -> dict[Node, int]:
    """A number for each node, equal for nodes that unfold into equal trees. Inputs must be listed first."""
    shape: dict[Node, int] = {}
    for node in nodes:
        inputs = [shape[source] for source in node.inputs]
        roles = sorted(role for role, _, _ in node.links)
        shape[node] = hash((node.attributes(), *(sorted(inputs) if node.kind in MONOTONE_KINDS else inputs), *roles))
    return shape


def fingerprint(top: Node) -> Hashable:
    """Equal only for modules that are the same up to their names, and for most that are."""
    shape = shapes(nodes_under(top))

    def in_order(node: Node) -> list[tuple[Hashable, Node]]:
        return sorted(node.references(), key=lambda reference: (repr(reference[0]), shape[reference[1]]))

    order = postorder([top], lambda node: [other for _, other in in_order(node)])
    number = {node: at for at, node in enumerate(order)}
    return tuple((node.attributes(), tuple((role, number[other]) for role, other in in_order(node))) for node in order)

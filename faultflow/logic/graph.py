"""The failure logic as a graph, from which every engine but the simulator starts."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import NamedTuple

from faultflow.distributions import Dirac, Law
from faultflow.logic.kinds import (
    INSTANT,
    PLAIN,
    Basic,
    Chance,
    Constant,
    Delay,
    Inspector,
    Kind,
    Life,
    Negation,
    Not,
    Varying,
    Vote,
    Xor,
)
from faultflow.numerics.schedules import Schedule
from faultflow.support.graphs import postorder

_STATIC_GATES = (Constant, Vote, Not, Xor, Delay, Chance)


class Role(StrEnum):
    """What the target of a link is to the node that holds it."""

    TRIGGER = auto()
    """A dependent follows it."""
    AFTER = auto()
    """It must be down for the node to occur."""
    UNLESS = auto()
    """It must be up for the node to occur."""
    MODE = auto()
    """While it is down, the node ages at the link's speed."""
    ACTIVATOR = auto()
    """A spare gate, whose use of the input at the link's position wakes the node."""
    MATE = auto()
    """Another fault of the same repair unit."""
    RIVAL = auto()
    """A spare gate that shares the node with others."""
    ABOVE = auto()
    """A gate whose restriction or failure decides whether a step of the node counts."""
    INSPECTOR = auto()
    """An inspection, without which the node is not repaired."""
    WATCHED = auto()
    """An input of an inspection."""


class Link(NamedTuple):
    """How a node depends on another that is not one of its inputs."""

    role: Role
    target: "Node"
    speed: float = 1.0
    position: int = 0


@dataclass(eq=False, slots=True)
class Node:
    """Simplifications change a node in place, so that all who refer to it see the change."""

    name: str
    kind: Kind
    inputs: tuple["Node", ...] = field(default=(), repr=False)
    links: tuple[Link, ...] = field(default=(), repr=False)

    @property
    def law(self) -> Law:
        """How long it takes to go down once it can."""
        return self.kind.law if isinstance(self.kind, (Basic, Delay)) else INSTANT

    @property
    def probability(self) -> float:
        """The probability that it goes down at all once it can."""
        return self.kind.probability if isinstance(self.kind, (Basic, Constant, Chance)) else 1.0

    @property
    def life(self) -> Life:
        return self.kind.life if isinstance(self.kind, Basic) else PLAIN

    @property
    def varying(self) -> Varying | None:
        return self.kind.varying if isinstance(self.kind, Basic) else None

    @property
    def is_static(self) -> bool:
        """Whether it needs no notion of state beyond the times of its inputs."""
        if self.links:
            return False
        if isinstance(self.kind, Basic):
            return self.kind.life is PLAIN or self.kind.life == PLAIN
        return isinstance(self.kind, _STATIC_GATES)

    @property
    def is_repairable(self) -> bool:
        if not isinstance(self.kind, Basic):
            return False
        return any(self.kind.life.repairs) or self.kind.life.replacement is not None

    @property
    def schedules(self) -> list[Schedule]:
        """The schedules of its tests, its block replacement or its inspections."""
        if isinstance(self.kind, Inspector) and isinstance(self.kind.law, Dirac):
            return [Schedule(self.kind.law.value, self.kind.law.value)]
        return [] if self.life is PLAIN else self.life.schedules

    @property
    def is_timeless(self) -> bool:
        """Whether it can come back up without any repair, and so has no time of occurrence."""
        return isinstance(self.kind, Negation) or self.varying is not None

    def linked(self, role: Role) -> list["Node"]:
        return [link.target for link in self.links if link.role is role]

    def links_as(self, *roles: Role) -> list[Link]:
        return [link for link in self.links if link.role in roles]

    def link(self, role: Role, target: "Node", *, speed: float = 1.0, position: int = 0) -> None:
        self.links += (Link(role, target, speed, position),)

    def references(self) -> Iterator[tuple[Hashable, "Node"]]:
        """Yield the inputs and links, each with a label.

        References with equal labels can be exchanged.
        """
        is_symmetric = isinstance(self.kind, Vote)
        for at, source in enumerate(self.inputs):
            yield ("input", 0 if is_symmetric else at), source
        for link in self.links:
            yield (link.role.value, link.speed, link.position), link.target


def any_of(name: str, inputs: Iterable[Node]) -> Node:
    return Node(name, Vote(1), tuple(inputs))


def all_of(name: str, inputs: Iterable[Node]) -> Node:
    listed = tuple(inputs)
    return Node(name, Vote(len(listed)), listed)


def influences(node: Node) -> tuple[Node, ...]:
    """Return all that a node depends on directly."""
    if not node.links:
        return node.inputs
    return (*node.inputs, *(link.target for link in node.links))


def causes(node: Node) -> tuple[Node, ...]:
    """Return what can bring a node down, and not only change when it goes down by itself."""
    if not node.links:
        return node.inputs
    return (*node.inputs, *node.linked(Role.TRIGGER))


def nodes_under(top: Node) -> list[Node]:
    """Return the top and all that can affect it. Inputs come before their gates."""
    found = postorder([top], influences)
    if any(node.links for node in found):
        return postorder(found, lambda node: node.inputs)
    return found


def repeated_events(nodes: Iterable[Node]) -> list[Node]:
    """Return the events that are an input of the nodes more than once."""
    seen: set[Node] = set()
    repeated: dict[Node, None] = {}
    for node in nodes:
        for source in node.inputs:
            if source in seen:
                repeated[source] = None
            seen.add(source)
    return list(repeated)


def shapes(nodes: list[Node]) -> dict[Node, int]:
    """Return a number for each node, equal for nodes that unfold into equal trees.

    Inputs must be listed first.
    """
    shape: dict[Node, int] = {}
    for node in nodes:
        inputs = [shape[source] for source in node.inputs]
        if isinstance(node.kind, Vote):
            inputs.sort()
        roles = sorted(link.role for link in node.links)
        shape[node] = hash((type(node.kind).__name__, node.kind, *inputs, *roles))
    return shape


def fingerprint(top: Node) -> Hashable:
    """Return a key that is equal only for modules that are the same up to their names, and for most that are."""
    shape = shapes(nodes_under(top))
    references = {
        node: sorted(node.references(), key=lambda reference: (reference[0], shape[reference[1]]))
        for node in shape
    }
    order = postorder([top], lambda node: [target for _, target in references[node]])
    number = {node: at for at, node in enumerate(order)}
    return tuple(
        (node.kind, tuple((label, number[target]) for label, target in references[node]))
        for node in order
    )

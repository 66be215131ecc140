"""Where several things can happen at one instant, and their order may matter.

A *tie* is one step that fails two rivals together; the dialects treat it differently. A *race* is
two steps of zero time that can come in either order; it makes the model nondeterministic.
"""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import NamedTuple

from faultflow.distributions import Dirac
from faultflow.logic.graph import Node, Role, causes
from faultflow.logic.kinds import INSTANT, Basic, Dependent, Priority, Spare, Transit
from faultflow.logic.traits import returning
from faultflow.support.graphs import postorder


class Tie(NamedTuple):
    rivals: str
    """The nodes that fail together, as a message names them."""
    through: str
    """The event whose step fails both."""

    def __str__(self) -> str:
        return f"{self.rivals} can fail in one step, through '{self.through}'"


class _Contest(NamedTuple):
    """Nodes whose order of failure matters."""

    title: str
    rivals: list[Node]


class _Cone(NamedTuple):
    """The nodes whose failure can fail one node at the same instant."""

    same_step: set[Node]
    """What fails a node in the step in which it fails itself."""
    later_step: set[Node]
    """What fails it in a later step of the same instant."""


def ties(nodes: list[Node]) -> Iterator[Tie]:
    """Yield where Storm's atomic step and the signals of I/O-IMCs can give different orders."""
    for contest in _contests(nodes):
        cones = {node: _cone(node) for node in contest.rivals}
        for one, other in permutations(cones, 2):
            later = cones[other].later_step
            if one in later and not isinstance(one.kind, Spare):
                # A trigger that is itself an input comes first in both.
                later = later - set(postorder([one], causes))
            # A shared spare fails only the gate that holds it, but does so in the same step.
            spare_gates = [node for node in cones[one].same_step if isinstance(node.kind, Spare)]
            at_once = cones[one].same_step.union(postorder(spare_gates, _gate_inputs))
            if common := at_once & (cones[other].same_step | later):
                yield Tie(contest.title, min(node.name for node in common))
                break


def races(nodes: list[Node]) -> Iterator[str]:
    """Describe each place where steps of zero time can come in either order, and that may matter."""
    for contest in _contests(nodes):
        if race := _race_within(contest, nodes):
            yield race
    back = returning(nodes)
    for node in nodes:
        mates = node.linked(Role.MATE)
        is_first_of_unit = len(mates) > 1 and node.name < min(mate.name for mate in mates)
        if node.life.policy == "any" and is_first_of_unit:
            yield f"the repair unit of '{node.name}' may serve in any order"
        rivals = node.linked(Role.RIVAL)
        waiting = [
            gate for gate in rivals if gate.linked(Role.ACTIVATOR) and gate.kind == Spare(False)
        ]
        if len(waiting) > 1 or not back.isdisjoint(rivals):
            yield f"several gates can be waiting when '{node.name}' becomes free"


def _race_within(contest: _Contest, nodes: list[Node]) -> str | None:
    later = {node: _cone(node).later_step for node in contest.rivals}
    # A shared spare fails for one gate at a time, so it makes no race by itself.
    own = {node: _cone(node, with_shared_spares=False).later_step for node in contest.rivals}
    fixed = {
        node: list(filter(_has_fixed_time, postorder([node], causes))) for node in contest.rivals
    }
    for one, other in combinations(later, 2):
        if common := (own[one] & later[other]) | (later[one] & own[other]):
            highest = next(node for node in reversed(nodes) if node in common)
            return f"{contest.title} can follow '{highest.name}' in either order"
        if fixed[one] and fixed[other]:
            names = f"'{fixed[one][0].name}' and '{fixed[other][0].name}'"
            return f"{contest.title} can fail at one fixed time, through {names}"
    return None


def _has_fixed_time(node: Node) -> bool:
    return isinstance(node.kind, Basic) and node.probability > 0 and isinstance(node.law, Dirac)


def _contests(nodes: list[Node]) -> Iterator[_Contest]:
    for node in nodes:
        if isinstance(node.kind, Priority):
            yield _Contest(f"the inputs of '{node.name}'", list(node.inputs))
        if not node.links:
            continue
        if rivals := node.linked(Role.RIVAL):
            yield _Contest(f"the gates that share '{node.name}'", rivals)
        can_coincide = isinstance(node.kind, Dependent | Basic) and isinstance(node.law, Dirac)
        if can_coincide and (excluding := node.linked(Role.UNLESS)):
            yield _Contest(f"'{node.name}' and what excludes it", [node, *excluding])


def _gate_inputs(node: Node) -> tuple[Node, ...]:
    return () if isinstance(node.kind, Transit) else node.inputs


def _cone(root: Node, with_shared_spares: bool = True) -> _Cone:
    def at_once(node: Node) -> tuple[Node, ...]:
        if isinstance(node.kind, Spare):
            return tuple(source for source in node.inputs if not source.linked(Role.RIVAL))
        return _gate_inputs(node)

    def instantly(node: Node) -> tuple[Node, ...]:
        if node.links and node.linked(Role.AFTER) and node.law == INSTANT:
            return (*causes(node), *node.linked(Role.AFTER))
        if isinstance(node.kind, Spare) and not with_shared_spares:
            return at_once(node)
        return causes(node) if isinstance(node.law, Dirac) else ()

    def takes_own_step(node: Node) -> bool:
        return isinstance(node.kind, Dependent | Transit) or bool(node.linked(Role.AFTER))

    stepping = filter(takes_own_step, postorder([root], instantly))
    later = postorder([source for node in stepping for source in instantly(node)], instantly)
    return _Cone(set(postorder([root], at_once)), set(later))

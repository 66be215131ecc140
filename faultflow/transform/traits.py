"""Properties of a graph that decide which engines can take it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, permutations

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.distributions.phases import phases_of
from faultflow.graphs import postorder
from faultflow.metamodel.logic import ORDERED_KINDS
from faultflow.transform.dependencies import causes
from faultflow.transform.graph import INSTANT, Node

_NEGLIGIBLE = 1e-60


def laws(node: Node) -> list[Law]:
    own = [node.law, node.life.dormant_law, *node.life.repairs] if node.probability else []
    return [law for law in own if law is not None and law != INSTANT]


def non_markovian(nodes: list[Node]) -> Iterator[str]:
    for node in nodes:
        yield from (
            f"'{node.name}' has the law {law}, which is not phase-type" for law in laws(node) if phases_of(law) is None
        )
        if node.varying:
            yield f"the probability of '{node.name}' is a function of time"


def returning(nodes: list[Node]) -> set[Node]:
    """The nodes that a repair can bring back up."""
    effects: dict[Node, list[Node]] = defaultdict(list)
    repairable = [node for node in nodes if node.is_repairable]
    for node in nodes if repairable else ():
        for source in causes(node):
            effects[source].append(node)
        for gate in node.linked("rival"):
            effects[gate] += [other for other in node.linked("rival") if other is not gate]
    return set(postorder(repairable, effects.__getitem__))


def order_sensitive(nodes: list[Node]) -> set[Node]:
    """The nodes for which it can matter in which order they fail."""
    watchers = [node for node in nodes if node.kind in ORDERED_KINDS or node.linked("after") or node.linked("unless")]
    return set(postorder([*watchers, *(other for node in nodes for other in node.linked("unless"))], causes))


def _contests(nodes: list[Node]) -> Iterator[tuple[str, list[Node]]]:
    """Groups of nodes whose order of failure matters, each with a description."""
    for node in nodes:
        if node.kind in ("pand", "por"):
            yield f"the inputs of '{node.name}'", list(node.inputs)
        if rivals := node.linked("rival"):
            yield f"the gates that share '{node.name}'", rivals
        if (
            node.kind in ("lag", "fault")
            and node.linked("unless")
            and (node.kind == "lag" or isinstance(node.law, Dirac))
        ):
            yield f"'{node.name}' and what excludes it", [node, *node.linked("unless")]


def _gate_inputs(node: Node) -> list[Node]:
    return [] if node.is_link else list(node.inputs)


def _cones(root: Node, with_shared_spares: bool = True) -> tuple[set[Node], set[Node]]:
    """What fails the node in the same step, and what fails it in a later step of the same instant."""

    def at_once(node: Node) -> list[Node]:
        return [s for s in _gate_inputs(node) if not (node.kind == "spare" and s.linked("rival"))]

    def instantly(node: Node) -> list[Node]:
        if node.linked("after") and node.law == INSTANT:
            return [*causes(node), *node.linked("after")]
        if node.kind == "spare" and not with_shared_spares:
            return at_once(node)
        return causes(node) if isinstance(node.law, Dirac) else []

    same = postorder([root], at_once)
    later = (
        node for node in postorder([root], instantly) if node.kind == "lag" or node.is_link or node.linked("after")
    )
    return set(same), set(postorder([source for node in later for source in instantly(node)], instantly))


def ties(nodes: list[Node]) -> Iterator[str]:
    """Where Storm's atomic step and the interleaved signals of I/O-IMCs can give different orders."""
    for contest, rivals in _contests(nodes):
        cones = {node: _cones(node) for node in rivals}
        for one, other in permutations(cones, 2):
            # A trigger that is itself an input comes first in both.
            first = set(postorder([one], causes)) if one in cones[other][1] and one.kind != "spare" else set()
            # A shared spare fails only the gate that holds it, but does so in the same step.
            held = {s for n in cones[one][0] if n.kind == "spare" for s in postorder([n], _gate_inputs)}
            if common := (cones[one][0] | held) & (cones[other][0] | (cones[other][1] - first)):
                yield f"{contest} can fail in one step, through '{min(node.name for node in common)}'"
                break


def races(nodes: list[Node]) -> Iterator[str]:
    """Where steps of zero time can come in either order, and the order may matter."""
    for contest, rivals in _contests(nodes):
        # A shared spare fails for one gate at a time, so it makes no race by itself.
        later, own = ({node: _cones(node, shared)[1] for node in rivals} for shared in (True, False))
        fixed = {
            n: [s for s in postorder([n], causes) if s.kind == "fault" and s.probability and isinstance(s.law, Dirac)]
            for n in rivals
        }
        for one, other in combinations(later, 2):
            if common := (own[one] & later[other]) | (later[one] & own[other]):
                yield f"{contest} can follow '{[node for node in nodes if node in common][-1].name}' in either order"
            elif fixed[one] and fixed[other]:
                yield (
                    f"{contest} can fail at one fixed time, through '{fixed[one][0].name}' and '{fixed[other][0].name}'"
                )
            else:
                continue
            break
    for node in nodes:
        if (
            node.life.policy == "any"
            and len(node.linked("mate")) > 1
            and node.name < min(m.name for m in node.linked("mate"))
        ):
            yield f"the repair unit of '{node.name}' may serve in any order"
        waiting = [gate for gate in node.linked("rival") if gate.linked("activator") and not gate.k]
        if node.linked("rival") and (len(waiting) > 1 or returning(nodes) & set(node.linked("rival"))):
            yield f"several gates can be waiting when '{node.name}' becomes free"


def released(nodes: list[Node]) -> set[Node]:
    """The nodes that turn dormant again, because a repair can make a gate above them give up its spare."""
    sleepers: dict[Node, list[Node]] = defaultdict(list)
    for node in nodes:
        for gate in node.linked("activator"):
            sleepers[gate].append(node)
    releasing = returning(nodes) & sleepers.keys()
    return set(postorder([node for gate in releasing for node in sleepers[gate]], lambda node: sleepers.get(node, ())))


def is_periodic(node: Node) -> bool:
    """Whether a fault can fail and return at fixed times for ever, so that its unavailability has no limit."""
    durations = [node.law, *node.life.repairs]
    return node.kind == "fault" and node.probability == 1 and all(isinstance(law, Dirac) for law in durations)


def settling_time(nodes: list[Node]) -> float:
    """A time by which whatever is never repaired has all but surely run its course.

    Until then some clock is running, so it is the sum of the longest that each can take at its slowest.
    """
    total = 1.0
    for node in nodes:
        speeds = [node.life.dormancy, *(speed for role, speed, _ in node.links if role == "mode")]
        slowest = math.prod(speed for speed in speeds if 0 < speed < 1)
        lives = 1 + math.log(_NEGLIGIBLE) / math.log(node.life.restoration) if node.life.restoration else 1
        for law in laws(node):
            total += _longest(law) * lives / slowest
    return min(total, 1e100)


@lru_cache(maxsize=4096)
def _longest(law: Law) -> float:
    return float(law.outlasted(np.array([_NEGLIGIBLE]))[0])

"""Modules that reduce to integrals over independent parts, which may have any laws."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from faultflow.curves import Curve, at_least, then
from faultflow.curves.conditioning import Conditioned, Stage
from faultflow.curves.integrals import Ordered, Standby
from faultflow.distributions import Dirac
from faultflow.errors import UnsupportedError
from faultflow.graphs import postorder
from faultflow.transform.graph import INSTANT, PLAIN, Node, influences, nodes_under
from faultflow.transform.modules import region
from faultflow.transform.to_formula import to_formula
from faultflow.transform.traits import returning

_MOST_DIMENSIONS = 4


class Recipe(NamedTuple):
    parts: list[Node]
    """Independent, and each to be solved as a model of its own."""
    build: Callable[[list[Curve]], Curve]
    detail: str
    is_monotone: bool = True


def gate_recipe(top: Node, modules: set[Node]) -> Recipe:
    """A priority gate, a spare gate or a sequence. An error without a message says that the shape does not fit."""
    if returning(nodes_under(top)):
        raise UnsupportedError()
    if (
        top.kind == "fault"
        and [role for role, _, _ in top.links] == ["after"]
        and top.life == PLAIN
        and top.links[0][2] in modules
    ):
        return Recipe([top.links[0][2], replace(top, links=())], lambda curves: then(*curves), "sequence")
    if top.links:
        raise UnsupportedError()
    if top.kind == "spare":
        return _spare(top)
    implied = {earlier for source in top.inputs for earlier in source.linked("after")}
    is_chain = top.kind == "pand" and top.k and all(a in b.linked("after") for a, b in pairwise(top.inputs))
    if (is_chain or (top.kind == "and" and top.k == len(top.inputs))) and implied & set(top.inputs):
        last = tuple(source for source in top.inputs if source not in implied)
        if last:
            return Recipe([Node(top.name, "and", last, len(last))], lambda curves: curves[0], "sequence")
    if top.kind not in ("pand", "por") or not all(source in modules for source in top.inputs):
        raise UnsupportedError()
    if (
        sum(
            any(isinstance(n.law, Dirac) and not n.inputs and n.probability for n in nodes_under(s)) for s in top.inputs
        )
        > 1
    ):
        raise UnsupportedError(f"the inputs of '{top.name}' can fail at one fixed time")
    if top.kind == "pand":
        return Recipe(
            list(top.inputs), lambda c: reduce(lambda earlier, last: Ordered(last, earlier, True), c), "pand", False
        )
    return Recipe(list(top.inputs), lambda c: Ordered(c[0], at_least(1, c[1:]), False) if c[1:] else c[0], "por", False)


def _spare(gate: Node) -> Recipe:
    subtrees = [
        postorder([child], lambda node: [o for o in influences(node) if o is not gate]) for child in gate.inputs
    ]
    if len(set().union(*subtrees)) < sum(map(len, subtrees)):
        raise UnsupportedError()
    speeds, parts = [], []
    for position, nodes in enumerate(subtrees):
        waking = ("activator", position, gate)
        if any(link[2] is gate and link != waking for node in nodes for link in node.links):
            raise UnsupportedError()
        speeds.append(_dormant_speed(nodes, waking) if position else 0.0)
        copies = {node: replace(node) for node in nodes}
        for copy in copies.values():
            copy.life = replace(copy.life, dormancy=1.0) if waking in copy.links else copy.life
            copy.inputs = tuple(copies[source] for source in copy.inputs)
            copy.links = tuple((role, detail, copies[other]) for role, detail, other in copy.links if other is not gate)
        parts.append(copies[nodes[-1]])

    def build(curves: list[Curve]) -> Curve:
        total = curves[0]
        for spare, speed in zip(curves[1:], speeds[1:]):
            total = (
                then(total, spare)
                if speed == 0
                else at_least(2, [total, spare])
                if speed == 1
                else Standby(total, spare, speed)
            )
        return total

    return Recipe(parts, build, "spare", max(speeds) <= 1)


def _dormant_speed(nodes: list[Node], waking: tuple[str, int, Node]) -> float:
    """The one speed at which a whole spare ages while it waits."""
    timed = [node for node in nodes if node.kind == "fault" and node.law != INSTANT and node.probability]
    speeds = {node.life.dormancy for node in timed} or {1.0}
    speed, has_delays = min(speeds), any(node.kind == "delay" for node in nodes)
    is_nested = any(node.kind == "spare" or len(node.linked("activator")) > 1 for node in nodes)
    starts_early = has_delays and any(not node.inputs and node.law == INSTANT and node.probability for node in nodes)
    is_uneven = (
        (0 < speed != 1 and (has_delays or is_nested))
        or (speed == 0 and starts_early)
        or (speed > 1 and len(nodes) > 1)
    )
    if len(speeds) > 1 or is_uneven or any(node.life.dormant_law for node in nodes):
        raise UnsupportedError(f"the parts of a spare of '{waking[2].name}' do not all age at one speed")
    return speed


def conditioning_recipe(top: Node, modules: set[Node], most_dimensions: int = _MOST_DIMENSIONS) -> Recipe:
    """Static logic with delays, in which the events that reach the top by several delays are modules."""
    from faultflow.analysis.by_diagrams import BooleanFunction

    inner, frontier = region(top, modules)
    if not all(node.is_static and not node.is_timeless for node in inner) or returning(nodes_under(top)):
        raise UnsupportedError()
    delays = [node for node in inner if node.kind == "delay"]
    stops = {*frontier, *delays}
    roots = {owner: Node(owner.name, "or", owner.inputs if owner in delays else (owner,)) for owner in (top, *delays)}
    whole = Node(top.name, "or", (top,))
    formulas = {
        owner: to_formula(root, stops)
        for owner, root in {**roots, whole: whole}.items()
        if owner is not top or top in delays
    }
    uses = Counter(leaf for _, leaves in formulas.values() for leaf in leaves)
    draws = Counter(leaf.name for leaf in uses if leaf not in stops)
    if again := [
        *(node.name for node in delays if uses[node] > 1),
        *(name for name, count in draws.items() if count > 1),
    ]:
        raise UnsupportedError(f"'{again[0]}' is shared, and so is one of its causes")
    shared, depth = [leaf for leaf in frontier if uses[leaf] > 1], dict[Node, int]()
    for owner in (*delays, whole):
        depth[owner] = (owner in delays) + max(depth.get(leaf, 0) for leaf in formulas[owner][1])
    if len(shared) + depth[whole] > most_dimensions:
        raise UnsupportedError(
            f"{len(shared)} shared events under {depth[whole]} levels of delay are too many to condition on"
        )
    parts = [leaf for leaf in uses if leaf not in delays]
    functions = {owner: BooleanFunction.of(formula).log_values for owner, (formula, _) in formulas.items()}

    def build(curves: list[Curve]) -> Curve:
        solved = dict(zip(parts, curves))
        made: dict[Node, Curve | int | Stage] = {**solved, **{leaf: at for at, leaf in enumerate(shared)}}
        for owner in (*delays, whole):
            stage = Stage(
                functions[owner], [made[leaf] for leaf in formulas[owner][1]], owner.law if owner in delays else None
            )
            made[owner] = stage
        return Conditioned(stage, [solved[leaf] for leaf in shared], top.name)

    return Recipe(parts, build, f"conditioned on {', '.join(repr(leaf.name) for leaf in shared)}")

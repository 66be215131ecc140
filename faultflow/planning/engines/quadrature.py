"""Modules that reduce to integrals over the times of independent parts, which may have any laws."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from faultflow.distributions import Dirac
from faultflow.logic.graph import Link, Node, Role, all_of, any_of, influences, nodes_under
from faultflow.logic.kinds import INSTANT, PLAIN, Basic, Delay, Priority, PriorityAnd, Spare, Vote
from faultflow.metamodel.features import Feature
from faultflow.numerics.curves import Curve, at_least, then
from faultflow.numerics.curves.conditioning import Conditioned, Stage
from faultflow.numerics.curves.integrals import Ordered, Standby
from faultflow.planning.contract import (
    ExactEngine,
    Module,
    NoExactEngine,
    Recipe,
    Request,
)
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.support.graphs import postorder
from faultflow.transform.to_formula import to_formula

if TYPE_CHECKING:
    from faultflow.numerics.boolean.formula import Formula

_MOST_DIMENSIONS = 3


class _Reduction(NamedTuple):
    """A module as a function of the curves of independent parts."""

    parts: list[Node]
    build: Callable[[list[Curve]], Curve]
    detail: str
    is_monotone: bool = True


class Quadrature(ExactEngine):
    name = "quadrature"
    method = (
        "Integrals over independent inputs, for priority gates, sequences, "
        "unshared spares and a few shared events"
    )
    cost = "the number of shared events, exponentially; at most three"
    features = frozenset(
        {
            Feature.PRIORITY_GATE,
            Feature.SPARE,
            Feature.DORMANCY,
            Feature.RESTRICTION,
            Feature.REPEATED_EVENT,
            Feature.DELAY,
            Feature.INSTANT_DRAW,
            Feature.GENERAL_LAW,
            Feature.NON_EXPOLYNOMIAL_LAW,
        }
    )
    composes = True

    def obstacles_at_top(self, module: Module, request: Request) -> Iterator[str]:
        if request.is_about_first_failure and module.timeless:
            yield f"'{module.timeless.name}' can turn false again"
        plan = _plan(module)
        if isinstance(plan, str):
            yield plan

    def solve(self, module: Module, request: Request) -> Recipe:
        plan = _plan(module)
        assert isinstance(plan, _Reduction)

        def join(parts: list[Solution]) -> Solution:
            if not plan.is_monotone and not all(part.is_exact for part in parts):
                raise NoExactEngine(
                    f"'{module.name}' orders parts that are known only within bounds"
                )
            return Solution.joined(
                plan.build, parts, ModuleReport(module.name, self.name, plan.detail)
            )

        return Recipe(plan.parts, join, needs_times=True)


def _plan(module: Module) -> _Reduction | str:
    """Return the integral that gives the module, or else the obstacle."""
    top = module.top
    modules = module.split.modules
    if module.returning:
        return f"'{top.name}' depends on repairs"
    if isinstance(top.kind, Basic) and top.kind.life == PLAIN and len(top.links) == 1:
        (link,) = top.links
        if link.role is Role.AFTER and link.target in modules:
            return _Reduction(
                [link.target, replace(top, links=())], lambda curves: then(*curves), "sequence"
            )
    if top.links:
        return f"'{top.name}' is coupled to other events"
    if isinstance(top.kind, Spare):
        return _spare(top)
    if last := _ends_of_sequences(top):
        return _Reduction([all_of(top.name, last)], lambda curves: curves[0], "sequence")
    if isinstance(top.kind, Priority):
        return _priority(top, modules)
    return _conditioning(module)


def _ends_of_sequences(gate: Node) -> list[Node]:
    """Return the inputs that no other waits for, if a sequence orders a gate that needs them all."""
    implied = {earlier for source in gate.inputs for earlier in source.linked(Role.AFTER)}
    is_chain = gate.kind == PriorityAnd(ties_count=True) and all(
        earlier in later.linked(Role.AFTER) for earlier, later in pairwise(gate.inputs)
    )
    if (is_chain or gate.kind == Vote(len(gate.inputs))) and not implied.isdisjoint(gate.inputs):
        return [source for source in gate.inputs if source not in implied]
    return []


def _priority(gate: Node, modules: set[Node]) -> _Reduction | str:
    """A priority gate is an integral over the time of each input, given the state of the others."""

    def has_fixed_time(source: Node) -> bool:
        leaves = (node for node in nodes_under(source) if not node.inputs and node.probability)
        return any(isinstance(leaf.law, Dirac) for leaf in leaves)

    def all_in_order(curves: list[Curve]) -> Curve:
        return reduce(lambda earlier, last: Ordered(last, earlier, True), curves)

    def before_the_others(curves: list[Curve]) -> Curve:
        first, *others = curves
        return Ordered(first, at_least(1, others), False) if others else first

    if not modules.issuperset(gate.inputs):
        return f"the inputs of '{gate.name}' are not independent"
    if sum(map(has_fixed_time, gate.inputs)) > 1:
        return f"the inputs of '{gate.name}' can fail at one fixed time"
    if isinstance(gate.kind, PriorityAnd):
        return _Reduction(list(gate.inputs), all_in_order, "pand", is_monotone=False)
    return _Reduction(list(gate.inputs), before_the_others, "por", is_monotone=False)


def _spare(gate: Node) -> _Reduction | str:
    """A spare gate is a sum of lives, each shortened by the ageing of the spare while it waited."""

    def beneath(node: Node) -> list[Node]:
        return [other for other in influences(node) if other is not gate]

    subtrees = [postorder([child], beneath) for child in gate.inputs]
    if len(set().union(*subtrees)) < sum(map(len, subtrees)):
        return f"the inputs of '{gate.name}' are not independent"
    speeds = []
    parts = []
    for position, nodes in enumerate(subtrees):
        waking = Link(Role.ACTIVATOR, gate, position=position)
        if any(link.target is gate and link != waking for node in nodes for link in node.links):
            return f"the inputs of '{gate.name}' depend on it"
        speed = _dormant_speed(nodes) if position else 0.0
        if speed is None:
            return f"the parts of a spare of '{gate.name}' do not all age at one speed"
        speeds.append(speed)
        parts.append(_always_active(nodes, waking))

    def build(curves: list[Curve]) -> Curve:
        total = curves[0]
        for spare, speed in zip(curves[1:], speeds[1:]):
            if speed == 0:
                total = then(total, spare)
            elif speed == 1:
                total = at_least(2, [total, spare])
            else:
                total = Standby(total, spare, speed)
        return total

    return _Reduction(parts, build, "spare", is_monotone=max(speeds) <= 1)


def _always_active(nodes: list[Node], waking: Link) -> Node:
    """Return a copy of a spare, whose root is the last of its nodes, without the gate that wakes it."""
    copies = {node: replace(node) for node in nodes}
    for copy in copies.values():
        if waking in copy.links and isinstance(copy.kind, Basic):
            copy.kind = replace(copy.kind, life=replace(copy.life, dormancy=1.0))
        copy.inputs = tuple(copies[source] for source in copy.inputs)
        copy.links = tuple(
            link._replace(target=copies[link.target]) for link in copy.links if link != waking
        )
    return copies[nodes[-1]]


def _dormant_speed(nodes: list[Node]) -> float | None:
    """Return the one speed at which a whole spare ages while it waits, if there is one."""
    timed = [
        node
        for node in nodes
        if isinstance(node.kind, Basic) and node.law != INSTANT and node.probability
    ]
    speeds = {node.life.dormancy for node in timed} or {1.0}
    if len(speeds) > 1 or any(node.life.dormant_law for node in nodes):
        return None
    (speed,) = speeds
    has_delays = any(isinstance(node.kind, Delay) for node in nodes)
    is_nested = any(
        isinstance(node.kind, Spare) or len(node.linked(Role.ACTIVATOR)) > 1 for node in nodes
    )
    starts_early = has_delays and any(
        not node.inputs and node.law == INSTANT and node.probability for node in nodes
    )
    is_uneven = (
        (0 < speed != 1 and (has_delays or is_nested))
        or (speed == 0 and starts_early)
        or (speed > 1 and len(nodes) > 1)
    )
    return None if is_uneven else speed


def _conditioning(module: Module) -> _Reduction | str:
    """Condition static logic on the times of the modules that reach its top by several delays."""
    inner, frontier = module.region
    if not all(node.is_static and not node.is_timeless for node in inner):
        return f"'{module.name}' is no static logic over independent parts"
    delays = [node for node in inner if isinstance(node.kind, Delay)]
    stops = {*frontier, *delays}
    # Each delay, and last the whole, is a Boolean function of the parts and delays beneath it.
    whole = any_of(module.name, [module.top])
    formulas = {delay: to_formula(any_of(delay.name, delay.inputs), stops) for delay in delays}
    formulas[whole] = to_formula(whole, stops)

    uses = Counter(leaf for _, leaves in formulas.values() for leaf in leaves)
    draws = Counter(leaf.name for leaf in uses if leaf not in stops)
    again = [node.name for node in delays if uses[node] > 1] + [
        name for name, count in draws.items() if count > 1
    ]
    if again:
        return f"'{again[0]}' is shared, and so is one of its causes"
    shared = [leaf for leaf in frontier if uses[leaf] > 1]
    depth: dict[Node, int] = {}
    for owner, (_, leaves) in formulas.items():
        depth[owner] = (owner is not whole) + max(depth.get(leaf, 0) for leaf in leaves)
    if len(shared) + depth[whole] > _MOST_DIMENSIONS:
        return (
            f"{len(shared)} shared events under {depth[whole]} levels of delay are too many to "
            "condition on"
        )

    parts = [leaf for leaf in uses if leaf not in delays]

    def build(curves: list[Curve]) -> Curve:
        return _conditioned(module.name, formulas, dict(zip(parts, curves)), shared)

    return _Reduction(
        parts, build, f"conditioned on {', '.join(repr(leaf.name) for leaf in shared)}"
    )


def _conditioned(
    name: str,
    formulas: dict[Node, tuple["Formula", list[Node]]],
    solved: dict[Node, Curve],
    shared: list[Node],
) -> Curve:
    from faultflow.numerics.curves.diagrams import BooleanFunction

    made: dict[Node, Curve | int | Stage] = {
        **solved,
        **{leaf: at for at, leaf in enumerate(shared)},
    }
    for owner, (formula, leaves) in formulas.items():
        delay = owner.law if isinstance(owner.kind, Delay) else None
        stage = made[owner] = Stage(
            BooleanFunction.of(formula).log_values, [made[leaf] for leaf in leaves], delay
        )
    return Conditioned(stage, [solved[leaf] for leaf in shared], name)

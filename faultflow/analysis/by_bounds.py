"""Enclose the unreliability of a model that is too large to solve, from its states with few failed components."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np

from faultflow import bounds, limits
from faultflow.analysis.results import ModuleReport
from faultflow.analysis.solution import BOUNDS, Request, Solution
from faultflow.analysis.sources import ChainCurve, DecisionCurve, SteadyCurve
from faultflow.arrays import Bools, Ints
from faultflow.bounds import Distances, Tree, Truncated
from faultflow.curves import Source, solve
from faultflow.distributions.phases import phases_of
from faultflow.errors import InputError, LimitError, UnsupportedError, quoted
from faultflow.metamodel import Model
from faultflow.transform import to_rules
from faultflow.transform.graph import INSTANT, Node, nodes_under
from faultflow.transform.logic import logic_of
from faultflow.transform.relaxation import static_skeleton
from faultflow.transform.to_formula import to_formula
from faultflow.transform.traits import non_markovian, returning, ties

DISTANCES = ("auto", "exact", "estimated")
_DIAGRAM_WORK, _AFFORDABLE_NODES = 400_000, 4000
_WIDEST_BAND = 0.05
"""A short simulation says more than bounds this far apart."""


@dataclass(frozen=True)
class Problem:
    truncated: Callable[[int, int | None], Truncated]
    """Takes K and the most states."""
    method: str


def problem_of(model: Model, name: str, distances: str = "auto") -> Problem:
    if distances not in DISTANCES:
        raise InputError(f"the distances are one of {quoted(DISTANCES)}, not '{distances}'")
    try:
        system, tree = to_rules.to_rules(model, name)
    except UnsupportedError:
        if model.rules:
            raise
        return _explored(logic_of(model, name), model.dialect, distances)
    program, method = _distances(tree, distances)
    return Problem(lambda most_failed, most_states: bounds.generate(system, program, most_failed, most_states), method)


def _distances(tree: Tree, wanted: str) -> tuple[Distances, str]:
    try:
        if wanted != "estimated":
            program = bounds.exact(tree, 100 * _DIAGRAM_WORK if wanted == "exact" else _DIAGRAM_WORK)
            if wanted == "exact" or len(program.operations) <= _AFFORDABLE_NODES:
                return program, "BM-1"
    except LimitError:
        if wanted == "exact":
            raise
    return bounds.estimated(tree), "SC-BM"


def _explored(top: Node, dialect: str, distances: str) -> Problem:
    """With spares the state is more than the failed components, so the direct engine generates it."""
    from faultflow.direct.exploration import explore

    nodes = nodes_under(top)
    obstacles = [*non_markovian(nodes), *(ties(nodes) if dialect == "coral" else ())]
    obstacles += [
        f"'{n.name}' {'is repaired' if n.is_repairable else 'is a negation'}"
        for n in nodes
        if n.is_repairable or n.is_timeless
    ]
    for obstacle in obstacles:
        raise UnsupportedError(f"the bounds need a Markov chain in which failures only add up, but {obstacle}")
    faults = [node for node in nodes if node.kind == "fault"]
    formula, leaves = to_formula(static_skeleton(top, may_err=True), ())
    by_name = {node.name: node for node in faults}
    needed = [by_name.get(leaf.name) if leaf.kind == "fault" else None for leaf in leaves]
    program, method = _distances(Tree(formula, [(at, 1) for at in range(len(leaves))], len(leaves)), distances)
    fastest = sum(_fastest_rate(node) for node in needed if node)

    def truncated(most_failed: int, most_states: int | None) -> Truncated:
        def frontier(stepper: Any, states: Ints) -> Ints:
            layout, labels = stepper.layout, np.full(states.shape[1], -1)
            outside = np.flatnonzero(sum(layout.down(states, node).astype(int) for node in faults) > most_failed)
            if outside.size:
                far = states[:, outside]
                # What can still fail in zero time counts as failed already.
                failed = [
                    layout.down(far, n) | (layout.up(far, n) & (n.law == INSTANT or layout.row(far, n, "due") > 0))
                    if n
                    else outside >= 0
                    for n in needed
                ]
                is_passing = np.any(
                    [np.zeros(outside.size), *(step.size for step in stepper.instant(far, outside >= 0))], axis=0
                )
                labels[outside] = np.maximum(
                    program.values(np.array(failed, np.uint8))[-1], ~is_passing & _only_faults_take_time
                )
            return labels

        return Truncated.of(*explore(top, True, most_states, frontier), {1: fastest})

    # A distance of at least 1 holds only where one of the counted faults must still occur.
    _only_faults_take_time = {node for node in nodes if node.kind in ("fault", "delay") and node.probability} <= set(
        needed
    )
    return Problem(truncated, method)


def _fastest_rate(fault: Node) -> float:
    tables = (phases_of(law) for law in (fault.law, fault.life.dormant_law) if law and fault.probability)
    speeds = [max(speed, 1) for role, speed, _ in fault.links if role == "mode"]
    return (
        max((table[:, -1].max() for table in tables if table is not None), default=0)
        * max(fault.life.dormancy, 1)
        * np.prod(speeds)
    )


def curve_of(found: Truncated, mask: Bools, sign: int) -> Source:
    decisions = found.decisions
    return DecisionCurve(decisions, mask, sign) if decisions.has_choices else ChainCurve(decisions.chain(), mask)


def widening(problem: Problem, most_states: int | None) -> Iterator[tuple[int, Truncated]]:
    """K = 1, 2, ... until nothing is left out. The limit on states ends it with its error."""
    for most_failed in count(1):
        yield most_failed, (found := problem.truncated(most_failed, most_states))
        if found.is_complete:
            return


def _narrowest(problem: Problem, name: str, request: Request, most_states: int | None = None) -> Solution:
    solution, is_timeless = None, request.question == "steady" or request.times.max() == np.inf
    try:
        for most_failed, found in (
            [(2**30, problem.truncated(2**30, None))] if is_timeless else widening(problem, most_states)
        ):
            detail = f"{found.up_states:,} states" + f", {problem.method} with at most {most_failed} failed" * (
                not found.is_complete
            )
            report = ModuleReport(
                name, "direct" if found.is_complete else "bounds", detail, {"states": found.up_states}
            )
            if found.is_complete and not found.decisions.has_choices:
                return Solution.exact(
                    (SteadyCurve.of if request.question == "steady" else ChainCurve)(
                        found.decisions.chain(), found.failed
                    ),
                    report,
                )
            lower, upper = curve_of(found, found.failed, -1), curve_of(found, found.may_have_failed, 1)
            solution = Solution(
                lower, upper, (report,), (f"{BOUNDS}'{name}' was explored up to {most_failed} failed components",)
            )
            least, most = (np.exp(curve.log_values(request.times)[0]) for curve in (lower, upper))
            if np.all(most - least <= request.rtol / 2 * least):
                break
    except LimitError as error:
        if solution is None:
            raise LimitError(f"no exact engine solves '{name}': {error}") from None
    assert solution is not None
    return solution


def by_rules(model: Model, name: str, request: Request) -> Solution:
    if request.engine not in ("auto", "direct"):
        raise UnsupportedError(f"the {request.engine} engine takes no failure rules; try auto or simulate")
    return _narrowest(problem_of(model, name), name, request)


def by_failure_distance(top: Node, request: Request, dialect: str) -> Solution:
    if returning(nodes_under(top)) or request.question == "steady" or request.times.max() == np.inf:
        raise LimitError("and bounds on it need a mission time and no repair")
    solution = _narrowest(_explored(top, dialect, "auto"), top.name, request, limits.EXPLORED_STATES // 4)
    least, most = (solve(curve, request.times, 1e-3)[0] for curve in (solution.lower, solution.upper))
    if solution.reports[0].engine == "bounds" and (most - least).max() > _WIDEST_BAND:
        raise LimitError(f"and its bounds are {(most - least).max():.2g} apart")
    return solution

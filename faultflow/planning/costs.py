"""What repairs, replacements and tests cost.

All faults count, whether or not they reach the top.
"""

from collections.abc import Iterator

import numpy as np

from faultflow.errors import UnsupportedError
from faultflow.logic.building import fault_nodes_of, member_names
from faultflow.logic.graph import Node
from faultflow.metamodel import Model
from faultflow.numerics.curves import Curve, Solver
from faultflow.numerics.curves.courses import CourseCurve
from faultflow.numerics.curves.periodic import PeriodicCurve
from faultflow.numerics.curves.solver import accuracy_for
from faultflow.numerics.curves.totals import totals
from faultflow.numerics.schedules import Schedule
from faultflow.planning.contract import Question, Request
from faultflow.planning.planner import Planner
from faultflow.support.arrays import Floats


def cost_of_tests(model: Model, request: Request) -> Floats:
    """So far at each time, or in the long run for each unit of time. No test is ever skipped."""
    total = np.zeros(request.times.size)
    for fault in model.faults:
        for test in fault.test:
            every = model.number(test.every)
            schedule = Schedule(every, every if test.first is None else model.number(test.first))
            is_long_run = request.question is Question.LONG_RUN
            count = 1 / every if is_long_run else schedule.count_until(request.times)
            total += fault.count * model.number(test.cost) * count
    return total


def cost_of_renewals(planner: Planner) -> Floats:
    """Of repairs and replacements, likewise. The second row is the error."""
    request = planner.request
    total = np.zeros((2, request.times.size))
    for node, prices in _priced(planner.model):
        solution = planner.solve(node)
        if not solution.is_exact:
            raise UnsupportedError(f"how often '{node.name}' fails depends on an open order")
        counts, error = _counts(node, solution.upper, request)
        total += [prices @ counts, prices.sum() * error]
    return total


def _priced(model: Model) -> Iterator[tuple[Node, Floats]]:
    """The nodes that cost something, each with the price of a repair and of a replacement."""
    nodes = None
    for fault in model.faults:
        prices = [model.number(fault.cost), sum(model.number(task.cost) for task in fault.replace)]
        if any(prices):
            nodes = nodes or {node.name: node for node in fault_nodes_of(model)}
            members = (nodes[name] for name in member_names(fault))
            yield from ((node, np.array(prices)) for node in members if node.is_repairable)


def _counts(fault: Node, curve: Curve, request: Request) -> tuple[Floats, Floats]:
    """Of repairs and of replacements, and the error of both."""
    from faultflow.planning.sources import SteadyCurve

    life = fault.life
    times = request.times
    if life.tests or life.replacement:
        if isinstance(curve, SteadyCurve | PeriodicCurve):
            counts = curve.count_rates[:, None]
        else:
            assert isinstance(curve, CourseCurve)
            counts = curve.course.counts(times)
        return counts, request.rtol / 4 * counts.max(axis=0)

    if isinstance(curve, PeriodicCurve):
        failures = curve.means.rate
        error = curve.means.rate_error
    elif isinstance(curve, SteadyCurve):
        failures = curve.frequency(times)
        error = curve.error * failures
    else:
        solver = Solver(curve, accuracy_for(curve, times, request.rtol))
        failures, error = totals(solver, times, request.rtol).failures
    repaired = sum(share for share, repair in zip(life.outcomes, life.repairs) if repair)
    return np.array([repaired * failures, 0 * failures]), error

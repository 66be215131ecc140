"""What a plant costs: its downtime, repairs, replacements and tests.

All faults count, whether or not they reach the top. A cost is the sum so far at each time, or in
the long run that for a unit of time.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from faultflow.errors import LimitError, UnsupportedError, warn
from faultflow.logic.building import fault_nodes_of, member_names
from faultflow.logic.graph import Node
from faultflow.logic.traits import require_clear_chances
from faultflow.metamodel import Fault, Model
from faultflow.numerics.curves import Curve, Solver
from faultflow.numerics.curves.courses import CourseCurve
from faultflow.numerics.curves.periodic import PeriodicCurve
from faultflow.numerics.curves.solver import accuracy_for
from faultflow.numerics.curves.totals import totals
from faultflow.numerics.schedules import Schedule
from faultflow.planning.contract import Request
from faultflow.planning.solution import COST, COST_RATE, DOWNTIME, Answer, Solution
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.support.arrays import Floats

_ROUNDING = 1e-15
_SHARE_OF_RTOL = 1 / 4
"""The engines aim at this share of the tolerance for the counts of a unit, and give no error."""


def with_cost(found: Answer, model: Model, request: Request, renewals: Estimate) -> Answer:
    """Add the column of the whole cost, given that of the repairs and replacements."""
    # Faults that do not reach the top are charged too, so they need this check as well.
    doubtful = [fault for fault in _priced(model) if fault.probability != 1]
    require_clear_chances(node for _, node in _nodes_of(model, doubtful))

    downtime = found.leading if request.is_long_run else found[DOWNTIME]
    total = downtime * model.number(model.downtime_cost) + renewals
    value = total.value + _cost_of_tests(model, request)
    cost = replace(total, value=value, error=total.error + _ROUNDING * value)
    return found.with_columns({COST_RATE if request.is_long_run else COST: cost})


def cost_of_renewals(model: Model, request: Request, solve: Callable[[Node], Solution]) -> Estimate:
    """Return the expected cost of repairs and replacements, by the exact engines.

    It is NaN, with a warning, if some fault is beyond them.
    """
    size = 1 if request.is_long_run else request.times.size
    total = Estimate(np.zeros(size), np.zeros(size))
    try:
        for fault, node in _nodes_of(model, _priced(model)):
            if node.is_repairable:
                repairs, replacements = _renewals(node, solve(node), request)
                total += repairs * model.number(fault.cost)
                total += replacements * sum(model.number(task.cost) for task in fault.replace)
    except (UnsupportedError, LimitError) as error:
        warn(f"the cost is left out, and --engine simulate gives it: {error}")
        return Estimate.unknown(size)
    return total


def _priced(model: Model) -> list[Fault]:
    """Return the faults whose repair or replacement costs something."""
    return [
        fault
        for fault in model.faults
        if model.number(fault.cost) or any(model.number(task.cost) for task in fault.replace)
    ]


def _nodes_of(model: Model, faults: list[Fault]) -> list[tuple[Fault, Node]]:
    """Return each of these faults with its node, or with that of each member if it is a class."""
    nodes = {node.name: node for node in fault_nodes_of(model)} if faults else {}
    return [(fault, nodes[name]) for fault in faults for name in member_names(fault)]


def _cost_of_tests(model: Model, request: Request) -> float | Floats:
    """No test is ever skipped, so their cost is certain."""
    total: float | Floats = 0.0
    for fault in model.faults:
        for test in fault.test:
            every = model.number(test.every)
            schedule = Schedule(every, every if test.first is None else model.number(test.first))
            count = 1 / every if request.is_long_run else schedule.count_until(request.times)
            total = total + fault.count * model.number(test.cost) * count
    return total


def _renewals(fault: Node, solution: Solution, request: Request) -> tuple[Estimate, Estimate]:
    """Return the expected numbers of repairs and of replacements of one fault."""
    from faultflow.planning.sources import SteadyCurve

    if not solution.is_exact:
        raise UnsupportedError(f"how often '{fault.name}' fails depends on an open order")
    curve = solution.upper
    life = fault.life
    if not (life.tests or life.replacement):
        failures = Estimate(*_failures(curve, request), solution.error_kind)
        repaired = sum(share for share, repair in zip(life.outcomes, life.repairs) if repair)
        return failures * repaired, failures * 0

    if isinstance(curve, SteadyCurve | PeriodicCurve):
        repairs, replacements = curve.count_rates[:, None]
    else:
        assert isinstance(curve, CourseCurve)
        repairs, replacements = curve.course.counts(request.times)
    error = _SHARE_OF_RTOL * request.rtol * np.maximum(repairs, replacements)
    return (
        Estimate(repairs, error, ErrorKind.HEURISTIC),
        Estimate(replacements, error, ErrorKind.HEURISTIC),
    )


def _failures(curve: Curve, request: Request) -> tuple[Floats, Floats]:
    """Return how often the event of a curve begins, and the error of that."""
    from faultflow.planning.sources import SteadyCurve

    if isinstance(curve, PeriodicCurve):
        return curve.means.rate, curve.means.rate_error
    times = request.times[:1] if request.is_long_run else request.times
    if isinstance(curve, SteadyCurve):
        return curve.frequency(times), curve.error * curve.frequency(times)
    solver = Solver(curve, accuracy_for(curve, times, request.rtol))
    failures, error = totals(solver, times, request.rtol).failures
    return failures, error

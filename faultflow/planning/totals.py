"""What adds up over time: the downtime and the failures so far, with the frequency of failures."""

import numpy as np

from faultflow.distributions import Dirac
from faultflow.logic.graph import Node, influences
from faultflow.logic.kinds import INSTANT, Basic, Constant, Negation
from faultflow.logic.traits import laws
from faultflow.numerics.curves import Curve, Solver
from faultflow.numerics.curves.courses import CourseCurve
from faultflow.numerics.curves.curve import Source
from faultflow.numerics.curves.downtime import integral
from faultflow.numerics.curves.frequency import frequency
from faultflow.numerics.curves.layer import Layer
from faultflow.numerics.curves.solver import accuracy_for, warn_if_unresolved
from faultflow.numerics.curves.totals import first_onset_at_an_instant, totals
from faultflow.numerics.schedules import SAME_TIME
from faultflow.planning.contract import Module, Request
from faultflow.planning.solution import (
    DOWNTIME,
    FAILURES,
    FREQUENCY,
    HIDDEN_FAILURES,
    Answer,
    Solution,
)
from faultflow.results.estimate import Estimate
from faultflow.support.graphs import postorder


def with_totals(found: Answer, solution: Solution, module: Module, request: Request) -> Answer:
    """Add the columns that follow from the curve. For an interval they are the worst case's."""
    times = request.times
    rtol = request.rtol
    solver = Solver(solution.upper, accuracy_for(solution.upper, times, rtol / 2))
    unknown = np.full((2, times.size), np.nan)
    rates = unknown if found.interval else np.array(frequency(solver, times, rtol))

    counts_onsets = module.can_return or (request.with_hidden and can_hold_at_once(module))
    if counts_onsets and not np.isnan(rates[0]).all():
        downtime, failures, hidden_failures = totals(solver, times, rtol)
        if can_change_both_ways(solver.root, module):
            known_until = first_onset_at_an_instant(solver, float(times.max()))
            failures[:, times * (1 + SAME_TIME) >= known_until] = np.nan
    else:
        downtime = np.array(integral(solver, times, rtol))
        failures = hidden_failures = unknown

    pairs = {DOWNTIME: downtime, FREQUENCY: rates, FAILURES: failures}
    for name, (values, errors) in pairs.items():
        warn_if_unresolved(name, times, values, errors, rtol)
    pairs[HIDDEN_FAILURES] = hidden_failures
    columns = {
        name: Estimate(values, errors, solution.error_kind)
        for name, (values, errors) in pairs.items()
    }
    return with_single_failure(found.with_columns(columns), module)


def can_change_both_ways(root: Curve, module: Module) -> bool:
    """True if one step of an instant may lift one part of the top and bring another down.

    That takes a negated part that keeps fixed times, and another part that jumps. The curves of the
    parts then do not tell how often the top begins at fixed instants.
    """
    negations = [node for node in module.nodes if isinstance(node.kind, Negation)]
    if not any(map(_keeps_fixed_times, postorder(negations, influences))):
        return False
    layer = Layer(root)
    copies = layer.copies()
    return sum(copies[part] for part in layer.frontier if _may_jump(part)) > 1


def _keeps_fixed_times(node: Node) -> bool:
    return bool(node.schedules) or any(isinstance(law, Dirac) for law in laws(node))


def _may_jump(curve: Curve) -> bool:
    if isinstance(curve, CourseCurve) or not isinstance(curve, Source):
        return True
    return any(time > 0 and not order for time, order in curve.breaks.items())


def with_single_failure(found: Answer, module: Module) -> Answer:
    """Fill in the counts of a top that cannot return. Any other answer is left as it is.

    Such a top fails once at most, so its probability is the mean number of its failures. Nothing
    repairs that failure, so it is hidden, unless it is there from the start.
    """
    if module.can_return:
        return found
    failures = Estimate(found.leading.value, found.leading.error, found.leading.kind)
    hidden_failures = found[HIDDEN_FAILURES] if can_hold_at_once(module) else failures
    return found.with_columns({FAILURES: failures, HIDDEN_FAILURES: hidden_failures})


def can_hold_at_once(module: Module) -> bool:
    """True if a fault or a house event of the module can hold from the start."""
    sources = (node for node in module.nodes if isinstance(node.kind, Basic | Constant))
    return any(node.probability > 0 and node.law == INSTANT for node in sources)

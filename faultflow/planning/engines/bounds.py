"""Enclose the unreliability of a model too large to solve, from its states with few failures."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from faultflow.errors import LimitError
from faultflow.logic.kinds import Ruled
from faultflow.metamodel.features import Feature
from faultflow.numerics.curves import solve
from faultflow.planning.contract import ExactEngine, Module, Request
from faultflow.planning.engines.markovian import STEPPED, of_chain
from faultflow.planning.solution import Gap, ModuleReport, Reason, Solution
from faultflow.questions import AtTimes, FirstFailure
from faultflow.statespace.layout import combinations_beyond

if TYPE_CHECKING:
    from faultflow.planning.distances import Problem

_WIDEST_BAND = 0.05
"""A short simulation says more than bounds this far apart."""
_ROUGH_RTOL = 1e-3
"""It is enough to tell how wide the band is."""
_ALL_COMPONENTS = 2**30


class FailureDistances(ExactEngine):
    name = "bounds"
    method = "The states with few failed components, and for the rest how many more must fail"
    cost = "the number of those states"
    features = STEPPED - {Feature.NEGATION, Feature.REPAIR, Feature.REPAIR_UNIT, Feature.PREEMPTION}
    questions = (FirstFailure, AtTimes)
    akin = frozenset({"direct"})

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        return combinations_beyond(module.nodes)

    def solve(self, module: Module, request: Request) -> Solution:
        from faultflow.planning.distances import explored_problem

        solution = _narrowest(explored_problem(module.top, "auto"), module.name, request)
        if solution.reports[0].engine == self.name:
            least, most = (
                solve(curve, request.times, _ROUGH_RTOL)[0]
                for curve in (solution.lower, solution.upper)
            )
            if (most - least).max() > _WIDEST_BAND:
                raise LimitError(f"its bounds are {(most - least).max():.2g} apart")
        return solution


def beyond_rules(rules: Ruled) -> Iterator[str]:
    """Yield whatever a model has that does not go with its failure rules."""
    from faultflow.transform.to_rules import obstacles

    for obstacle in obstacles(rules.model):
        yield f"failure rules go only with a static tree of exponential faults, but {obstacle}"


def by_rules(rules: Ruled, name: str, request: Request) -> Solution:
    """Generate as many states as the tolerance needs. If that is all, there is no interval."""
    from faultflow.planning.distances import counted_problem

    return _narrowest(counted_problem(rules.model, name, "auto"), name, request)


def _narrowest(problem: "Problem", name: str, request: Request) -> Solution:
    """Let ever more components fail, until the bounds meet the tolerance or the states a limit."""
    from faultflow.planning.distances import curve_of

    if request.is_long_run or request.is_mean_time:
        attempts = iter([(_ALL_COMPONENTS, problem.truncated(_ALL_COMPONENTS, request.budget))])
    else:
        attempts = problem.widening(request.budget)
    solution = None
    try:
        for most_failed, found in attempts:
            detail = f"{found.up_states:,} states"
            if not found.is_complete:
                detail += f", {problem.method} with at most {most_failed} failed"
            report = ModuleReport(
                name,
                "direct" if found.is_complete else "bounds",
                detail,
                {"states": found.up_states},
            )
            if found.is_complete and not found.decisions.has_choices:
                return of_chain(found.decisions.chain(), found.failed, request, report)

            lower = curve_of(found, found.failed, -1)
            upper = curve_of(found, found.may_have_failed, 1)
            reason = Reason(
                Gap.TRUNCATION, f"'{name}' was explored up to {most_failed} failed components"
            )
            solution = Solution(lower, upper, (report,), (reason,))
            least, most = (np.exp(curve.log_values(request.times)[0]) for curve in (lower, upper))
            if np.all(most - least <= request.rtol / 2 * least):
                break
    except LimitError:
        if solution is None:
            raise
    assert solution is not None
    return solution

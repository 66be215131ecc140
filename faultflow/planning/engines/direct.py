"""A search of all states of a module."""

import math
from collections.abc import Iterator

import numpy as np

from faultflow.logic.detection import hides_by_outcome
from faultflow.logic.kinds import Ruled
from faultflow.logic.orders import races
from faultflow.metamodel.features import MAINTENANCE, Feature
from faultflow.numerics.curves import Curve
from faultflow.planning.contract import Module, Request, Settled
from faultflow.planning.engines import bounds
from faultflow.planning.engines.markovian import STEPPED, MarkovianEngine, of_decisions
from faultflow.planning.engines.rhythms import against_schedules, period_of
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.statespace.layout import combinations_beyond

_SAME_PERIOD = 1e-12
"""A first test that misses the end of a period by less than this share of it lies in it."""


class Direct(MarkovianEngine):
    name = "direct"
    method = (
        "A search of the states, which merges those that have the same future; "
        "with schedules, a multi-phase Markov chain"
    )
    cost = "the number of states"
    features = STEPPED | MAINTENANCE - {Feature.AGE_REPLACEMENT} | {Feature.RULES}
    akin = frozenset({"bounds", "embedded"})

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        if isinstance(module.top.kind, Ruled):
            yield from bounds.beyond_rules(module.top.kind)
        else:
            yield from combinations_beyond(module.nodes)
            yield from against_schedules(module.nodes, request)

    def is_sure_of(self, module: Module, request: Request) -> bool:
        """A multi-phase chain has no choices, and whether one matters shows only in the states."""
        may_choose = _needs_phased_chain(module, request) and any(races(module.nodes))
        return not may_choose and super().is_sure_of(module, request)

    def counts_hidden(self, module: Module, request: Request) -> bool:
        is_in_doubt = not request.is_long_run and any(map(hides_by_outcome, module.nodes))
        return _needs_phased_chain(module, request) and not is_in_doubt

    def solve(self, module: Module, request: Request) -> Solution:
        from faultflow.statespace.exploration import explore

        if isinstance(module.top.kind, Ruled):
            return bounds.by_rules(module.top.kind, module.name, request)
        if _needs_phased_chain(module, request):
            curve, size = _by_phases(module, request)
            detail = f"multi-phase Markov chain of {size:,} states"
            return Solution.exact(
                curve, ModuleReport(module.name, self.name, detail, {"states": size})
            )
        decisions, down, *_ = explore(module.top, module.is_final(request), request.budget)
        size = decisions.size
        report = ModuleReport(module.name, self.name, f"{size:,} states", {"states": size})
        return of_decisions(module, decisions, down, request, report)


def _needs_phased_chain(module: Module, request: Request) -> bool:
    """True if it has schedules or instant repairs, or its hidden failures must be counted apart."""
    is_scheduled = any(node.schedules for node in module.nodes)
    has_instant_repair = Feature.INSTANT_REPAIR in module.uses
    return is_scheduled or has_instant_repair or module.must_count_hidden(request)


def _by_phases(module: Module, request: Request) -> tuple[Curve, int]:
    """Return the curve from a multi-phase Markov chain, and the number of its states."""
    from faultflow.numerics import markov
    from faultflow.numerics.curves.courses import CourseCurve
    from faultflow.numerics.curves.periodic import PeriodicCurve
    from faultflow.numerics.markov.phased import PhasedCourse
    from faultflow.planning.sources import ChainCurve, MeanOnly, SteadyCurve
    from faultflow.statespace.scheduled import phased_chain, schedules_of

    is_final = module.is_final(request)
    schedules = schedules_of(module.nodes)
    horizon = request.horizon
    start = period = 0.0
    if schedules and (request.is_long_run or request.is_mean_time):
        period = period_of(module.nodes) or 0.0
        # From here on the calendar repeats. A test at time 0 has no like in a later period.
        latest = max(schedule.first - schedule.every for schedule in schedules)
        start = period * max(math.ceil(latest / period - _SAME_PERIOD), 0)
        horizon = start + period

    phased, calendar = phased_chain(module.top, module.nodes, is_final, horizon, request.budget)
    chain = phased.chain
    curve: Curve
    if not schedules and request.is_long_run:
        shares = markov.long_run(chain)
        rewards = np.array([phased.down, ~phased.down, *phased.onset_rates])
        down, up, rate, hidden_rate = (rewards @ shares).tolist()
        curve = SteadyCurve(down, up, rate, markov.long_run_error(chain, shares))
        curve.hidden_share = hidden_rate / rate if rate else 0.0
    elif not schedules and is_final:
        curve = ChainCurve(chain, phased.down)
    elif isinstance(request.question, Settled):
        course = phased.settled(calendar, start, period)
        curve = PeriodicCurve(course, period, request.question.phases, request.rtol)
    elif request.is_mean_time:
        curve = MeanOnly(*phased.mean_time(calendar, start, period))
    else:
        curve = CourseCurve(PhasedCourse(phased, calendar, chain.initial))
    return curve, chain.size

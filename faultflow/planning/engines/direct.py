"""A search of all states of a module."""

import math
from collections.abc import Iterator

from faultflow.logic.detection import hides_by_outcome
from faultflow.logic.orders import races
from faultflow.metamodel.features import MAINTENANCE, Feature
from faultflow.numerics.curves import Curve
from faultflow.planning.contract import Module, Question, Request
from faultflow.planning.engines import bounds
from faultflow.planning.engines.markovian import STEPPED, MarkovianEngine, of_decisions
from faultflow.planning.engines.rhythms import against_schedules, period_of
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.statespace.layout import combinations_beyond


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
        if module.model.rules:
            yield from bounds.beyond_rules(module)
        else:
            yield from combinations_beyond(module.nodes)
            yield from against_schedules(module.nodes, request)

    def is_sure_of(self, module: Module, request: Request) -> bool:
        """A multi-phase chain has no choices, and whether one matters shows only in the states."""
        may_choose = _needs_phased_chain(module, request) and any(races(module.nodes))
        return not may_choose and super().is_sure_of(module, request)

    def counts_hidden(self, module: Module, request: Request) -> bool:
        is_long_run = request.question is Question.LONG_RUN
        is_in_doubt = not is_long_run and any(map(hides_by_outcome, module.nodes))
        return _needs_phased_chain(module, request) and not is_in_doubt

    def solve(self, module: Module, request: Request) -> Solution:
        from faultflow.statespace.exploration import explore

        if module.model.rules:
            return bounds.by_rules(module, request)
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
    from faultflow.numerics import markov
    from faultflow.numerics.curves.courses import CourseCurve
    from faultflow.numerics.curves.periodic import PeriodicCurve
    from faultflow.numerics.markov.phased import PhasedCourse
    from faultflow.planning.sources import ChainCurve, MeanOnly, SteadyCurve
    from faultflow.statespace.scheduled import phased_chain, schedules_of

    is_long_run = request.question is Question.LONG_RUN
    is_final = module.is_final(request)
    schedules = schedules_of(module.nodes)
    horizon = float(request.times.max())
    start = period = 0.0
    if schedules and (is_long_run or request.wants_mean):
        period = period_of(module.nodes) or 0.0
        # From here on the calendar repeats. A test at time 0 has no like in a later period.
        latest = max(schedule.first - schedule.every for schedule in schedules)
        start = period * max(math.ceil(latest / period - 1e-12), 0)
        horizon = start + period

    phased, calendar = phased_chain(module.top, module.nodes, is_final, horizon, request.budget)
    chain = phased.chain
    curve: Curve
    if not schedules and is_long_run:
        shares = markov.long_run(chain)
        down, up, rate = (
            float(row @ shares) for row in (phased.down, ~phased.down, phased.onset_rates[0])
        )
        curve = SteadyCurve(down, up, rate, markov.long_run_error(chain, shares))
        curve.hidden_share = float(phased.onset_rates[1] @ shares) / rate if rate else 0.0
    elif not schedules and is_final:
        curve = ChainCurve(chain, phased.down)
    elif is_long_run:
        assert request.phases
        course = phased.settled(calendar, start, period)
        curve = PeriodicCurve(course, period, request.phases, request.rtol)
    elif request.wants_mean:
        curve = MeanOnly(*phased.mean_time(calendar, start, period))
    else:
        curve = CourseCurve(PhasedCourse(phased, calendar, chain.initial))
    return curve, chain.size

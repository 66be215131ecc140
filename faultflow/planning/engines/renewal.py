"""One maintained unit with any laws, by its renewal equations."""

import math
from collections.abc import Iterator

import numpy as np

from faultflow.distributions import Dirac
from faultflow.logic.graph import Node
from faultflow.logic.kinds import Basic
from faultflow.metamodel.features import MAINTENANCE, Feature
from faultflow.numerics.curves import Curve, LawCurve
from faultflow.numerics.curves.courses import Course, CourseCurve
from faultflow.numerics.curves.periodic import PeriodicCurve
from faultflow.numerics.curves.spikes import blunted
from faultflow.numerics.renewal.marching import marched
from faultflow.numerics.renewal.means import ReplacedLife, long_run_of
from faultflow.numerics.renewal.unit import Replacement, Unit, depths
from faultflow.planning.contract import ExactEngine, Module, Request, Settled
from faultflow.planning.engines.rhythms import against_schedules, period_of
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.questions import AtTimes

_MARGIN = 300
"""The curves from which the sums of a result are made are so many times more accurate than it."""
_TIGHTEST = 1e-13
"""Rounding leaves no tighter tolerance within reach."""


class Renewal(ExactEngine):
    name = "renewal"
    method = "The renewal equations of one unit with any laws, its tests and its replacements"
    cost = "the cycles until the unit settles; the square of the number of tests"
    features = frozenset(
        {
            Feature.REPAIR,
            Feature.RESTORATION,
            Feature.OUTCOME,
            Feature.GENERAL_LAW,
            Feature.NON_EXPOLYNOMIAL_LAW,
            *MAINTENANCE - {Feature.INSPECTION},
        }
    )

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        fault = module.top
        life = fault.life
        if not (isinstance(fault.kind, Basic) and fault.probability == 1 and fault.is_repairable):
            yield f"'{fault.name}' is not one fault that fails and is repaired again and again"
        elif life.restoration or len(life.outcomes) > 1:
            is_plain = all(life.repairs) and not life.tests and not life.replacement
            if not is_plain or not request.is_long_run:
                yield f"'{fault.name}' has outcomes or is restored"
        elif life.tests and isinstance(fault.law, Dirac):
            yield f"'{fault.name}' is hidden, and fails at a fixed age"
        elif not request.is_about_first_failure:
            yield from against_schedules([fault], request)

    def counts_hidden(self, module: Module, request: Request) -> bool:
        return True

    def solve(self, module: Module, request: Request) -> Solution:
        fault = module.top
        life = fault.life
        unit = Unit(fault.law, life.repairs[0], life.tests, life.replacement or Replacement())
        curve: Curve
        if request.is_about_first_failure:
            replaced = life.replacement
            curve = ReplacedLife(fault.law, replaced) if replaced else LawCurve(fault.law)
        elif isinstance(request.question, AtTimes):
            curve = CourseCurve(blunted(_course(unit, request), request.horizon))
        elif life.tests or life.replacement:
            curve = _maintained_long_run(fault, unit, request)
        else:
            curve = _long_run(fault)
        return Solution.exact(curve, ModuleReport(module.name, self.name))


def _course(unit: Unit, request: Request) -> Course:
    """Return the course of a unit over time: by sums over its tests, or else by marching."""
    if unit.tests and unit.replacement == Replacement():
        from faultflow.numerics.renewal.tested import Tested

        return Tested(unit, request.horizon, _tolerance(request))
    return marched(unit, request.times, request.rtol)


def _tolerance(request: Request) -> float:
    return max(request.rtol / _MARGIN, _TIGHTEST)


def _long_run(fault: Node) -> Curve:
    """Only the means of the laws matter: the renewal-reward theorem."""
    from faultflow.planning.sources import SteadyCurve

    life = fault.life
    up = fault.law.mean / (1 - life.restoration)
    down = sum(share * repair.mean for share, repair in zip(life.outcomes, life.repairs) if repair)
    cycle = up + down
    rounding = (8 + 4 * len(life.repairs)) * float(np.finfo(float).eps)
    return SteadyCurve(down / cycle, up / cycle, 1 / cycle, rounding)


def _maintained_long_run(fault: Node, unit: Unit, request: Request) -> Curve:
    """Return the long run of a unit that is tested or replaced: a constant, or one period."""
    from faultflow.numerics.renewal.ageing import turns_of
    from faultflow.numerics.renewal.settling import SettledMarching
    from faultflow.numerics.renewal.tested import SettledTests
    from faultflow.planning.sources import SteadyCurve

    age, block, takes = unit.replacement
    if not unit.schedules:
        found = long_run_of(unit)
        outages = found.failing + (found.planned if takes.mean else 0)
        curve = SteadyCurve(found.down, found.up, outages, found.error)
        curve.count_rates = np.array([found.failing, found.planned])
        return curve

    may_stay = depths(unit.tests)[1][-1] > 0 if unit.tests else unit.repair is None
    if may_stay and unit.replacement.can_be_up_beyond(unit.life.support[0]):
        return SteadyCurve(1.0, 0.0, 0.0, 0.0)
    period = period_of([fault])
    assert period and isinstance(request.question, Settled)
    turns = turns_of(unit, period) if age < math.inf else None
    course: Course
    if min(age, block) == math.inf or turns is not None:
        course = SettledTests(unit, period, _tolerance(request), turns)
    else:
        course = SettledMarching(unit, period, _tolerance(request))
    return PeriodicCurve(blunted(course, period), period, request.question.phases, request.rtol)

"""Stochastic state classes, for a module whose laws are not all phase-type."""

from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from faultflow import limits
from faultflow.distributions import Dirac
from faultflow.distributions.phases import is_phase_type
from faultflow.errors import LimitError, UnsupportedError
from faultflow.logic.orders import races
from faultflow.logic.traits import laws, order_sensitive
from faultflow.metamodel.features import Feature
from faultflow.numerics.curves import Curve
from faultflow.planning.contract import ExactEngine, Module, Request
from faultflow.planning.engines.markovian import STEPPED, of_chain
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.questions import AtTimes, LongRun
from faultflow.results.estimate import ErrorKind
from faultflow.statespace.layout import combinations_beyond

if TYPE_CHECKING:
    from faultflow.stpn.process import DownProcess
    from faultflow.stpn.solving import Rewarded, Solver

_CLASSES_WORTH_A_SPLIT = 1000
_CLASSES_OF_A_NET = 5000
_STATES_OF_A_NET = 20_000
_FEW_TIMERS = 8
"""With more general timers, or with two under repair, the classes may well outgrow their limit."""


class Stpn(ExactEngine):
    name = "stpn"
    method = (
        "Exact densities over the timers that are running; renewal equations where there are cycles"
    )
    cost = "the timers that run at once and are not exponential, exponentially"
    features = STEPPED | {Feature.GENERAL_LAW}
    akin = frozenset({"direct", "bounds", "embedded"})

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        from faultflow.statespace.process import unsteady_timers

        yield from combinations_beyond(module.nodes)
        for node in unsteady_timers(module.nodes):
            yield (
                f"'{node.name}': its law is not phase-type, and its clock can pause, "
                "restart or change speed"
            )

    def is_sure_of(self, module: Module, request: Request) -> bool:
        """State classes have no choices, and whether one arises shows only in the classes."""
        general = [law for node in module.nodes for law in laws(node) if not is_phase_type(law)]
        minds_order = order_sensitive(module.nodes) or Feature.REPAIR_UNIT in module.uses
        may_coincide = sum(isinstance(law, Dirac) for law in general) > 1
        if (minds_order and may_coincide) or any(races(module.nodes)):
            return False
        is_small = (
            len(general) <= (1 if module.returning else _FEW_TIMERS)
            and len(module.nodes) <= limits.NET_EVENTS
        )
        return is_small and super().is_sure_of(module, request)

    def solve(self, module: Module, request: Request) -> Solution:
        """A dynamic module is solved as a net when this engine is asked for by name.

        Otherwise, and where no net can be written or solved, it takes the steps of `direct`, which
        forget what no longer matters and so make fewer states.
        """
        from faultflow.planning.engines.net_processes import ModuleNet, by_independent_parts
        from faultflow.planning.sources import ExactCurve
        from faultflow.statespace.process import ModuleProcess

        budget = min(request.budget or limits.NET_CLASSES, limits.NET_CLASSES)
        is_final = module.is_final(request)
        counts_failures = not request.is_about_first_failure
        if module.is_static:
            may_split = budget >= _CLASSES_WORTH_A_SPLIT and Feature.GENERAL_LAW in module.uses
            if may_split and (found := by_independent_parts(module, request.rtol, budget)):
                cdf, classes = found
                detail = f"{classes:,} state classes in independent subnets"
                report = ModuleReport(module.name, self.name, detail, {"classes": classes})
                return Solution.exact(ExactCurve(cdf), report)
            return self._solved(module, request, ModuleNet(module, False, False), budget, "")
        if request.options.engine == self.name:
            with suppress(UnsupportedError, LimitError):
                net = ModuleNet(module, is_final, counts_failures)
                return self._solved(module, request, net, _CLASSES_OF_A_NET, "", _STATES_OF_A_NET)
        process = ModuleProcess(module.top, is_final, counts_failures)
        return self._solved(module, request, process, budget, ", by the steps of direct")

    def _solved(
        self,
        module: Module,
        request: Request,
        process: "DownProcess",
        budget: int,
        note: str,
        most_states: int = limits.NET_STATES,
    ) -> Solution:
        from faultflow.planning.sources import ExactCurve, MeanOnly, RenewalCurve
        from faultflow.stpn.solving import Solver

        solver = Solver(process, process.rewards, request.rtol / 4, budget)
        if not process.laws:
            chain, values = solver.chain(most_states)
            detail = f"Markov chain of {chain.size:,} states{note}"
            report = ModuleReport(module.name, self.name, detail, {"states": chain.size})
            return of_chain(chain, values[0] > 0, request, report)
        curve: Curve
        kind = ErrorKind.COMPUTED
        if process.always_ends:
            (cdf, *_), classes = solver.closed_forms()
            curve = ExactCurve(cdf, only_grows=module.timeless is None)
            statistics = {"classes": classes}
        elif request.is_long_run:
            curve, steady = _long_run(solver, process, request)
            statistics, kind = steady.statistics, steady.kind
        elif request.is_mean_time:
            mean = solver.mean_time_until(process.is_down)
            curve = MeanOnly(mean.values.item(), mean.error.item())
            statistics, kind = mean.statistics, mean.kind
        else:
            with_means = isinstance(request.question, AtTimes)
            curve = RenewalCurve(solver, process, request.times, with_means)
            statistics = curve.statistics
        size = (
            f"{statistics['cells']:,} cells"
            if "cells" in statistics
            else f"{statistics['classes']:,} state classes"
        )
        return Solution.exact(
            curve, ModuleReport(module.name, self.name, size + note, statistics, kind)
        )


def _long_run(
    solver: "Solver", process: "DownProcess", request: Request
) -> tuple[Curve, "Rewarded"]:
    """Return the long run by regenerations, or on cells where there are too many classes."""
    from faultflow.planning.sources import SteadyCurve
    from faultflow.stpn.collocation import by_collocation
    from faultflow.stpn.question import NetRequest

    try:
        found = solver.steady()
    except LimitError:
        found = by_collocation(process, process.rewards, NetRequest(LongRun(), request.rtol / 4))
    down, up, frequency = found.values
    has_value = found.values > 0
    relative_error = float((found.error[has_value] / found.values[has_value]).max())
    floor = 0.0 if down else float(found.error[0])
    curve = SteadyCurve(
        down, up, frequency if process.fails_by_rates else np.nan, relative_error, floor
    )
    return curve, found

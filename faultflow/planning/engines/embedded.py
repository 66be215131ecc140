"""Exponential lives with one repair of any law at a time, as with a single crew."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from faultflow.distributions import Law
from faultflow.distributions.phases import is_phase_type
from faultflow.errors import UnsupportedError
from faultflow.logic.graph import Role
from faultflow.logic.kinds import INSTANT
from faultflow.logic.orders import races
from faultflow.logic.traits import laws
from faultflow.metamodel.features import Feature
from faultflow.numerics.curves import Curve
from faultflow.planning.contract import ExactEngine, Module, Question, Request
from faultflow.planning.engines.markovian import STEPPED
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.statespace.layout import combinations_beyond
from faultflow.support.arrays import Floats

if TYPE_CHECKING:
    from faultflow.statespace.exploration import Plan
    from faultflow.statespace.steps import Stepper


class Embedded(ExactEngine):
    name = "embedded"
    method = (
        "The Markov chain embedded at the starts of repairs with any law, one at a time; "
        "of the first failure it gives the mean alone"
    )
    cost = "the cube of the number of states"
    features = STEPPED | {Feature.GENERAL_LAW, Feature.NON_EXPOLYNOMIAL_LAW, Feature.INSTANT_REPAIR}
    questions = frozenset({Question.FIRST_FAILURE, Question.LONG_RUN})
    akin = frozenset({"direct", "stpn", "bounds"})

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        if request.question is Question.FIRST_FAILURE and not request.wants_mean:
            yield "the embedded chain gives no probability at a time"
        yield from combinations_beyond(module.nodes)
        general = [node for node in module.nodes if not all(map(is_phase_type, laws(node)))]
        if not general:
            yield "all laws are phase-type"
        for node in general:
            if not (node.law == INSTANT or is_phase_type(node.law)):
                yield f"'{node.name}' has a life or a delay that is not phase-type"
            if node.life.policy == "preemptive":
                yield f"the repair of '{node.name}' can be interrupted"
            if node is not general[0] and general[0] not in node.linked(Role.MATE):
                yield f"'{general[0].name}' and '{node.name}' can be in repair at once"

    def is_sure_of(self, module: Module, request: Request) -> bool:
        return not any(races(module.nodes)) and super().is_sure_of(module, request)

    def solve(self, module: Module, request: Request) -> Solution:
        from faultflow.numerics import markov
        from faultflow.numerics.markov.embedded import Timer, embedded
        from faultflow.planning.sources import MeanOnly, SteadyCurve
        from faultflow.statespace.exploration import explore
        from faultflow.statespace.lasting import Lasting

        repairs: list[Law] = []
        is_final = module.is_final(request)
        space = explore(module.top, is_final, request.budget, planned=partial(_plan, repairs))
        lasting = Lasting(space)
        running = (space.probed[:, lasting.states] > 0) & ~(lasting.down & is_final)
        if running.sum(axis=0).max() > 1:
            raise UnsupportedError("two repairs that are not phase-type can run at once")
        expiries = [lasting.action(at) for at in range(len(repairs))]
        timers = [
            Timer(law, on, matrix) for law, on, (matrix, _) in zip(repairs, running, expiries)
        ]
        chain, occupancy, error = embedded(lasting.chain, timers, _rule)

        curve: Curve
        error *= chain.size
        if request.wants_mean:
            mean, slack = markov.mean_time_with_error(chain, lasting.down)
            curve = MeanOnly(mean, (error + slack) * mean if mean < np.inf else 0)
        else:
            starts = markov.long_run(chain)
            shares = starts @ occupancy
            fails_by_rates = not any(onsets[on].any() for on, (_, onsets) in zip(running, expiries))
            rate = shares @ lasting.onset_rates if fails_by_rates else np.nan
            error += markov.long_run_error(chain, starts)
            curve = SteadyCurve(shares @ lasting.down, shares @ ~lasting.down, rate, error)
        size = chain.size
        return Solution.exact(
            curve, ModuleReport(module.name, self.name, f"{size:,} states", {"states": size})
        )


def _plan(repairs: list[Law], stepper: "Stepper") -> "Plan":
    """Each repair's end is an action, and where it runs is probed. The laws go to `repairs`."""
    from faultflow.statespace.exploration import Plan
    from faultflow.statespace.upkeep import where

    timers = [timer for _, timer in stepper.timers()]
    repairs += [timer.law for timer in timers]
    actions = [
        partial(lambda timer, states: where(states, timer.running(states), timer.expire), timer)
        for timer in timers
    ]
    return Plan(
        actions, lambda states: np.array([timer.running(states) for timer in timers], float)
    )


def _rule(law: Law) -> tuple[Floats, Floats]:
    """Nodes and masses, in cells so fine that a high power of the time is integrated too."""
    from faultflow.numerics.renewal.kernels import Kernel

    kernel = Kernel(law, np.inf, law.mean)
    for _ in range(3):
        kernel.cuts = np.sort(np.append(kernel.cuts, (kernel.cuts[:-1] + kernel.cuts[1:]) / 2))
    times, (masses, _) = kernel.rule()
    return times[masses > 0], masses[masses > 0]

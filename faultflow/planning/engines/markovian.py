"""What the engines share that build a Markov chain, or a decision process if an order is open."""

from typing import TYPE_CHECKING

from faultflow.logic.orders import races
from faultflow.metamodel.features import Feature
from faultflow.planning.contract import ExactEngine, Module, Request
from faultflow.planning.solution import Gap, ModuleReport, Reason, Solution
from faultflow.support.arrays import Bools

if TYPE_CHECKING:
    from faultflow.numerics.markov import Chain
    from faultflow.numerics.markov.decisions import Decisions

DYNAMIC = frozenset(
    {
        Feature.REPEATED_EVENT,
        Feature.DELAY,
        Feature.PRIORITY_GATE,
        Feature.SPARE,
        Feature.SHARED_SPARE,
        Feature.DORMANCY,
        Feature.DORMANT_LAW,
        Feature.DEPENDENCY,
        Feature.RESTRICTION,
        Feature.MODE,
        Feature.OUTCOME,
        Feature.RESTORATION,
        Feature.REPAIR,
        Feature.REPAIR_UNIT,
        Feature.PREEMPTION,
    }
)
"""The features of dynamic fault trees and of repair."""
STEPPED = DYNAMIC | {
    Feature.NEGATION,
    Feature.INSTANT_DRAW,
    Feature.TRANSIENT,
    Feature.RESTRICTED_GATE,
    Feature.ATOMIC_TIE,
}
"""The features of an engine that takes one atomic step at a time, and can undo it."""


class MarkovianEngine(ExactEngine):
    def is_sure_of(self, module: Module, request: Request) -> bool:
        # A scheduler may have several long runs to choose from, which shows only in the states.
        if request.is_long_run and module.returning and any(races(module.nodes)):
            return False
        return super().is_sure_of(module, request)


def of_chain(chain: "Chain", down: Bools, request: Request, report: ModuleReport) -> Solution:
    """Return the curve of being in a down state of a chain: over time, or its long-run value."""
    from faultflow.planning.sources import ChainCurve, SteadyCurve

    return Solution.exact(
        SteadyCurve.of(chain, down) if request.is_long_run else ChainCurve(chain, down), report
    )


def of_decisions(
    module: Module, decisions: "Decisions", down: Bools, request: Request, report: ModuleReport
) -> Solution:
    """Return the best and the worst case over all choices, or one curve if no choice matters."""
    from faultflow.planning.sources import DecisionCurve, SteadyCurve

    down = down[decisions.lasting]
    decisions = decisions.simplified()
    if not decisions.has_choices:
        return of_chain(decisions.chain(), down, request, report)

    lower, upper = (
        SteadyCurve.of(decisions.extreme_chain(down, sign), down)
        if request.is_long_run
        else DecisionCurve(decisions, down, sign)
        for sign in (-1, 1)
    )
    causes = list(races(module.nodes)) or [
        f"simultaneous events under '{module.name}' can come in several orders"
    ]
    return Solution(
        lower, upper, (report,), tuple(Reason(Gap.OPEN_ORDER, cause) for cause in causes)
    )

"""One question about one module, on its way to an engine, and to a second one as a check."""

from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from faultflow import limits
from faultflow.errors import LimitError, UnsupportedError, held_warnings, warn
from faultflow.logic.dialects import dialect_warnings
from faultflow.logic.graph import Node
from faultflow.logic.traits import drop_idle_repairs, require_clear_chances
from faultflow.metamodel import Model
from faultflow.metamodel.features import Feature
from faultflow.planning import costs, long_run, readings, registry
from faultflow.planning.contract import Module, NoExactEngine, Request, Settled
from faultflow.planning.planner import Planner, Solved
from faultflow.planning.solution import FREQUENCY, Answer
from faultflow.planning.totals import with_totals
from faultflow.questions import AUTO, AtTimes, FirstFailure, LongRun, MeanTime, Options, Question
from faultflow.results.estimate import Estimate, compared
from faultflow.results.verification import Range, Verification
from faultflow.support.times import checked_rtol

_TIGHTEST_SIMULATED_RTOL = 1e-3
"""A tolerance meant for an exact engine would keep a simulation running to its limit."""

_diagrams: ContextVar[dict[Hashable, Any] | None] = ContextVar("diagrams", default=None)


@contextmanager
def remembering_diagrams() -> Iterator[None]:
    """Within the block, models that differ only in their numbers share their decision diagrams."""
    token = _diagrams.set({})
    try:
        yield
    finally:
        _diagrams.reset(token)


def remembered_diagrams() -> dict[Hashable, Any]:
    """Return the diagrams of the enclosing `remembering_diagrams`, by their logic, or a new store."""
    kept = _diagrams.get()
    return {} if kept is None else kept


class _StaticUnreliability(AtTimes):
    """The unreliability of a top that can turn false without a repair.

    As in a static fault tree, that is the probability that it holds at each time.
    """

    figure = FirstFailure.figure


def _request_about(module: Module, question: Question, options: Options) -> Request:
    """Return the question in the form in which the engines take it for this module."""
    checked_rtol(options.rtol)
    registry.checked_engine(options.engine)
    request = partial(Request, options=options, diagrams=remembered_diagrams())
    if isinstance(question, LongRun):
        return request(long_run.settled(question, module))
    if isinstance(question, AtTimes) or module.timeless is None:
        return request(question)
    if module.top in module.returning:
        warn(
            f"'{module.name}' is repaired, and '{module.timeless.name}' can turn false by itself. "
            "This is the time until it first holds; for the probability that it holds at a time, "
            "ask for the availability"
        )
    elif isinstance(question, FirstFailure):
        return request(_StaticUnreliability(question.times))
    elif options.engine == AUTO and _is_large_and_boolean(module):
        raise UnsupportedError(
            f"'{module.timeless.name}' can turn false again, and the time to failure is not solved "
            f"for such a tree of more than {limits.NEGATED_NODES} events and gates"
        )
    return request(question)


def _is_large_and_boolean(module: Module) -> bool:
    """True if only a decision diagram can take it, which knows nothing of when it first holds."""
    is_boolean = all(node.is_static for node in module.nodes) and Feature.DELAY not in module.uses
    return is_boolean and len(module.nodes) > limits.NEGATED_NODES


@dataclass(frozen=True)
class Inquiry:
    """A request with the node that it is about."""

    top: Node
    model: Model
    request: Request

    @property
    def module(self) -> Module:
        """The module of the top, made anew each time.

        A module remembers its nodes, and that list is out of date once a planner has regrouped them.
        """
        return Module(self.top, self.model)

    @classmethod
    def of(cls, module: Module, question: Question, options: Options) -> "Inquiry":
        """Check the question, and drop from the module's graph, in place, what cannot matter to it."""
        request = _request_about(module, question, options)
        if request.is_about_first_failure and module.timeless is None:
            drop_idle_repairs(module.top)
        require_clear_chances(module.nodes)
        return cls(module.top, module.model, request)

    def answer(self, solved: Solved | None = None) -> Answer:
        """Return the answer of the engine named, or of those that `auto` chooses.

        `solved` holds the modules that inquiries with the same request have solved before.
        """
        module = self.module
        options = self.request.options
        if options.engine == registry.SIMULATE.name:
            registry.require_no_obstacle(registry.SIMULATE, module, self.request)
            return registry.SIMULATE.solve(module, self.request)

        for message in dialect_warnings(module.model.expanded, module.top):
            warn(message)
        try:
            return self.solved_by(Planner.for_module(module, self.request, solved))
        except (NoExactEngine, LimitError) as error:
            if options.engine != AUTO or not options.may_simulate:
                raise
            failure = error.with_traceback(None)  # The frames hold all the states.
        return self._simulated_instead(failure)

    def solved_by(self, planner: Planner) -> Answer:
        """Let a planner find the curve of the top, and read the columns of the answer from it."""
        request = self.request
        question = request.question
        solution = planner.solve(self.top)
        if isinstance(question, MeanTime):
            return readings.mean_time(solution, request.rtol)
        if isinstance(question, Settled):
            found = long_run.averaged(solution, self.module, question, request.rtol)
        else:
            found = readings.probability(solution, question.figure, question.times, request.rtol)
        if isinstance(question, FirstFailure) or not question.with_totals:
            return found

        if isinstance(question, AtTimes):
            found = with_totals(found, solution, self.module, request)
        model = self.model.expanded
        if not model.has_costs:
            return found
        renewals = costs.cost_of_renewals(model, request, planner.solve)
        return costs.with_cost(found, model, request, renewals)

    def _simulated_instead(self, failure: UnsupportedError | LimitError) -> Answer:
        """Return the simulator's answer, with a warning of why no exact engine gave one."""
        if obstacle := next(registry.SIMULATE.obstacles(self.module, self.request), None):
            raise type(failure)(f"{failure}. Nor can it be simulated: {obstacle}")
        warn(f"{failure}. The answer is simulated")
        rtol = self.request.options.rtol
        found = self._simulated(None if rtol is None else max(rtol, _TIGHTEST_SIMULATED_RTOL))
        (report,) = found.modules
        return replace(found, modules=(replace(report, detail=f"{report.detail}; {failure}"),))

    def _simulated(self, rtol: float | None) -> Answer:
        options = replace(self.request.options, rtol=rtol)
        return registry.SIMULATE.solve(self.module, replace(self.request, options=options))

    def second_opinion(self, used: Collection[str]) -> Answer | None:
        """Return the answer of an engine that is independent of those used, if there is one.

        The simulator comes last. It is itself checked by any exact engines together.
        """
        module = self.module
        request = replace(self.request, diagrams={})
        is_simulated = registry.SIMULATE.name in used
        attempts = registry.second_opinions(set(used))
        plans = ([attempt] for attempt in attempts if attempt.engine.is_sure_of(module, request))
        with held_warnings():
            for plan in chain(plans, [registry.attempts_of_auto()] if is_simulated else []):
                with suppress(UnsupportedError, LimitError):
                    return self.solved_by(Planner(module.model, request, plan))
            if not is_simulated and registry.SIMULATE.is_sure_of(module, request):
                with suppress(LimitError):
                    return self._simulated(rtol=None)
        return None

    def verified(self, found: Answer) -> Answer:
        """Return an answer with what a second engine says of it."""
        second = self.second_opinion(found.engines)
        if second is None:
            cause = f"no method that is independent of {found.engine} takes this question"
            return replace(found, verified=Verification.impossible(cause))
        # Where both give the worst case of an open order, those ends must agree.
        compares_ends = found.interval == second.interval
        own, others = (_comparable(one, compares_ends) for one in (found, second))
        leading = self.request.options.vouch_for or [self.request.question.figure]
        return replace(found, verified=compared(own, others, second.engine, leading))


def _comparable(found: Answer, compares_ends: bool) -> dict[str, Estimate]:
    """Return the columns of an answer, each with the band that another engine must meet."""
    columns = dict(found.columns)
    if FREQUENCY in columns:
        # At a pole the frequency has only a limit, and a simulation sees the value beside it.
        rates = columns[FREQUENCY].value
        finite = np.where(np.isinf(rates), np.nan, rates)
        columns[FREQUENCY] = replace(columns[FREQUENCY], value=finite)
    if found.interval:
        for name, column in columns.items():
            # Of the other columns of an interval, only the worst case is known.
            band = column.band or Range(0 * column.value, column.value)
            columns[name] = replace(column, band=None if compares_ends else band)
    return columns

"""One question about one event, on its way to an exact engine or to the simulator, and to a second
one as a check.
"""

from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from faultflow.errors import LimitError, UnsupportedError, held_warnings, warn
from faultflow.logic.dialects import dialect_warnings
from faultflow.logic.traits import require_clear_chances, warn_of_fixed_ties
from faultflow.planning import registry
from faultflow.planning.contract import Module, NoExactEngine, Question, Request
from faultflow.planning.engines.simulate import Simulation
from faultflow.planning.planner import Planner
from faultflow.planning.solution import Solution
from faultflow.support.arrays import Floats
from faultflow.support.times import checked_rtol

Found = TypeVar("Found")

_diagrams: ContextVar[dict[Hashable, Any] | None] = ContextVar("diagrams", default=None)


@contextmanager
def remembering_diagrams() -> Iterator[None]:
    """Within the block, models that differ only in their numbers share their decision diagrams."""
    token = _diagrams.set({})
    try:
        yield
    finally:
        _diagrams.reset(token)


def request_for(question: Question, times: Floats, rtol: float | None) -> Request:
    kept = _diagrams.get()
    return Request(question, times, checked_rtol(rtol), diagrams={} if kept is None else kept)


def failure_question(module: Module) -> Question:
    """What the unreliability of this top means. Only what lies beneath it decides that.

    It is the probability of a first failure. But a top that can turn false without a repair,
    through a negation or a probability that varies, has the probability that it holds, as in static
    fault trees.
    """
    if module.timeless is None:
        return Question.FIRST_FAILURE
    if module.top not in module.returning:
        return Question.POINT
    warn(
        f"'{module.name}' is repaired, and '{module.timeless.name}' can turn false by itself. "
        "This is the time until "
        "it first holds; for the probability that it holds at a time, ask for the availability"
    )
    warn_of_fixed_ties(module.nodes)
    return Question.FIRST_FAILURE


@dataclass(frozen=True)
class Inquiry(Generic[Found]):
    module: Module
    request: Request
    from_solution: Callable[[Solution], Found]
    from_simulation: Callable[[Simulation], Found]
    rtol: float | None = None
    seed: int | None = None
    executor: Executor | None = None
    """These three are for a simulation."""
    completed: Callable[[Found, Planner], Found] = lambda found, planner: found
    """Adds to an exact answer what takes more modules than the top's, such as costs."""

    def _solved_by(self, planner: Planner) -> Found:
        return self.completed(self.from_solution(planner.solve(self.module.top)), planner)

    def answered_by(self, engine: str) -> Found:
        """A named engine really runs, or refuses.

        `auto` simulates where no exact engine will do, and warns.
        """
        module = self.module
        if registry.checked_engine(engine) == registry.SIMULATE.name:
            require_clear_chances(module.nodes)
            registry.require_no_obstacle(registry.SIMULATE, module, self.request)
            return self._simulated("")

        for message in dialect_warnings(module.model, module.top):
            warn(message)
        try:
            return self._solved_by(Planner.for_engine(engine, module, self.request))
        except (NoExactEngine, LimitError) as error:
            if engine != registry.AUTO:
                raise
            failure = error.with_traceback(None)
        if obstacle := next(registry.SIMULATE.obstacles(module, self.request), None):
            raise type(failure)(f"{failure}. Nor can it be simulated: {obstacle.cause}")
        warn(f"{failure}. The answer is simulated")
        return self._simulated(str(failure))

    def second_opinion(self, used: set[str]) -> tuple[str, Found] | None:
        """The name and the answer of an engine independent of those used: the simulator, if no
        other.
        """
        module = self.module
        request = replace(self.request, diagrams={})
        with held_warnings():
            for attempt in registry.second_opinions(used):
                if attempt.engine.is_sure_of(module, request):
                    try:
                        planner = Planner(module.model, request, [attempt])
                        return attempt.engine.name, self._solved_by(planner)
                    except (UnsupportedError, LimitError):
                        continue
            if registry.SIMULATE.name in used:
                return self._exact_for_a_simulation()
            if registry.SIMULATE.is_sure_of(module, request):
                with suppress(LimitError):
                    return registry.SIMULATE.name, replace(self, rtol=None)._simulated("")
        return None

    def _exact_for_a_simulation(self) -> tuple[str, Found] | None:
        try:
            solution = Planner.for_engine(registry.AUTO, self.module, self.request).solve(
                self.module.top
            )
        except (UnsupportedError, LimitError):
            return None
        return "+".join(sorted({report.engine for report in solution.reports})), self.from_solution(
            solution
        )

    def _simulated(self, forced_by: str) -> Found:
        return self.from_simulation(
            Simulation(self.module, self.request, self.rtol, self.seed, self.executor, forced_by)
        )

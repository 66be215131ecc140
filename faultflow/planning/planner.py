"""Split a model into independent modules, give each to the first engine that takes it, and join the
curves.
"""

from collections.abc import Callable, Generator, Hashable
from dataclasses import dataclass, field, replace
from functools import partial

from faultflow.errors import LimitError, UnsupportedError
from faultflow.logic.graph import Node, fingerprint
from faultflow.logic.splitting import Split
from faultflow.logic.traits import require_clear_chances
from faultflow.metamodel import Model
from faultflow.planning import registry
from faultflow.planning.contract import (
    ExactEngine,
    Module,
    NoExactEngine,
    Obstacle,
    Question,
    Recipe,
    Request,
)
from faultflow.planning.registry import Attempt
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.transform.to_hsmp import fault_curve

Task = Generator[tuple[Node, Split | None], Solution, Solution]
"""Yields the parts that it needs, and is sent their solutions. So deep models need no deep stack.
"""


@dataclass(frozen=True)
class Planner:
    model: Model
    request: Request
    attempts: list[Attempt]
    substitute: Callable[[Node, Solution], Solution] | None = None
    """For importance: replaces the solution of each module whose curve does not show its faults."""
    solved: dict[Hashable, tuple[str, Solution]] = field(default_factory=dict)
    """By fingerprint, so that identical modules are solved once."""

    @classmethod
    def for_engine(cls, engine: str, module: Module, request: Request) -> "Planner":
        """`auto`, or an exact engine by its name.

        That one is refused here, if it cannot take the module.
        """
        require_clear_chances(module.nodes)
        if engine == registry.AUTO:
            return cls(module.model, request, registry.attempts_of_auto())
        named = registry.NAMED[engine]
        assert isinstance(named, ExactEngine)
        registry.require_no_obstacle(named, module, request)
        return cls(module.model, request, [Attempt(named)])

    def solve(self, top: Node) -> Solution:
        tasks = [self._task(top, None)]
        step = tasks[-1].__next__
        while True:
            try:
                tasks.append(self._task(*step()))
                step = tasks[-1].__next__
            except StopIteration as done:
                tasks.pop()
                if not tasks:
                    return self._reported(top, done.value)
                step = partial(tasks[-1].send, done.value)

    def _reported(self, top: Node, solution: Solution) -> Solution:
        """A single fault needs no engine, and is credited to the first."""
        if solution.reports:
            return solution
        return replace(solution, reports=(ModuleReport(top.name, self.attempts[0].engine.name),))

    def _task(self, top: Node, split: Split | None) -> Task:
        request = self.request
        if self.attempts[0].engine.composes:
            if not top.inputs and top.is_static:
                return Solution.exact(fault_curve(top))
            split = split or Split(top, request.for_cut_sets, request.question is Question.LONG_RUN)
        module = Module(top, self.model, split)

        for engine in (attempt.engine for attempt in self.attempts if attempt.engine.shows_faults):
            if not any(engine.obstacles_at_top(module, request)):
                return (yield from self._completed(engine.solve(module, request), split))
        if self.substitute:
            plain = replace(self, request=replace(request, for_cut_sets=False), substitute=None)
            return self.substitute(top, plain.solve(top))

        key = fingerprint(top)
        if key in self.solved:
            twin, solution = self.solved[key]
            return replace(
                solution,
                reports=(
                    replace(solution.reports[0], name=top.name, detail=f"the same as '{twin}'"),
                ),
            )
        solution = yield from self._searched(module, split)
        # Its faults carry their names, so a curve made of parts serves this module alone.
        if not solution.lower.inputs:
            self.solved[key] = top.name, solution
        return solution

    def _searched(self, module: Module, split: Split | None) -> Task:
        """The solution by the first engine that takes the module and stays within its budget."""
        obstacles: dict[str, Obstacle] = {}
        failures: dict[str, UnsupportedError | LimitError] = {}
        for engine, budget, is_worth_it in self.attempts:
            if engine.shows_faults or not is_worth_it(module):
                continue
            request = replace(self.request, budget=budget)
            if obstacle := next(engine.obstacles_at_top(module, request), None):
                obstacles[engine.name] = obstacle
                continue
            try:
                solution = yield from self._completed(engine.solve(module, request), split)
            except (UnsupportedError, LimitError) as error:
                failures[engine.name] = error.with_traceback(
                    None
                )  # The frames hold all the states.
            except MemoryError:
                failures[engine.name] = LimitError(
                    "the memory available to this process is too small for its states"
                )
            else:
                if module.top in module.returning and not engine.counts_hidden(module, request):
                    solution.mark_hidden(module.hidden_share(request))
                return solution
        raise self._failure(module, obstacles, failures)

    def _failure(
        self,
        module: Module,
        obstacles: dict[str, Obstacle],
        failures: dict[str, UnsupportedError | LimitError],
    ) -> Exception:
        if len(self.attempts) == 1 and failures:
            (error,) = failures.values()
            if isinstance(error, UnsupportedError):
                registry.refuse(self.attempts[0].engine, Obstacle(str(error)), module, self.request)
            return error
        # The engines that can be named are the most general, so their obstacles say the most.
        causes = [obstacle.cause for name, obstacle in obstacles.items() if name in registry.NAMED]
        causes = [*map(str, failures.values())] or causes[::-1]
        kind = (
            LimitError
            if any(isinstance(error, LimitError) for error in failures.values())
            else NoExactEngine
        )
        return kind(
            f"no exact engine solves the module '{module.name}': {'; '.join(dict.fromkeys(causes))}"
        )

    def _completed(self, found: Solution | Recipe, split: Split | None) -> Task:
        if isinstance(found, Solution):
            return found
        parts = []
        for part in found.parts:
            if found.needs_times and self.request.question is Question.LONG_RUN:
                in_time = replace(
                    self, request=replace(self.request, question=Question.FIRST_FAILURE), solved={}
                )
                parts.append(in_time.solve(part))
            else:
                parts.append((yield part, split if split and part in split.modules else None))
        return found.join(parts)

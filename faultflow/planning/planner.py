"""Give each independent module to the first engine that takes it, and join the curves."""

from collections.abc import Callable, Generator, Hashable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from faultflow.errors import LimitError, UnsupportedError
from faultflow.logic.graph import Node, fingerprint
from faultflow.logic.splitting import Split
from faultflow.metamodel import Model
from faultflow.planning import registry
from faultflow.planning.contract import ExactEngine, Module, NoExactEngine, Recipe, Request
from faultflow.planning.registry import Attempt
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.questions import AUTO, AtTimes
from faultflow.transform.to_hsmp import fault_curve

Task = Generator[tuple[Node, Split | None], Solution, Solution]
"""Yields the parts that it needs, and is sent their solutions. So deep models need no deep stack."""

Solved = dict[Hashable, tuple[str, Solution]]
"""By fingerprint: the name and the solution of the first module of that shape."""

Failure = UnsupportedError | LimitError


@dataclass(frozen=True)
class Planner:
    """Solves the nodes of one model for one request, trying the engines in order."""

    model: Model
    request: Request
    attempts: list[Attempt]
    substitute: Callable[[Node, Solution], Solution] | None = None
    """For importance: replaces the solution of each module whose curve does not show its faults."""
    solved: Solved = field(default_factory=dict)

    @classmethod
    def for_module(
        cls, module: Module, request: Request, solved: Solved | None = None
    ) -> "Planner":
        """Return that of `auto`, or of the exact engine named, which must take the whole module."""
        attempts = registry.attempts_of_auto()
        if request.options.engine != AUTO:
            named = registry.NAMED[request.options.engine]
            assert isinstance(named, ExactEngine)
            registry.require_no_obstacle(named, module, request)
            attempts = [Attempt(named)]
        return cls(module.model, request, attempts, solved={} if solved is None else solved)

    def solve(self, top: Node) -> Solution:
        """Run the task of the top, and those of the parts that each task asks for."""
        tasks = [self._task(top, None)]
        step = tasks[-1].__next__
        while True:
            try:
                part, split = step()
            except StopIteration as done:
                tasks.pop()
                if not tasks:
                    return self._reported(top, done.value)
                step = partial(tasks[-1].send, done.value)
            else:
                tasks.append(self._task(part, split))
                step = tasks[-1].__next__

    def _reported(self, top: Node, solution: Solution) -> Solution:
        """A single fault needs no engine, and is credited to the first."""
        if solution.reports:
            return solution
        return replace(solution, reports=(ModuleReport(top.name, self.attempts[0].engine.name),))

    def _task(self, top: Node, split: Split | None) -> Task:
        """Solve a node by a rule of composition if one applies, or else as a whole."""
        request = self.request
        if self.attempts[0].engine.composes:
            if not top.inputs and top.is_static:
                return Solution.exact(fault_curve(top))
            split = split or Split(top, request.for_cut_sets, request.is_long_run)
        module = Module(top, self.model, split)

        for engine in (attempt.engine for attempt in self.attempts if attempt.engine.shows_faults):
            if not any(_obstacles(engine, module, request)):
                return (yield from self._completed(engine.solve(module, request), split))
        if self.substitute:
            plain = replace(self, request=replace(request, for_cut_sets=False), substitute=None)
            return self.substitute(top, plain.solve(top))

        key = fingerprint(top)
        if key in self.solved:
            twin, solution = self.solved[key]
            report = replace(solution.reports[0], name=top.name, detail=f"the same as '{twin}'")
            return replace(solution, reports=(report,))
        solution = yield from self._searched(module, split)
        # Its faults carry their names, so a curve made of parts serves this module alone.
        if not solution.lower.inputs:
            self.solved[key] = top.name, solution
        return solution

    def _searched(self, module: Module, split: Split | None) -> Task:
        """Return the solution by the first engine that takes the module within its budget."""
        obstacles: dict[str, str] = {}
        failures: dict[str, Failure] = {}
        for engine, budget, is_worth_it in self.attempts:
            if engine.shows_faults or not is_worth_it(module):
                continue
            request = replace(self.request, budget=budget)
            if obstacle := next(_obstacles(engine, module, request), None):
                obstacles[engine.name] = obstacle
                continue
            try:
                solution = yield from self._completed(engine.solve(module, request), split)
            except (UnsupportedError, LimitError) as error:
                # The frames of a traceback would keep all the states alive.
                failures[engine.name] = error.with_traceback(None)
            except MemoryError:
                failures[engine.name] = LimitError(
                    "the memory available to this process is too small for its states"
                )
            else:
                if module.top in module.returning and not engine.counts_hidden(module, request):
                    solution.mark_hidden(module.hidden_share(request))
                return solution
        raise self._failure(module, obstacles, list(failures.values()))

    def _failure(
        self, module: Module, obstacles: dict[str, str], failures: list[Failure]
    ) -> Failure:
        """Return the error that says why no engine solved a module."""
        if len(self.attempts) == 1 and failures:
            (error,) = failures
            if isinstance(error, UnsupportedError):
                registry.refuse(self.attempts[0].engine, str(error), module, self.request)
            return error
        # The engines that can be named are the most general, so their obstacles say the most.
        general = [obstacle for name, obstacle in obstacles.items() if name in registry.NAMED]
        causes = dict.fromkeys(map(str, failures) if failures else reversed(general))
        has_met_limit = any(isinstance(error, LimitError) for error in failures)
        kind = LimitError if has_met_limit else NoExactEngine
        return kind(f"no exact engine solves the module '{module.name}': {'; '.join(causes)}")

    def _completed(self, found: Solution | Recipe, split: Split | None) -> Task:
        """Return an engine's solution, after solving the parts that it is made of."""
        if isinstance(found, Solution):
            return found
        if found.needs_times and self.request.is_long_run:
            until_settled = replace(self.request, question=AtTimes(self.request.times[:1]))
            in_time = replace(self, request=until_settled, solved={})
            return found.join([in_time.solve(part) for part in found.parts])
        parts = []
        for part in found.parts:
            own_split = split if split and part in split.modules else None
            parts.append((yield part, own_split))
        return found.join(parts)


def _obstacles(engine: ExactEngine, module: Module, request: Request) -> Iterator[str]:
    """Return the reasons why an engine cannot take a module, even if others solve its parts."""
    if isinstance(request.question, engine.questions):
        return engine.obstacles_at_top(module, request)
    return engine.obstacles(module, request)

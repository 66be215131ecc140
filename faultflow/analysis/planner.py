"""Split a model into independent modules, give each to its cheapest exact engine, and join the curves."""

from collections.abc import Callable, Generator, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from faultflow import limits
from faultflow.analysis.engines import ENGINES, checked_engine, would_take
from faultflow.analysis.results import ModuleReport
from faultflow.analysis.solution import BOUNDS, Request, Solution
from faultflow.analysis.splitting import Split
from faultflow.errors import LimitError, UnsupportedError, quoted
from faultflow.graphs import postorder
from faultflow.hsmp import duration_curve
from faultflow.metamodel.logic import MONOTONE_KINDS
from faultflow.transform.graph import Node, fingerprint, influences, repeated_events
from faultflow.transform.modules import region
from faultflow.transform.shifts import with_shifts_at_leaves
from faultflow.transform.to_formula import to_formula
from faultflow.transform.to_hsmp import to_hsmp
from faultflow.transform.traits import non_markovian

_FEW_STATES, _FEW_CLASSES, _MANY_CLASSES = 1500, 150, 4000

Task = Generator[tuple[Node, "Split | None"], Solution, Solution]
"""Yields the parts that it needs, and is sent their solutions. So deep models need no deep stack."""


class NoExactEngine(UnsupportedError):
    pass


_diagrams: ContextVar[dict[Hashable, Any] | None] = ContextVar("diagrams", default=None)


@contextmanager
def remembering_diagrams() -> Iterator[None]:
    """Within the block, models that differ only in their numbers share their decision diagrams."""
    token = _diagrams.set({})
    try:
        yield
    finally:
        _diagrams.reset(token)


def _engine(module: str, function: str) -> Any:
    """Engines are loaded when first needed: most models need few, and some take a while to import."""
    return getattr(import_module(f"faultflow.analysis.{module}"), function)


class Planner:
    """`substitute` may replace the solution of each module whose inner faults the importance pass cannot see."""

    def __init__(
        self,
        request: Request,
        dialect: str = "storm",
        substitute: Callable[[Node, Solution], Solution] | None = None,
        keeps_cut_sets: bool = False,
    ) -> None:
        self._request, self._dialect = request, dialect
        self._substitute, self._keeps_cut_sets = substitute, keeps_cut_sets
        self._solved: dict[Hashable, tuple[str, Solution]] = {}
        self._functions: dict[Hashable, Any] = {} if (kept := _diagrams.get()) is None else kept

    def plain(
        self, substitute: Callable[[Node, Solution], Solution] | None = None, keeps_cut_sets: bool = False
    ) -> "Planner":
        """A planner that shares what this one has solved, but not its settings."""
        twin = Planner(self._request, self._dialect, substitute, keeps_cut_sets)
        twin._solved, twin._functions = self._solved, self._functions
        return twin

    def solve(self, top: Node) -> Solution:
        if checked_engine(self._request.engine) == "auto":
            return self._run(top)
        try:
            return self._run(top)
        except UnsupportedError as error:
            others = ", ".join(
                engine for engine in ENGINES if engine != self._request.engine and would_take(engine, top)
            )
            raise UnsupportedError(
                f"the {self._request.engine} engine cannot take this model: {error}; try {others}"
            ) from None

    def _run(self, top: Node) -> Solution:
        tasks = [self._tree(top, None)]
        answer: Any = None
        while tasks:
            try:
                tasks.append(self._tree(*tasks[-1].send(answer)))
                answer = None
            except StopIteration as done:
                tasks.pop()
                answer = done.value
        return answer

    def _tree(self, root: Node, split: Split | None) -> Task:
        """The plain tree under the root goes to the HSMP engine, with the other modules as its leaves."""
        if self._request.engine in ("stpn", "imc", "direct"):
            return self._opaque(root, self._named(root))
        split = split or Split(root, self._keeps_cut_sets, self._request.question == "steady")
        if split.returning and self._request.times.max() == np.inf and any(non_markovian(list(split.returning))):
            # The renewal equations give the mean of a whole model, but no curve of a part up to infinity.
            return (yield from self._searched(root, split))
        nodes = postorder([root], lambda node: node.inputs if self._is_tree(node, split) else ())
        others, parts = [node for node in nodes if not self._is_tree(node, split)], []
        for node in others:
            parts.append((yield from self._module(node, split)))
        if others == [root]:
            return parts[0]
        is_trivial = len(nodes) == 1 or (
            len(parts) == 1 and all(len(n.inputs) == 1 and not n.is_link for n in nodes[1:])
        )
        engine = "bdd" if self._request.engine == "bdd" else "hsmp"
        reports = [] if is_trivial else [ModuleReport(root.name, engine)]
        tree = with_shifts_at_leaves(root, set(others))
        whole = Solution.joined(lambda found: duration_curve(to_hsmp(tree, dict(zip(others, found)))), parts, *reports)
        is_open = any(not reason.startswith(BOUNDS) for reason in whole.reasons)
        if is_open and any(node.kind == "delay" for node in nodes):
            # The order that is worst for one time need not be for another, and a delay mixes the times.
            return replace(whole, reasons=(*whole.reasons, "above a delay the interval may exceed the extremes"))
        return whole

    def _is_tree(self, node: Node, split: Split) -> bool:
        if not node.is_static or node.kind in ("not", "xor") or node in split.unconditional:
            return False
        if node in split.returning and (
            node.kind not in MONOTONE_KINDS or (self._request.question == "first" and node.k > 1)
        ):
            return False
        if node in split.returning and node in split.negated and self._request.question == "first":
            return False
        if (self._request.engine == "bdd" and node.inputs) or split.in_step(node.inputs):
            return False
        return split.modules.issuperset(node.inputs) and len(set(node.inputs)) == len(node.inputs)

    def _module(self, top: Node, split: Split) -> Task:
        inner, frontier = region(top, split.modules)
        engine, obstacle = self._request.engine, self._not_boolean(top, inner, frontier, split)
        if engine == "hsmp":
            repeats = repeated_events(top)
            names = quoted(node.name for node in repeats)
            raise UnsupportedError(
                f"it needs independent branches, but the model repeats {names}"
                if repeats
                else obstacle or f"'{top.name}' is a negation"
            )
        if engine == "bdd" and obstacle:
            raise UnsupportedError(obstacle)
        is_drawn = top in split.unconditional or (self._keeps_cut_sets and any(node.kind == "chance" for node in inner))
        if obstacle is None and not (is_drawn and self._substitute):
            return (yield from self._boolean(top, frontier, split))
        if self._substitute:
            return self._opaque(top, self.plain().solve(top))
        key = fingerprint(top)
        if key in self._solved:
            twin, solution = self._solved[key]
            return replace(
                solution, reports=(replace(solution.reports[0], name=top.name, detail=f"the same as '{twin}'"),)
            )
        solution = yield from self._searched(top, split)
        # Its faults carry their names, so a curve made of parts serves this module alone.
        if not solution.lower.inputs:
            self._solved[key] = top.name, solution
        return solution

    def _not_boolean(self, top: Node, inner: list[Node], frontier: list[Node], split: Split) -> str | None:
        if in_step := split.in_step(frontier):
            return f"{quoted(node.name for node in in_step)} fail at fixed times, and may keep in step"
        for node in inner:
            if not node.is_static or node.kind == "delay":
                what = "a delay" if node.kind == "delay" else "repairable" if node.is_repairable else "dynamic"
                return f"'{node.name}' is {what}"
        is_drawn_again = any(node.kind == "chance" and node in split.returning for node in inner)
        return (
            f"'{top.name}' depends on repairs"
            if top in split.returning and (self._request.question == "first" or is_drawn_again)
            else None
        )

    def _opaque(self, top: Node, solution: Solution) -> Solution:
        return self._substitute(top, solution) if self._substitute else solution

    def _boolean(self, top: Node, frontier: list[Node], split: Split) -> Task:
        from faultflow.analysis.by_diagrams import BooleanFunction, DiagramCurve, bounding_functions

        formula, leaves = to_formula(top, set(frontier))
        parts = []
        for leaf in leaves:
            parts.append((yield leaf, split if leaf in split.modules else None))
        key = formula.variables, *formula.gates
        if key not in self._functions:
            try:
                self._functions[key] = [BooleanFunction.of(formula)]
            except LimitError:
                time = float(self._request.times.max())
                self._functions[key] = bounding_functions(
                    formula, [part.upper for part in parts], time, limits.DIAGRAM_WIDTH
                )
        lower, upper = self._functions[key][0], self._functions[key][-1]
        if not formula.is_monotone and not all(part.is_exact for part in parts):
            raise NoExactEngine(f"'{top.name}' negates a part that is known only within bounds")
        if lower is upper:
            report = ModuleReport(top.name, "bdd", f"{lower.diagram.size:,} nodes", {"nodes": lower.diagram.size})
            return Solution.joined(partial(DiagramCurve, lower), parts, report)
        below = Solution.joined(
            partial(DiagramCurve, lower), parts, ModuleReport(top.name, "bdd", "truncated diagrams")
        )
        reason = f"{BOUNDS}the decision diagram of '{top.name}' outgrew {limits.DIAGRAM_NODES:,} nodes"
        return Solution(
            below.lower, DiagramCurve(upper, [part.upper for part in parts]), below.reports, (reason, *below.reasons)
        )

    def _named(self, top: Node) -> Solution:
        function = {"stpn": "by_state_classes", "imc": "by_composition", "direct": "by_exploration"}[
            self._request.engine
        ]
        return _engine("by_states", function)(top, self._request, self._dialect)

    def _searched(self, top: Node, split: Split) -> Task:
        failures: list[Exception] = []
        for attempt in self._attempts(top, split):
            try:
                found = attempt()
            except (UnsupportedError, LimitError) as error:
                failures.append(error.with_traceback(None))  # The frames hold all the states.
                continue
            except MemoryError:
                failures.append(LimitError("the memory available to this process is too small for its states"))
                continue
            if isinstance(found, Solution):
                return found
            parts = []
            for part in found.parts:
                if self._request.question == "steady":
                    # A recipe needs the times of its parts, even for the long run.
                    parts.append(Planner(replace(self._request, question="first"), self._dialect).solve(part))
                else:
                    parts.append((yield part, split if part in split.modules else None))
            if found.is_monotone or all(part.is_exact for part in parts):
                return Solution.joined(found.build, parts, ModuleReport(top.name, "quadrature", found.detail))
        reasons = "; ".join(dict.fromkeys(filter(None, map(str, failures[-3:]))))
        kind = LimitError if isinstance(failures[-1], LimitError) else NoExactEngine
        raise kind(f"no exact engine solves the module '{top.name}': {reasons}")

    def _attempts(self, top: Node, split: Split) -> Iterator[Callable[[], Any]]:
        """Cheap tries with a small budget come first, and the methods that can take long come last."""

        def states(function: str, *budget: int) -> Callable[[], Solution]:
            return partial(_engine("by_states", function), top, self._request, self._dialect, *budget)

        nodes = postorder([top], influences)
        is_markovian, is_static = not any(non_markovian(nodes)), all(node.is_static for node in nodes)
        if is_markovian:
            yield states("by_exploration", _FEW_STATES)
        elif top.kind == "fault":
            yield partial(_engine("by_states", "by_renewal_reward"), top, self._request)
        if is_static and not is_markovian and len(nodes) <= 40:
            yield states("by_state_classes", _FEW_CLASSES)
        yield partial(_engine("by_integrals", "gate_recipe"), top, split.modules)
        yield partial(_engine("by_integrals", "conditioning_recipe"), top, split.modules, 3)
        if is_markovian:
            yield states("by_composition", limits.COMPOSED_STATES // 4)
            yield states("by_exploration")
            yield partial(_engine("by_bounds", "by_failure_distance"), top, self._request, self._dialect)
        else:
            yield states("by_state_classes", _MANY_CLASSES)

"""How the top depends on each fault: the quantities from which the importance measures are made.

One pass gives them for all faults in trees and decision diagrams. Any other module is solved again with each of its
faults certain and absent. Those variants join the module's curve with a weight too small to change it, and each
carries a label, so the same pass takes them to the top.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from faultflow import curves, limits, progress
from faultflow.analysis.cutsets import family_of
from faultflow.analysis.planner import Planner
from faultflow.analysis.results import ModuleReport
from faultflow.analysis.solution import Request, Solution
from faultflow.arrays import Floats
from faultflow.curves import Curve, mixture
from faultflow.curves.opaque import Sealed
from faultflow.curves.sensitivity import Quantity, Sensitivity
from faultflow.curves.solver import Solver, refined
from faultflow.errors import UnsupportedError
from faultflow.transform.graph import INSTANT, Life, Node, nodes_under

Rows = dict[Hashable, Floats]
_WEIGHT = 1e-20


@contextmanager
def altered(faults: Sequence[Node], is_certain: bool) -> Iterator[None]:
    """Within the block the faults occur at once, or never."""
    saved = [(node.law, node.probability, node.varying, node.life) for node in faults]
    for node in faults:
        node.law, node.probability, node.varying, node.life = (
            INSTANT,
            float(is_certain),
            None,
            Life(outcomes=node.life.outcomes, repairs=node.life.repairs),
        )
    try:
        yield
    finally:
        for node, fields in zip(faults, saved):
            node.law, node.probability, node.varying, node.life = fields


class Influence:
    def __init__(self, top: Node, request: Request, dialect: str) -> None:
        self._node, self.request = top, request
        self._planner = Planner(request, dialect, self._with_variants)
        self._plain = self._planner.plain()
        self._cut_planner = self._planner.plain(self._as_cut_sets, keeps_cut_sets=True)
        self._hidden: dict[str, Node] = {}
        self._passes: dict[Quantity, Rows] = {}
        self.relative_error = self.absolute_error = 0.0
        self.reports: Sequence[ModuleReport] = ()

    @cached_property
    def top(self) -> Floats:
        return self.solved_again()

    def solved_again(self) -> Floats:
        values, _, error = curves.solve(self._curve(self._plain), self.request.times, self.request.rtol / 4)
        self.relative_error = max(self.relative_error, float((error / np.maximum(values, 1e-200)).max()))
        return values

    def note_difference(self, sizes: Floats) -> None:
        self.absolute_error = max(self.absolute_error, self.relative_error * float(sizes.max(initial=0)))

    @property
    def spread(self) -> Rows:
        rows = self._pass(Quantity.SPREAD)
        return rows | {name: self._difference((name, True), (name, False)) for name in self._hidden}

    @property
    def excess(self) -> Rows:
        rows = self._pass(Quantity.EXCESS)
        return rows | {name: self._difference(module, (name, False)) for name, module in self._hidden.items()}

    @property
    def without(self) -> Rows:
        rows = self._pass(Quantity.WITHOUT)
        return rows | {
            name: rows[module] + self._pass(Quantity.EXCESS)[name, False] / _WEIGHT
            for name, module in self._hidden.items()
        }

    @property
    def shares(self) -> Rows:
        rows: Rows = {}
        for label, row in self._pass(Quantity.CUT_SUM).items():
            for name in label if isinstance(label, frozenset) else [label]:
                rows[name] = rows[name] + row if name in rows else row
        return rows

    def log_cut_sum(self) -> Floats:
        curve, times = self._curve(self._cut_planner), self.request.times

        def compute(solver: Solver) -> tuple[Floats, float]:
            pushed = Sensitivity(solver, Quantity.CUT_SUM, times)
            return pushed.log_cut_sum(), pushed.error + solver.rounding()

        logs, error = refined(curve, times, self.request.rtol / 2, compute)
        self.absolute_error = max(self.absolute_error, 2 * error)
        return logs

    @cached_property
    def _labelled(self) -> Curve:
        return self._curve(self._planner)

    def _curve(self, planner: Planner) -> Curve:
        solution = planner.solve(self._node)
        self.reports = self.reports or solution.reports or [ModuleReport(self._node.name, "hsmp")]
        return self._one_curve(solution)

    def _one_curve(self, solution: Solution) -> Curve:
        if not solution.is_exact:
            times = np.unique([*self.request.times, *np.linspace(0, self.request.times.max(), 5)])
            (least, _, slack), (most, _, error) = (
                curves.solve(side, times, 1e-6) for side in (solution.lower, solution.upper)
            )
            if np.any(most - least > error + slack):
                raise UnsupportedError(f"importance needs one curve, not an interval: {solution.reasons[0]}")
        return solution.upper

    def _pass(self, quantity: Quantity) -> Rows:
        def compute(solver: Solver) -> tuple[Rows, float]:
            pushed = Sensitivity(solver, quantity, self.request.times)
            return dict(zip(pushed.labels, pushed.values())), pushed.error + solver.rounding()

        if quantity not in self._passes:
            curve = self._curve(self._cut_planner) if quantity is Quantity.CUT_SUM else self._labelled
            self._passes[quantity], error = refined(curve, self.request.times, self.request.rtol / 2, compute)
            self.relative_error = max(self.relative_error, error)
            if any(report.engine == "bdd" for report in self.reports):
                self.absolute_error = max(self.absolute_error, 1e-15)
        return self._passes[quantity]

    def _difference(self, one: Hashable, other: Hashable) -> Floats:
        rows = self._pass(Quantity.EXCESS)
        first, second = (rows[label] / (_WEIGHT if isinstance(label, tuple) else 1) for label in (one, other))
        self.note_difference(first + second)
        return first - second

    def _sealed(self, solution: Solution, label: Hashable) -> Curve:
        # Differences of these curves are taken, so they are made more accurate than the result must be.
        return mixture(
            [(1.0, Sealed(self._one_curve(solution), self.request.times, self.request.rtol / 100))], label=label
        )

    def _with_variants(self, module: Node, solution: Solution) -> Solution:
        choices = [(1.0, self._sealed(solution, None))]
        for fault in progress.track([node for node in nodes_under(module) if node.kind == "fault"], "faults tried"):
            self._hidden[fault.name] = module
            for is_certain in (True, False):
                with altered([fault], is_certain):
                    choices.append((_WEIGHT, self._sealed(self._plain.solve(module), (fault.name, is_certain))))
        return Solution.exact(mixture(choices, label=module), *solution.reports)

    def _as_cut_sets(self, module: Node, solution: Solution) -> Solution:
        """The sum, over its minimal cut sets, of the module's curve when only that set's faults arise."""
        families, family = family_of(module)
        remedy = "Fussell-Vesely solves it once for each; the other measures need none"
        limits.require(
            families.count(family), limits.SOLVED_CUT_SETS, f"cut sets in the module '{module.name}'", remedy
        )
        faults, choices = [node for node in nodes_under(module) if node.kind == "fault"], []
        listed = [
            frozenset(names)
            for _, names in families.cheapest_first(family, dict.fromkeys(families.elements.values(), 1.0))
        ]
        for names in progress.track(listed, "cut sets tried"):
            with altered([fault for fault in faults if fault.name not in names], False):
                choices.append((1.0, self._sealed(self._plain.solve(module), names)))
        return Solution.exact(mixture(choices), *solution.reports)

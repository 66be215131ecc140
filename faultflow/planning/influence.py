"""How the top depends on each fault: the quantities from which the importance measures are made.

One pass gives them for all faults in trees and decision diagrams. Any other module is solved again
with each of its faults certain and absent. Those variants travel beside the module's curve, each
with a label, so the same pass takes them to the top.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.errors import UnsupportedError
from faultflow.logic.graph import Node, Role, nodes_under
from faultflow.logic.kinds import INSTANT, Basic, Life
from faultflow.numerics import curves
from faultflow.numerics.boolean import differences
from faultflow.numerics.curves import Curve, Source, mixture
from faultflow.numerics.curves.gates import WithVariants
from faultflow.numerics.curves.opaque import Complement, Sealed
from faultflow.numerics.curves.sensitivity import Quantity, Sensitivity
from faultflow.numerics.curves.solver import Solver, refined
from faultflow.planning.contract import Settled
from faultflow.planning.families import family_of
from faultflow.planning.planner import Planner
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.support import progress
from faultflow.support.arrays import Floats

Rows = dict[Hashable, Floats]
"""By the name of a fault or another label, one value for each time."""
LEAST_DIVISOR = 1e-200
"""A probability of 0 has an error so far below this, that its relative error counts as none."""
_FEWEST_DIGITS = 2
"""A difference with fewer correct digits than this gets a warning."""
_RTOL_OF_INTERVAL = 1e-6
"""Two curves that agree to this tolerance are no interval."""


class _Variant(NamedTuple):
    """The label of a module's curve with one fault certain or absent, or with none changed."""

    module: Node
    fault: str | None = None
    is_certain: bool = False
    is_complement: bool = False


@contextmanager
def altered(faults: Sequence[Node], is_certain: bool) -> Iterator[None]:
    """Within the block the faults hold from the start and for good, or never."""
    saved = [(node.kind, node.links) for node in faults]
    for node in faults:
        life = Life(outcomes=node.life.outcomes, repairs=(None,) * len(node.life.outcomes))
        arises = isinstance(node.kind, Basic) and node.kind.arises
        node.kind = Basic(INSTANT, float(is_certain), life=life, arises=arises)
        node.links = tuple(link for link in node.links if link.role is not Role.INSPECTOR)
    try:
        yield
    finally:
        for node, (kind, links) in zip(faults, saved):
            node.kind = kind
            node.links = links


class Influence:
    """The dependence of one top on all faults beneath it, and the errors met in finding that."""

    def __init__(self, top: Node, planner: Planner) -> None:
        self._node = top
        self.request = planner.request
        self.times = planner.request.times
        self._plain = planner
        self._planner = replace(planner, substitute=self._with_variants)
        self._cut_planner = replace(
            planner, request=replace(self.request, for_cut_sets=True), substitute=self._as_cut_sets
        )
        self._enclosed: dict[str, Node] = {}
        """The faults that a curve does not show, each with the module that it lies in."""
        self._impossible: set[str] = set()
        self.unresolved: dict[str, None] = {}
        """The faults with a measure that is a difference of nearly equal values, with few digits."""
        self._passes: dict[Quantity, Rows] = {}
        self.relative_error = self.absolute_error = 0.0
        self.reports: Sequence[ModuleReport] = ()

    @cached_property
    def both_sides(self) -> Floats:
        return self.solved_again()

    @property
    def top(self) -> Floats:
        return self.both_sides[0]

    def solved_again(self) -> Floats:
        """Return F and 1 - F of the top, with the faults as they are now."""
        question = self.request.question
        phases = question.phases if isinstance(question, Settled) else None
        down, up, error = curves.solve(
            self._curve(self._plain),
            self.times,
            self.request.rtol / 4,
            is_averaged=bool(phases and phases.rhythms),
        )
        errors, sizes = phases.mean(np.array([error, down])) if phases else (error, down)
        # A ratio to a probability of 0 is blank or infinite, and has no error.
        shares = np.where(sizes > 0, errors / np.maximum(sizes, LEAST_DIVISOR), 0)
        self.relative_error = max(self.relative_error, float(shares.max()))
        return np.array([down, up])

    def afresh(self) -> "Influence":
        """Return the influence with the faults as they are now. It shares what has been solved."""
        return Influence(self._node, self._plain)

    def take_errors(self, other: "Influence") -> None:
        self.relative_error = max(self.relative_error, other.relative_error)
        self.absolute_error = max(self.absolute_error, other.absolute_error)
        self.unresolved.update(other.unresolved)

    def note_difference(self, sizes: Floats) -> None:
        """A difference of terms of these sizes has their error, however small it is itself."""
        self.absolute_error = max(
            self.absolute_error, self.relative_error * float(sizes.max(initial=0))
        )

    def rows(self, quantity: Quantity) -> Rows:
        """Return a quantity for each fault. That of the cut sets is the fault's share of their sum."""
        passed = self._pass(quantity)
        if quantity is Quantity.CUT_SUM:
            return _shares_by_fault(passed)
        rows = dict(passed)
        for name, module in self._enclosed.items():
            absent = _Variant(module, name, is_certain=False)
            if quantity is Quantity.WITHOUT:
                rows[name] = rows[module] + self._pass(Quantity.EXCESS)[absent]
            elif quantity is Quantity.SPREAD:
                rows[name] = self._difference(name, _Variant(module, name, is_certain=True), absent)
            elif name not in self._impossible:
                rows[name] = self._difference(name, _Variant(module), absent)
        return rows

    def log_cut_sum(self) -> Floats:
        """Return the logarithm of the sum of the probabilities of all minimal cut sets."""
        curve = self._curve(self._cut_planner)
        times = self.times

        def compute(solver: Solver) -> tuple[Floats, float]:
            pushed = Sensitivity(solver, Quantity.CUT_SUM, times)
            return pushed.log_cut_sum(), pushed.error + solver.rounding()

        logs, error = refined(curve, times, self.request.rtol / 2, compute)
        self.relative_error = max(self.relative_error, error)
        return logs

    @cached_property
    def _labelled(self) -> Curve:
        return self._curve(self._planner)

    def _curve(self, planner: Planner) -> Curve:
        solution = planner.solve(self._node)
        self.reports = self.reports or solution.reports
        return self._one_curve(solution)

    def _one_curve(self, solution: Solution) -> Curve:
        if not solution.is_exact:
            times = self.times
            question = self.request.question
            # Periodic curves are known only at their points. Others are looked at on the way too.
            if not (isinstance(question, Settled) and question.phases.rhythms):
                times = np.unique([*times, *np.linspace(0, times.max(), 5)])
            (least, _, slack), (most, _, error) = (
                curves.solve(side, times, _RTOL_OF_INTERVAL)
                for side in (solution.lower, solution.upper)
            )
            if np.any(most - least > error + slack):
                raise UnsupportedError(
                    f"importance needs one curve, not an interval: {solution.reasons[0].text}"
                )
        return solution.upper

    def _pass(self, quantity: Quantity) -> Rows:
        """Return a quantity for each labelled curve, by one pass from the leaves to the top."""

        def compute(solver: Solver) -> tuple[Rows, float]:
            pushed = Sensitivity(solver, quantity, self.times)
            rows = dict(zip(pushed.labels, pushed.values()))
            self.absolute_error = max(self.absolute_error, pushed.residue)
            return rows, pushed.error + solver.rounding()

        if quantity not in self._passes:
            curve = (
                self._curve(self._cut_planner) if quantity is Quantity.CUT_SUM else self._labelled
            )
            self._passes[quantity], error = refined(
                curve, self.times, self.request.rtol / 2, compute
            )
            self.relative_error = max(self.relative_error, error)
            if any(report.engine == "bdd" for report in self.reports):
                self.relative_error = max(self.relative_error, differences.ERROR)
            if any(node.is_timeless for node in nodes_under(self._node)):
                # With a negation, what a fault adds and what it takes away can cancel.
                self.absolute_error = max(self.absolute_error, 8 * float(np.finfo(float).eps))
        return self._passes[quantity]

    def _difference(self, fault: str, one: _Variant, other: _Variant) -> Floats:
        """Return the top with one variant of a module, minus that with another.

        Near 1 it is taken between their complements, which have more digits there.
        """
        rows = self._pass(Quantity.EXCESS)
        difference = rows[one] - rows[other]
        sizes = rows[one] + rows[other]
        if one._replace(is_complement=True) in rows:
            first, second = (rows[label._replace(is_complement=True)] for label in (one, other))
            difference = np.where(first + second < sizes, second - first, difference)
            sizes = np.minimum(sizes, first + second)
        self.note_difference(sizes)
        if np.any(np.abs(difference) < 10**_FEWEST_DIGITS * self.relative_error * sizes):
            self.unresolved[fault] = None
        return difference

    def _sealed(self, solution: Solution) -> Sealed:
        """Differences of these curves are taken, so they are made more accurate than the result."""
        return Sealed(self._one_curve(solution), self.times, self.request.rtol / 100)

    def _with_variants(self, module: Node, solution: Solution) -> Solution:
        """Return a module's curve, beside those with each of its faults certain and absent."""
        if module.is_repairable and not module.links:
            return _labelled(module, solution)
        own = self._sealed(solution)
        variants: dict[_Variant, Source] = {_Variant(module): own}
        for fault in progress.track(
            [node for node in nodes_under(module) if isinstance(node.kind, Basic)], "faults tried"
        ):
            self._enclosed[fault.name] = module
            if not fault.probability:
                self._impossible.add(fault.name)
            for is_certain in (True, False):
                with altered([fault], is_certain):
                    variants[_Variant(module, fault.name, is_certain)] = self._sealed(
                        self._plain.solve(module)
                    )
        is_likely = own.log_values(self.times.max(keepdims=True))[0, 0] > np.log(0.5)
        if is_likely:
            variants |= {
                label._replace(is_complement=True): Complement(curve)
                for label, curve in variants.items()
            }
        labelled = [mixture([(1.0, curve)], label=label) for label, curve in variants.items()]
        return Solution.exact(WithVariants(own, labelled, module), *solution.reports)

    def _as_cut_sets(self, module: Node, solution: Solution) -> Solution:
        """Return the sum, over its minimal cut sets, of a module's curve with that set alone."""
        if module.is_repairable and not module.links:
            return _labelled(module, solution)
        families, family = family_of(module)
        remedy = "Fussell-Vesely solves it once for each; the other measures need none"
        limits.require(
            families.count(family),
            limits.SOLVED_CUT_SETS,
            f"cut sets in the module '{module.name}'",
            remedy,
        )
        faults = [node for node in nodes_under(module) if isinstance(node.kind, Basic)]
        choices = []
        sizes = dict.fromkeys(families.elements.values(), 1.0)
        listed = [frozenset(names) for _, names in families.cheapest_first(family, sizes)]
        for names in progress.track(listed, "cut sets tried"):
            with altered([fault for fault in faults if fault.name not in names], False):
                alone = self._sealed(self._plain.solve(module))
            choices.append((1.0, mixture([(1.0, alone)], label=names)))
        return Solution.exact(mixture(choices), *solution.reports)


def _shares_by_fault(by_label: Rows) -> Rows:
    """A label is a fault, or a cut set of a module, whose share counts for each of its faults."""
    rows: Rows = {}
    for label, row in by_label.items():
        for name in label if isinstance(label, frozenset) else [label]:
            rows[name] = rows.get(name, 0) + row
    return rows


def _labelled(fault: Node, solution: Solution) -> Solution:
    """The top is linear in the curve of one independent fault, so that needs no variants."""
    return Solution.exact(mixture([(1.0, solution.upper)], label=fault.name), *solution.reports)

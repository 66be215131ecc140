"""Boolean logic with repeated events and negation: a decision diagram over independent parts."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from faultflow import limits
from faultflow.errors import LimitError
from faultflow.logic.kinds import Chance, Delay, Network
from faultflow.metamodel.features import Feature
from faultflow.planning.contract import Module, NoExactEngine, Recipe, Request
from faultflow.planning.engines.composing import ComposingEngine, against_product_form
from faultflow.planning.solution import Gap, ModuleReport, Reason, Solution
from faultflow.transform.to_formula import own_diagram, to_formula

if TYPE_CHECKING:
    from faultflow.numerics.boolean.formula import Formula
    from faultflow.numerics.curves.diagrams import BooleanFunction


class Bdd(ComposingEngine):
    name = "bdd"
    method = "A binary decision diagram, evaluated for all times at once"
    cost = "the size of the diagram"
    features = frozenset(
        {
            Feature.REPEATED_EVENT,
            Feature.NEGATION,
            Feature.NETWORK,
            Feature.INSTANT_DRAW,
            Feature.VARYING,
            Feature.GENERAL_LAW,
            Feature.NON_EXPOLYNOMIAL_LAW,
        }
    )

    def obstacles_at_top(self, module: Module, request: Request) -> Iterator[str]:
        inner, parts = module.region
        split = module.split
        for node in inner:
            is_boolean = node.is_static or (isinstance(node.kind, Network) and not node.links)
            if not is_boolean or isinstance(node.kind, Delay):
                yield f"'{node.name}' is no Boolean gate"
            if isinstance(node.kind, Chance) and (node in split.returning or request.for_cut_sets):
                yield f"the draw of '{node.name}' cannot be taken as one more fault"
        if module.top in split.returning and request.is_about_first_failure:
            yield f"the first failure of '{module.name}' depends on repairs"
        if cause := against_product_form(module.top, parts, split, request):
            yield cause

    def solve(self, module: Module, request: Request) -> Recipe:
        parts = set(module.region[1])
        if diagram := own_diagram(module.top, parts):
            from faultflow.numerics.curves.diagrams import BooleanFunction

            function = BooleanFunction(diagram, is_monotone=True)
            return Recipe(list(module.top.inputs), partial(self._evaluated, module.name, function))
        formula, leaves = to_formula(module.top, parts)
        return Recipe(leaves, partial(self._joined, module.name, formula, request))

    def _evaluated(self, name: str, function: "BooleanFunction", parts: list[Solution]) -> Solution:
        from faultflow.numerics.curves.diagrams import DiagramCurve

        size = function.diagram.size
        report = ModuleReport(name, self.name, f"{size:,} nodes", {"nodes": size})
        return Solution.joined(partial(DiagramCurve, function), parts, report)

    def _joined(
        self, name: str, formula: "Formula", request: Request, parts: list[Solution]
    ) -> Solution:
        """Return the curve of a formula over its parts; between bounds if its diagram is too large."""
        from faultflow.numerics.curves.diagrams import (
            BooleanFunction,
            DiagramCurve,
            bounding_functions,
        )

        if not formula.is_monotone and not all(part.is_exact for part in parts):
            raise NoExactEngine(f"'{name}' negates a part that is known only within bounds")
        uppers = [part.upper for part in parts]
        key = formula.variables, *formula.gates
        if key not in request.diagrams:
            try:
                request.diagrams[key] = [BooleanFunction.of(formula)]
            except LimitError:
                request.diagrams[key] = bounding_functions(
                    formula, uppers, request.horizon, limits.DIAGRAM_WIDTH
                )

        lower, *upper = request.diagrams[key]
        if not upper:
            return self._evaluated(name, lower, parts)
        report = ModuleReport(name, self.name, "truncated diagrams")
        below = Solution.joined(partial(DiagramCurve, lower), parts, report)
        reason = Reason(
            Gap.TRUNCATION,
            f"the decision diagram of '{name}' outgrew {limits.DIAGRAM_NODES:,} nodes",
        )
        return Solution(
            below.lower, DiagramCurve(upper[0], uppers), below.reports, (reason, *below.reasons)
        )

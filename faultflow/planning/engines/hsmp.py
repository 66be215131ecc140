"""Trees of independent branches, with delays and routing: a hierarchical semi-Markov process."""

from collections.abc import Iterator
from dataclasses import replace

from faultflow.hsmp import duration_curve
from faultflow.logic.graph import Node
from faultflow.logic.kinds import Delay, Negation, Transit, Vote
from faultflow.logic.shifts import with_shifts_at_leaves
from faultflow.logic.splitting import Split
from faultflow.planning.contract import Module, Recipe, Request
from faultflow.planning.engines.composing import ComposingEngine, against_product_form
from faultflow.planning.solution import Gap, ModuleReport, Reason, Solution
from faultflow.support.graphs import postorder
from faultflow.transform import to_hsmp

_MIXED_TIMES = Reason(Gap.OPEN_ORDER, "above a delay the interval may exceed the extremes")


class Hsmp(ComposingEngine):
    name = "hsmp"
    method = "A semi-Markov process, solved from the leaves up on adaptive meshes"
    cost = "the number of delays"
    features = to_hsmp.FEATURES

    def obstacles_at_top(self, module: Module, request: Request) -> Iterator[str]:
        if cause := _against_branching(module.top, module.split, request):
            yield (cause)

    def solve(self, module: Module, request: Request) -> Recipe:
        """The whole tree beneath the top at once, with the modules that are no tree as its
        leaves.
        """
        root = module.top
        parts: dict[Node, None] = {}

        def branches(node: Node) -> tuple[Node, ...]:
            if _against_branching(node, module.split, request):
                parts[node] = None
                return ()
            return node.inputs

        nodes = postorder([root], branches)
        only_passes_on = len(parts) == 1 and all(
            len(node.inputs) == 1 and not isinstance(node.kind, Transit) for node in nodes[1:]
        )
        reports = [] if len(nodes) == 1 or only_passes_on else [ModuleReport(root.name, self.name)]
        tree = with_shifts_at_leaves(root, parts)

        def join(solved: list[Solution]) -> Solution:
            whole = Solution.joined(
                lambda curves: duration_curve(to_hsmp.to_hsmp(tree, dict(zip(parts, curves)))),
                solved,
                *reports,
            )
            if whole.reasons_for(Gap.OPEN_ORDER) and any(
                isinstance(node.kind, Delay) for node in nodes
            ):
                # The order that is worst for one time need not be for another, and a delay mixes
                # the times.
                return replace(whole, reasons=(*whole.reasons, _MIXED_TIMES))
            return whole

        return Recipe(list(parts), join)


def _against_branching(node: Node, split: Split, request: Request) -> str | None:
    """Why a node's time does not follow from the times of its inputs, taken as independent,
    if so.
    """
    if not node.is_static or isinstance(node.kind, Negation):
        return f"'{node.name}' is dynamic, repairable or negated"
    if not node.inputs:
        return None
    if node in split.returning:
        if not isinstance(node.kind, Vote):
            return f"'{node.name}' starts again after each repair"
        # The first failure of an OR is the earliest of its inputs' first failures. No other gate is
        # so simple.
        if request.is_about_first_failure and (node.kind.needed > 1 or node in split.negated):
            return f"the first failure of '{node.name}' depends on repairs"
    if not split.modules.issuperset(node.inputs) or len(set(node.inputs)) < len(node.inputs):
        return f"the inputs of '{node.name}' are not independent"
    return against_product_form(node, node.inputs, split, request)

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
            yield cause

    def solve(self, module: Module, request: Request) -> Recipe:
        """Take the whole tree beneath the top at once, with the other modules as its leaves."""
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
            has_delay = any(isinstance(node.kind, Delay) for node in nodes)
            if has_delay and whole.reasons_for(Gap.OPEN_ORDER):
                # The worst order for one time need not be that for another, and a delay mixes them.
                return replace(whole, reasons=(*whole.reasons, _MIXED_TIMES))
            return whole

        return Recipe(list(parts), join)


def _against_branching(node: Node, split: Split, request: Request) -> str | None:
    """Return why a node's time does not follow from independent times of its inputs, if so."""
    if not node.is_static or isinstance(node.kind, Negation):
        return f"'{node.name}' is dynamic, repairable or negated"
    if not node.inputs:
        return None
    if node in split.returning:
        if not isinstance(node.kind, Vote):
            return f"'{node.name}' starts again after each repair"
        # Only for an OR is the first failure the earliest of its inputs' first failures.
        if request.is_about_first_failure and node.kind.needed > 1:
            return f"the first failure of '{node.name}' depends on repairs"
    if not split.modules.issuperset(node.inputs) or len(set(node.inputs)) < len(node.inputs):
        return f"the inputs of '{node.name}' are not independent"
    return against_product_form(node, node.inputs, split, request)

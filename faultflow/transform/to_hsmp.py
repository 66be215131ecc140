"""Rules R3 and R4: a failure logic without repeated events as a hierarchical semi-Markov
process.
"""

from collections.abc import Mapping

from faultflow.errors import UnsupportedError
from faultflow.hsmp import CompositeStep, Region, SimpleStep, Step
from faultflow.logic.graph import Node, nodes_under
from faultflow.logic.kinds import (
    INSTANT,
    Basic,
    Chance,
    Delay,
    Vote,
)
from faultflow.logic.uses import Uses
from faultflow.metamodel.features import Feature
from faultflow.numerics.curves import Curve, LawCurve, mixture
from faultflow.numerics.curves.opaque import Fixed, Function
from faultflow.support.graphs import postorder

FEATURES = frozenset(
    {
        Feature.DELAY,
        Feature.INSTANT_DRAW,
        Feature.VARYING,
        Feature.GENERAL_LAW,
        Feature.NON_EXPOLYNOMIAL_LAW,
    }
)


def require_tree(top: Node) -> None:
    use = next(Uses(nodes_under(top)).beyond(FEATURES), None)
    if use:
        raise UnsupportedError(
            f"{use}, and a semi-Markov process of independent branches has no {use.feature.label}"
        )


def fault_curve(fault: Node) -> Curve:
    label = fault.name if isinstance(fault.kind, Basic) else None
    if fault.varying:
        return Function(
            fault.varying.values,
            fault.varying.break_times,
            label,
            fault.varying.rate,
            fault.varying.is_hidden,
        )
    if fault.probability == 1:
        return LawCurve(fault.law, label)
    if fault.law == INSTANT or not fault.probability:
        return Fixed(fault.probability, 1 - fault.probability, label)
    return mixture([(fault.probability, LawCurve(fault.law))], 1 - fault.probability, label)


def to_hsmp(top: Node, solved: Mapping[Node, Curve] | None = None) -> Region:
    """The process that ends when `top` occurs.

    A node in `solved` becomes one step with that duration.
    """
    solved = solved or {}
    sequences: dict[Node, list[Step]] = {}
    for node in postorder([top], lambda node: () if node in solved else node.inputs):
        if node in solved or not node.inputs:
            steps: list[Step] = [
                SimpleStep(node.name, solved[node] if node in solved else fault_curve(node))
            ]
        elif isinstance(node.kind, Vote) and len(node.inputs) > 1:
            regions = [Region(sequences.pop(source)) for source in node.inputs]
            steps = [CompositeStep(node.name, regions, node.kind.needed)]
        else:
            steps = sequences.pop(node.inputs[0])
            # Names need only differ within a region, and the position sees to that.
            name = f"{len(steps)}. {node.name}"
            if isinstance(node.kind, Delay):
                steps.append(SimpleStep(name, node.law))
            elif isinstance(node.kind, Chance):
                passed = f"{name}: propagated"
                lost = f"{name}: not propagated"
                routing = SimpleStep(
                    name, INSTANT, {passed: node.probability, lost: 1 - node.probability}
                )
                steps += [routing, SimpleStep(lost, INSTANT, lost), SimpleStep(passed, INSTANT)]
        sequences[node] = steps
    return Region(sequences[top])

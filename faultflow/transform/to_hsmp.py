"""Rules R3 and R4: a failure logic without repeated events as a hierarchical semi-Markov process."""

from collections.abc import Mapping

from faultflow.curves import Curve, LawCurve, mixture
from faultflow.curves.opaque import Fixed, Function
from faultflow.errors import UnsupportedError, quoted
from faultflow.graphs import postorder
from faultflow.hsmp import CompositeStep, Region, SimpleStep, Step
from faultflow.transform.graph import INSTANT, Node, nodes_under, repeated_events


def require_tree(top: Node) -> None:
    for node in (node for node in nodes_under(top) if not node.is_static or node.kind in ("not", "xor")):
        raise UnsupportedError(f"'{node.name}' is dynamic, repairable or negated, which an HSMP cannot express")
    if repeated := repeated_events(top):
        names = quoted(node.name for node in repeated)
        raise UnsupportedError(f"an HSMP needs independent branches, but the model repeats {names}")


def fault_curve(fault: Node) -> Curve:
    label = fault.name if fault.kind == "fault" else None
    if fault.varying:
        return Function(fault.varying.values, fault.varying.break_times, label)
    if fault.probability == 1:
        return LawCurve(fault.law, label)
    if fault.law == INSTANT or not fault.probability:
        return Fixed(fault.probability, 1 - fault.probability, label)
    return mixture([(fault.probability, LawCurve(fault.law))], 1 - fault.probability, label)


def to_hsmp(top: Node, solved: Mapping[Node, Curve] | None = None) -> Region:
    """The process that ends when `top` occurs. A node in `solved` becomes one step with that duration."""
    solved = solved or {}
    sequences: dict[Node, list[Step]] = {}
    for node in postorder([top], lambda node: () if node in solved else node.inputs):
        if node in solved or not node.inputs:
            steps: list[Step] = [SimpleStep(node.name, solved[node] if node in solved else fault_curve(node))]
        elif len(node.inputs) > 1:
            steps = [CompositeStep(node.name, [Region(sequences.pop(source)) for source in node.inputs], node.k)]
        else:
            steps = sequences.pop(node.inputs[0])
            # Names need only differ within a region, and the position sees to that.
            name = f"{len(steps)}. {node.name}"
            if node.kind == "delay":
                steps.append(SimpleStep(name, node.law))
            elif node.kind == "chance":
                passed, lost = f"{name}: propagated", f"{name}: not propagated"
                routing = SimpleStep(name, INSTANT, {passed: node.probability, lost: 1 - node.probability})
                steps += [routing, SimpleStep(lost, INSTANT, lost), SimpleStep(passed, INSTANT)]
        sequences[node] = steps
    return Region(sequences[top])

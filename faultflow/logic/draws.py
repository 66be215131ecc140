"""The outcomes of a pure draw, such as the branches of a transition, as members of cut sets."""

from collections import defaultdict

from faultflow.logic.graph import Node, all_of, nodes_under
from faultflow.logic.kinds import Basic, Life, Not, Outcome, Vote
from faultflow.support.graphs import postorder


def with_draws_as_faults(top: Node) -> Node:
    """Return a top in whose cut sets the outcomes of draws stand as faults, never two of one draw.

    A draw is a fault that is sure from the start, and matters only by its outcome. The nodes of its
    outcomes are changed in place. The result gives the probability of each cut set, but not that of
    the top, as it takes outcomes to be independent.
    """
    outcomes: dict[Node, list[Node]] = defaultdict(list)
    nodes = nodes_under(top)
    if any(node.is_timeless for node in nodes):
        return top  # Under a negation it would matter that some outcome must come.
    # What drives a mode or a dependency changes other faults, and so is no independent fault.
    linked = [link.target for node in nodes for link in node.links]
    used_otherwise = set(postorder(linked, lambda node: node.inputs))
    for node in nodes:
        if isinstance(node.kind, Outcome):
            outcomes[node.inputs[0]].append(node)
        else:
            used_otherwise.update(node.inputs)

    exclusions = []
    for draw, drawn in outcomes.items():
        shares = draw.life.outcomes
        pure = Basic(life=Life(outcomes=shares, repairs=(None,) * len(shares)))
        if draw.kind != pure or draw.links or draw in used_otherwise:
            continue
        for node in drawn:
            assert isinstance(node.kind, Outcome)
            node.kind = Basic(probability=shares[node.kind.index])
            node.inputs = ()
        if len(drawn) > 1:
            several = Node(f"several outcomes of {draw.name}", Vote(2), tuple(drawn))
            exclusions.append(Node(f"one outcome of {draw.name}", Not(), (several,)))
    return all_of(top.name, [top, *exclusions]) if exclusions else top

"""The minimal cut sets of a graph, as one family that is built module by module."""

from faultflow.logic.graph import Node, nodes_under
from faultflow.logic.kinds import Basic, Negation, Vote
from faultflow.logic.modules import region, regrouped
from faultflow.logic.relaxation import static_skeleton
from faultflow.numerics.boolean.families import EMPTY, UNIT, Families
from faultflow.support.graphs import postorder
from faultflow.transform.to_formula import own_diagram, to_formula


def family_of(top: Node) -> tuple[Families, int]:
    """Return a store of families, and the number in it of the top's minimal cut sets."""
    skeleton = static_skeleton(top)
    modules = regrouped(skeleton)
    # The cut sets of a part carry over to the whole only where no negation lies beneath.
    negated: set[Node] = set()
    for node in nodes_under(skeleton):
        if isinstance(node.kind, Negation) or not negated.isdisjoint(node.inputs):
            negated.add(node)
    modules -= negated - {skeleton}

    regions: dict[Node, tuple[list[Node], list[Node]]] = {}

    def parts_of(module: Node) -> list[Node]:
        regions[module] = region(module, modules)
        return regions[module][1]

    families = Families()
    made: dict[Node, int] = {}
    for module in postorder([skeleton], parts_of):
        inner, parts = regions[module]
        if isinstance(module.kind, Basic):
            made[module] = families.element(module.name)
        elif not module.inputs:
            made[module] = UNIT if module.probability else EMPTY
        elif isinstance(module.kind, Vote) and len(inner) == 1 and len(parts) == len(module.inputs):
            made[module] = families.at_least(
                module.kind.needed, [made[source] for source in module.inputs]
            )
        else:
            from faultflow.numerics.curves.diagrams import BooleanFunction

            if diagram := own_diagram(module, set(parts)):
                function = BooleanFunction(diagram, is_monotone=True)
                leaves = list(module.inputs)
            else:
                formula, leaves = to_formula(module, set(parts))
                function = BooleanFunction.of(formula)
            made[module] = function.cut_sets.family(families, [made[leaf] for leaf in leaves])
    return families, made[skeleton]

"""Minimal cut sets."""

import math
from itertools import islice

from faultflow import limits
from faultflow.analysis.results import CutSets
from faultflow.boolean.families import Families
from faultflow.errors import InputError
from faultflow.metamodel import Model
from faultflow.transform.logic import Node, logic_of, nodes_under
from faultflow.transform.to_hsmp import require_tree


def cut_sets(
    model: Model, *, failure: str | None = None, max_order: int | None = None, count_only: bool = False
) -> CutSets:
    """The minimal sets of faults that can bring `failure` about, smallest first."""
    if max_order is not None and max_order < 0:
        raise InputError("the largest order cannot be negative")
    name = model.target(failure)
    top = logic_of(model, name)
    require_tree(top)
    families = Families()
    family_of: dict[Node, int] = {}
    for node in nodes_under(top):
        inputs = [family_of[source] for source in node.inputs]
        family_of[node] = families.at_least(node.k, inputs) if inputs else families.element(node.name)
    family = family_of[top]
    count = families.count(family) if max_order is None else sum(families.count_by_order(family, max_order).values())
    if count_only:
        return CutSets(failure=name, count=count, cut_sets=None)
    limits.require(count, limits.LISTED_CUT_SETS, "cut sets to list", "use --count or --max-order")
    costs = dict.fromkeys(families.elements.values(), 1.0)
    found = families.cheapest_first(family, costs, max_order=math.inf if max_order is None else max_order)
    return CutSets(failure=name, count=count, cut_sets=[tuple(faults) for _, faults in islice(found, count)])

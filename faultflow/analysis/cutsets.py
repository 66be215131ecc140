"""Minimal cut sets, held as a graph and listed only on request."""

import math
from itertools import islice

import numpy as np

from faultflow import curves, limits
from faultflow.analysis.results import CutSets
from faultflow.boolean.families import EMPTY, UNIT, Families
from faultflow.errors import InputError, UnsupportedError, warn
from faultflow.graphs import postorder
from faultflow.metamodel import Model
from faultflow.times import checked_times
from faultflow.transform.graph import Node, nodes_under
from faultflow.transform.logic import logic_of
from faultflow.transform.modules import region, regrouped
from faultflow.transform.relaxation import static_skeleton, thresholds
from faultflow.transform.to_formula import to_formula
from faultflow.transform.to_hsmp import fault_curve


def cut_sets(
    model: Model,
    *,
    failure: str | None = None,
    max_order: int | None = None,
    time: float | None = None,
    min_probability: float | None = None,
    limit: int | None = None,
    count_only: bool = False,
) -> CutSets:
    """The minimal sets of faults that can bring `failure` about: smallest first, or with a `time` most probable first.

    The probability of a set is the product of those of its faults; delays and routing do not enter it.
    """
    if min(max_order or 0, limit or 0) < 0:
        raise InputError("neither the largest order nor the limit can be negative")
    if min_probability is not None and (time is None or not 0 < min_probability <= 1):
        raise InputError("the least probability must lie between 0 and 1, and needs a time")
    name = model.target(failure)
    top = thresholds(model, name)[0] if model.rules else logic_of(model, name, needs_numbers=time is not None)
    families, family = family_of(top)
    if any(node.kind in ("pand", "por") for node in nodes_under(top)):
        warn("the cut sets of priority gates say which faults are needed, but not in which order")
    count = families.count(family) if max_order is None else sum(families.count_by_order(family, max_order).values())
    if count_only and min_probability is None:
        return CutSets(failure=name, count=count, cut_sets=None)
    wanted = count if limit is None or min_probability else min(limit, count)
    remedy = "use --count, --limit or --max-order"
    limits.require(0 if min_probability else wanted, limits.LISTED_CUT_SETS, "cut sets to list", remedy)
    costs = dict.fromkeys(families.elements.values(), 1.0) if time is None else _costs(model, top, time)
    most = -math.log(min_probability) + 1e-12 if min_probability else math.inf
    search = families.cheapest_first(family, costs, most, math.inf if max_order is None else max_order)
    found = list(islice(search, min(wanted, limits.LISTED_CUT_SETS + 1)))
    limits.require(len(found), limits.LISTED_CUT_SETS, "cut sets above that probability", "raise it")
    count, found = len(found) if min_probability else count, found[:limit]
    if count_only:
        return CutSets(failure=name, count=count, cut_sets=None)
    probabilities = None if time is None else [math.exp(-cost) for cost, _ in found]
    return CutSets(
        failure=name, count=count, cut_sets=[tuple(faults) for _, faults in found], probabilities=probabilities
    )


def family_of(top: Node) -> tuple[Families, int]:
    skeleton = static_skeleton(top)
    modules, nodes = regrouped(skeleton), nodes_under(skeleton)
    negated: set[Node] = set()
    for node in nodes:
        if node.kind in ("not", "xor") or not negated.isdisjoint(node.inputs):
            negated.add(node)
    modules -= negated - {skeleton}
    families, made = Families(), dict[Node, int]()
    regions: dict[Node, tuple[list[Node], list[Node]]] = {}
    for module in postorder([skeleton], lambda module: regions.setdefault(module, region(module, modules))[1]):
        inner, frontier = regions[module]
        if not module.inputs:
            made[module] = (
                families.element(module.name) if module.kind == "fault" else UNIT if module.probability else EMPTY
            )
        elif len(inner) == 1 and len(frontier) == len(module.inputs) and module not in negated:
            made[module] = families.at_least(module.k, [made[source] for source in module.inputs])
        else:
            from faultflow.analysis.by_diagrams import BooleanFunction

            formula, leaves = to_formula(module, set(frontier))
            made[module] = BooleanFunction.of(formula).cut_sets.family(families, [made[leaf] for leaf in leaves])
    return families, made[skeleton]


def _costs(model: Model, top: Node, time: float) -> dict[str, float]:
    """Minus the logarithm of each fault's probability, as if it were active and never repaired."""
    if model.rules:
        raise UnsupportedError("under failure rules a fault has no probability of its own")
    faults = (node for node in nodes_under(top) if node.kind == "fault")
    values = {node.name: curves.solve(fault_curve(node), checked_times(time), 1e-6)[0][0] for node in faults}
    return {name: float(-np.log(value)) if value else 1e4 for name, value in values.items()}

"""Minimal cut sets, held as a graph and listed only on request."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from faultflow import limits
from faultflow.analysis.cut_set_check import checked_by_evaluation
from faultflow.errors import InputError, UnsupportedError, warn
from faultflow.logic.building import logic_of
from faultflow.logic.graph import Node, nodes_under
from faultflow.logic.kinds import Basic, Priority
from faultflow.logic.relaxation import thresholds
from faultflow.metamodel import Model
from faultflow.numerics import curves
from faultflow.planning.families import family_of
from faultflow.planning.holding import Holding
from faultflow.results import Sheet
from faultflow.results.result import Verifiable
from faultflow.support.times import checked_times
from faultflow.transform.to_hsmp import fault_curve

_COST_OF_THE_IMPOSSIBLE = 1e4
"""Finite, so that sets with an impossible fault are still listed, last."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CutSets(Verifiable):
    failure: str
    count: int
    """How many minimal cut sets pass the filters."""
    cut_sets: list[tuple[str, ...]] | None
    """None if they were only counted."""
    probabilities: list[float] | None = None
    """The product of each set's fault probabilities, if a time was given or none is needed."""
    is_ranked: bool = False
    """Whether the most probable come first, and not the smallest."""

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        if self.cut_sets is None:
            raise InputError("these cut sets were only counted")
        return iter(self.cut_sets)

    def fields(self) -> dict[str, Any]:
        listed = {"cut_sets": self.cut_sets, "probabilities": self.probabilities}
        return {
            "failure": self.failure,
            "count": self.count,
            **{k: v for k, v in listed.items() if v is not None},
        }

    def sheet(self) -> Sheet:
        title = f"Minimal cut sets of '{self.failure}'"
        if self.cut_sets is None:
            return Sheet.of(title, {"count": [self.count]})
        columns: dict[str, Any] = {"order": [len(faults) for faults in self.cut_sets]}
        if self.is_ranked:
            columns["probability"] = self.probabilities
        columns["faults"] = [", ".join(faults) for faults in self.cut_sets]
        if self.probabilities is not None:
            columns.setdefault("probability", self.probabilities)
        listed = (
            ""
            if len(self.cut_sets) == self.count
            else f", of which {len(self.cut_sets):,} are listed"
        )
        return Sheet.of(title, columns, [f"{self.count:,} minimal cut sets{listed}"])


def cut_sets(
    model: Model,
    *,
    failure: str | None = None,
    max_order: int | None = None,
    time: float | str | None = None,
    min_probability: float | None = None,
    limit: int | None = None,
    count_only: bool = False,
    repair: bool = True,
    verify: bool = False,
) -> CutSets:
    """The minimal sets of faults that can bring a failure about.

    Parameters
    ----------
    model
        The system.
    failure
        The event to analyse. By default, the model's top.
    max_order
        Only sets of at most so many faults.
    time
        List the most probable at this time first, instead of the smallest. The probability of a set
        is the product of those of its faults; delays and routing do not enter it.
    min_probability
        Only sets at least this probable. It needs a time.
    limit
        List only the first so many. All are still counted.
    count_only
        List none.
    repair
        With repair, the probability of a set is that all its faults hold at the time. False leaves
        all repairs out.
    verify
        Whether to check the leading sets, and some found at random, by evaluating the gates one by
        one.

    Returns
    -------
    The `count`, the `cut_sets` as tuples of names, and with a time their `probabilities`.

    Examples
    --------
    >>> import faultflow as ff
    >>> found = ff.cut_sets(ff.example("pressure-tank"), max_order=1)
    >>> found.count, sorted(found)
    (2, [('K2',), ('T',)])
    """
    if min(max_order or 0, limit or 0) < 0:
        raise InputError("neither the largest order nor the limit can be negative")
    if time is not None or (min_probability is not None and not model.depends_on_time):
        time = float(model.times(time)[0])
    if min_probability is not None and (time is None or not 0 < min_probability <= 1):
        raise InputError("the least probability must lie between 0 and 1, and needs a time")
    name = model.target(failure)
    model = model if repair else model.without_repair()
    top = (
        thresholds(model, name)[0]
        if model.rules
        else logic_of(model, name, needs_numbers=time is not None)
    )
    families, family = family_of(top)
    if any(isinstance(node.kind, Priority) for node in nodes_under(top)):
        warn("the cut sets of priority gates say which faults are needed, but not in which order")
    verified = checked_by_evaluation(top, families, family) if verify else None

    count = (
        families.count(family)
        if max_order is None
        else sum(families.count_by_order(family, max_order).values())
    )
    if count_only and min_probability is None:
        return CutSets(failure=name, count=count, cut_sets=None, verified=verified)
    if min_probability is None:
        wanted = count if limit is None else min(limit, count)
        limits.require(
            wanted,
            limits.LISTED_CUT_SETS,
            "cut sets to list",
            "use --count, --limit or --max-order",
        )
        most_cost = math.inf
    else:
        wanted = min(count, limits.LISTED_CUT_SETS + 1)
        most_cost = -math.log(min_probability) + 1e-12

    most_faults = math.inf if max_order is None else max_order
    sizes = dict.fromkeys(families.elements.values(), 1.0)
    is_repaired = any(node.is_repairable for node in nodes_under(top))
    holding = Holding(model, top, time) if is_repaired and time is not None else None
    if holding and holding.coupled:
        # No product ranks these sets, so each is solved.
        remedy = "use --max-order or --no-repair"
        limits.require(
            count, limits.SOLVED_CUT_SETS, "cut sets of faults that depend on each other", remedy
        )
        every = families.cheapest_first(family, sizes, math.inf, most_faults)
        ranked = sorted((_cost(holding.of(faults)), faults) for _, faults in every)
        search: Iterator[Any] = (entry for entry in ranked if entry[0] <= most_cost)
    else:
        if holding:
            costs = {fault: _cost(holding.of([fault])) for fault in holding.faults}
        else:
            costs = sizes if time is None else _costs(model, top, time)
        search = families.cheapest_first(family, costs, most_cost, most_faults)
    found = list(islice(search, wanted))
    limits.require(
        len(found), limits.LISTED_CUT_SETS, "cut sets above that probability", "raise it"
    )
    if min_probability is not None:
        count = len(found)
    if count_only:
        return CutSets(failure=name, count=count, cut_sets=None, verified=verified)
    listed = [tuple(faults) for _, faults in found[:limit]]
    probabilities = None if time is None else [math.exp(-cost) for cost, _ in found[:limit]]
    if time is None and not (model.depends_on_time or model.unquantified):
        costs = _costs(model, top, 0.0)
        probabilities = [math.exp(-sum(costs[fault] for fault in faults)) for faults in listed]
    return CutSets(
        failure=name,
        count=count,
        cut_sets=listed,
        is_ranked=time is not None,
        probabilities=probabilities,
        verified=verified,
    )


def _costs(model: Model, top: Node, time: float) -> dict[str, float]:
    """Minus the logarithm of each fault's probability, as if it were active and never repaired."""
    if model.rules:
        raise UnsupportedError("under failure rules a fault has no probability of its own")
    faults = (node for node in nodes_under(top) if isinstance(node.kind, Basic))
    values = {
        node.name: curves.solve(fault_curve(node), checked_times(time), 1e-6)[0][0]
        for node in faults
    }
    return {name: _cost(value) for name, value in values.items()}


def _cost(probability: float) -> float:
    return -math.log(probability) if probability else _COST_OF_THE_IMPOSSIBLE

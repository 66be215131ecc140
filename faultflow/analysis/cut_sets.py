"""Minimal cut sets, held as a graph and listed only on request."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from faultflow import limits
from faultflow.analysis.cut_set_check import checked_by_evaluation, checked_probabilities
from faultflow.errors import InputError, quoted, warn
from faultflow.logic.building import event_nodes
from faultflow.logic.draws import with_draws_as_faults
from faultflow.logic.graph import nodes_under
from faultflow.logic.kinds import Priority
from faultflow.metamodel import Model
from faultflow.numerics.boolean.families import Families, cost_of
from faultflow.planning.families import family_of
from faultflow.planning.holding import Holding
from faultflow.results import Sheet
from faultflow.results.result import Verifiable
from faultflow.results.verification import Verification

_SAME_COST = 1e-12
"""Sums of logarithms that differ by less are equal but for rounding."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CutSets(Verifiable):
    failure: str
    count: int
    """How many minimal cut sets pass the filters."""
    cut_sets: list[tuple[str, ...]] | None
    """None if they were only counted."""
    probabilities: list[float] | None = None
    """That all faults of each set hold, if a time was given or none is needed."""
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
        is that all its faults hold at that time; delays, routing and their order do not enter it.
    min_probability
        Only sets at least this probable. It needs a time.
    limit
        List only the first so many. All are still counted.
    count_only
        List none.
    repair
        False leaves all repairs out.
    verify
        Whether to check the leading sets, and some found at random, by evaluating the gates one by
        one; and the probabilities of the first few by an independent method.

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
    model = model.expanded
    name = model.target(failure)
    model = model if repair else model.without_repair()
    top = event_nodes(model, [name], needs_numbers=time is not None)[name]
    top = with_draws_as_faults(top)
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
        most_cost = -math.log(min_probability) + _SAME_COST

    most_faults = math.inf if max_order is None else max_order
    sizes = dict.fromkeys(families.elements.values(), 1.0)
    if time is None:
        search = families.cheapest_first(family, sizes, most_cost, most_faults)
    else:
        holding = Holding(model, top, time)
        if holding.is_repaired and holding.coupled:
            what = "cut sets of faults that depend on each other"
            limits.require(count, limits.SOLVED_CUT_SETS, what, "use --max-order or --no-repair")
        search = _likeliest_first(families, family, holding, most_cost, most_faults)
    found = [tuple(faults) for _, faults in islice(search, wanted)]
    limits.require(
        len(found), limits.LISTED_CUT_SETS, "cut sets above that probability", "raise it"
    )
    if min_probability is not None:
        count = len(found)
    if count_only:
        return CutSets(failure=name, count=count, cut_sets=None, verified=verified)

    listed = found[:limit]
    result = CutSets(
        failure=name, count=count, cut_sets=listed, is_ranked=time is not None, verified=verified
    )
    if time is None:
        if model.depends_on_time or model.unquantified:
            return result
        holding = Holding(model, top, 0.0)
    return _with_probabilities(result, model, holding)


def _likeliest_first(
    families: Families, family: int, holding: Holding, most_cost: float, most_faults: float
) -> Iterator[tuple[float, list[str]]]:
    """The sets with their costs. Where faults depend on each other, no product ranks them.

    They are then taken in the order of an upper bound, and each waits until no other can beat it.
    """
    least_costs = {fault: cost_of(holding.bound(fault)) for fault in holding.faults}
    by_bound = families.cheapest_first(family, least_costs, most_cost, most_faults)
    if not holding.coupled:
        yield from by_bound
        return
    waiting: list[tuple[float, list[str]]] = []
    for examined, (least_cost, faults) in enumerate(by_bound, 1):
        limits.require(examined, limits.LISTED_CUT_SETS, "cut sets to rank", "use --max-order")
        while waiting and waiting[0][0] <= least_cost + _SAME_COST:
            yield heapq.heappop(waiting)
        cost = cost_of(holding.probability(faults))
        if cost <= most_cost:
            heapq.heappush(waiting, (cost, faults))
    yield from sorted(waiting)


def _with_probabilities(result: CutSets, model: Model, holding: Holding) -> CutSets:
    probabilities = {cut: holding.probability(cut) for cut in result}
    coupled = (cut for cut in result if not holding.coupled.isdisjoint(cut))
    if bounded := [" and ".join(cut) for cut in coupled if holding.of(cut).is_bound]:
        warn(
            "no exact engine solves some cut sets whose faults depend on each other, so their "
            f"probabilities are upper bounds, as if all were always active: {quoted(bounded, 3)}"
        )
    checks = [result.verified] if result.verified else []
    if checks:
        checks += checked_probabilities(model, holding, probabilities)
    return replace(
        result,
        probabilities=[float(value) for value in probabilities.values()],
        verified=Verification.of_all(checks) if checks else None,
    )

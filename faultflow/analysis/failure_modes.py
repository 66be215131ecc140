"""A table of failure modes and effects, derived from the minimal cut sets of every failure."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from faultflow.analysis.importance import importance
from faultflow.errors import LimitError, UnsupportedError, warn
from faultflow.logic.building import logic_of_all, member_names
from faultflow.metamodel import Model
from faultflow.numerics.boolean.families import Families
from faultflow.planning.families import family_of
from faultflow.results import Result, Sheet
from faultflow.support.graphs import postorder


class FailureMode(NamedTuple):
    fault: str
    component: str
    description: str
    alone: list[str]
    """The failures that it can cause by itself."""
    with_others: list[str]
    """Those that it can cause only together with other faults."""
    criticality: float | None


@dataclass(frozen=True, repr=False)
class FailureModes(Result):
    """The most critical first."""

    failure: str
    rows: list[FailureMode]

    def fields(self) -> dict[str, Any]:
        return {"failure": self.failure, "failure_modes": [row._asdict() for row in self.rows]}

    def sheet(self) -> Sheet:
        columns: dict[str, Any] = {
            name: [getattr(row, name) for row in self.rows] for name in FailureMode._fields
        }
        for name in ("alone", "with_others"):
            columns[name] = [", ".join(effects) for effects in columns[name]]
        shown = {
            name: column
            for name, column in columns.items()
            if name in ("alone", "with_others") or any(column)
        }
        notes = [
            f"The criticality is the share of the probability of '{self.failure}' that goes "
            "with the fault"
        ]
        return Sheet.of("Failure modes and effects", shown, notes * ("criticality" in shown))


def failure_modes(
    model: Model, time: float | str | None = None, *, failure: str | None = None
) -> FailureModes:
    """For each fault: the failures that it causes alone, those with others, and its criticality.

    Parameters
    ----------
    model
        The system.
    time
        When the criticality is taken. A model that depends on time has none without it.
    failure
        The event for the criticality. By default, the model's top.

    Returns
    -------
    One of the `rows` for each fault.

    Examples
    --------
    >>> import faultflow as ff
    >>> rig = ff.ComponentType("Rig").fault("a", probability=0.1).fault("b", probability=0.1)
    >>> row = ff.failure_modes(rig.failure("slow", "a").failure("stop", "slow and b").build()).rows[0]
    >>> row.fault, row.alone, row.with_others
    ('a', ['slow'], ['stop'])
    """
    model = model.expanded
    target = model.target(failure)
    alone: dict[str, list[str]] = defaultdict(list)
    together: dict[str, list[str]] = defaultdict(list)
    effects = dict.fromkeys([*(one.name for one in model.failures), *model.top_events, target])
    nodes = logic_of_all(model, effects, needs_numbers=False)
    for effect in effects:
        families, family = family_of(nodes[effect])
        sizes = dict.fromkeys(families.elements.values(), 1.0)
        singles = {
            name
            for _, faults in families.cheapest_first(family, sizes, max_order=1)
            for name in faults
        }
        for name in _members(families, family):
            (alone if name in singles else together)[name].append(effect)

    shares = _criticality(model, time, target)
    rows = [
        FailureMode(
            name,
            fault.component or "",
            fault.description,
            alone[name],
            together[name],
            shares.get(name),
        )
        for fault in model.faults
        for name in member_names(fault)
    ]
    return FailureModes(target, sorted(rows, key=lambda row: -(row.criticality or 0)))


def _criticality(model: Model, time: float | str | None, target: str) -> dict[str, float]:
    if model.unquantified or (time is None and model.depends_on_time):
        return {}
    try:
        found = importance(model, time, ["criticality"], failure=target)["criticality"]
    except (UnsupportedError, LimitError) as error:
        warn(f"the failure modes have no criticality: {error}")
        return {}
    return {name: float(row[0]) for name, row in found.items() if not math.isnan(row[0])}


def _members(families: Families, family: int) -> list[str]:
    """The faults that are in any of its sets."""
    reached = postorder([family], lambda at: families.nodes[at] or ())
    return [families.elements[at] for at in reached if at in families.elements]

"""Which faults matter most. docs/importance.md defines the measures."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow import curves, limits, progress
from faultflow.analysis.answering import failure_question
from faultflow.analysis.engines import checked_engine
from faultflow.analysis.influence import Influence, Rows, altered
from faultflow.analysis.results import Importance
from faultflow.analysis.solution import Request
from faultflow.arrays import Floats
from faultflow.errors import InputError, UnsupportedError, quoted, suggestion, warn
from faultflow.graphs import postorder
from faultflow.metamodel import Model
from faultflow.times import checked_rtol, checked_times
from faultflow.transform.graph import Node, nodes_under
from faultflow.transform.logic import fault_nodes_of, logic_of, member_name
from faultflow.transform.relaxation import static_skeleton
from faultflow.transform.to_hsmp import fault_curve
from faultflow.transform.traits import returning

DEFAULT_MEASURES = ("birnbaum", "fussell-vesely")
MEASURES = (*DEFAULT_MEASURES, "criticality", "diagnostic", "raw", "rrw")


def importance(
    model: Model,
    times: ArrayLike,
    measures: Sequence[str] | None = None,
    *,
    by: str = "fault",
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    repair: bool = True,
) -> Importance:
    """The importance for `failure`, by default the top, of every fault or every component, at each time."""
    points, name, model = checked_times(times), model.target(failure), model if repair else model.without_repair()
    top = logic_of(model, name)
    wanted = _checked_measures(measures, top)
    if by not in ("fault", "component"):
        raise InputError(f"importance is by fault or by component, not by '{by}'")
    if checked_engine(engine) == "simulate" or returning(nodes_under(top)):
        cause = "a simulation gives" if engine == "simulate" else "with repair there are"
        raise UnsupportedError(
            f"{cause} no importance measures; use {'another engine' if engine == 'simulate' else '--no-repair'}"
        )
    limits.require(len(wanted) * len(model.faults) * points.size, limits.RESULT_VALUES, "values in a result")
    influence = Influence(top, Request(failure_question(top), points, checked_rtol(rtol), engine), model.dialect)
    owners = _members_by_owner(model, by)
    beneath = {node.name: node for node in nodes_under(top) if node.kind == "fault"}
    groups = {owner: [beneath[name] for name in names if name in beneath] for owner, names in owners.items()}
    occurred = _occurrences(model, top, owners, points) if "diagnostic" in wanted else None
    rows = _GroupRows(influence, groups) if by == "component" else _FaultRows(influence, groups)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {measure: dict(zip(groups, _measure(measure, rows, influence, occurred))) for measure in wanted}
    if influence.unresolved:
        warn(
            f"at some times the importance of {quoted(influence.unresolved)} cannot be told from 0: "
            "it is a difference of two values that agree within their error"
        )
    # A ratio has the errors of both its terms.
    errors = {"relative_error": 2 * influence.relative_error, "absolute_error": influence.absolute_error}
    return Importance(
        failure=name,
        modules=influence.reports,
        time_unit=model.time_unit,
        times=points,
        measures=found,
        by=by,
        **errors,
    )


def _checked_measures(measures: Sequence[str] | None, top: Node) -> list[str]:
    if measures is None:
        try:
            if not all(node.is_static for node in nodes_under(top)):
                static_skeleton(top)
        except UnsupportedError as error:
            warn(f"Fussell-Vesely is left out, as it needs cut sets: {error}")
            return ["birnbaum"]
    wanted = [measures] if isinstance(measures, str) else list(measures or DEFAULT_MEASURES)
    for measure in wanted:
        if measure not in MEASURES:
            raise InputError(
                f"unknown measure '{measure}'{suggestion(measure, MEASURES) or f'; use {quoted(MEASURES)}'}"
            )
    return wanted


def _members_by_owner(model: Model, by: str) -> dict[str, list[str]]:
    """A class is ranked by one member, and a component by all faults in it and in its parts."""
    members = {
        fault.name: [fault.name] if fault.count == 1 else [member_name(fault.name, at) for at in range(fault.count)]
        for fault in model.faults
    }
    if by == "fault":
        return {name: names[:1] for name, names in members.items()}
    if not model.components:
        raise InputError("the model has no components")
    own: dict[str | None, list[str]] = defaultdict(list)
    for fault in model.faults:
        own[fault.component] += members[fault.name]
    parts: dict[str, list[str]] = defaultdict(list)
    for port in model.compositions:
        parts[port.parent].append(port.child)
    return {
        component.name: [name for part in postorder([component.name], parts.__getitem__) for name in own[part]]
        for component in model.components
    }


def _occurrences(model: Model, top: Node, owners: dict[str, list[str]], times: Floats) -> Floats:
    """For each owner, the probability that one of its faults has occurred. They need not be beneath the top."""
    beneath = {node.name for node in nodes_under(top) if node.kind == "fault"}
    faults = {node.name: node for node in fault_nodes_of(model)}
    rows = []
    for names in owners.values():
        coupled = [name for name in names if _is_coupled(faults[name])]
        if coupled and not beneath.isdisjoint(coupled):
            raise UnsupportedError(
                f"the diagnostic measure needs faults that arise independently, and '{coupled[0]}' does not"
            )
        if coupled or not model.unquantified.isdisjoint(names):
            rows.append(np.full(times.size, np.nan))
        elif names:
            rows.append(curves.solve(curves.at_least(1, [fault_curve(faults[name]) for name in names]), times, 1e-9)[0])
        else:
            rows.append(np.zeros(times.size))
    return np.array(rows)


def _is_coupled(fault: Node) -> bool:
    return any(role != "mate" for role, _, _ in fault.links) or fault.life.restoration > 0


class _FaultRows:
    def __init__(self, influence: Influence, groups: dict[str, list[Node]]) -> None:
        self._influence, self._names = influence, [nodes[0].name if nodes else None for nodes in groups.values()]

    def __call__(self, quantity: str) -> Floats:
        rows: Rows = getattr(self._influence, quantity)
        default = self._influence.top if quantity == "without" else np.zeros(self._influence.request.times.size)
        return np.array([rows.get(name, default) for name in self._names]).reshape(len(self._names), default.size)


class _GroupRows:
    """The top is not linear in a group of faults, so it is solved again with each group certain and absent.

    Where the difference of those two would lose its digits, the faults are changed one at a time instead. Each of
    these steps is the measure of one fault, which needs no subtraction, and the steps add up to the difference.
    """

    def __init__(self, influence: Influence, groups: dict[str, list[Node]]) -> None:
        self._influence = influence
        self._groups = list(groups.values())
        self._solved: dict[tuple[str, bool], Floats] = {}

    def __call__(self, quantity: str) -> Floats:
        influence = self._influence
        if quantity == "without":
            return self._rows("solved_again", False)[:, 0]
        if quantity == "shares":
            rows = -np.expm1(self._rows("log_cut_sum", False) - influence.log_cut_sum())
            sizes = np.ones(rows.shape)
        else:
            without = self._rows("solved_again", False)
            other = self._rows("solved_again", True) if quantity == "spread" else influence.both_sides[None]
            is_small = without[:, 0] < 0.5
            rows = np.where(is_small, other[:, 0] - without[:, 0], without[:, 1] - other[:, 1])
            sizes = np.where(is_small, other[:, 0] + without[:, 0], without[:, 1] + other[:, 1])

        lacks_digits = (influence.relative_error * sizes > influence.request.rtol * np.abs(rows)).any(axis=1)
        influence.note_difference(sizes[~lacks_digits])
        for at in progress.track(np.flatnonzero(lacks_digits).tolist(), "components, a fault at a time"):
            rows[at] = self._in_steps(quantity, self._groups[at]) if self._groups[at] else 0 * rows[at]
        return rows

    def _in_steps(self, quantity: str, faults: list[Node]) -> Floats:
        influence = self._influence
        total = np.zeros(influence.request.times.size)
        whole_cut_sum = influence.log_cut_sum() if quantity == "shares" else None
        for at, fault in enumerate(faults):
            certain = faults[:at] if quantity == "spread" else []
            with altered(certain, True), altered(faults[at + 1 :], False):
                step = influence.afresh()
                row = getattr(step, quantity).get(fault.name, 0)
                if whole_cut_sum is not None:
                    row = np.nan_to_num(row) * np.exp(step.log_cut_sum() - whole_cut_sum)
            influence.take_errors(step)
            total += row
        return total

    def _rows(self, method: str, is_certain: bool) -> Floats:
        if (method, is_certain) not in self._solved:
            rows = []
            for faults in progress.track(self._groups, "components"):
                with altered(faults, is_certain):
                    rows.append(getattr(self._influence, method)())
            self._solved[method, is_certain] = np.array(rows)
        return self._solved[method, is_certain]


def _measure(measure: str, rows: Any, influence: Influence, occurred: Floats | None) -> Floats:
    if measure in DEFAULT_MEASURES:
        return rows("spread" if measure == "birnbaum" else "shares")
    if measure == "criticality":
        return rows("excess") / influence.top
    if measure == "raw":
        return (rows("without") + rows("spread")) / influence.top
    if measure == "rrw":
        return influence.top / rows("without")
    return (rows("excess") + occurred * rows("without")) / influence.top

"""Which faults matter most. docs/importance.md defines the measures."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow import curves, limits, progress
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
from faultflow.transform.logic import logic_of, member_name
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
    influence = Influence(top, Request("first", points, checked_rtol(rtol), engine), model.dialect)
    groups = _faults_by_owner(model, top, by)
    rows = _GroupRows(influence, groups) if by == "component" else _FaultRows(influence, groups)
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {measure: dict(zip(groups, _measure(measure, rows, influence, groups, points))) for measure in wanted}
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


def _faults_by_owner(model: Model, top: Node, by: str) -> dict[str, list[Node]]:
    """A class is ranked by one member, and a component by all faults in it and in its parts."""
    nodes = {node.name: node for node in nodes_under(top) if node.kind == "fault"}
    names = {
        f.name: [f.name] if f.count == 1 else [member_name(f.name, at) for at in range(f.count)] for f in model.faults
    }
    if by == "fault":
        return {name: [nodes[members[0]]] if members[0] in nodes else [] for name, members in names.items()}
    own, parts = defaultdict[str | None, list[Node]](list), defaultdict[str, list[str]](list)
    for fault in model.faults:
        own[fault.component] += [nodes[name] for name in names[fault.name] if name in nodes]
    for port in model.compositions:
        parts[port.parent].append(port.child)
    if not model.components:
        raise InputError("the model has no components")
    return {
        c.name: [node for part in postorder([c.name], parts.__getitem__) for node in own[part]]
        for c in model.components
    }


class _FaultRows:
    def __init__(self, influence: Influence, groups: dict[str, list[Node]]) -> None:
        self._influence, self._names = influence, [nodes[0].name if nodes else None for nodes in groups.values()]

    def __call__(self, quantity: str) -> Floats:
        rows: Rows = getattr(self._influence, quantity)
        default = self._influence.top if quantity == "without" else np.zeros(self._influence.request.times.size)
        return np.array([rows.get(name, default) for name in self._names]).reshape(len(self._names), default.size)


class _GroupRows:
    """The top is not linear in a group of faults, so it is solved again with each group certain and absent."""

    def __init__(self, influence: Influence, groups: dict[str, list[Node]]) -> None:
        self._influence, self._groups, self._solved = influence, list(groups.values()), dict[Any, Floats]()

    def __call__(self, quantity: str) -> Floats:
        if quantity == "shares":
            return -np.expm1(self._rows("log_cut_sum", False) - self._influence.log_cut_sum())
        without = self._rows("solved_again", False)
        if quantity == "without":
            return without
        other = self._rows("solved_again", True) if quantity == "spread" else self._influence.top
        self._influence.note_difference(other + without)
        return other - without

    def _rows(self, method: str, is_certain: bool) -> Floats:
        if (method, is_certain) not in self._solved:
            rows = []
            for faults in progress.track(self._groups, "components"):
                with altered(faults, is_certain):
                    rows.append(getattr(self._influence, method)())
            self._solved[method, is_certain] = np.array(rows)
        return self._solved[method, is_certain]


def _measure(measure: str, rows: Any, influence: Influence, groups: dict[str, list[Node]], times: Floats) -> Floats:
    if measure in DEFAULT_MEASURES:
        return rows("spread" if measure == "birnbaum" else "shares")
    if measure == "criticality":
        return rows("excess") / influence.top
    if measure == "raw":
        return (rows("without") + rows("spread")) / influence.top
    if measure == "rrw":
        return influence.top / rows("without")
    for node in (node for nodes in groups.values() for node in nodes if node.links or node.life.restoration):
        raise UnsupportedError(
            f"the diagnostic measure needs faults that arise independently, and '{node.name}' does not"
        )
    occurred = [
        curves.solve(curves.at_least(1, [*map(fault_curve, nodes)]), times, 1e-9)[0] if nodes else 0 * times
        for nodes in groups.values()
    ]
    return (rows("excess") + np.array(occurred) * rows("without")) / influence.top

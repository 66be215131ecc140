"""Which faults matter most. docs/importance.md defines the measures."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow import limits
from faultflow.analysis.importance_check import checked_by_definition
from faultflow.analysis.results import ModelResult
from faultflow.errors import InputError, UnsupportedError, one_of, quoted, warn
from faultflow.logic.building import fault_nodes_of, logic_of, member_names
from faultflow.logic.graph import Node, Role, any_of
from faultflow.logic.kinds import Basic
from faultflow.logic.relaxation import static_skeleton
from faultflow.metamodel import Model
from faultflow.metamodel.element import unused_name
from faultflow.numerics.curves.sensitivity import Quantity
from faultflow.planning.answering import answer
from faultflow.planning.contract import Module, Settled
from faultflow.planning.group_influence import FaultRows, GroupRows
from faultflow.planning.influence import LEAST_DIVISOR, Influence
from faultflow.planning.inquiry import Inquiry
from faultflow.planning.planner import Planner
from faultflow.questions import SIMULATE, AtTimes, FirstFailure, LongRun, Options, Question
from faultflow.results import Chart, Sheet
from faultflow.results.chart import Bars, Leaders
from faultflow.results.estimate import ErrorKind
from faultflow.results.result import time_label
from faultflow.support.arrays import Floats
from faultflow.support.graphs import postorder

DEFAULT_MEASURES = ("birnbaum", "fussell-vesely")
MEASURES = (*DEFAULT_MEASURES, "criticality", "diagnostic", "raw", "rrw")
_MOST_TIME_COLUMNS = 6

Mean = Callable[[Floats], Floats] | None


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Importance(ModelResult):
    """`result[measure][fault]` is an array over the times, or one number for the long run.

    An undefined value, such as 0/0, is NaN.
    """

    times: Floats
    """For the long run, one infinite time."""
    measures: dict[str, dict[str, Any]]
    relative_error: float
    absolute_error: float = 0.0
    """Where a value is a difference, it has this error on top of the relative one; a ratio has it
    over its divisor.
    """
    by: str = "fault"
    of: str = "unreliability"
    """Or `unavailability`, for a top that is repaired."""

    @property
    def is_steady(self) -> bool:
        return bool(self.times[0] == np.inf)

    def _rows(self, measure: str) -> dict[str, Floats]:
        return {name: np.atleast_1d(row) for name, row in self[measure].items()}

    def __getitem__(self, measure: str) -> dict[str, Floats]:
        if measure not in self.measures:
            raise InputError(
                f"'{measure}' was not asked for; this result has {quoted(self.measures)}"
            )
        return self.measures[measure]

    def __iter__(self) -> Iterator[str]:
        return iter(self.measures)

    def ranking(self, measure: str, at: int = -1) -> list[str]:
        """The names, most important first, at the time with index `at`."""
        values = {
            name: np.nan_to_num(row[at], nan=-np.inf) for name, row in self._rows(measure).items()
        }
        return sorted(values, key=lambda name: -values[name])

    def fields(self) -> dict[str, Any]:
        own = {
            **({} if self.is_steady else {"times": self.times}),
            "by": self.by,
            "of": self.of,
            "measures": self.measures,
            "relative_error": self.relative_error,
        }
        return {**self.details(), **own, "absolute_error": self.absolute_error}

    def sheet(self) -> Sheet:
        names = list(next(iter(self.measures.values())))
        values = {
            m: np.array([rows[name] for name in names]).ravel() for m, rows in self.measures.items()
        }
        keys = {
            self.by: [name for name in names for _ in self.times],
            "time": np.tile(self.times, len(names)),
        }
        if self.is_steady:
            del keys["time"]
        return Sheet.of(f"Importance for '{self.failure}'", {**keys, **values})

    def sheets(self) -> list[Sheet]:
        shown = np.unique(
            np.linspace(0, self.times.size - 1, _MOST_TIME_COLUMNS).round().astype(int)
        )
        notes = [
            f"Relative error {self.relative_error:.1g}"
            + (f", plus {self.absolute_error:.1g}" if self.absolute_error else ""),
            *self.method(),
        ]
        if shown.size < self.times.size:
            notes.append(
                f"{shown.size} of {self.times.size:,} times are shown; CSV and JSON have all"
            )
        sheets: list[Sheet] = []
        if self.of == "unavailability":
            notes.insert(0, "With repair, these are measures of the unavailability")
        for measure in self.measures:
            rows = self._rows(measure)
            names = self.ranking(measure, int(self.times.argmax()))
            when = ["long run"] if self.is_steady else [f"t={self.times[at]:.12g}" for at in shown]
            header = [self.by, *when]
            columns = [names, *([rows[name][at] for name in names] for at in shown)]
            is_last = len(sheets) == len(self.measures) - 1
            sheets.append(
                Sheet(
                    f"{measure} importance for '{self.failure}'", header, columns, notes * is_last
                )
            )
        return sheets

    def charts(self) -> list[Chart]:
        if self.times.size == 1:
            when = (
                "in the long run"
                if self.is_steady
                else f"at {time_label(self.time_unit)} {self.times[0]:g}"
            )
            return [
                Bars(f"{m} importance {when}", self.times, self._rows(m), m, "")
                for m in self.measures
            ]
        x_label = time_label(self.time_unit)
        return [
            Leaders(f"{m} importance", self.times, rows, x_label, m)
            for m, rows in self.measures.items()
        ]


def importance(
    model: Model,
    times: ArrayLike | None = None,
    measures: Sequence[str] | None = None,
    *,
    by: str = "fault",
    steady: bool = False,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    repair: bool = True,
    verify: bool = False,
) -> Importance:
    """How much each fault, or each component, matters to a failure at each time.

    Parameters
    ----------
    model
        The system.
    times
        When to report: numbers in the model's unit, or texts such as `10y`. They have no effect on
        accuracy. A model in which nothing depends on time needs none.
    measures
        Some of `birnbaum`, `fussell-vesely`, `criticality`, `diagnostic`, `raw` and `rrw`. By
        default the first two.
    by
        `fault`, or `component` to take all faults of a component and of its parts together, or
        `type` for those of all components of a type.
    steady
        For the long run, in place of times.
    failure
        The event to analyse. By default, the model's top.
    engine
        `auto`, or the name of the one engine to use. That one really runs, or refuses.
    rtol
        The relative tolerance: by default 1e-6, and 0.01 for a simulation.
    repair
        With repair, the measures are those of the unavailability. False leaves all repairs out.
    verify
        Whether to check the leading faults by the definitions, solving again with an independent
        method.

    Returns
    -------
    `result[measure][fault]` is an array over the times, and `result.ranking(measure)` lists the
    faults.

    Examples
    --------
    >>> import faultflow as ff
    >>> pair = ff.ModelBuilder("Pair")
    >>> a, b = (pair.fault(name, "dirac(0)", probability=p) for name, p in (("A", 0.1), ("B", 0.3)))
    >>> ranks = ff.importance(pair.build(pair.gate("Both", a & b)), [1])
    >>> ranks.ranking("birnbaum"), ranks["birnbaum"]["A"].round(9).tolist()
    (['A', 'B'], [0.3])
    """
    if steady and times is not None:
        raise InputError("the long run takes no times")
    model = model.expanded
    points = np.full(1, np.inf) if steady else model.times(times)
    name = model.target(failure)
    model = model if repair else model.without_repair()
    module = Module(logic_of(model, name), model)
    wanted = _checked_measures(measures, module)
    if by not in ("fault", "component", "type"):
        raise InputError(f"importance is by fault, by component or by type, not by '{by}'")
    if engine == SIMULATE:
        raise UnsupportedError("a simulation gives no importance measures; use another engine")
    limits.require(
        len(wanted) * len(model.faults) * points.size, limits.RESULT_VALUES, "values in a result"
    )

    question: Question = LongRun()
    if not steady:
        question = AtTimes(points) if module.returning else FirstFailure(points)
    inquiry = Inquiry.of(module, question, Options(engine, rtol))
    influence, mean = _influence(inquiry)
    owners = _members_by_owner(model, by)
    beneath = {node.name: node for node in module.nodes if isinstance(node.kind, Basic)}
    groups = {
        owner: [beneath[member] for member in names if member in beneath]
        for owner, names in owners.items()
    }
    rows = FaultRows(influence, groups) if by == "fault" else GroupRows(influence, groups)
    occurred = _chances(module, owners, question, rtol) if "diagnostic" in wanted else None
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {
            measure: dict(zip(owners, _measure(measure, rows, influence, occurred, mean)))
            for measure in wanted
        }
    if influence.unresolved:
        warn(
            f"at some times the importance of {quoted(influence.unresolved)} cannot be "
            "told from 0: "
            "it is a difference of two values that agree within their error"
        )

    result = Importance(
        failure=name,
        modules=influence.reports,
        error_kind=ErrorKind.weakest(*(report.error_kind for report in influence.reports)),
        time_unit=model.time_unit,
        times=points,
        measures={m: {o: float(row[0]) for o, row in found[m].items()} for m in found}
        if steady
        else found,
        by=by,
        of="unavailability" if steady or module.returning else "unreliability",
        relative_error=2 * influence.relative_error,  # A ratio has the errors of both its terms.
        absolute_error=influence.absolute_error,
    )
    if not verify:
        return result
    leading = result.ranking(wanted[0], int(points.argmax()))
    chances = dict(zip(owners, occurred)) if occurred is not None else {}
    used = {report.engine for report in result.modules}
    errors = result.relative_error, result.absolute_error
    check = checked_by_definition(
        module, inquiry.request, used, {o: owners[o] for o in leading}, found, chances, errors
    )
    return replace(result, verified=check)


def _checked_measures(measures: Sequence[str] | None, module: Module) -> list[str]:
    if measures is None and not all(node.is_static for node in module.nodes):
        try:
            static_skeleton(module.top)
        except UnsupportedError as error:
            warn(f"Fussell-Vesely is left out, as it needs cut sets: {error}")
            return ["birnbaum"]
    wanted = [measures] if isinstance(measures, str) else measures or DEFAULT_MEASURES
    return [one_of(measure, MEASURES, "measure") for measure in wanted]


def _members_by_owner(model: Model, by: str) -> dict[str, list[str]]:
    """A class is ranked by one member, and a component by all faults in it and in its parts.

    A fault in no component, or in none with a type, is ranked by itself.
    """
    members = {fault.name: member_names(fault) for fault in model.faults}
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
    groups: dict[str, list[str]] = defaultdict(list)
    for component in model.components:
        if owner := component.name if by == "component" else component.type:
            groups[owner].append(component.name)
    if not groups:
        raise InputError("no component of the model has a type")
    owners = {
        owner: [name for part in postorder(group, parts.__getitem__) for name in own[part]]
        for owner, group in groups.items()
    }
    owned = {name for names in owners.values() for name in names}
    for name, names in members.items():
        if names[0] not in owned:
            owners[unused_name(name, owners)] = names
    return owners


def _chances(
    module: Module, owners: dict[str, list[str]], question: Question, rtol: float | None
) -> Floats:
    """Return, for each owner, the probability that one of its faults holds or has occurred.

    The faults need not be beneath the top. It is NaN where it is not known.
    """
    model = module.model
    faults = {node.name: node for node in fault_nodes_of(model)}
    unknown = set(model.unquantified)
    if isinstance(question, FirstFailure):
        coupled = {name for name, fault in faults.items() if _is_coupled(fault)}
        if beneath := [
            node.name
            for node in module.nodes
            if node.name in coupled and isinstance(node.kind, Basic)
        ]:
            raise UnsupportedError(
                "the diagnostic measure needs faults that arise independently, "
                f"and '{beneath[0]}' does not"
            )
        unknown |= coupled

    groups = {
        owner: Module(any_of(owner, (faults[name] for name in names)), model)
        for owner, names in owners.items()
        if names and unknown.isdisjoint(names)
    }
    found = answer(model, [*groups.values()], question, Options(rtol=rtol, may_simulate=False))
    rows = {owner: one.leading.value for owner, one in zip(groups, found)}
    size = question.times.size if isinstance(question, AtTimes | FirstFailure) else 1
    return np.array(
        [rows.get(owner, np.full(size, np.nan if names else 0)) for owner, names in owners.items()]
    )


def _is_coupled(fault: Node) -> bool:
    return any(link.role is not Role.MATE for link in fault.links) or fault.life.restoration > 0


def _influence(inquiry: Inquiry) -> tuple[Influence, Mean]:
    """Return the influence of the faults, and for the long run the mean over its phases."""
    module = inquiry.module
    question = inquiry.request.question
    planner = Planner.for_module(module, inquiry.request)
    if not isinstance(question, Settled):
        influence = Influence(module.top, planner)
        if module.returning:
            influence.solved_again()  # The errors of maintained units show in the top's.
        return influence, None
    share, error = inquiry.solved_by(planner).leading.single()  # This lays out the phases.
    influence = Influence(module.top, planner)
    influence.relative_error = error / max(share, LEAST_DIVISOR)
    return influence, question.phases.mean


def _measure(
    measure: str,
    rows: FaultRows | GroupRows,
    influence: Influence,
    occurred: Floats | None,
    mean: Mean,
) -> Floats:
    """In a periodic long run, each probability is averaged before any ratio is taken."""

    def reduced(values: Floats) -> Floats:
        return values if mean is None else np.asarray(mean(values))[..., None]

    if measure == "birnbaum":
        return reduced(rows(Quantity.SPREAD))
    if measure == "fussell-vesely":
        if mean is None:
            return rows(Quantity.CUT_SUM)
        logs = influence.log_cut_sum()
        sums = np.exp(logs - logs.max())
        return reduced(np.nan_to_num(rows(Quantity.CUT_SUM)) * sums) / reduced(sums)
    top = reduced(influence.top)

    def excess() -> Floats:
        """No fault adds to a probability of 0, whatever rounding has left."""
        found = reduced(rows(Quantity.EXCESS))
        return np.where(top == 0, np.minimum(found, 0), found)

    if measure == "criticality":
        return excess() / top
    without = reduced(rows(Quantity.WITHOUT))
    if measure == "raw":
        return (without + reduced(rows(Quantity.SPREAD))) / top
    if measure == "rrw":
        return top / without
    return (excess() + occurred * without) / top

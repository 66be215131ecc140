"""The values of parameters, such as test intervals, that make a measure best."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from faultflow.analysis.variation import (
    MEASURES,
    OVER_MISSION,
    OVER_TIME,
    Setting,
    Variation,
    warn_of_lost_values,
)
from faultflow.errors import InputError, UnsupportedError, held_warnings, located, one_of, warn
from faultflow.metamodel import Model
from faultflow.planning.inquiry import remembering_diagrams
from faultflow.planning.solution import Answer
from faultflow.questions import Options
from faultflow.results import Chart, Sheet
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.results.result import Verifiable
from faultflow.results.verification import Verification
from faultflow.support.arrays import Floats
from faultflow.support.seeds import chosen_seed
from faultflow.support.times import checked_rtol

_PLOTTED_POINTS = 41
_WIDE = 10
"""A range whose ends differ by more than this factor is searched on a logarithmic scale."""


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Verifiable):
    failure: str
    goal: str
    best: Setting
    measures: dict[str, float]
    """The objective and each constrained measure, at the best values."""
    errors: dict[str, float]
    notes: list[str]
    trade_off: Callable[[], list[Chart]] = field(compare=False)
    error_kind: ErrorKind = ErrorKind.COMPUTED
    """The least dependable kind among the errors."""

    def __getitem__(self, measure: str) -> float:
        return self.measures[measure]

    def fields(self) -> dict[str, Any]:
        own = {"failure": self.failure, "best": self.best, **self.measures}
        return {**own, "errors": self.errors, "error_kind": self.error_kind, "notes": self.notes}

    def sheet(self) -> Sheet:
        values = [*self.best.items(), *self.measures.items()]
        header = [name for name, _ in values]
        errors = ", ".join(f"{error:.1e} in {name}" for name, error in self.errors.items())
        notes = [*self.notes, f"The error ({errors}) is {self.error_kind.meaning}"]
        return Sheet(f"{self.goal} of '{self.failure}'", header, [[v] for _, v in values], notes)

    def charts(self) -> list[Chart]:
        return self.trade_off()


class _Problem:
    def __init__(
        self, ranges: dict[str, tuple[float, float]], questions: dict[str, Variation], seed: int
    ) -> None:
        self.ranges = ranges
        self._questions = questions
        self._seed = seed

    def is_wide(self, name: str) -> bool:
        low, high = self.ranges[name]
        return low > 0 and high > _WIDE * low

    def setting(self, point: Floats) -> Setting:
        """Return the values of the parameters at a point of the unit cube."""
        return {name: self._value(name, x) for name, x in zip(self.ranges, point.tolist())}

    def _value(self, name: str, share: float) -> float:
        low, high = self.ranges[name]
        if share == 1:
            return high
        return low * (high / low) ** share if self.is_wide(name) else low + (high - low) * share

    def measured(self, point: Floats) -> dict[str, Estimate]:
        """Return each measure at a point. Those that one analysis gives share it."""
        setting = self.setting(point)
        answers: dict[Hashable, Answer] = {}
        found = {}
        with located("with " + ", ".join(f"{name} = {value:g}" for name, value in setting.items())):
            model = next(iter(self._questions.values())).model.with_parameters(setting)
            for name, question in self._questions.items():
                if question.source not in answers:
                    answers[question.source] = question.answer(model, self._seed)
                found[name] = question.measure_in(answers[question.source])
                if np.isnan(found[name].value).any():
                    raise UnsupportedError(f"this model has no {name}")
        return found

    def slices(self, best: Floats, levels: dict[str, dict[str, float]]) -> list[Chart]:
        """Each measure along each parameter, with the others at their best."""
        charts = []
        with held_warnings(), remembering_diagrams():
            at_best = self.measured(best)
            for axis, parameter in enumerate(self.ranges):
                points = np.tile(best, (_PLOTTED_POINTS, 1))
                points[:, axis] = np.linspace(0, 1, _PLOTTED_POINTS)
                rows = [self.measured(point) for point in points]
                x = np.array([self.setting(point)[parameter] for point in points])
                charts += [
                    Chart(
                        f"{name} against {parameter}",
                        x,
                        {name: np.array([row[name].value.item() for row in rows])},
                        parameter,
                        name,
                        levels=levels.get(name, {}),
                        mark=(self.setting(best)[parameter], at_best[name].value.item()),
                        is_log_x=self.is_wide(parameter),
                    )
                    for name in self._questions
                ]
        return charts


def optimize(
    model: Model,
    vary: Mapping[str, tuple[float | str, float | str]],
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    at_most: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
    until: float | str | None = None,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    verify: bool = False,
) -> Optimum:
    """The values of some parameters that make a measure best, within limits on others.

    Parameters
    ----------
    model
        The system.
    vary
        By parameter, its lowest and its highest value. They may have units.
    minimize, maximize
        One of them names the measure: any that `sweep` takes, such as `cost_rate`.
    at_most, at_least
        By measure, its limit.
    until
        The time for measures that need one, and the mission for `pfd_avg` and `pfh`.
    failure, engine, rtol, seed
        As for `analyze`. The tolerance holds for the measure; a flat valley leaves the parameters
        less sure.
    verify
        Whether to check the measures at the best values by an independent method.

    Returns
    -------
    The `best` values and the `measures` there. Its plot shows the trade-off.

    Examples
    --------
    >>> import faultflow as ff
    >>> belt = ff.ComponentType("Belt", parameters={"limit": 800})
    >>> planned = {"age": "limit", "cost": 1}
    >>> belt = belt.fault("torn", "weibull(2.5, 1000)", repair="instant", cost=5, replace=planned)
    >>> round(ff.optimize(belt.build(), {"limit": (100, 2000)}, minimize="cost_rate").best["limit"])
    493
    """
    from faultflow.numerics.search import Search

    objective = minimize or maximize
    if not objective or (minimize and maximize):
        raise InputError("give one measure to minimize, or one to maximize")
    bounds = [(name, 1, limit) for name, limit in (at_most or {}).items()]
    bounds += [(name, -1, limit) for name, limit in (at_least or {}).items()]
    names = [
        one_of(name, MEASURES, "measure")
        for name in dict.fromkeys([objective, *(b[0] for b in bounds)])
    ]
    options = Options(engine, rtol)
    questions = {
        name: Variation(model, failure, name, _times(model, name, until), options) for name in names
    }
    if until is not None and all(question.times is None for question in questions.values()):
        raise InputError(f"{' and '.join(names)} take no time, so leave out --until")
    if objective in ("cost", "cost_rate") and not model.has_costs:
        raise InputError(
            "the model has no costs; give them to repairs, tests, replacements or downtime"
        )
    seed = chosen_seed(seed)
    problem = _Problem(_ranges(model, vary), questions, seed)
    warn_of_lost_values(model, vary)

    def judged(point: Floats) -> Floats:
        found = problem.measured(point)
        value = min(found[objective].value.item(), 1e300) * (1 if minimize else -1)
        excesses = [
            sign * (min(found[name].value.item(), 1e100) - limit) / (abs(limit) or 1)
            for name, sign, limit in bounds
        ]
        return np.array([value, *excesses])

    search = Search(judged, len(vary), checked_rtol(rtol))
    with remembering_diagrams():
        with held_warnings():
            point = search.best()
        found = problem.measured(point)
    best = problem.setting(point)
    if search.excess(point) > 0:
        nearest = ", ".join(f"{name} = {value:.6g}" for name, value in best.items())
        reached = ", ".join(
            f"{name} = {found[name].value.item():.6g}"
            for name in dict.fromkeys(b[0] for b in bounds)
        )
        raise InputError(f"no values in these ranges meet the limits; at {nearest} it is {reached}")

    notes = [f"{len(search.tried):,} points were tried"]
    notes += [
        f"'{name}' is at an end of its range"
        for name, x in zip(best, point)
        if min(x, 1 - x) < 1e-6
    ]
    notes += [
        f"The limit on {name} decides"
        for (name, _, _), gap in zip(bounds, search.at(point)[1:])
        if gap > -1e-4
    ]
    if len({float(values[0]) for values in search.tried.values()}) == 1:
        warn(f"{objective} is the same at all points tried, so these parameters do not affect it")
    levels: dict[str, dict[str, float]] = {name: {} for name in names}
    for name, sign, limit in bounds:
        levels[name][f"at {'most' if sign > 0 else 'least'} {limit:g}"] = limit
    checks = [question.verified([best], seed) for question in questions.values()] if verify else []
    return Optimum(
        model.target(failure),
        f"The {'least' if minimize else 'greatest'} {objective}",
        best,
        {name: one.value.item() for name, one in found.items()},
        {name: one.error.item() for name, one in found.items()},
        notes,
        lambda: problem.slices(point, levels),
        ErrorKind.weakest(*(one.kind for one in found.values())),
        verified=Verification.of_all(checks) if checks else None,
    )


def _times(model: Model, measure: str, until: float | str | None) -> Floats | None:
    if measure in OVER_TIME and until is None and model.depends_on_time:
        raise InputError(f"the measure {measure} needs a time; give --until")
    takes_time = measure in OVER_TIME or (until is not None and measure in OVER_MISSION)
    return model.times(until) if takes_time else None


def _ranges(model: Model, vary: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    if not vary:
        raise InputError("give at least one parameter to vary")
    ranges = {}
    for name, ends in vary.items():
        low, high = (model.value_for(name, end) for end in ends)
        if not -math.inf < low < high < math.inf:
            raise InputError(
                f"parameter '{name}': the range must go from a lower to a higher value"
            )
        ranges[name] = low, high
    return ranges

"""Ask one question of a model for many values of its parameters, on any executor."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from faultflow import limits
from faultflow.analysis.availability import availability
from faultflow.analysis.mttf import mttf
from faultflow.analysis.sil import integrity, no_long_run
from faultflow.analysis.steady_availability import steady_availability
from faultflow.analysis.unreliability import analyze
from faultflow.errors import InputError, held_warnings, located, one_of, warn
from faultflow.metamodel import Model
from faultflow.planning.contract import Module
from faultflow.planning.inquiry import remembering_diagrams
from faultflow.results.verification import Verification
from faultflow.support import progress
from faultflow.support.arrays import Floats
from faultflow.support.parallel import LocalWorkers, in_order, provided


class Measure(NamedTuple):
    analysis: Callable[..., Any]
    value: str
    error: str
    """The two attributes of its result."""
    figure: str | None = None
    """What a check must be about, if that is not the first figure of the result."""


def _integrity(model: Model, times: Floats | None = None, **options: Any) -> Any:
    """For one mission, or for the long run."""
    until = None if times is None else float(times[0])
    measures, found = integrity(model, until, **options)
    if until is None and (caveat := no_long_run(Module.of(model, found.failure))):
        warn(caveat)
    return SimpleNamespace(**measures._asdict(), verified=found.verified)


OVER_TIME = {
    "unreliability": Measure(analyze, "unreliability", "error"),
    "unavailability": Measure(availability, "unavailability", "error"),
    "mean_unavailability": Measure(
        availability, "mean_unavailability", "mean_unavailability_error", "downtime"
    ),
    **{
        name: Measure(availability, name, f"{name}_error", name)
        for name in ("downtime", "failures", "cost")
    },
}
MEASURES = {
    **OVER_TIME,
    "mttf": Measure(mttf, "mttf", "error"),
    "steady_unavailability": Measure(steady_availability, "unavailability", "error"),
    "steady_frequency": Measure(steady_availability, "frequency", "frequency_error", "frequency"),
    "cost_rate": Measure(steady_availability, "cost_rate", "cost_rate_error", "cost rate"),
    **{name: Measure(_integrity, name, f"{name}_error") for name in ("pfd_avg", "pfh")},
}
_MOST_TASKS = 64
_MOST_WARNINGS = 20

Setting = dict[str, float]


class Point(NamedTuple):
    values: Floats | None
    """None if the model is not valid with these parameters."""
    error: Floats | None
    messages: list[str]


def times_for(model: Model, measure: str, times: ArrayLike | None) -> Floats | None:
    needs_times = one_of(measure, MEASURES, "measure") in OVER_TIME
    if (times is not None) != needs_times and (model.depends_on_time or not needs_times):
        raise InputError(f"the measure {measure} {'needs' if needs_times else 'takes no'} times")
    return model.times(times) if needs_times else None


@dataclass(frozen=True)
class Variation:
    """The question that stays the same."""

    model: Model
    measure: str
    times: Floats | None
    options: dict[str, Any]

    def solved(
        self, settings: list[Setting], seeds: list[int], executor: Executor | None
    ) -> list[Point]:
        columns = 1 if self.times is None else self.times.size
        limits.require(len(settings) * columns, limits.RESULT_VALUES, "values in a result")
        jobs = list(zip(settings, seeds))
        size = math.ceil(len(jobs) / _MOST_TASKS)
        found: list[Point] = []
        with provided(executor) as workers:
            for part in in_order(
                workers, self._task, ((jobs[at : at + size],) for at in range(0, len(jobs), size))
            ):
                found += part
                progress.report("points", len(found), len(jobs))
        messages = (
            message for point in found if point.values is not None for message in point.messages
        )
        for message in list(dict.fromkeys(messages))[:_MOST_WARNINGS]:
            warn(message)
        return found

    def verified(self, settings: Sequence[Setting], seed: int) -> Verification:
        """By a second method, at some of the settings."""
        results = [
            self.result(self.model.with_parameters(setting), seed, verify=True)
            for setting in settings
        ]
        return Verification.of_all([result.verified for result in results])

    def result(self, model: Model, seed: int, verify: bool = False) -> Any:
        figure = MEASURES[self.measure].figure
        check = [figure] if verify and figure else verify
        options = {**self.options, "verify": check, "seed": seed, "executor": LocalWorkers(1)}
        times = () if self.times is None else (self.times,)
        return MEASURES[self.measure].analysis(model, *times, **options)

    def values_in(self, result: Any) -> tuple[Floats, Floats]:
        """The measure and its error."""
        _, value, error, _ = MEASURES[self.measure]
        return np.atleast_1d(getattr(result, value)), np.atleast_1d(getattr(result, error))

    def _task(self, jobs: list[tuple[Setting, int]]) -> list[Point]:
        with remembering_diagrams(), progress.reporting_to(lambda *_: None):
            return [self._point(setting, seed) for setting, seed in jobs]

    def _point(self, setting: Setting, seed: int) -> Point:
        place = "with " + ", ".join(
            f"{name} = {value:g}" for name, value in list(setting.items())[:8]
        )
        with held_warnings() as messages:
            try:
                varied = self.model.with_parameters(setting)
            except InputError as error:
                return Point(None, None, [f"{place}: {problem}" for problem in error.problems])
            with located(place):
                result = self.result(varied, seed)
        return Point(*self.values_in(result), messages)

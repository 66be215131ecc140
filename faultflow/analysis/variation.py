"""Ask one question of a model for many values of its parameters, on any executor."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from faultflow import limits
from faultflow.analysis.availability import mean_unavailability
from faultflow.analysis.sil import PFD_AVG, PFH, integrity, no_long_run
from faultflow.errors import InputError, held_warnings, located, one_of, quoted, warn
from faultflow.metamodel import Model
from faultflow.planning.answering import answer
from faultflow.planning.contract import Module
from faultflow.planning.inquiry import remembering_diagrams
from faultflow.planning.solution import COST, COST_RATE, DOWNTIME, FAILURES, FREQUENCY, Answer
from faultflow.questions import AtTimes, FirstFailure, LongRun, MeanTime, Options, Question
from faultflow.results.estimate import Estimate
from faultflow.results.verification import Verification
from faultflow.support import progress
from faultflow.support.arrays import Floats
from faultflow.support.parallel import LocalWorkers, in_order, provided


class Measure(NamedTuple):
    """A column of the answer to one kind of question."""

    question: type[Question]
    column: str


_MEAN_UNAVAILABILITY = "mean_unavailability"
OVER_TIME = {
    "unreliability": Measure(FirstFailure, FirstFailure.figure),
    "unavailability": Measure(AtTimes, AtTimes.figure),
    _MEAN_UNAVAILABILITY: Measure(AtTimes, DOWNTIME),
    "downtime": Measure(AtTimes, DOWNTIME),
    "failures": Measure(AtTimes, FAILURES),
    "cost": Measure(AtTimes, COST),
}
OVER_MISSION = {PFD_AVG: Measure(LongRun, PFD_AVG), PFH: Measure(LongRun, PFH)}
"""These are of the long run, unless times are given as the ends of missions."""
MEASURES = {
    **OVER_TIME,
    "mttf": Measure(MeanTime, MeanTime.figure),
    "steady_unavailability": Measure(LongRun, LongRun.figure),
    "steady_frequency": Measure(LongRun, FREQUENCY),
    "cost_rate": Measure(LongRun, COST_RATE),
    **OVER_MISSION,
}
_MOST_TASKS = 64
_MOST_WARNINGS = 20

Setting = dict[str, float]


class Point(NamedTuple):
    found: Estimate | None
    """None if the model is not valid with these parameters."""
    messages: list[str]


def times_for(model: Model, measure: str, times: ArrayLike | None) -> Floats | None:
    """Return the times at which a measure is taken, or None if it is one number."""
    needs_times = one_of(measure, MEASURES, "measure") in OVER_TIME
    if times is None and needs_times and model.depends_on_time:
        raise InputError(f"the measure {measure} needs times")
    if times is not None and not needs_times and measure not in OVER_MISSION:
        raise InputError(f"the measure {measure} takes no times")
    return model.times(times) if needs_times or times is not None else None


def warn_of_lost_values(model: Model, varied: Iterable[str]) -> None:
    """Warn if a name is varied for several parameters that do not have one value now."""
    reached = {name: set(model.parameters_named(name)) for name in varied}
    for name, parameters in reached.items():
        # A narrower name that is varied too gives its parameters a value of their own.
        apart = set().union(*(others for others in reached.values() if others < parameters))
        kept = [own for own in model.parameters_named(name) if own not in apart]
        values = {own: model.values[own] for own in kept}
        if len(set(values.values())) > 1:
            warn(f"varying '{name}' gives one value to parameters that differ: {quoted(values)}")


@dataclass(frozen=True)
class Variation:
    """The question that stays the same while the parameters vary."""

    model: Model
    failure: str | None
    measure: str
    times: Floats | None
    options: Options

    @property
    def source(self) -> tuple[str, bool]:
        """Measures with the same source are columns of one answer."""
        return MEASURES[self.measure].question.noun, self.measure in OVER_MISSION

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
        messages = (message for point in found if point.found for message in point.messages)
        for message in list(dict.fromkeys(messages))[:_MOST_WARNINGS]:
            warn(message)
        return found

    def verified(self, settings: Sequence[Setting], seed: int) -> Verification:
        """Return what a second method says at some of the settings."""
        varied = map(self.model.with_parameters, settings)
        checks = (self.answer(model, seed, verify=True).verified for model in varied)
        return Verification.of_all([check for check in checks if check])

    def answer(self, model: Model, seed: int, verify: bool = False) -> Answer:
        """Return the answer that holds the measure, for the model with some setting."""
        name = model.target(self.failure)
        vouch_for = (MEASURES[self.measure].column,)
        options = replace(
            self.options, seed=seed, executor=LocalWorkers(1), verify=verify, vouch_for=vouch_for
        )
        if self.measure not in OVER_MISSION:
            return answer(model, [name], self._question(), options)[0]
        found = integrity(model, name, self.times, options)
        if self.times is None and (caveat := no_long_run(Module.of(model, name))):
            warn(caveat)
        return found

    def _question(self) -> Question:
        kind = MEASURES[self.measure].question
        if self.times is None:
            return MeanTime() if kind is MeanTime else LongRun(with_totals=True)
        if kind is FirstFailure:
            return FirstFailure(self.times)
        return AtTimes(self.times, with_totals=True)

    def measure_in(self, found: Answer) -> Estimate:
        if self.measure == _MEAN_UNAVAILABILITY and self.times is not None:
            return mean_unavailability(found, self.times)
        return found.column_or_zero(MEASURES[self.measure].column)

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
                return Point(None, [f"{place}: {problem}" for problem in error.problems])
            with located(place):
                found = self.answer(varied, seed)
        return Point(self.measure_in(found), messages)

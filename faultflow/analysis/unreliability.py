"""The probability that a failure has occurred by each time."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from faultflow.analysis.mttf import MeanTime
from faultflow.analysis.results import IntervalResult, answered_and_checked, interval_fields
from faultflow.metamodel import Model
from faultflow.planning.answers import Answer, answered
from faultflow.planning.contract import Module
from faultflow.planning.engines.simulate import Simulation
from faultflow.planning.inquiry import Inquiry, failure_question, request_for
from faultflow.planning.solution import Solution
from faultflow.results import Chart, Sheet
from faultflow.results.result import time_label
from faultflow.results.verification import Range, Verification
from faultflow.support.arrays import Floats


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Unreliability(IntervalResult):
    """The probability that the failure has occurred by each time."""

    times: Floats
    unreliability: Floats
    reliability: Floats
    """1 - unreliability, computed on its own, and so accurate when it is tiny."""
    error: Floats
    """A bound on the absolute error of `unreliability`."""
    mean: MeanTime | None = None

    def _columns(self) -> dict[str, Any]:
        return {"unreliability": self.unreliability, "error": self.error, **self.band()}

    def fields(self) -> dict[str, Any]:
        mean = (
            {"mttf": self.mean.mttf, "mttf_error": self.mean.error} if self.mean is not None else {}
        )
        return {**super().fields(), "times": self.times, **self._columns(), **mean}

    def sheet(self) -> Sheet:
        notes = []
        if self.mean is not None:
            notes.append(
                f"Mean time to failure: {self.mean.mttf:.7g} (error {self.mean.error:.1g})"
            )
        return Sheet.of(
            self.titled("Unreliability of"),
            {"time": self.times, **self._columns()},
            [*notes, *self.method()],
        )

    def charts(self) -> list[Chart]:
        band = None if self.lower is None or self.upper is None else (self.lower, self.upper)
        series = {"unreliability": self.unreliability}
        x_label = time_label(self.time_unit)
        return [
            Chart(
                f"Time to '{self.failure}'",
                self.times,
                series,
                x_label,
                "unreliability",
                band,
                "interval",
            )
        ]

    def ranges(self) -> dict[str, Range]:
        return {"unreliability": self.range_of(self.unreliability, self.error)}

    def with_mean(self, mean: MeanTime) -> "Unreliability":
        """Both answers as one result, which is verified only as far as both are."""
        checks = [check for check in (self.verified, mean.verified) if check]
        return replace(self, mean=mean, verified=Verification.of_all(checks) if checks else None)


def analyze(
    model: Model,
    times: ArrayLike | None = None,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    repair: bool = True,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> Unreliability:
    """The probability that the system has failed by each time.

    Parameters
    ----------
    model
        The system.
    times
        When to report: numbers in the model's unit, or texts such as `10y`. They have no effect on
        accuracy. A model in which nothing depends on time needs none.
    failure
        The event to analyse. By default, the model's top.
    engine
        `auto`, or the name of the one engine to use. That one really runs, or refuses.
    rtol
        The relative tolerance: by default 1e-6, and 0.01 for a simulation.
    repair
        Whether the repairs before the first failure count.
    seed, executor
        For a simulation: its seed, by default a random one that is reported, and where it runs.
    verify
        Whether to answer again by an independent method, and say in `verified` whether the two
        agree.

    Returns
    -------
    The `unreliability` and the `reliability` at each time, with the absolute `error`.

    Examples
    --------
    >>> import faultflow as ff
    >>> result = ff.analyze(ff.example("cardiac-assist"), [1], verify=True)
    >>> round(float(result.unreliability[0]), 7), result.verified.agrees
    (0.6579003, True)
    """
    model = model.expanded
    points = model.times(times)
    name = model.target(failure)
    module = Module.of(model if repair else model.without_repair(), name)
    request = request_for(failure_question(module), points, rtol)
    module = module.until_first_failure()

    def result(answer: Answer) -> Unreliability:
        return Unreliability(
            failure=name,
            time_unit=model.time_unit,
            times=points,
            unreliability=answer.value,
            reliability=answer.complement,
            **interval_fields(answer),
        )

    def from_solution(solution: Solution) -> Unreliability:
        return result(answered(solution, points, request.rtol))

    def from_simulation(simulation: Simulation) -> Unreliability:
        return result(simulation.over_time()[0])

    inquiry = Inquiry(module, request, from_solution, from_simulation, rtol, seed, executor)
    return answered_and_checked(inquiry, engine, verify)

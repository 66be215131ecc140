"""The mean time until a failure first occurs."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultflow.analysis.results import IntervalResult, answered_and_checked, interval_fields
from faultflow.metamodel import Model
from faultflow.planning.answers import Answer, mean_of
from faultflow.planning.contract import Module
from faultflow.planning.engines.simulate import Simulation
from faultflow.planning.inquiry import Inquiry, failure_question, request_for
from faultflow.planning.solution import Solution
from faultflow.results import Sheet
from faultflow.results.verification import Range


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MeanTime(IntervalResult):
    """The mean time to failure: infinite unless the failure is certain."""

    mttf: float
    error: float

    def __float__(self) -> float:
        return self.mttf

    def fields(self) -> dict[str, Any]:
        return {**super().fields(), "mttf": self.mttf, "error": self.error, **self.band()}

    def sheet(self) -> Sheet:
        values = {"mttf": self.mttf, "error": self.error, **self.band()}
        return Sheet.of(
            self.titled("Mean time to"),
            {name: [value] for name, value in values.items()},
            self.method(),
        )

    def ranges(self) -> dict[str, Range]:
        return {"mean time to failure": self.range_of(self.mttf, self.error)}


def mttf(
    model: Model,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    repair: bool = True,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> MeanTime:
    """The mean time to the first failure, which is infinite unless the failure is certain.

    Parameters
    ----------
    model
        The system.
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
    The `mttf`, with its absolute `error`.

    Examples
    --------
    >>> import faultflow as ff
    >>> pair = ff.ModelBuilder("Pair")
    >>> both = pair.gate("Both", pair.fault("A", "exp(0.01)") & pair.fault("B", "exp(0.01)"))
    >>> round(ff.mttf(pair.build(both)).mttf, 4)
    150.0
    """
    model = model.expanded
    name = model.target(failure)
    module = Module.of(model if repair else model.without_repair(), name)
    request = request_for(failure_question(module), np.full(1, np.inf), rtol)
    module = module.until_first_failure()

    def result(answer: Answer) -> MeanTime:
        fields = interval_fields(answer, single=True)
        return MeanTime(
            failure=name, time_unit=model.time_unit, mttf=float(answer.value[0]), **fields
        )

    def from_solution(solution: Solution) -> MeanTime:
        return result(mean_of(solution, request.rtol))

    def from_simulation(simulation: Simulation) -> MeanTime:
        return result(simulation.mean())

    inquiry = Inquiry(module, request, from_solution, from_simulation, rtol, seed, executor)
    return answered_and_checked(inquiry, engine, verify)

"""The share of time for which a system is down in the long run."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from faultflow.analysis.results import IntervalResult, described_interval
from faultflow.metamodel import Model
from faultflow.planning.answering import answer
from faultflow.planning.solution import (
    COST_RATE,
    FREQUENCY,
    HIDDEN_FREQUENCY,
)
from faultflow.questions import LongRun, Options
from faultflow.results.estimate import ErrorKind


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SteadyAvailability(IntervalResult):
    """Means over time in the long run. All errors are absolute."""

    unavailability: float
    availability: float
    error: float
    frequency: float
    frequency_error: float
    hidden_frequency: float
    """The part of the frequency that the occurrence of hidden faults causes."""
    hidden_frequency_error: float
    cost_rate: float
    cost_rate_error: float
    cost_rate_error_kind: ErrorKind

    @property
    def title(self) -> str:
        return self.titled("Long run of")

    def figures(self) -> dict[str, Any]:
        frequency = self.frequency or math.nan
        return {
            "steady_unavailability": self.unavailability,
            "error": self.error,
            **self.band(),
            "frequency": self.frequency,
            "mean_uptime": self.availability / frequency,
            "mean_downtime": self.unavailability / frequency,
            **({"cost_rate": self.cost_rate} if self.cost_rate else {}),
        }

    def details(self) -> dict[str, Any]:
        return super().details() | {
            "frequency_error": self.frequency_error,
            "cost_rate": self.cost_rate,
            "cost_rate_error": self.cost_rate_error,
            "cost_rate_error_kind": self.cost_rate_error_kind,
        }

    def remarks(self) -> list[str]:
        return [*super().remarks(), *self.cost_remarks(self.cost_rate_error_kind)]


def steady_availability(
    model: Model,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> SteadyAvailability:
    """The long-run share of time for which the system is down, and how often it fails.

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
    seed, executor
        For a simulation: its seed, by default a random one that is reported, and where it runs.
    verify
        Whether to answer again by an independent method, and say in `verified` whether the two
        agree.

    Returns
    -------
    The `unavailability` with its absolute `error`, the `frequency` of failures and the `cost_rate`.
    With tests or other schedules, these are means over time.

    Examples
    --------
    >>> import faultflow as ff
    >>> f"{ff.steady_availability(ff.example('distributed-database')).unavailability:.7e}"
    '3.4978286e-06'
    """
    name = model.target(failure)
    options = Options(engine, rtol, seed, executor, verify)
    (found,) = answer(model, [name], LongRun(with_totals=True), options)
    cost = found.column_or_zero(COST_RATE)
    return SteadyAvailability(
        **described_interval(model, name, found, is_single=True),
        unavailability=found.leading.value.item(),
        availability=found.complement.item(),
        frequency=found[FREQUENCY].value.item(),
        frequency_error=found[FREQUENCY].error.item(),
        hidden_frequency=found[HIDDEN_FREQUENCY].value.item(),
        hidden_frequency_error=found[HIDDEN_FREQUENCY].error.item(),
        cost_rate=cost.value.item(),
        cost_rate_error=cost.error.item(),
        cost_rate_error_kind=cost.kind,
    )

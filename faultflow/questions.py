"""What can be asked of a model or a net, and how it is to be answered."""

from concurrent.futures import Executor
from dataclasses import dataclass

from faultflow.support.arrays import Floats

AUTO = "auto"
SIMULATE = "simulate"


@dataclass(frozen=True, eq=False)
class FirstFailure:
    """The probability that the target has held at any moment up to each time."""

    times: Floats

    noun = "first failure"
    figure = "unreliability"
    """The name of the leading column of its answer."""


@dataclass(frozen=True, eq=False)
class MeanTime:
    """The mean time until the target first holds, or until a net comes to its end."""

    noun = "mean time"
    figure = "mean time to failure"


@dataclass(frozen=True, eq=False)
class AtTimes:
    """The probability that the target holds at each time, or the expected reward of a net."""

    times: Floats
    with_totals: bool = False
    """Whether to add the frequency of failures, and the downtime, failures and cost so far."""
    with_hidden: bool = False
    """Whether the failures that hidden faults cause must be counted apart, as PFH needs."""

    noun = "point availability"
    figure = "unavailability"


@dataclass(frozen=True, eq=False)
class LongRun:
    """The share of time for which the target holds, or the mean reward of a net."""

    with_totals: bool = False
    """Whether to add the frequency of failures and the cost for each unit of time."""
    with_hidden: bool = False

    noun = "long run"
    figure = "long-run unavailability"


Question = FirstFailure | MeanTime | AtTimes | LongRun


@dataclass(frozen=True)
class Options:
    """How a question is to be answered. No option changes what the right answer is."""

    engine: str = AUTO
    """A named engine really runs, or refuses."""
    rtol: float | None = None
    """The relative tolerance. The default depends on the engine: 1e-6, or 0.01 for a simulation."""
    seed: int | None = None
    executor: Executor | None = None
    """Where a simulation runs."""
    verify: bool = False
    """Whether an independent method must answer too."""
    vouch_for: tuple[str, ...] = ()
    """The columns in which `verify` must be able to catch an error of 10%; by default the first."""
    may_simulate: bool = True
    """Whether `auto` turns to the simulator where no exact engine will do, or refuses."""

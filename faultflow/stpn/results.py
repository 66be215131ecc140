"""What the analyses of a net return."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultflow.questions import AtTimes, LongRun
from faultflow.results import Chart, Sheet
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.results.result import Tabular, Verifiable
from faultflow.stpn.question import Accumulated, NetQuestion
from faultflow.support.arrays import Floats


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class NetResult(Verifiable):
    """The answer about a net, with the method that gave it. Every `error` is absolute."""

    method: str
    statistics: dict[str, Any]
    error_kind: ErrorKind = ErrorKind.COMPUTED

    @abstractmethod
    def columns(self) -> dict[str, Estimate]:
        """Return its figures, as a second method is compared with them."""

    def details(self) -> dict[str, Any]:
        return {"error_kind": self.error_kind, "method": self.method, "statistics": self.statistics}

    def remarks(self) -> list[str]:
        formats = {int: ",", str: ""}
        counts = (
            f"{name.replace('_', ' ')} {value:{formats.get(type(value), '.1g')}}"
            for name, value in self.statistics.items()
        )
        method = f"Method: {self.method} ({', '.join(counts)})"
        return [f"The error is {self.error_kind.meaning}", method]

    def _of_rewards(self, values: dict[str, Any], errors: dict[str, Any]) -> dict[str, Estimate]:
        return {
            f"reward '{name}'": Estimate(np.ravel(own), np.ravel(errors[name]), self.error_kind)
            for name, own in values.items()
        }


@dataclass(frozen=True, repr=False, eq=False)
class TransientRewards(NetResult):
    """`result[reward]` is an array over the times."""

    times: Floats
    rewards: dict[str, Floats]
    error: dict[str, Floats]
    cumulative: bool = False

    def __getitem__(self, reward: str) -> Floats:
        return self.rewards[reward]

    @property
    def title(self) -> str:
        return "Accumulated rewards" if self.cumulative else "Expected rewards"

    def columns(self) -> dict[str, Estimate]:
        return self._of_rewards(self.rewards, self.error)

    def fields(self) -> dict[str, Any]:
        own = {"times": self.times, "rewards": self.rewards, "error": self.error}
        return {**own, "cumulative": self.cumulative, **self.details()}

    def sheet(self) -> Sheet:
        largest = max(row.max() for row in self.error.values())
        notes = [f"Largest error: {largest:.1g}", *self.remarks()]
        return Sheet(
            self.title, ["time", *self.rewards], [self.times, *self.rewards.values()], notes
        )

    def charts(self) -> list[Chart]:
        label = ", ".join(self.rewards) if len(self.rewards) == 1 else "reward"
        return [Chart(self.title, self.times, self.rewards, "time", label)]


@dataclass(frozen=True, repr=False, eq=False)
class SteadyRewards(NetResult):
    """`result[reward]` is its mean in the long run."""

    steady: dict[str, float]
    error: dict[str, float]

    def __getitem__(self, reward: str) -> float:
        return self.steady[reward]

    def columns(self) -> dict[str, Estimate]:
        return self._of_rewards(self.steady, self.error)

    def fields(self) -> dict[str, Any]:
        return {"steady": self.steady, "error": self.error, **self.details()}

    def sheet(self) -> Sheet:
        columns = [[*self.steady], [*self.steady.values()], [*self.error.values()]]
        return Sheet("Long-run rewards", ["reward", "steady", "error"], columns, self.remarks())


@dataclass(frozen=True, repr=False, eq=False)
class MeanTime(NetResult, Tabular):
    """The mean time until the stop condition holds or nothing can fire."""

    mean_time: float
    error: float

    title = "Mean time until the end"

    def columns(self) -> dict[str, Estimate]:
        mean = Estimate(np.array([self.mean_time]), np.array([self.error]), self.error_kind)
        return {"mean time": mean}

    def figures(self) -> dict[str, Any]:
        return {"mean_time": self.mean_time, "error": self.error}


def net_result(
    question: NetQuestion,
    rewards: Sequence[str],
    found: Estimate,
    method: str,
    statistics: dict[str, Any],
) -> NetResult:
    """Return the result for a question, from an estimate with a row for each reward."""
    how: dict[str, Any] = {"method": method, "statistics": statistics, "error_kind": found.kind}
    if isinstance(question, AtTimes):
        values, errors = (dict(zip(rewards, rows)) for rows in (found.value, found.error))
        cumulative = isinstance(question, Accumulated)
        return TransientRewards(question.times, values, errors, cumulative, **how)
    if isinstance(question, LongRun):
        means, errors = (dict(zip(rewards, row.tolist())) for row in (found.value, found.error))
        return SteadyRewards(means, errors, **how)
    return MeanTime(*found.single(), **how)

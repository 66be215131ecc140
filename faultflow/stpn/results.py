"""What the analyses of a net return."""

from dataclasses import dataclass
from typing import Any

from faultflow.results import Chart, Sheet
from faultflow.results.result import Verifiable
from faultflow.support.arrays import Floats


def _method_note(method: str, statistics: dict[str, Any]) -> str:
    counts = (
        f"{name.replace('_', ' ')} {value:{ {int: ',', str: ''}.get(type(value), '.1g') }}"
        for name, value in statistics.items()
    )
    return f"Method: {method} ({', '.join(counts)})"


@dataclass(frozen=True, repr=False, eq=False)
class TransientRewards(Verifiable):
    """`result[reward]` is an array over the times. `error` is absolute."""

    times: Floats
    rewards: dict[str, Floats]
    error: dict[str, Floats]
    method: str
    statistics: dict[str, Any]
    cumulative: bool = False

    def __getitem__(self, reward: str) -> Floats:
        return self.rewards[reward]

    @property
    def _title(self) -> str:
        return "Accumulated rewards" if self.cumulative else "Expected rewards"

    def fields(self) -> dict[str, Any]:
        own = {
            "times": self.times,
            "rewards": self.rewards,
            "error": self.error,
            "cumulative": self.cumulative,
        }
        return {**own, "method": self.method, "statistics": self.statistics}

    def sheet(self) -> Sheet:
        notes = [f"Error at most {max(row.max() for row in self.error.values()):.1g}"]
        notes.append(_method_note(self.method, self.statistics))
        return Sheet(
            self._title, ["time", *self.rewards], [self.times, *self.rewards.values()], notes
        )

    def charts(self) -> list[Chart]:
        return [
            Chart(
                self._title,
                self.times,
                self.rewards,
                "time",
                ", ".join(self.rewards) if len(self.rewards) == 1 else "reward",
            )
        ]


@dataclass(frozen=True, repr=False, eq=False)
class SteadyRewards(Verifiable):
    steady: dict[str, float]
    error: dict[str, float]
    method: str
    statistics: dict[str, Any]

    def __getitem__(self, reward: str) -> float:
        return self.steady[reward]

    def fields(self) -> dict[str, Any]:
        return {
            "steady": self.steady,
            "error": self.error,
            "method": self.method,
            "statistics": self.statistics,
        }

    def sheet(self) -> Sheet:
        columns = {
            "reward": list(self.steady),
            "steady": list(self.steady.values()),
            "error": list(self.error.values()),
        }
        return Sheet.of("Long-run rewards", columns, [_method_note(self.method, self.statistics)])


@dataclass(frozen=True, repr=False, eq=False)
class MeanTime(Verifiable):
    """Until the stop condition holds or nothing can fire. `error` is absolute."""

    mean_time: float
    error: float
    method: str
    statistics: dict[str, Any]

    def fields(self) -> dict[str, Any]:
        return {
            "mean_time": self.mean_time,
            "error": self.error,
            "method": self.method,
            "statistics": self.statistics,
        }

    def sheet(self) -> Sheet:
        columns = {"mean_time": [self.mean_time], "error": [self.error]}
        return Sheet.of(
            "Mean time until the end", columns, [_method_note(self.method, self.statistics)]
        )

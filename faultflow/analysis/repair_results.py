"""What the analyses of repairable systems return. A value that the engine cannot give is NaN."""

from dataclasses import dataclass
from typing import Any

from faultflow.analysis.results import IntervalResult
from faultflow.arrays import Floats
from faultflow.presentation import Chart, Sheet
from faultflow.presentation.result import time_label


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Availability(IntervalResult):
    times: Floats
    unavailability: Floats
    availability: Floats
    error: Floats
    """A bound on the absolute error of `unavailability`."""
    downtime: Floats
    """The mean time spent down from 0 to each time."""
    frequency: Floats
    """Failures per unit of time."""
    downtime_error: Floats
    frequency_error: Floats
    """Both are absolute."""

    def _columns(self) -> dict[str, Any]:
        own = {"unavailability": self.unavailability, "error": self.error}
        return {**own, **self.band(), "downtime": self.downtime, "frequency": self.frequency}

    def fields(self) -> dict[str, Any]:
        errors = {"downtime_error": self.downtime_error, "frequency_error": self.frequency_error}
        return {**super().fields(), "times": self.times, **self._columns(), **errors}

    def sheet(self) -> Sheet:
        return Sheet.of(self.titled("Unavailability of"), {"time": self.times, **self._columns()}, self.method())

    def charts(self) -> list[Chart]:
        band, series = None if self.lower is None else (self.lower, self.upper), {"unavailability": self.unavailability}
        return [
            Chart(
                f"'{self.failure}' is down",
                self.times,
                series,
                time_label(self.time_unit),
                "unavailability",
                band,
                "interval",
            )
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SteadyAvailability(IntervalResult):
    unavailability: float
    availability: float
    error: float
    frequency: float

    def _values(self) -> dict[str, Any]:
        means = {"mean_uptime": self.availability, "mean_downtime": self.unavailability}
        spells = {name: share / self.frequency if self.frequency else float("nan") for name, share in means.items()}
        return {
            "steady_unavailability": self.unavailability,
            "error": self.error,
            **self.band(),
            "frequency": self.frequency,
            **spells,
        }

    def fields(self) -> dict[str, Any]:
        return {**super().fields(), **self._values()}

    def sheet(self) -> Sheet:
        return Sheet.of(
            self.titled("Long run of"), {name: [value] for name, value in self._values().items()}, self.method()
        )

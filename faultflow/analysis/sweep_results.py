"""What sweeps and uncertainty propagation return. A measure that takes no times has one column."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from faultflow.arrays import Floats
from faultflow.presentation import Chart, Result, Sheet
from faultflow.presentation.result import time_label


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Result):
    failure: str
    measure: str
    settings: list[dict[str, float]]
    times: Floats | None
    values: Floats
    """One row for each setting, and one column for each time."""
    error: Floats
    time_unit: str = ""

    def fields(self) -> dict[str, Any]:
        rows = (self.values, self.error) if self.times is not None else (self.values[:, 0], self.error[:, 0])
        return {
            "failure": self.failure,
            "parameters": self.settings,
            "times": self.times,
            self.measure: rows[0],
            "error": rows[1],
        }

    def sheet(self) -> Sheet:
        names, count = list(self.settings[0]), self.values.shape[1]
        columns = [np.repeat([setting[name] for setting in self.settings], count) for name in names]
        when = {} if self.times is None else {"time": np.tile(self.times, len(self.settings))}
        own = {**when, self.measure: self.values.ravel(), "error": self.error.ravel()}
        return Sheet(f"Sweep of '{self.failure}'", [*names, *own], [*columns, *own.values()])

    def charts(self) -> list[Chart]:
        def label(setting: dict[str, float], skipped: int = 0) -> str:
            return ", ".join(f"{name} = {value:g}" for name, value in list(setting.items())[skipped:])

        title, first = f"Sweep of '{self.failure}'", next(iter(self.settings[0]))
        if self.times is not None and self.times.size > 3:
            series = dict(zip(map(label, self.settings), self.values))
            return [Chart(title, self.times, series, time_label(self.time_unit), self.measure)]
        x, lines = list(dict.fromkeys(setting[first] for setting in self.settings)), dict[str, Floats]()
        for setting, row in zip(self.settings, self.values):
            for at, value in enumerate(row):
                name = ", ".join(
                    filter(None, [label(setting, 1), "" if self.times is None else f"t = {self.times[at]:g}"])
                )
                lines.setdefault(name, np.zeros(len(x)))[x.index(setting[first])] = value
        return [Chart(title, np.array(x), lines, first, self.measure)]


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Result):
    """`result[95]` is the 95th percentile at each time."""

    failure: str
    measure: str
    times: Floats | None
    samples: Floats
    """One row for each sample of the parameters."""
    percentiles: tuple[float, ...]
    seed: int
    time_unit: str = ""

    def __getitem__(self, percentile: float) -> Floats:
        return np.percentile(
            self.samples, percentile, axis=0, method="linear" if np.isfinite(self.samples).all() else "nearest"
        )

    @property
    def mean(self) -> Floats:
        return self.samples.mean(axis=0)

    def _bands(self) -> dict[str, Floats]:
        return {f"p{percentile:g}": self[percentile] for percentile in self.percentiles}

    def fields(self) -> dict[str, Any]:
        own = {"times": self.times, "mean": self.mean, "percentiles": self._bands()}
        return {
            "failure": self.failure,
            "measure": self.measure,
            **own,
            "samples": len(self.samples),
            "seed": self.seed,
        }

    def sheet(self) -> Sheet:
        columns = {**({} if self.times is None else {"time": self.times}), "mean": self.mean, **self._bands()}
        return Sheet.of(
            f"Uncertain {self.measure} of '{self.failure}'",
            columns,
            [f"{len(self.samples):,} samples, seed {self.seed}"],
        )

    def charts(self) -> list[Chart]:
        title = f"Uncertain {self.measure} of '{self.failure}'"
        if self.times is None or self.times.size == 1:
            shares = (np.arange(len(self.samples)) + 0.5) / len(self.samples)
            return [
                Chart(title, np.sort(self.samples[:, 0]), {"samples": shares}, self.measure, "share of samples below")
            ]
        low, high = self.percentiles[0], self.percentiles[-1]
        series, band = {"mean": self.mean, "median": self[50]}, (self[low], self[high])
        return [
            Chart(title, self.times, series, time_label(self.time_unit), self.measure, band, f"{low:g}% to {high:g}%")
        ]

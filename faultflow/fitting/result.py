"""A fitted law, and how well it fits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultflow.arrays import Floats
from faultflow.distributions import Law, parse_law
from faultflow.errors import InputError
from faultflow.presentation import Chart, Result, Sheet


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    pdf: str
    """Ready for use in a model."""
    goodness: list[dict[str, Any]]
    """For statistics: each with its target and the law's value. For lifetimes: each family, best first."""
    notes: Sequence[str] = ()
    observed: tuple[Floats, Floats] | None = None
    """Times of failures, with the Kaplan-Meier estimate of the distribution function."""

    @classmethod
    def of_statistics(cls, pdf: str, targets: dict[str, tuple[float, float]], notes: Sequence[str] = ()) -> "Fit":
        rows = [
            {
                "statistic": name,
                "target": target,
                "fitted": fitted,
                "relative_error": abs(fitted - target) / (target or 1),
            }
            for name, (target, fitted) in targets.items()
        ]
        return cls(pdf, rows, notes)

    @property
    def law(self) -> Law:
        return parse_law(self.pdf)

    def fields(self) -> dict[str, Any]:
        return {"pdf": self.pdf, "goodness": self.goodness, "notes": list(self.notes)}

    def sheet(self) -> Sheet:
        rows = [{"pdf": self.pdf, **row} for row in self.goodness]
        return Sheet.of(self.pdf, {key: [row[key] for row in rows] for key in rows[0]}, self.notes)

    def sheets(self) -> list[Sheet]:
        return [Sheet.of(self.pdf, {key: [row[key] for row in self.goodness] for key in self.goodness[0]}, self.notes)]

    def charts(self) -> list[Chart]:
        end = self.observed[0][-1] if self.observed else float(self.law.quantile(np.array([0.99]))[0])
        times = np.linspace(0, 1.05 * end, 600)
        series = {"fitted": self.law.cdf(times)}
        if self.observed:
            series["Kaplan-Meier"] = np.append(0, self.observed[1])[np.searchsorted(self.observed[0], times, "right")]
        return [Chart("Fitted distribution", times, series, "time", "probability of failure")]


def require_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not (math.isfinite(value) and 1e-30 < value < 1e30):
            raise InputError(f"{name} must be a positive number of ordinary size; found {value:g}")

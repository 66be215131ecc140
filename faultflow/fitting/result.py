"""A fitted law, and how well it fits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultflow.distributions import Law, parse_law
from faultflow.errors import InputError
from faultflow.fitting.paper import ProbabilityPlot
from faultflow.results import Chart, Result, Sheet
from faultflow.support.arrays import Floats


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Result):
    pdf: str
    """Ready for use in a model."""
    goodness: list[dict[str, Any]]
    """For statistics: each with its target and the law's value.

    For lifetimes: each family, best first.
    """
    notes: Sequence[str] = ()
    observed: tuple[Floats, Floats] | None = None
    """Times of failures, with an estimate of the distribution function that assumes no law."""
    parameters: Sequence[dict[str, Any]] = ()
    """For lifetimes: each `parameter` of the best law, with its `estimate`, `lower` and `upper`."""
    confidence: float = 0.95
    estimator: str = "Kaplan-Meier"

    @classmethod
    def of_statistics(
        cls, pdf: str, targets: dict[str, tuple[float, float]], notes: Sequence[str] = ()
    ) -> "Fit":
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
        fields = {"pdf": self.pdf, "goodness": self.goodness, "notes": list(self.notes)}
        if self.parameters:
            return {**fields, "parameters": list(self.parameters), "confidence": self.confidence}
        return fields

    def sheet(self) -> Sheet:
        rows = [{"pdf": self.pdf, **row} for row in self.goodness]
        return Sheet.of(self.pdf, _columns(rows), self.notes)

    def sheets(self) -> list[Sheet]:
        sheets = [Sheet.of(self.pdf, _columns(self.goodness), self.notes)]
        if self.parameters:
            title = f"Parameters, with {100 * self.confidence:g}% confidence intervals"
            sheets.append(Sheet.of(title, _columns(self.parameters)))
        return sheets

    def charts(self) -> list[Chart]:
        end = (
            self.observed[0][-1] if self.observed else float(self.law.quantile(np.array([0.99]))[0])
        )
        times = np.linspace(0, 1.05 * end, 600)
        series = {"fitted": self.law.cdf(times)}
        if not self.observed:
            return [Chart("Fitted distribution", times, series, "time", "probability of failure")]
        steps, estimate = self.observed
        before = np.append(0, estimate)
        series[self.estimator] = before[np.searchsorted(steps, times, "right")]
        # A known time is plotted at the middle of its step; the end of an interval, at the top of
        # it.
        positions = (before[:-1] + estimate) / 2 if self.estimator == "Kaplan-Meier" else estimate
        span = np.geomspace(steps[0] / 1.5, steps[-1] * 1.5, 200)
        paper = ProbabilityPlot(
            f"Probability plot of {self.pdf}",
            span,
            {"fitted": self.law.cdf(span)},
            "time",
            "failed",
            observed=(steps, positions),
            is_lognormal=self.pdf.startswith("lognormal"),
        )
        return [
            Chart("Fitted distribution", times, series, "time", "probability of failure"),
            paper,
        ]


def _columns(rows: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    return {key: [row[key] for row in rows] for key in rows[0]}


def require_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not (math.isfinite(value) and 1e-30 < value < 1e30):
            raise InputError(f"{name} must be a positive number of ordinary size; found {value:g}")

"""The spread of a measure under the uncertainty of the parameters."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow import limits
from faultflow.analysis.variation import Setting, Variation, times_for
from faultflow.distributions.deviates import deviate
from faultflow.errors import InputError, located, warn
from faultflow.expressions import evaluate_number, names_in, parse
from faultflow.metamodel import Model
from faultflow.questions import Options
from faultflow.results import Chart, Sheet
from faultflow.results.result import Verifiable, time_label
from faultflow.support.arrays import Floats
from faultflow.support.graphs import postorder
from faultflow.support.seeds import chosen_seed


@dataclass(frozen=True, repr=False, eq=False)
class Uncertainty(Verifiable):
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
            self.samples,
            percentile,
            axis=0,
            method="linear" if np.isfinite(self.samples).all() else "nearest",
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
        columns = {
            **({} if self.times is None else {"time": self.times}),
            "mean": self.mean,
            **self._bands(),
        }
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
                Chart(
                    title,
                    np.sort(self.samples[:, 0]),
                    {"samples": shares},
                    self.measure,
                    "share of samples below",
                )
            ]
        low = self.percentiles[0]
        high = self.percentiles[-1]
        series = {"mean": self.mean, "median": self[50]}
        band = (self[low], self[high])
        return [
            Chart(
                title,
                self.times,
                series,
                time_label(self.time_unit),
                self.measure,
                band,
                f"{low:g}% to {high:g}%",
            )
        ]


def uncertainty(
    model: Model,
    times: ArrayLike | None = None,
    *,
    samples: int = 1000,
    percentiles: Sequence[float] = (5, 50, 95),
    measure: str = "unreliability",
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> Uncertainty:
    """Percentiles of a measure, from a Latin hypercube sample of the parameters that have an
    uncertainty.

    Parameters
    ----------
    model
        The system.
    samples
        How many sets of parameters to draw. Those that make the model invalid are left out, with a
        warning.
    percentiles
        Those to report, from 0 to 100.
    times
        When to report, for a measure that depends on time.
    measure
        `unreliability`, `unavailability`, `mttf` or `steady_unavailability`.
    failure, engine, rtol
        As for `analyze`.
    seed
        For the draws. By default a random one, which is reported.
    executor
        Where the samples are solved. By default, in local processes once the work has lasted a
        while.
    verify
        Whether to check the first two samples by an independent method.

    Returns
    -------
    `result[percentile]` is an array over the times, and `samples` holds every value.

    Examples
    --------
    >>> import faultflow as ff
    >>> lamp = ff.ModelBuilder("Lamp")
    >>> lamp.parameter("life", 150, "uniform(100, 200)")
    >>> model = lamp.build(lamp.fault("Bulb", "exp(1 / life)"))
    >>> ff.uncertainty(model, measure="mttf", samples=200, seed=1)[50].round().tolist()
    [150.0]
    """
    points = times_for(model, measure, times)
    seed = chosen_seed(seed)
    if (
        samples < 2
        or not percentiles
        or not all(0 <= percentile <= 100 for percentile in percentiles)
    ):
        raise InputError("at least 2 samples are needed, and percentiles between 0 and 100")
    limits.require(samples, limits.SWEEP_POINTS, "samples")

    settings = sampled_settings(model, samples, seed)
    variation = Variation(model, failure, measure, points, Options(engine, rtol))
    found = variation.solved(settings, [seed + at for at in range(samples)], executor)
    invalid = [point.messages[0] for point in found if point.found is None]
    if len(invalid) > samples / 2:
        raise InputError(f"most samples make the model invalid, such as {invalid[0]}")
    if invalid:
        warn(
            f"{len(invalid):,} of {samples:,} samples make the model invalid and are left out, "
            f"such as {invalid[0]}"
        )
    valid = [(setting, point.found.value) for setting, point in zip(settings, found) if point.found]
    return Uncertainty(
        model.target(failure),
        measure,
        points,
        np.array([values for _, values in valid]),
        tuple(sorted(percentiles)),
        seed,
        model.time_unit,
        verified=variation.verified([setting for setting, _ in valid[:2]], seed)
        if verify
        else None,
    )


def sampled_settings(model: Model, samples: int, seed: int) -> list[Setting]:
    """The law of one parameter may use others, and then takes their values in the same sample."""
    generator = np.random.default_rng(seed)
    by_name = {parameter.name: parameter for parameter in model.parameters}
    if not any(parameter.uncertainty for parameter in model.parameters):
        raise InputError(
            "no parameter of the model has an uncertainty, or all that had one are set"
        )
    texts = {
        name: parameter.uncertainty or str(parameter.value) for name, parameter in by_name.items()
    }
    uses = {name: sorted(names_in(parse(text)) & by_name.keys()) for name, text in texts.items()}
    rows: list[dict[str, Any]] = [dict(model.values) for _ in range(samples)]
    shared_strata: dict[str, Floats] = {}
    for name in postorder(texts, uses.__getitem__):
        strata = (generator.permutation(samples) + generator.random(samples)) / samples
        if draw := by_name[name].draw:
            strata = shared_strata.setdefault(draw, strata)
        with located(by_name[name].title):
            if not by_name[name].uncertainty:
                drawn = [evaluate_number(parse(texts[name]), row) for row in rows]
            elif uses[name]:
                drawn = [
                    float(deviate(texts[name], row)(share)) for row, share in zip(rows, strata)
                ]
            else:
                drawn = deviate(texts[name], {})(strata).tolist()
        for row, value in zip(rows, drawn):
            row[name] = value
    return [
        {name: row[name] for name, parameter in by_name.items() if parameter.uncertainty}
        for row in rows
    ]

"""A measure for many values of the parameters."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultflow import limits
from faultflow.analysis.variation import Variation, times_for, warn_of_lost_values
from faultflow.errors import InputError, suggestion
from faultflow.metamodel import Model
from faultflow.questions import Options
from faultflow.results import Chart, Sheet
from faultflow.results.estimate import ErrorKind
from faultflow.results.result import Verifiable, time_label
from faultflow.support.arrays import Floats
from faultflow.support.seeds import chosen_seed


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Verifiable):
    failure: str
    measure: str
    settings: list[dict[str, float]]
    times: Floats | None
    values: Floats
    """One row for each setting, and one column for each time."""
    error: Floats
    time_unit: str = ""
    error_kind: ErrorKind = ErrorKind.COMPUTED
    """The least dependable kind at any setting."""
    seed: int | None = None
    """That of the points that were simulated, if any were."""

    def fields(self) -> dict[str, Any]:
        rows = (
            (self.values, self.error)
            if self.times is not None
            else (self.values[:, 0], self.error[:, 0])
        )
        return {
            "failure": self.failure,
            "parameters": self.settings,
            "times": self.times,
            self.measure: rows[0],
            "error": rows[1],
            "error_kind": self.error_kind,
            **({} if self.seed is None else {"seed": self.seed}),
        }

    def sheet(self) -> Sheet:
        names = list(self.settings[0])
        count = self.values.shape[1]
        columns = [np.repeat([setting[name] for setting in self.settings], count) for name in names]
        when = {} if self.times is None else {"time": np.tile(self.times, len(self.settings))}
        own = {**when, self.measure: self.values.ravel(), "error": self.error.ravel()}
        notes = [f"The error is {self.error_kind.meaning}"]
        notes += [] if self.seed is None else [f"Simulated with the seed {self.seed}"]
        return Sheet(f"Sweep of '{self.failure}'", [*names, *own], [*columns, *own.values()], notes)

    def charts(self) -> list[Chart]:
        def label(setting: dict[str, float], skipped: int = 0) -> str:
            return ", ".join(
                f"{name} = {value:g}" for name, value in list(setting.items())[skipped:]
            )

        title = f"Sweep of '{self.failure}'"
        first = next(iter(self.settings[0]))
        if self.times is not None and self.times.size > 3:
            series = dict(zip(map(label, self.settings), self.values))
            return [Chart(title, self.times, series, time_label(self.time_unit), self.measure)]
        x = list(dict.fromkeys(setting[first] for setting in self.settings))
        lines = dict[str, Floats]()
        for setting, row in zip(self.settings, self.values):
            for at, value in enumerate(row):
                when = "" if self.times is None else f"t = {self.times[at]:g}"
                name = ", ".join(filter(None, [label(setting, 1), when]))
                lines.setdefault(name, np.zeros(len(x)))[x.index(setting[first])] = value
        return [Chart(title, np.array(x), lines, first, self.measure)]


def sweep(
    model: Model,
    values: Mapping[str, Sequence[float | str]],
    times: ArrayLike | None = None,
    *,
    measure: str = "unreliability",
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> Sweep:
    """A measure for every combination of some values of the parameters.

    Parameters
    ----------
    model
        The system.
    values
        By parameter, the values to try.
    times
        When to report, for a measure that depends on time.
    measure
        Over time: `unreliability`, `unavailability`, `mean_unavailability`, `downtime`, `failures`
        or `cost`. Otherwise `mttf`, `steady_unavailability`, `steady_frequency`, `cost_rate`,
        `pfd_avg` or `pfh`. The last two take times too, as the ends of missions.
    failure, engine, rtol
        As for `analyze`.
    seed
        Points that are simulated share it, so that they compare well.
    executor
        Where the points are solved. By default, in local processes once the work has lasted a
        while.
    verify
        Whether to check the first and the last combination by an independent method.

    Returns
    -------
    The `settings`, and the `values` and their `error` with a row for each setting and a column for
    each time.

    Examples
    --------
    >>> import faultflow as ff
    >>> lamp = ff.ModelBuilder("Lamp")
    >>> lamp.parameter("rate", 1)
    >>> model = lamp.build(lamp.fault("Bulb", "exp(rate)"))
    >>> ff.sweep(model, {"rate": [0.5, 4]}, measure="mttf").values.round(6).tolist()
    [[2.0], [0.25]]
    """
    points = times_for(model, measure, times)
    if not values or not all(map(len, values.values())):
        raise InputError("give at least one parameter, with at least one value")
    limits.require(math.prod(map(len, values.values())), limits.SWEEP_POINTS, "points in a sweep")
    for name in values:
        if not model.parameters_named(name):
            raise InputError(f"the model has no parameter '{name}'{suggestion(name, model.values)}")

    warn_of_lost_values(model, values)
    numbers = [
        [model.value_for(name, value) for value in listed] for name, listed in values.items()
    ]
    settings = [dict(zip(values, combination)) for combination in product(*numbers)]
    seed = chosen_seed(seed)
    variation = Variation(model, failure, measure, points, Options(engine, rtol))
    found = []
    for point in variation.solved(settings, [seed] * len(settings), executor):
        if point.found is None:
            raise InputError(*point.messages)
        found.append(point.found)
    kinds = {one.kind for one in found}
    return Sweep(
        model.target(failure),
        measure,
        settings,
        points,
        np.array([one.value for one in found]),
        np.array([one.error for one in found]),
        model.time_unit,
        ErrorKind.weakest(*kinds),
        seed if ErrorKind.CONFIDENCE_INTERVAL in kinds else None,
        verified=variation.verified([settings[0], settings[-1]], seed) if verify else None,
    )

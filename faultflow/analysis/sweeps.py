"""Ask one question of a model for many values of its parameters."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from faultflow import limits, progress
from faultflow.analysis.planner import remembering_diagrams
from faultflow.analysis.reliability import analyze, mttf
from faultflow.analysis.repair import availability, steady_availability
from faultflow.analysis.sweep_results import Sweep, Uncertainty
from faultflow.arrays import Floats
from faultflow.distributions.deviates import deviate
from faultflow.errors import InputError, held_warnings, located, quoted, suggestion, warn
from faultflow.expressions import evaluate_number, names_in, parse
from faultflow.graphs import postorder
from faultflow.metamodel import Model
from faultflow.parallel import LocalWorkers, in_order, provided
from faultflow.simulation.estimation import chosen_seed
from faultflow.times import checked_times

MEASURES = ("unreliability", "unavailability", "mttf", "steady_unavailability")
_MOST_TASKS = 64

Setting = dict[str, float]


class _Point(NamedTuple):
    values: Floats | None
    """None if the model is not valid with these parameters."""
    error: Floats | None
    messages: list[str]


def sweep(
    model: Model,
    values: Mapping[str, Sequence[float]],
    times: ArrayLike | None = None,
    *,
    measure: str = "unreliability",
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
) -> Sweep:
    """The measure for every combination of the values. Simulated points share their seed, so they compare well."""
    points = _times_for(measure, times)
    if not values or not all(map(len, values.values())):
        raise InputError("give at least one parameter, with at least one value")
    limits.require(math.prod(map(len, values.values())), limits.SWEEP_POINTS, "points in a sweep")
    settings = [dict(zip(values, map(float, combination))) for combination in product(*values.values())]
    for name in values.keys() - model.values.keys():
        raise InputError(f"the model has no parameter '{name}'{suggestion(name, model.values)}")
    found = _solved(
        model,
        settings,
        measure,
        points,
        {"failure": failure, "engine": engine, "rtol": rtol},
        [chosen_seed(seed)] * len(settings),
        executor,
    )
    for point in (point for point in found if point.values is None):
        raise InputError(*point.messages)
    results = (np.array([point[at] for point in found]) for at in (0, 1))
    return Sweep(model.target(failure), measure, settings, points, *results, model.time_unit)  # type: ignore[call-arg, arg-type]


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
) -> Uncertainty:
    """Percentiles of the measure, from a Latin hypercube sample of the parameters that have an uncertainty."""
    points, seed = _times_for(measure, times), chosen_seed(seed)
    if samples < 2 or not percentiles or not all(0 <= percentile <= 100 for percentile in percentiles):
        raise InputError("at least 2 samples are needed, and percentiles between 0 and 100")
    limits.require(samples, limits.SWEEP_POINTS, "samples")
    settings, options = _sampled(model, samples, seed), {"failure": failure, "engine": engine, "rtol": rtol}
    found = _solved(model, settings, measure, points, options, [seed + at for at in range(samples)], executor)
    invalid = [point for point in found if point.values is None]
    if len(invalid) > samples / 2:
        raise InputError(f"most samples make the model invalid, such as {invalid[0].messages[0]}")
    if invalid:
        warn(
            f"{len(invalid):,} of {samples:,} samples make the model invalid and are left out, "
            f"such as {invalid[0].messages[0]}"
        )
    values = np.array([point.values for point in found if point.values is not None])
    return Uncertainty(
        model.target(failure), measure, points, values, tuple(sorted(percentiles)), seed, model.time_unit
    )


def _times_for(measure: str, times: ArrayLike | None) -> Floats | None:
    if measure not in MEASURES:
        raise InputError(f"unknown measure '{measure}'{suggestion(measure, MEASURES) or f'; use {quoted(MEASURES)}'}")
    if (times is None) != (measure in MEASURES[2:]):
        raise InputError(f"the measure {measure} {'needs' if times is None else 'takes no'} times")
    return None if times is None else checked_times(times)


def _sampled(model: Model, samples: int, seed: int) -> list[Setting]:
    """The law of one parameter may use others, and then takes their values in the same sample."""
    generator, by_name = np.random.default_rng(seed), {parameter.name: parameter for parameter in model.parameters}
    if not any(parameter.uncertainty for parameter in model.parameters):
        raise InputError("no parameter of the model has an uncertainty")
    texts = {name: parameter.uncertainty or str(parameter.value) for name, parameter in by_name.items()}
    uses = {name: sorted(names_in(parse(text)) & by_name.keys()) for name, text in texts.items()}
    rows: list[dict[str, Any]] = [dict(model.values) for _ in range(samples)]
    for name in postorder(texts, uses.__getitem__):
        strata = (generator.permutation(samples) + generator.random(samples)) / samples
        with located(by_name[name].title):
            if not by_name[name].uncertainty:
                drawn = [evaluate_number(parse(texts[name]), row) for row in rows]
            elif uses[name]:
                drawn = [float(deviate(texts[name], row)(share)) for row, share in zip(rows, strata)]
            else:
                drawn = deviate(texts[name], {})(strata).tolist()
        for row, value in zip(rows, drawn):
            row[name] = value
    return [{name: row[name] for name, parameter in by_name.items() if parameter.uncertainty} for row in rows]


def _solved(
    model: Model,
    settings: list[Setting],
    measure: str,
    times: Floats | None,
    options: dict[str, Any],
    seeds: list[int],
    executor: Executor | None,
) -> list[_Point]:
    limits.require(len(settings) * (1 if times is None else times.size), limits.RESULT_VALUES, "values in a result")
    size, jobs, found = math.ceil(len(settings) / _MOST_TASKS), list(zip(settings, seeds)), list[_Point]()
    with provided(executor) as workers:
        for part in in_order(
            workers, _task, ((model, jobs[at : at + size], measure, times, options) for at in range(0, len(jobs), size))
        ):
            found += part
            progress.report("points", len(found), len(jobs))
    for message in list(
        dict.fromkeys(message for point in found if point.values is not None for message in point.messages)
    )[:20]:
        warn(message)
    return found


def _task(
    model: Model, jobs: list[tuple[Setting, int]], measure: str, times: Floats | None, options: dict[str, Any]
) -> list[_Point]:
    found = []
    with remembering_diagrams(), progress.reporting_to(lambda *_: None):
        for setting, seed in jobs:
            place = "with " + ", ".join(f"{name} = {value:g}" for name, value in list(setting.items())[:8])
            with held_warnings() as messages:
                try:
                    varied = model.with_parameters(setting)
                except InputError as error:
                    found.append(_Point(None, None, [f"{place}: {problem}" for problem in error.problems]))
                    continue
                with located(place):
                    value, bound = _measured(
                        varied, measure, times, options, {"seed": seed, "executor": LocalWorkers(1)}
                    )
            found.append(_Point(np.atleast_1d(value), np.atleast_1d(bound), messages))
    return found


def _measured(
    model: Model, measure: str, times: Any, options: dict[str, Any], chance: dict[str, Any]
) -> tuple[Any, Any]:
    result: Any
    if measure == "steady_unavailability":
        result = steady_availability(model, **options)
    elif measure == "mttf":
        result = mttf(model, **options, **chance)
    else:
        result = (analyze if measure == "unreliability" else availability)(model, times, **options, **chance)
    return getattr(result, measure.removeprefix("steady_")), result.error

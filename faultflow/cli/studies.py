"""Commands that bound, sweep and trace."""

from typing import Annotated, Any

from typer import Context, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import answer, assignment
from faultflow.errors import InputError, located
from faultflow.support.parallel import executor_for


def bounds(
    context: Context,
    source: o.Source,
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    max_failed: Annotated[
        int | None, Option(help="K: generate the states with at most so many failed components.")
    ] = None,
    rtol: Annotated[
        float | None, Option(help="Raise K until the relative band is this narrow.")
    ] = None,
    distances: Annotated[str, Option(help="exact (BM-1), estimated (SC-BM), or auto.")] = "auto",
    max_states: Annotated[int | None, Option(min=1, help="The most states to generate.")] = None,
    failure: o.FailureName = None,
    no_repair: o.NoRepair = False,
    settings: o.Settings = None,
    dialect: o.Dialect = None,
    database: o.Database = None,
    store: o.Store = False,
    verify: o.Verify = False,
    style: o.Format = o.OutputFormat.table,
    plot: o.Plot = None,
) -> None:
    """Guaranteed bounds on the unreliability of a model that is too large to solve."""
    points = o.chosen_times(times, until, step)
    options: dict[str, Any] = {
        "max_failed": max_failed,
        "rtol": rtol,
        "distances": distances.lower(),
        "max_states": max_states,
        "verify": verify,
    }
    answer(context, lambda model: ff.reliability_bounds(model, points, failure=failure, **options))


def sweep(
    context: Context,
    source: o.Source,
    vary: Annotated[
        list[str] | None,
        Option(
            "--vary",
            "--param",
            metavar="NAME=VALUES",
            help="1,2,5 or FROM:TO:COUNT or FROM:TO:COUNT:log; may be repeated.",
        ),
    ] = None,
    samples: Annotated[
        int | None, Option(help="Instead, draw the uncertain parameters so many times.")
    ] = None,
    percentiles: Annotated[
        list[float] | None, Option("--percentile", help="With --samples; 5, 50 and 95 by default.")
    ] = None,
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    measure: Annotated[
        str, Option(help="unreliability, unavailability, mttf or steady_unavailability.")
    ] = "unreliability",
    failure: o.FailureName = None,
    engine: o.Engine = "auto",
    rtol: o.Rtol = None,
    no_repair: o.NoRepair = False,
    settings: o.Settings = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    dialect: o.Dialect = None,
    database: o.Database = None,
    store: o.Store = False,
    verify: o.Verify = False,
    style: o.Format = o.OutputFormat.table,
    plot: o.Plot = None,
) -> None:
    """A measure for many values of the parameters, or its percentiles under their uncertainty."""
    if bool(vary) == (samples is not None) or (vary and percentiles):
        raise InputError("give either --vary, or --samples with any --percentile")
    measure = measure.lower().replace("-", "_")
    points = (
        o.chosen_times(times, until, step)
        if times or until is not None or measure.startswith("un")
        else None
    )
    values = {name: _values(text) for name, text in map(assignment, vary or ())}
    if len(values) < len(vary or ()):
        raise InputError("a parameter is varied twice")
    with executor_for(workers, scheduler) as executor:
        options: dict[str, Any] = {
            "measure": measure,
            "failure": failure,
            "engine": engine.lower(),
            "rtol": rtol,
            "seed": seed,
            "executor": executor,
            "verify": verify,
        }
        if samples is None:
            return answer(context, lambda model: ff.sweep(model, values, points, **options))
        answer(
            context,
            lambda model: ff.uncertainty(
                model, points, samples=samples, percentiles=percentiles or (5, 50, 95), **options
            ),
        )


def _values(text: str) -> list[float]:
    import numpy as np

    from faultflow import limits
    from faultflow.importers.records import number

    with located(text):
        if ":" not in text:
            return [number(part) for part in text.split(",")]
        is_log = text.lower().endswith(":log")
        parts = [number(part) for part in text.lower().removesuffix(":log").split(":")]
        if (
            len(parts) != 3
            or not parts[2].is_integer()
            or parts[2] < 1
            or (is_log and min(parts) <= 0)
        ):
            raise InputError("a range is FROM:TO:COUNT, and with :log its ends must be positive")
        limits.require(parts[2], limits.SWEEP_POINTS, "points in a sweep")
        return [
            float(f"{value:.12g}")
            for value in (np.geomspace if is_log else np.linspace)(
                parts[0], parts[1], int(parts[2])
            )
        ]


def trace(
    context: Context,
    source: o.Source,
    until: Annotated[float, Option(help="The end of each run.")],
    story: Annotated[
        str | None, Option("--scenario", help="Let only the faults of this stored scenario arise.")
    ] = None,
    inject: o.Inject = None,
    runs: Annotated[int, Option(help="How many runs.")] = 1,
    seed: o.Seed = None,
    settings: o.Settings = None,
    dialect: o.Dialect = None,
    database: o.Database = None,
    style: o.Format = o.OutputFormat.table,
) -> None:
    """The events of simulated runs, as a table."""
    if story and inject:
        raise InputError("give --scenario or --inject, not both")
    answer(context, lambda model: ff.trace(model, until, scenario=story, runs=runs, seed=seed))

"""Commands that bound, sweep and trace."""

import re
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import ask, assignment, require_settings_kept, settings_in
from faultflow.cli.nets import check_question, net_and_unit, net_options
from faultflow.errors import InputError, located

if TYPE_CHECKING:
    from faultflow.results import Result
    from faultflow.stpn import Net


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
    root: o.Root = None,
    columns: o.Columns = None,
    database: o.Database = None,
    store: o.Store = False,
    verify: o.Verify = False,
    style: o.Format = o.OutputFormat.table,
    file: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """Guaranteed bounds on the unreliability of a model that is too large to solve."""
    when = o.When(times, until, step)
    own = {"max_failed": max_failed, "distances": distances.lower(), "max_states": max_states}
    ask(context, when.given_to(ff.reliability_bounds, **own))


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
        str,
        Option(
            help="unreliability, unavailability, mttf, steady_unavailability, cost_rate, "
            "pfd_avg and more."
        ),
    ] = "unreliability",
    reward: Annotated[
        str | None,
        Option(help="Of a net: an expression over places, at the times or with --steady."),
    ] = None,
    steady: Annotated[bool, Option("--steady", help="With --reward: in the long run.")] = False,
    mean_time: o.MeanTime = False,
    stop: o.Stop = None,
    failure: o.FailureName = None,
    engine: o.Engine = "auto",
    rtol: o.Rtol = None,
    no_repair: o.NoRepair = False,
    settings: o.Settings = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    dialect: o.Dialect = None,
    root: o.Root = None,
    columns: o.Columns = None,
    database: o.Database = None,
    store: o.Store = False,
    verify: o.Verify = False,
    style: o.Format = o.OutputFormat.table,
    file: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """A measure for many values of the parameters, or its percentiles under their uncertainty."""
    if bool(vary) == (samples is not None) or (vary and percentiles):
        raise InputError("give either --vary, or --samples with any --percentile")
    measure = measure.lower().replace("-", "_")
    when = o.When(times, until, step)
    ranges = dict(map(assignment, vary or ()))
    if len(ranges) < len(vary or ()):
        raise InputError("a parameter is varied twice")
    if reward or mean_time or steady or stop:
        check_question(when, bool(reward), steady, mean_time, None)
        _sweep_net(context.params, ranges, when)
        return

    def question(model: "ff.Model", **shared: Any) -> "Result":
        from faultflow.analysis.variation import OVER_MISSION

        points = when.points(model.time_unit)
        if measure in OVER_MISSION and until is not None:
            # It is the end of one mission, as for `sil`; with a step, of one after each step.
            points = points[-1:] if step is None else points[1:]
        if samples is None:
            require_settings_kept(model, context.params, ranges)
            values = {name: _values(model, name, text) for name, text in ranges.items()}
            return ff.sweep(model, values, points, measure=measure, **shared)
        levels = percentiles or (5, 50, 95)
        return ff.uncertainty(
            model, points, samples=samples, percentiles=levels, measure=measure, **shared
        )

    ask(context, question)


def _sweep_net(given: dict[str, Any], ranges: dict[str, str], when: o.When) -> None:
    for_models = ("samples", "failure", "no_repair", "dialect", "store")
    if given["measure"] != "unreliability" or any(given[key] for key in for_models):
        raise InputError("a net is swept with --vary, and takes no option that is about a model")
    source = given["source"]
    # A template needs some value before its net can be read.
    firsts = {name: re.split("[,:]", text)[0] for name, text in ranges.items()}
    net, time_unit = net_and_unit(source, given, settings_in(given) | firsts)
    with net_options(given) as shared, located(source):
        values = {name: _values(net, name, text) for name, text in ranges.items()}
        result = ff.sweep_net(net, values, when.points(time_unit), reward=given["reward"], **shared)
    o.show(result, given["style"], given["plot"], given["file"])


def _values(model: "ff.Model | Net", name: str, text: str) -> list[float]:
    import numpy as np

    from faultflow import limits

    with located(text):
        if ":" not in text:
            return [model.value_for(name, part) for part in text.split(",")]
        is_log = text.lower().endswith(":log")
        *texts, last = text[: -4 if is_log else None].split(":")
        ends = [model.value_for(name, end) for end in texts]
        count = model.number(last)
        if len(ends) != 2 or not count.is_integer() or count < 1 or (is_log and min(ends) <= 0):
            raise InputError("a range is FROM:TO:COUNT, and with :log its ends must be positive")
        limits.require(count, limits.SWEEP_POINTS, "points in a sweep")
        spaced = (np.geomspace if is_log else np.linspace)(ends[0], ends[1], int(count))
        return [float(f"{value:.12g}") for value in spaced]


def trace(
    context: Context,
    source: o.Source,
    until: Annotated[str, o.time_option(help="The end of each run.")],
    story: Annotated[
        str | None, Option("--scenario", help="Let only the faults of this stored scenario arise.")
    ] = None,
    inject: o.Inject = None,
    runs: Annotated[int, Option(help="How many runs.")] = 1,
    seed: o.Seed = None,
    settings: o.Settings = None,
    dialect: o.Dialect = None,
    root: o.Root = None,
    columns: o.Columns = None,
    database: o.Database = None,
    style: o.Format = o.OutputFormat.table,
    file: o.Output = None,
) -> None:
    """The events of simulated runs, as a table."""
    if story and inject:
        raise InputError("give --scenario or --inject, not both")
    ask(context, lambda model, seed: ff.trace(model, until, scenario=story, runs=runs, seed=seed))

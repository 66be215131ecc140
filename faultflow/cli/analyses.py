"""Commands that ask a question about a model. `ask` reads the options that they share."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import ask
from faultflow.errors import InputError

if TYPE_CHECKING:
    from faultflow.results import Result


def analyze(
    context: Context,
    source: o.Source,
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    failure: o.FailureName = None,
    engine: o.Engine = "auto",
    rtol: o.Rtol = None,
    mttf: Annotated[
        bool, Option("--mttf", help="Also give the mean time to failure; times are optional.")
    ] = False,
    formula: Annotated[
        bool, Option("--closed-form", help="Give the exact formula in t instead of values.")
    ] = False,
    no_repair: o.NoRepair = False,
    scenario: o.ScenarioName = None,
    inject: o.Inject = None,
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
    """The probability that the system has failed by each time."""
    if formula and verify:
        raise InputError("--verify checks values, so it does not go with --closed-form")
    when = o.When(times, until, step)

    def question(model: "ff.Model", **shared: Any) -> "Result":
        if formula:
            from faultflow.results.listing import Listing

            return Listing.of_text("closed_form", str(ff.closed_form(model, failure=failure)))
        if mttf and not when.is_given:
            return ff.mttf(model, **shared)
        result = ff.analyze(model, when.points(model.time_unit), **shared)
        return result.with_mean(ff.mttf(model, **shared)) if mttf else result

    ask(context, question)


def availability(
    context: Context,
    source: o.Source,
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    steady: o.Steady = False,
    failure: o.FailureName = None,
    engine: o.Engine = "auto",
    rtol: o.Rtol = None,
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
    """The probability that a repairable system is down, with its mean downtime and its failure
    frequency.
    """
    when = o.When(times, until, step)
    when.refuse_if_steady(steady, plot)

    def question(model: "ff.Model", **shared: Any) -> "Result":
        if steady:
            return ff.steady_availability(model, **shared)
        return ff.availability(model, when.points(model.time_unit), **shared)

    ask(context, question)


def importance(
    context: Context,
    source: o.Source,
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    measures: Annotated[
        list[str] | None,
        Option(
            "--measure",
            help="birnbaum and fussell-vesely by default; also criticality, diagnostic, raw, rrw.",
        ),
    ] = None,
    steady: o.Steady = False,
    by: Annotated[str, Option(help="fault, component or type.")] = "fault",
    failure: o.FailureName = None,
    engine: o.Engine = "auto",
    rtol: o.Rtol = None,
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
    """Which faults matter most, over time or in the long run."""
    when = o.When(times, until, step)
    wanted = [measure.lower() for measure in measures or ()] or None
    ask(context, when.given_to(ff.importance, measures=wanted, by=by.lower(), steady=steady))


def cutsets(
    context: Context,
    source: o.Source,
    count: Annotated[bool, Option("--count", help="Count them without listing them.")] = False,
    max_order: Annotated[int | None, Option(help="Only sets of at most this many faults.")] = None,
    time: Annotated[
        str | None, o.time_option(help="List the most probable at this time first.")
    ] = None,
    min_probability: Annotated[
        float | None, Option(help="Only sets at least this probable; needs --time.")
    ] = None,
    limit: Annotated[int | None, Option(help="List only the first so many.")] = None,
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
) -> None:
    """The minimal sets of faults that bring the system down."""
    question = partial(
        ff.cut_sets,
        max_order=max_order,
        time=time,
        min_probability=min_probability,
        limit=limit,
        count_only=count,
    )
    ask(context, question)

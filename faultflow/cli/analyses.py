"""Commands that ask a question about a model."""

import json
from dataclasses import replace
from typing import Annotated

from typer import Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.terminal import output
from faultflow.errors import located


def analyze(
    source: o.Source,
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    failure: o.FailureName = None,
    engine: o.Engine = "auto",
    rtol: o.Rtol = 1e-6,
    mttf: Annotated[
        bool, Option("--mttf", help="Also give the mean time to failure; times are then optional.")
    ] = False,
    formula: Annotated[bool, Option("--closed-form", help="Print the exact formula in t instead of values.")] = False,
    scenario: o.ScenarioName = None,
    inject: o.Inject = None,
    style: o.Format = o.OutputFormat.table,
    plot: o.Plot = None,
) -> None:
    """The probability that the system has failed by each time."""
    if formula:
        model = ff.load(source)
        with located(source):
            text = str(ff.closed_form(o.injected(model, scenario, inject), failure=failure))
        return output(json.dumps({"closed_form": text}) if style == "json" else text)
    only_mean = mttf and not times and until is None and step is None
    points = [] if only_mean else o.chosen_times(times, until, step)
    model = ff.load(source)
    with located(source):
        model = o.injected(model, scenario, inject)
        mean = ff.mttf(model, failure=failure, engine=engine, rtol=rtol) if mttf else None
        if only_mean and mean is not None:
            return o.show(mean, style, plot)
        result = ff.analyze(model, points, failure=failure, engine=engine, rtol=rtol)
    o.show(replace(result, mean=mean), style, plot)


def importance(
    source: o.Source,
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    measures: Annotated[
        list[str] | None, Option("--measure", help="birnbaum or fussell-vesely; both by default.")
    ] = None,
    failure: o.FailureName = None,
    engine: o.Engine = "auto",
    rtol: o.Rtol = 1e-6,
    style: o.Format = o.OutputFormat.table,
    plot: o.Plot = None,
) -> None:
    """Which faults matter most, over time."""
    points, model = o.chosen_times(times, until, step), ff.load(source)
    wanted = [measure.lower() for measure in measures or ("birnbaum", "fussell-vesely")]
    with located(source):
        result = ff.importance(model, points, wanted, failure=failure, engine=engine, rtol=rtol)
    o.show(result, style, plot)


def cutsets(
    source: o.Source,
    count: Annotated[bool, Option("--count", help="Count them without listing them.")] = False,
    max_order: Annotated[int | None, Option(help="Only sets of at most this many faults.")] = None,
    failure: o.FailureName = None,
    style: o.Format = o.OutputFormat.table,
) -> None:
    """The minimal sets of faults that bring the system down."""
    model = ff.load(source)
    with located(source):
        result = ff.cut_sets(model, failure=failure, max_order=max_order, count_only=count)
    o.show(result, style)

"""Commands that draw, report and fit."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.terminal import output
from faultflow.errors import InputError, located


def draw(
    source: o.Source,
    target: o.Target = None,
    view: Annotated[str | None, Option(help="tree (the default), structure, net or hsmp.")] = None,
    failure: o.FailureName = None,
    style: Annotated[str, Option("--format", help="svg or dot, for standard output.")] = "svg",
    named_target: o.NamedTarget = None,
    dialect: o.Dialect = None,
    database: o.Database = None,
) -> None:
    """Draw a model or a net, as SVG or DOT."""
    from faultflow.loading import load_any

    if style.lower() not in ("svg", "dot"):
        raise InputError(f"a diagram is written as svg or dot, not as '{style}'")
    subject, path = load_any(source, database=database, dialect=dialect), o.chosen_target(target, named_target)
    with located(source):
        diagram = ff.draw(subject, view and view.lower(), failure=failure)
    if path:
        return diagram.save(path)
    output(diagram.to_svg() if style.lower() == "svg" else diagram.to_dot())


def report(
    source: o.Source,
    target: o.Target = None,
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    failure: o.FailureName = None,
    rtol: o.Rtol = None,
    named_target: o.NamedTarget = None,
    dialect: o.Dialect = None,
    database: o.Database = None,
) -> None:
    """Write one HTML file with the model, its curves, rankings and cut sets."""
    points, path = o.chosen_times(times, until, step), o.chosen_target(target, named_target)
    model = ff.load(source, database=database, dialect=dialect)
    with located(source):
        page = ff.report(model, points, path, failure=failure, rtol=rtol)
    if path is None:
        output(page)


def fit(
    data: Annotated[Path | None, Argument(metavar="[CSV]", help="Lifetimes, one to a row.")] = None,
    p5: Annotated[float | None, Option("--p5", help="The 5th percentile.")] = None,
    p95: Annotated[float | None, Option("--p95", help="The 95th percentile.")] = None,
    mean: Annotated[float | None, Option(help="The mean.")] = None,
    cv: Annotated[float | None, Option("--cv", help="The coefficient of variation; needs --mean.")] = None,
    families: Annotated[list[str] | None, Option("--family", help="exp, erlang, weibull, lognormal or gamma.")] = None,
    time_column: Annotated[str | None, Option(help="The heading or number of the column of lifetimes.")] = None,
    censored_column: Annotated[str | None, Option(help="The column in which 1 means still working.")] = None,
    failed_column: Annotated[str | None, Option(help="The column in which 1 means failed.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark, where the file leaves it in doubt.")] = None,
    style: o.Format = o.OutputFormat.table,
    plot: o.Plot = None,
) -> None:
    """A pdf string from lifetimes, from percentiles, or from a mean and a coefficient of variation."""
    from faultflow.fitting.lifetimes import FAMILIES

    if (data is not None) + (cv is not None) + ((p5, p95) != (None, None) or (mean is not None and cv is None)) != 1:
        raise InputError("give a CSV file, or any of --p5, --p95 and --mean, or --mean with --cv")
    if data is not None:
        columns = {"time_column": time_column, "censored_column": censored_column, "failed_column": failed_column}
        times, censored, counts = ff.read_lifetimes(data, **columns, decimal=decimal)
        with located(str(data)):
            result = ff.fit_lifetimes(
                times, censored, counts=counts, families=[f.lower() for f in families or FAMILIES]
            )
    elif families:
        raise InputError("--family applies to lifetimes only")
    elif cv is None:
        result = ff.fit_percentiles(p5=p5, p95=p95, mean=mean)
    elif mean is None:
        raise InputError("--cv needs --mean")
    else:
        result = ff.fit_moments(mean, cv)
    o.show(result, style, plot)

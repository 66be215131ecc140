"""Commands that draw and report."""

from functools import partial
from typing import Annotated

from typer import Context, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import ask, settings_in
from faultflow.cli.terminal import output
from faultflow.errors import InputError, collected_warnings, located
from faultflow.support.files import noting_files


def draw(
    source: o.Source,
    target: o.Target = None,
    view: Annotated[
        str | None,
        Option(help="pages (the default), tree, blocks, structure, bdd, events, net or hsmp."),
    ] = None,
    failure: o.FailureName = None,
    time: Annotated[
        str | None, Option("--time", help="Show each event's probability at this time.")
    ] = None,
    style: Annotated[str, Option("--format", help="svg or dot, for standard output.")] = "svg",
    settings: o.Settings = None,
    named_target: o.NamedTarget = None,
    dialect: o.Dialect = None,
    root: o.Root = None,
    columns: o.Columns = None,
    database: o.Database = None,
) -> None:
    """Draw a model or a net, as SVG, PNG, PDF or DOT."""
    from faultflow.loading import load_any

    if style.lower() not in ("svg", "dot"):
        raise InputError(f"a diagram is written as svg or dot, not as '{style}'")
    parameters = settings_in({"settings": settings})
    subject = load_any(
        source,
        database=database,
        dialect=dialect,
        parameters=parameters,
        root=root,
        columns=o.column_roles(columns),
    )
    path = o.chosen_target(target, named_target)
    with located(source):
        diagram = ff.draw(subject, view and view.lower(), failure=failure, time=time)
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
    settings: o.Settings = None,
    named_target: o.NamedTarget = None,
    dialect: o.Dialect = None,
    root: o.Root = None,
    columns: o.Columns = None,
    database: o.Database = None,
    verify: o.Verify = False,
) -> None:
    """Write a report for an assessor, as .html, .pdf or .xlsx."""
    path = o.chosen_target(target, named_target)
    parameters = settings_in({"settings": settings})
    with noting_files() as files, collected_warnings() as warnings:
        model = ff.load(
            source,
            database=database,
            dialect=dialect,
            parameters=parameters,
            root=root,
            columns=o.column_roles(columns),
        )
    notes = [
        *warnings,
        *(f"The parameter '{name}' was set to {value}." for name, value in parameters.items()),
    ]
    with located(source):
        points = o.When(times, until, step).points(model.time_unit)
        page = ff.report(
            model,
            points,
            path,
            failure=failure,
            rtol=rtol,
            verify=verify,
            files=files,
            warnings=notes,
        )
    if path is None:
        output(page)


def fmea(
    context: Context,
    source: o.Source,
    time: Annotated[str | None, Option("--time", help="When the criticality is taken.")] = None,
    failure: o.FailureName = None,
    settings: o.Settings = None,
    dialect: o.Dialect = None,
    root: o.Root = None,
    columns: o.Columns = None,
    database: o.Database = None,
    style: o.Format = o.OutputFormat.table,
    file: o.Output = None,
) -> None:
    """For each fault: the failures that it causes alone, those with others, and its criticality."""
    ask(context, partial(ff.failure_modes, time=time))

"""Commands that draw and report."""

from typing import Annotated

from typer import Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import settings_in
from faultflow.cli.terminal import output
from faultflow.errors import InputError, located


def draw(
    source: o.Source,
    target: o.Target = None,
    view: Annotated[
        str | None, Option(help="tree (the default), blocks, structure, bdd, events, net or hsmp.")
    ] = None,
    failure: o.FailureName = None,
    style: Annotated[str, Option("--format", help="svg or dot, for standard output.")] = "svg",
    settings: o.Settings = None,
    named_target: o.NamedTarget = None,
    dialect: o.Dialect = None,
    root: o.Root = None,
    database: o.Database = None,
) -> None:
    """Draw a model or a net, as SVG or DOT."""
    from faultflow.loading import load_any

    if style.lower() not in ("svg", "dot"):
        raise InputError(f"a diagram is written as svg or dot, not as '{style}'")
    parameters = settings_in({"settings": settings})
    subject = load_any(source, database=database, dialect=dialect, parameters=parameters, root=root)
    path = o.chosen_target(target, named_target)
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
    settings: o.Settings = None,
    named_target: o.NamedTarget = None,
    dialect: o.Dialect = None,
    root: o.Root = None,
    database: o.Database = None,
) -> None:
    """Write one HTML file with the model, its curves, rankings and cut sets."""
    path = o.chosen_target(target, named_target)
    model = ff.load(
        source,
        database=database,
        dialect=dialect,
        parameters=settings_in({"settings": settings}),
        root=root,
    )
    with located(source):
        points = o.When(times, until, step).points(model.time_unit)
        page = ff.report(model, points, path, failure=failure, rtol=rtol)
    if path is None:
        output(page)

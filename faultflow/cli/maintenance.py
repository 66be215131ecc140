"""Commands for safety integrity and for the best maintenance."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import ask, assignment, require_settings_kept
from faultflow.errors import InputError, located

if TYPE_CHECKING:
    from faultflow.results import Result

Limits = Annotated[
    list[str] | None, Option(metavar="MEASURE=VALUE", help="A limit; may be repeated.")
]


def sil(
    context: Context,
    source: o.Source,
    until: Annotated[
        str | None, o.time_option(help="The end of the mission. By default, the long run.")
    ] = None,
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
    """PFDavg and PFH of a safety function, with their SIL bands and each subsystem's share."""
    ask(context, partial(ff.sil, until=until))


def optimize(
    context: Context,
    source: o.Source,
    vary: Annotated[
        list[str], Option(metavar="NAME=LOW:HIGH", help="A parameter; may be repeated.")
    ],
    minimize: Annotated[str | None, Option(help="A measure, such as cost_rate or pfd_avg.")] = None,
    maximize: Annotated[str | None, Option(help="Or one to make greatest, such as mttf.")] = None,
    at_most: Limits = None,
    at_least: Limits = None,
    until: Annotated[
        str | None, o.time_option("--until", "--time", help="For measures over a mission.")
    ] = None,
    failure: o.FailureName = None,
    engine: o.Engine = "auto",
    rtol: o.Rtol = None,
    settings: o.Settings = None,
    seed: o.Seed = None,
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
    """The values of parameters, such as test intervals, that make a measure best."""
    ranges = {name: _ends(text) for name, text in map(assignment, vary)}
    if len(ranges) < len(vary):
        raise InputError("a parameter is varied twice")
    goal: dict[str, Any] = {
        "minimize": minimize and _measure(minimize),
        "maximize": maximize and _measure(maximize),
        "at_most": _limits(at_most),
        "at_least": _limits(at_least),
    }

    def question(model: "ff.Model", **shared: Any) -> "Result":
        require_settings_kept(model, context.params, ranges)
        return ff.optimize(model, ranges, until=until, **goal, **shared)

    ask(context, question)


def _measure(name: str) -> str:
    return name.lower().replace("-", "_")


def _ends(text: str) -> tuple[str, str]:
    low, _, high = text.partition(":")
    if not low.strip() or not high.strip() or ":" in high:
        raise InputError(f"a range is LOW:HIGH; found '{text}'")
    return low, high


def _limits(texts: list[str] | None) -> dict[str, float]:
    from faultflow.importers.records import number

    limits = {}
    for name, text in map(assignment, texts or ()):
        if _measure(name) in limits:
            raise InputError(f"the measure {name} has two limits of one kind")
        with located(name):
            limits[_measure(name)] = number(text)
    return limits

"""The command that analyses a Petri net."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import settings_in, shared_options
from faultflow.errors import InputError, located

if TYPE_CHECKING:
    from faultflow.stpn import Net


def net(
    context: Context,
    source: Annotated[
        str,
        Argument(
            metavar="NET", help="A net in JSON, XPN, PNPRO or PNML, or a model to turn into one."
        ),
    ],
    rewards: Annotated[
        list[str] | None, Option("--reward", help="An expression over places; may be repeated.")
    ] = None,
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    steady: o.Steady = False,
    mean_time: o.MeanTime = False,
    stop: o.Stop = None,
    settings: o.Settings = None,
    root: o.Root = None,
    columns: o.Columns = None,
    cumulative: Annotated[
        bool, Option("--cumulative", help="Integrate the rewards from time 0.")
    ] = False,
    engine: Annotated[
        str,
        Option(
            "--method", "--engine", help="auto, forward, regenerative, collocation or simulate."
        ),
    ] = "auto",
    rtol: o.Rtol = None,
    database: o.Database = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    max_classes: Annotated[
        int | None, Option(min=1, help="The most state classes to build.")
    ] = None,
    verify: o.Verify = False,
    style: o.Format = o.OutputFormat.table,
    file: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """Expected rewards of a stochastic time Petri net, over time or in the long run."""
    when = o.When(times, until, step)
    check_question(when, bool(rewards), steady, mean_time, plot)
    if mean_time and cumulative:
        raise InputError("--mean-time does not go with --cumulative")
    loaded, time_unit = net_and_unit(source, context.params, settings_in(context.params))
    points = when.points(time_unit)
    with net_options(context.params) as shared, located(source):
        shared["max_classes"] = max_classes
        result = (
            ff.analyze_net(loaded, points, rewards, cumulative=cumulative, **shared)
            if rewards
            else ff.net_mean_time(loaded, **shared)
        )
    o.show(result, style, plot, file)


def net_and_unit(source: str, given: dict[str, Any], settings: dict[str, str]) -> tuple["Net", str]:
    """Load a net, or a model as its net. Only a model has a unit of time."""
    from faultflow.loading import load_any

    found = load_any(
        source,
        database=given["database"],
        parameters=settings,
        root=given["root"],
        columns=o.column_roles(given["columns"]),
    )
    if not isinstance(found, ff.Model):
        return found, ""
    with located(source):
        return ff.to_net(found), found.time_unit


@contextmanager
def net_options(given: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the shared options as the analyses of a net name them."""
    with shared_options(given) as shared:
        shared.pop("failure", None)
        method = shared.pop("engine")
        yield {**shared, "method": method, "stop": given["stop"]}


def check_question(
    when: o.When, has_reward: bool, steady: bool, mean_time: bool, plot: Path | None
) -> None:
    if mean_time:
        if has_reward or steady or when.is_given or plot:
            raise InputError(
                "--mean-time gives one value, and takes no --reward, --steady, times or --plot"
            )
        return
    if not has_reward:
        raise InputError("give --reward with an expression over places, or --mean-time")
    when.refuse_if_steady(steady, plot)
    if not (steady or when.is_given):
        raise InputError(
            "say when: --time T, which may be repeated, --until T [--step H], or --steady"
        )

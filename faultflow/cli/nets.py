"""The command that analyses a Petri net."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import assignment
from faultflow.errors import InputError, located
from faultflow.support.parallel import executor_for


def net(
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
    cumulative: Annotated[
        bool, Option("--cumulative", help="Integrate the rewards from time 0.")
    ] = False,
    method: Annotated[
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
    points = when.points("")
    parameters = dict(map(assignment, settings or ()))
    loaded = ff.load_net(source, database=database, parameters=parameters, root=root)
    with located(source), executor_for(workers, scheduler) as executor:
        options: dict[str, Any] = {
            "stop": stop,
            "method": method,
            "rtol": rtol,
            "max_classes": max_classes,
            "seed": seed,
            "executor": executor,
            "verify": verify,
        }
        result = (
            ff.analyze_net(loaded, points, rewards, cumulative=cumulative, **options)
            if rewards
            else ff.net_mean_time(loaded, **options)
        )
    o.show(result, style, plot, file)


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

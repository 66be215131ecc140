"""The command that analyses a Petri net."""

from typing import Annotated

from typer import Argument, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.errors import InputError, located
from faultflow.support.parallel import executor_for


def net(
    source: Annotated[
        str, Argument(metavar="NET", help="A net in JSON or XPN, or a model to turn into one.")
    ],
    rewards: Annotated[
        list[str], Option("--reward", help="An expression over places; may be repeated.")
    ],
    times: o.Times = None,
    until: o.Until = None,
    step: o.Step = None,
    steady: o.Steady = False,
    stop: Annotated[
        str | None, Option(help="A condition; nothing fires in a marking that meets it.")
    ] = None,
    cumulative: Annotated[
        bool, Option("--cumulative", help="Integrate the rewards from time 0.")
    ] = False,
    method: Annotated[
        str, Option("--method", "--engine", help="auto, forward, regenerative or simulate.")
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
    when.refuse_if_steady(steady, plot)
    if not (steady or when.is_given):
        raise InputError(
            "say when: --time T, which may be repeated, --until T [--step H], or --steady"
        )
    points = when.points("")
    loaded = ff.load_net(source, database=database)
    with located(source), executor_for(workers, scheduler) as executor:
        result = ff.analyze_net(
            loaded,
            points,
            rewards,
            stop=stop,
            cumulative=cumulative,
            method=method,
            rtol=rtol,
            max_classes=max_classes,
            seed=seed,
            executor=executor,
            verify=verify,
        )
    o.show(result, style, plot, file)

"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from faultflow.cli.terminal import output
from faultflow.errors import InputError

if TYPE_CHECKING:
    from faultflow.results import Result


class OutputFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


def _checked_plot(path: Path | None) -> Path | None:
    if path is not None:
        from faultflow.results.chart import picture_type

        picture_type(path)  # A wrong name is refused before the work, not after it.
    return path


Source = Annotated[
    str,
    Argument(
        metavar="MODEL", help="A model file, example:NAME or db:NAME[@N].", show_default=False
    ),
]
Times = Annotated[list[float] | None, Option("--time", help="A time to report; may be repeated.")]
Until = Annotated[float | None, Option(help="Report on a grid from 0 to this time.")]
Step = Annotated[float | None, Option(help="The step of the grid. It has no effect on accuracy.")]
FailureName = Annotated[
    str | None, Option("--failure", help="The event to analyse, if not the top.")
]
Engine = Annotated[str, Option(help="auto, hsmp, stpn, bdd, imc, direct or simulate.")]
Steady = Annotated[bool, Option("--steady", help="The long-run value, instead of times.")]
ScenarioName = Annotated[
    str | None, Option("--scenario", help="Let only the faults of this stored scenario arise.")
]
Inject = Annotated[
    list[str] | None,
    Option(
        "--inject",
        metavar="FAULT[=TIME|LAW]",
        help="Let only the injected faults arise; may be repeated.",
    ),
]
Rtol = Annotated[
    float | None, Option(help="The relative tolerance: 1e-6, or 0.01 for a simulation.")
]
Dialect = Annotated[
    str | None, Option(help="storm (the default) or coral: the semantics of a dynamic fault tree.")
]
Database = Annotated[
    str | None, Option("--db", help="A file or URL. By default $FAULTFLOW_DB, or faultflow.db.")
]
NoRepair = Annotated[bool, Option("--no-repair", help="Leave out all repairs.")]
Seed = Annotated[
    int | None, Option(min=0, help="For a simulation. By default a random one, which is reported.")
]
Workers = Annotated[
    int | None,
    Option(min=1, max=1024, help="Local processes for long work. By default, one to a core."),
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the workers of this dask scheduler instead.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Set a parameter; may be repeated."),
]
Verify = Annotated[
    bool, Option("--verify", help="Answer again by an independent method, and compare.")
]
Store = Annotated[
    bool, Option("--store", help="Keep the result in the database, with the stored model.")
]
Target = Annotated[Path | None, Argument(metavar="[OUTPUT]", help="Standard output if left out.")]
NamedTarget = Annotated[Path | None, Option("--output", "-o", help="The same as OUTPUT.")]
Format = Annotated[
    OutputFormat, Option("--format", case_sensitive=False, help="How to print the result.")
]
Plot = Annotated[
    Path | None,
    Option(callback=_checked_plot, help="Also draw the curves to a .png, .svg or .pdf file."),
]


def chosen_times(times: list[float] | None, until: float | None, step: float | None) -> Any:
    from faultflow.support.times import checked_times, time_grid

    if times and until is not None:
        raise InputError("give --time or --until, not both")
    if until is not None:
        return time_grid(until, step)
    if step is not None:
        raise InputError("--step needs --until")
    if not times:
        raise InputError("say when: --time T, which may be repeated, or --until T [--step H]")
    return checked_times(times)


def times_unless_steady(
    times: list[float] | None,
    until: float | None,
    step: float | None,
    steady: bool,
    plot: Path | None,
) -> Any:
    if not steady:
        return chosen_times(times, until, step)
    if times or until is not None or step is not None or plot:
        raise InputError("--steady gives one value, so it takes neither times nor --plot")
    return None


def chosen_target(target: Path | None, named_target: Path | None) -> Path | None:
    if target and named_target:
        raise InputError("give the output file once")
    return target or named_target


def show(result: "Result", style: OutputFormat, plot: Path | None = None) -> None:
    """Print first, so that a plot that cannot be written does not cost the numbers."""
    output(
        result.to_json()
        if style == "json"
        else result.to_csv()
        if style == "csv"
        else result.to_text()
    )
    if plot is not None:
        result.plot(plot)

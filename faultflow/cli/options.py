"""Arguments and options that several commands share."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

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


def _checked_output(path: Path | None) -> Path | None:
    if path is not None:
        from faultflow.results.result import result_suffix

        result_suffix(path)
    return path


def time_or_text(text: str) -> Any:
    """A time with a unit stays text until the model, and so its unit, is known."""
    try:
        return float(text)
    except ValueError:
        return text


def time_option(*names: str, help: str) -> Any:
    return Option(*names, parser=time_or_text, metavar="TIME", help=help)


Source = Annotated[
    str,
    Argument(
        metavar="MODEL", help="A model file, example:NAME or db:NAME[@N].", show_default=False
    ),
]
Times = Annotated[
    list[str] | None,
    time_option("--time", help="A time to report, such as 8760 or 1y; may be repeated."),
]
Until = Annotated[str | None, time_option(help="Report on a grid from 0 to this time.")]
Step = Annotated[
    str | None, time_option(help="The step of the grid. It has no effect on accuracy.")
]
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
MeanTime = Annotated[
    bool,
    Option("--mean-time", help="Of a net: the mean time until --stop holds or nothing can fire."),
]
Stop = Annotated[
    str | None,
    Option("--stop", help="Of a net: a condition; nothing fires in a marking that meets it."),
]
Root = Annotated[
    str | None,
    Option(
        "--root",
        metavar="NAME",
        help="The block that is the system in SysML or AADL (also Impl/part), or the page or sheet to read.",
    ),
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="HEADING=ROLE",
        help='For a table: what a column holds, as in "Tag No.=name"; may be repeated.',
    ),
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

Output = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        callback=_checked_output,
        help="Write the result to an .xlsx, .csv, .json or .txt file.",
    ),
]
Plot = Annotated[
    Path | None,
    Option(callback=_checked_plot, help="Also draw the curves to a .png, .svg or .pdf file."),
]


class When(NamedTuple):
    """The options that say when."""

    times: list[str] | None
    until: str | None
    step: str | None

    @property
    def is_given(self) -> bool:
        return bool(self.times) or self.until is not None or self.step is not None

    def points(self, time_unit: str) -> Any:
        """None if no time is given."""
        from faultflow.support.times import checked_times, time_grid
        from faultflow.support.units import duration

        if self.times and self.until is not None:
            raise InputError("give --time or --until, not both")
        if self.until is not None:
            step = None if self.step is None else duration(str(self.step), time_unit)
            return time_grid(duration(str(self.until), time_unit), step)
        if self.step is not None:
            raise InputError("--step needs --until")
        return checked_times(self.times, time_unit) if self.times else None

    def given_to(self, analysis: Callable[..., "Result"], **own: Any) -> Callable[..., "Result"]:
        """Return a question that calls an analysis with these times, in the unit of its model."""
        return lambda model, **shared: analysis(
            model, self.points(model.time_unit), **own, **shared
        )

    def refuse_if_steady(self, steady: bool, plot: Path | None) -> None:
        if steady and (self.is_given or plot):
            raise InputError("--steady gives one value, so it takes neither times nor --plot")


def column_roles(texts: list[str] | None) -> dict[str, str]:
    """Return the role that `--column` gives to each heading. A heading may itself hold a `=`."""
    roles = {}
    for text in texts or ():
        heading, _, role = text.rpartition("=")
        if not (heading.strip() and role.strip()):
            raise InputError(f"--column takes HEADING=ROLE; found '{text}'")
        roles[heading.strip()] = role.strip()
    return roles


def chosen_target(target: Path | None, named_target: Path | None) -> Path | None:
    if target and named_target:
        raise InputError("give the output file once")
    return target or named_target


def show(
    result: "Result", style: OutputFormat, plot: Path | None = None, file: Path | None = None
) -> None:
    """Print first, so that a file that cannot be written does not cost the numbers."""
    if style == "table":
        output(result.to_text(20 if file else None))
    else:
        output(result.to_json() if style == "json" else result.to_csv())
    if file is not None:
        result.save(file)
    if plot is not None:
        result.plot(plot)

"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from faultflow.cli.terminal import output
from faultflow.errors import InputError

if TYPE_CHECKING:
    from faultflow.presentation import Result


class OutputFormat(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


def _checked_plot(path: Path | None) -> Path | None:
    if path is not None:
        from faultflow.presentation.chart import picture_type

        picture_type(path)  # A wrong name is refused before the work, not after it.
    return path


Source = Annotated[str, Argument(metavar="MODEL", help="A model file, or example:NAME.", show_default=False)]
Times = Annotated[list[float] | None, Option("--time", help="A time to report; may be repeated.")]
Until = Annotated[float | None, Option(help="Report on a grid from 0 to this time.")]
Step = Annotated[float | None, Option(help="The step of the grid. It has no effect on accuracy.")]
FailureName = Annotated[str | None, Option("--failure", help="The event to analyse, if not the top.")]
Engine = Annotated[str, Option(help="auto or hsmp.")]
Rtol = Annotated[float, Option(help="The relative tolerance.")]
Format = Annotated[OutputFormat, Option("--format", case_sensitive=False, help="How to print the result.")]
Plot = Annotated[Path | None, Option(callback=_checked_plot, help="Also draw the curves to a .png, .svg or .pdf file.")]


def chosen_times(times: list[float] | None, until: float | None, step: float | None) -> Any:
    from faultflow.times import checked_times, time_grid

    if times and until is not None:
        raise InputError("give --time or --until, not both")
    if until is not None:
        return time_grid(until, step)
    if step is not None:
        raise InputError("--step needs --until")
    if not times:
        raise InputError("say when: --time T, which may be repeated, or --until T [--step H]")
    return checked_times(times)


def show(result: "Result", style: OutputFormat, plot: Path | None = None) -> None:
    """Print first, so that a plot that cannot be written does not cost the numbers."""
    output(result.to_json() if style == "json" else result.to_csv() if style == "csv" else result.to_text())
    if plot is not None:
        result.plot(plot)

"""The command that fits a law."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.errors import InputError

_READING = ("decimal", "date_order", "as_of", "last_row", "sheet")


def fit(
    context: Context,
    data: Annotated[
        Path | None, Argument(metavar="[TABLE]", help="Lifetimes in a .csv or .xlsx file.")
    ] = None,
    p5: Annotated[float | None, Option("--p5", help="The 5th percentile.")] = None,
    p95: Annotated[float | None, Option("--p95", help="The 95th percentile.")] = None,
    mean: Annotated[float | None, Option(help="The mean.")] = None,
    cv: Annotated[
        float | None, Option("--cv", help="The coefficient of variation; needs --mean.")
    ] = None,
    families: Annotated[
        list[str] | None, Option("--family", help="exp, erlang, weibull, lognormal or gamma.")
    ] = None,
    confidence: Annotated[
        float, Option(help="The level of the intervals for the parameters.")
    ] = 0.95,
    time_column: Annotated[
        str | None, Option(help="The heading or number of the column of lifetimes.")
    ] = None,
    censored_column: Annotated[
        str | None, Option(help="The column in which 1 means still working.")
    ] = None,
    failed_column: Annotated[str | None, Option(help="The column in which 1 means failed.")] = None,
    count_column: Annotated[
        str | None, Option(help="The column of the number of units, or none.")
    ] = None,
    start_column: Annotated[
        str | None, Option(help="The column of the dates at which lives start.")
    ] = None,
    end_column: Annotated[
        str | None, Option(help="The column of the dates at which lives end.")
    ] = None,
    lower_column: Annotated[
        str | None, Option(help="The column of when a unit was last seen working.")
    ] = None,
    upper_column: Annotated[
        str | None, Option(help="The column of when it was first seen failed.")
    ] = None,
    entry_column: Annotated[
        str | None, Option(help="The column of the age at which a unit was first watched.")
    ] = None,
    columns: o.Columns = None,
    decimal: Annotated[
        str | None, Option(help="The decimal mark, where the file leaves it in doubt.")
    ] = None,
    date_order: Annotated[
        str | None, Option(help="dmy or mdy, where the file leaves it in doubt.")
    ] = None,
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="Until when units without an end date worked.")
    ] = None,
    last_row: Annotated[
        str | None, Option(help="data or total, if it is the sum of the rows above.")
    ] = None,
    sheet: Annotated[str | None, Option(help="Which sheet of a workbook.")] = None,
    style: o.Format = o.OutputFormat.table,
    file: o.Output = None,
    plot: o.Plot = None,
) -> None:
    """A law from lifetimes, from percentiles, or from a mean and a coefficient of variation."""
    has_percentiles = (p5, p95) != (None, None) or (mean is not None and cv is None)
    if [data is not None, cv is not None, has_percentiles].count(True) != 1:
        raise InputError("give a table, or any of --p5, --p95 and --mean, or --mean with --cv")
    if data is not None:
        options: dict[str, Any] = {
            name: value
            for name, value in context.params.items()
            if name.endswith("_column") or name in _READING
        }
        if families:
            options["families"] = [family.lower() for family in families]
        result = ff.fit_file(
            data, confidence=confidence, columns=o.column_roles(columns), **options
        )
    elif families:
        raise InputError("--family applies to lifetimes only")
    elif cv is None:
        result = ff.fit_percentiles(p5=p5, p95=p95, mean=mean)
    elif mean is None:
        raise InputError("--cv needs --mean")
    else:
        result = ff.fit_moments(mean, cv)
    o.show(result, style, plot, file)

"""Which law fits the lifetimes in a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from faultflow.errors import located
from faultflow.fitting import Fit, fit_lifetimes
from faultflow.fitting.lifetimes import FAMILIES
from faultflow.importers.tables.lifetimes import Reading, read_life_data
from faultflow.support.files import PathLike


def fit_file(
    path: PathLike,
    *,
    families: Sequence[str] = FAMILIES,
    confidence: float = 0.95,
    time_column: str | None = None,
    censored_column: str | None = None,
    failed_column: str | None = None,
    count_column: str | None = None,
    start_column: str | None = None,
    end_column: str | None = None,
    lower_column: str | None = None,
    upper_column: str | None = None,
    entry_column: str | None = None,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    as_of: str | None = None,
    last_row: str | None = None,
    sheet: str | None = None,
) -> Fit:
    """Fit a law to the lifetimes in a CSV file or a workbook.

    Columns are found by their headings. Where the file leaves doubt, an error names the option that
    settles it. A column is given by its heading, by its number from 1, or as `none`.

    Parameters
    ----------
    path
        The file.
    families, confidence
        As for `fit_lifetimes`.
    time_column
        The lifetimes. One such as `120+` or `>120` is censored, and `<120` ended before that time.
    censored_column, failed_column
        The column in which 1 means still working, or that in which it means failed.
    count_column
        How many units each row stands for.
    start_column, end_column
        Instead of lifetimes, the dates between which they lie. They are then in hours.
    lower_column, upper_column
        Instead of lifetimes, when a unit was last seen working, and when first seen failed.
    entry_column
        The age at which each unit was first watched (left truncation).
    columns
        The same by heading, as in `{"Laufzeit": "time", "Nr": "none"}`.
    decimal, date_order
        `.` or `,`, and `dmy` or `mdy`.
    as_of
        The date up to which units without an end date have worked.
    last_row
        `data` or `total`, for a last row that is the sum of the others.
    sheet
        Which sheet of a workbook.

    Returns
    -------
    As `fit_lifetimes`. Its `notes` say which columns were used, and what was left out.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("lives.csv").write_text("hours,status\\n120,F\\n380,S\\n")
    >>> fit_file("lives.csv", families=["exp"]).pdf
    'exp(0.002)'
    """
    by_role = {
        "time": time_column,
        "censored": censored_column,
        "failed": failed_column,
        "count": count_column,
        "start": start_column,
        "end": end_column,
        "lower": lower_column,
        "upper": upper_column,
        "entry": entry_column,
    }
    data = read_life_data(
        path, Reading(by_role, decimal, date_order, as_of, last_row, sheet, columns or {})
    )
    with located(str(path)):
        fit = fit_lifetimes(
            data.times,
            data.censored,
            counts=data.counts,
            after=data.after,
            entries=data.entries,
            families=families,
            confidence=confidence,
        )
    return replace(fit, notes=[*fit.notes, *data.notes])

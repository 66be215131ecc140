"""The base of all results."""

import json
import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from faultflow.errors import InputError
from faultflow.results.chart import Chart, figure_of, save_figure
from faultflow.results.sheet import Sheet
from faultflow.results.verification import Verification
from faultflow.results.workbook import workbook_of
from faultflow.support.files import PathLike, require_suitable_name, write_atomically

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result(ABC):
    verified: Verification | None = None
    """What a second method says of it, if that was asked for."""

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """The keys and values of the JSON output."""

    @abstractmethod
    def sheet(self) -> Sheet:
        """All values as one table, for CSV and pandas."""

    def sheets(self) -> list[Sheet]:
        """The tables made for reading."""
        return [self.sheet()]

    def sheets_to_show(self) -> list[Sheet]:
        checked = [Sheet(self.verified.statement, [], [])] if self.verified else []
        return [*self.sheets(), *checked]

    def charts(self) -> list[Chart]:
        return []

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data: infinity is "inf", and an undefined value is None."""
        checked = {"verified": asdict(self.verified)} if self.verified else {}
        return strict({**self.fields(), **checked})

    def to_json(self) -> str:
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_csv(self) -> str:
        return self.sheet().to_csv()

    def to_excel(self, path: PathLike) -> None:
        """Write a workbook with all values, and with the notes on a second sheet."""
        shown = self.sheets_to_show()
        remarks = [note for sheet in shown for note in sheet.notes]
        remarks += [self.verified.statement] if self.verified else []
        require_suitable_name(path, "a workbook", [".xlsx"])
        write_atomically(path, workbook_of([("Result", self.sheet())], remarks))

    def save(self, path: PathLike) -> None:
        """Write the result as the suffix says: .xlsx, .csv, .json or .txt."""
        suffix = result_suffix(path)
        if suffix == ".xlsx":
            return self.to_excel(path)
        text = {".csv": self.to_csv, ".json": self.to_json, ".txt": self.to_text}[suffix]()
        write_atomically(path, text.removesuffix("\n") + "\n")

    def to_pandas(self) -> "pandas.DataFrame":
        import pandas

        sheet = self.sheet()
        return pandas.DataFrame(dict(enumerate(sheet.columns))).set_axis(list(sheet.header), axis=1)

    def plot(
        self, path: PathLike | None = None, *, axes: "Axes | None" = None, log: bool = False
    ) -> "Figure":
        """Draw the curves on a new figure, or the first of them on `axes`, and save the figure if a
        path is given.
        """
        charts = self.charts()
        if not charts:
            raise InputError("this result has no curve to plot")
        if axes is not None:
            charts[0].draw(axes, log)
        figure: Any = figure_of(charts, log) if axes is None else axes.figure
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_text(self, most_rows: int | None = None) -> str:
        return "\n\n".join(sheet.to_text(most_rows) for sheet in self.sheets_to_show())

    def __repr__(self) -> str:
        return self.to_text(20)

    def _repr_html_(self) -> str:
        return "\n".join(sheet.to_html(20) for sheet in self.sheets_to_show())


@dataclass(frozen=True, repr=False, eq=False)
class Verifiable(Result):
    verified: Verification | None = field(default=None, kw_only=True)


class Tabular(Verifiable):
    """A result that is one table. It lists its figures once, for the text, CSV and JSON alike."""

    @property
    @abstractmethod
    def title(self) -> str: ...

    @abstractmethod
    def figures(self) -> dict[str, Any]:
        """Return the columns of the table by their JSON keys: arrays over `times`, or numbers."""

    def details(self) -> dict[str, Any]:
        """Return the keys that only the JSON output has."""
        return {}

    def remarks(self) -> list[str]:
        """Return the lines beneath the table."""
        return []

    def fields(self) -> dict[str, Any]:
        return {**self.details(), **self.figures()}

    def sheet(self) -> Sheet:
        figures = self.figures()
        header = ["time" if name == "times" else name for name in figures]
        columns = [values if np.ndim(values) else [values] for values in figures.values()]
        return Sheet(self.title, header, columns, self.remarks())


def strict(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else strict(value.tolist())
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, StrEnum):
        return value.value
    return value.item() if isinstance(value, np.generic) else value


def time_label(unit: str) -> str:
    return f"time ({unit})" if unit else "time"


def result_suffix(path: PathLike) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in (".xlsx", ".csv", ".json", ".txt"):
        raise InputError(f"{path}: the name of a result must end in .xlsx, .csv, .json or .txt")
    return suffix

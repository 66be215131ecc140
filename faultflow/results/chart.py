"""Curves over time, drawn with matplotlib."""

import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from faultflow.errors import InputError
from faultflow.support.arrays import Floats
from faultflow.support.files import PathLike, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SERIES = 12
_DASHES = ("-", "--", "-.", ":")
_SUFFIXES = ("png", "svg", "pdf", "jpg", "jpeg", "eps")


@dataclass(frozen=True)
class Chart:
    title: str
    x: Floats
    series: Mapping[str, Floats]
    x_label: str
    y_label: str
    band: tuple[Floats, Floats] | None = None
    band_label: str = "bounds"

    def draw(self, axes: "Axes", log: bool = False) -> None:
        order = np.argsort(self.x)
        shown = list(self.series)
        title = self.title
        if len(shown) > _MOST_SERIES:
            peaks = {
                name: np.nan_to_num(np.abs(values), posinf=1e308).max()
                for name, values in self.series.items()
            }
            shown = sorted(shown, key=lambda name: -peaks[name])[:_MOST_SERIES]
            title += f" (the {_MOST_SERIES} largest of {len(self.series):,})"
        handles: list[Any] = []
        for at, name in enumerate(shown):
            # Dashes tell apart the curves of twin faults, which lie on top of each other.
            style: dict[str, Any] = {
                "linestyle": _DASHES[at % 4],
                "marker": "o" if self.x.size <= 12 else None,
            }
            handles += axes.plot(self.x[order], self.series[name][order], markersize=4, **style)
        if self.band:
            lower, upper = self.band
            handles.append(
                axes.fill_between(
                    self.x[order], lower[order], upper[order], alpha=0.25, linewidth=0
                )
            )
            shown.append(self.band_label)
        self.label(axes, title)
        if log:
            axes.set_yscale("log")
        if len(handles) > 1:
            legend = axes.legend(
                handles, shown, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False
            )
            for text in legend.get_texts():
                text.set_parse_math(False)

    def label(self, axes: "Axes", title: str) -> None:
        axes.set_title(title, parse_math=False)
        axes.set_xlabel(self.x_label, parse_math=False)
        axes.set_ylabel(self.y_label, parse_math=False)
        axes.grid(alpha=0.3)


def figure_of(charts: Sequence[Chart], log: bool = False) -> "Figure":
    """A figure that needs no window system, and that a notebook shows."""
    from matplotlib.figure import Figure

    class NotebookFigure(Figure):
        def _repr_png_(self) -> bytes:
            return rendered(self, "png")

    figure = NotebookFigure(figsize=(8, 4 * len(charts)), layout="constrained")
    for chart, axes in zip(charts, figure.subplots(len(charts), squeeze=False).flat):
        chart.draw(axes, log)
    return figure


def rendered(figure: "Figure", file_type: str) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=file_type, dpi=110)
    return content.getvalue()


def picture_type(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: the name of a plot must end in one of .{', .'.join(_SUFFIXES)}")
    return suffix


def save_figure(figure: "Figure", path: PathLike) -> None:
    write_atomically(path, rendered(figure, picture_type(path)))

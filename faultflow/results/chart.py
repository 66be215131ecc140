"""Curves over time, drawn with matplotlib."""

import io
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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
_MOST_BARS = 15
_MOST_LEADERS = 8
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
    levels: Mapping[str, float] = field(default_factory=dict)
    """Horizontal lines, each with its label."""
    mark: tuple[float, float] | None = None
    """A point to show, such as the best."""
    is_log_x: bool = False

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
        for at, (name, level) in enumerate(self.levels.items()):
            handles.append(
                axes.axhline(level, color="#444", linewidth=1, linestyle=_DASHES[(at + 1) % 4])
            )
            shown.append(name)
        if self.mark:
            handles += axes.plot(*self.mark, "o", color="#c0392b")
            shown.append("best")
        if self.is_log_x:
            axes.set_xscale("log")
            if self.x.max() > 10 * self.x.min():
                axes.tick_params(axis="x", which="minor", labelbottom=False)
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


class Leaders(Chart):
    """The series with the highest peaks, each named where its line ends."""

    def draw(self, axes: "Axes", log: bool = False) -> None:
        order = np.argsort(self.x)
        rows = {
            name: np.where(np.isfinite(row), row, np.nan)[order]
            for name, row in self.series.items()
        }
        peaks = {
            name: np.nanmax(np.abs(row)) for name, row in rows.items() if not np.isnan(row).all()
        }
        shown = sorted(peaks, key=lambda name: -peaks[name])[:_MOST_LEADERS]
        marker = "o" if self.x.size <= 12 else None
        lines = {
            name: axes.plot(
                self.x[order], rows[name], _DASHES[at % 4], marker=marker, markersize=4
            )[0]
            for at, name in enumerate(shown)
        }
        if log:
            axes.set_yscale("log")
        cut = f" (the {len(shown)} largest of {len(rows):,})" if len(shown) < len(rows) else ""
        self.label(axes, self.title + cut)

        axes.autoscale_view()
        to_share = axes.transData + axes.transAxes.inverted()
        lasts = {name: np.flatnonzero(~np.isnan(rows[name]))[-1] for name in shown}
        ends = {name: (self.x[order][last], rows[name][last]) for name, last in lasts.items()}
        height = -0.05
        for at, name in enumerate(sorted(shown, key=lambda name: ends[name][1]), 1):
            # Names keep their order, and move apart where lines end close together.
            wanted = min(
                np.nan_to_num(to_share.transform(ends[name])[1]), 1 - 0.07 * (len(shown) - at)
            )
            height = max(wanted, height + 0.07)
            colour = lines[name].get_color()
            leader = {"arrowstyle": "-", "color": colour, "linewidth": 0.5, "relpos": (0, 0.5)}
            text = name if len(name) <= 34 else f"{name[:22]}…{name[-11:]}"
            axes.annotate(
                text,
                ends[name],
                (1.03, height),
                textcoords="axes fraction",
                va="center",
                color=colour,
                arrowprops=leader,
                parse_math=False,
            )


class Bars(Chart):
    """The one value of each series, ranked."""

    def draw(self, axes: "Axes", log: bool = False) -> None:
        values = {name: float(row[0]) for name, row in self.series.items() if not np.isnan(row[0])}
        shown = sorted(values, key=lambda name: -values[name])[:_MOST_BARS][::-1]
        longest = max((values[name] for name in shown if values[name] < np.inf), default=1)
        lengths = [values[name] if values[name] < np.inf else 1.1 * longest for name in shown]
        bars = axes.barh(range(len(shown)), lengths, height=0.65, log=log)
        axes.bar_label(bars, [f"{values[name]:.3g}" for name in shown], padding=3, fontsize=9)
        axes.set_yticks(range(len(shown)), shown, parse_math=False)
        axes.margins(x=0.12)
        cut = f" (the {len(shown)} largest of {len(values):,})" if len(shown) < len(values) else ""
        self.label(axes, self.title + cut)
        axes.grid(False, axis="y")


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


def rendered(figure: "Figure", file_type: str, dpi: int = 110) -> bytes:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=file_type, dpi=dpi)
    return content.getvalue()


def picture_type(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: the name of a plot must end in one of .{', .'.join(_SUFFIXES)}")
    return suffix


def save_figure(figure: "Figure", path: PathLike) -> None:
    write_atomically(path, rendered(figure, picture_type(path)))

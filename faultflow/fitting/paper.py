"""Probability paper: axes on which a Weibull law, or a lognormal one, is a straight line."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from faultflow.results import Chart
from faultflow.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PER_CENT = np.array([0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 30, 50, 70, 90, 99, 99.9])


@dataclass(frozen=True, kw_only=True)
class ProbabilityPlot(Chart):
    observed: tuple[Floats, Floats]
    is_lognormal: bool

    def draw(self, axes: "Axes", log: bool = False) -> None:
        from matplotlib.ticker import LogLocator, NullFormatter

        times, shares = self.observed
        shown = shares < 1
        heights = self._height(shares[shown])
        axes.plot(self.x, self._height(self.series["fitted"]), label="fitted")
        axes.plot(times[shown], heights, "o", markersize=4, label="observed")
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if np.ptp(np.log10(self.x)) < 3 else (1,))
        )
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_yticks(self._height(_PER_CENT / 100), [f"{share:g}%" for share in _PER_CENT])
        axes.set_ylim(heights.min(initial=-1) - 0.6, heights.max(initial=0) + 0.6)
        self.label(axes, self.title)
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)

    def _height(self, shares: Floats) -> Floats:
        from scipy.special import ndtri

        inside = np.clip(shares, 1e-12, 1 - 1e-12)
        return ndtri(inside) if self.is_lognormal else np.log(-np.log1p(-inside))

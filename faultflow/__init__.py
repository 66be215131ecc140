"""Dependability analysis: when a system fails, and which faults matter most.

>>> import faultflow as ff
>>> curve = ff.analyze(ff.example("gas-detection"), times=[8000])
>>> round(float(curve.unreliability[0]), 7)
0.2927105
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from faultflow.version import __version__

# Names are imported on first use, so that the command starts without the numerical stack.
_HOMES = {
    "analysis.cutsets": ("cut_sets",),
    "analysis.measures": ("importance",),
    "analysis.reliability": ("analyze", "closed_form", "mttf"),
    "analysis.repair": ("availability", "steady_availability"),
    "analysis.bounding": ("reliability_bounds",),
    "analysis.sweeps": ("sweep", "uncertainty"),
    "simulation.traces": ("trace",),
    "distributions": ("parse_law",),
    "errors": ("ConflictError", "FaultflowError", "FaultflowWarning", "InputError", "LimitError", "UnsupportedError"),
    "examples": ("example",),
    "exporters": ("save",),
    "fitting": ("fit_lifetimes", "fit_moments", "fit_percentiles"),
    "importers.tables.lifetimes": ("read_lifetimes",),
    "analysis.life_data": ("fit_file",),
    "metamodel.comparison": ("compare",),
    "store": ("Database",),
    "views": ("draw",),
    "views.reporting": ("report",),
    "loading": ("load", "load_net"),
    "metamodel": ("Model", "ModelBuilder", "at_least", "priority_and", "priority_or", "spare"),
    "transform.to_stpn": ("to_net",),
    "times": ("time_grid",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

if TYPE_CHECKING:
    from faultflow.analysis.bounding import reliability_bounds
    from faultflow.analysis.cutsets import cut_sets
    from faultflow.analysis.life_data import fit_file
    from faultflow.analysis.measures import importance
    from faultflow.analysis.reliability import analyze, closed_form, mttf
    from faultflow.analysis.repair import availability, steady_availability
    from faultflow.analysis.sweeps import sweep, uncertainty
    from faultflow.distributions import parse_law
    from faultflow.errors import (
        ConflictError,
        FaultflowError,
        FaultflowWarning,
        InputError,
        LimitError,
        UnsupportedError,
    )
    from faultflow.examples import example
    from faultflow.exporters import save
    from faultflow.fitting import fit_lifetimes, fit_moments, fit_percentiles
    from faultflow.importers.tables.lifetimes import read_lifetimes
    from faultflow.loading import load, load_net
    from faultflow.metamodel import Model, ModelBuilder, at_least, priority_and, priority_or, spare
    from faultflow.metamodel.comparison import compare
    from faultflow.simulation.traces import trace
    from faultflow.store import Database
    from faultflow.times import time_grid
    from faultflow.transform.to_stpn import to_net
    from faultflow.views import draw
    from faultflow.views.reporting import report


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'faultflow' has no attribute '{name}'")
    value = globals()[name] = getattr(import_module(f"faultflow.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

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
    "analysis.availability": ("availability",),
    "analysis.bounds": ("reliability_bounds",),
    "analysis.closed_form": ("closed_form",),
    "analysis.cut_sets": ("cut_sets",),
    "analysis.failure_modes": ("failure_modes",),
    "analysis.fit": ("fit_file",),
    "analysis.importance": ("importance",),
    "analysis.mttf": ("mttf",),
    "analysis.net_sweep": ("sweep_net",),
    "analysis.nets": ("analyze_net", "net_mean_time"),
    "analysis.optimize": ("optimize",),
    "analysis.sequences": ("sequences",),
    "analysis.sil": ("sil",),
    "analysis.steady_availability": ("steady_availability",),
    "analysis.sweep": ("sweep",),
    "analysis.uncertainty": ("uncertainty",),
    "analysis.unreliability": ("analyze",),
    "distributions": ("parse_law",),
    "errors": (
        "ConflictError",
        "FaultflowError",
        "FaultflowWarning",
        "InputError",
        "LimitError",
        "UnsupportedError",
    ),
    "examples": ("example",),
    "exporters": ("save",),
    "fitting": ("fit_lifetimes", "fit_moments", "fit_percentiles"),
    "importers.tables.lifetimes": ("read_lifetimes",),
    "language": ("ComponentType",),
    "loading": ("load", "load_net", "logic_skeleton"),
    "metamodel": ("Model", "ModelBuilder", "at_least", "priority_and", "priority_or", "spare"),
    "metamodel.comparison": ("compare",),
    "simulation.traces": ("trace",),
    "store": ("Database",),
    "support.times": ("time_grid",),
    "transform.to_stpn": ("to_net",),
    "views": ("draw",),
    "views.reporting": ("report",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)

if TYPE_CHECKING:
    from faultflow.analysis.availability import availability
    from faultflow.analysis.bounds import reliability_bounds
    from faultflow.analysis.closed_form import closed_form
    from faultflow.analysis.cut_sets import cut_sets
    from faultflow.analysis.failure_modes import failure_modes
    from faultflow.analysis.fit import fit_file
    from faultflow.analysis.importance import importance
    from faultflow.analysis.mttf import mttf
    from faultflow.analysis.net_sweep import sweep_net
    from faultflow.analysis.nets import analyze_net, net_mean_time
    from faultflow.analysis.optimize import optimize
    from faultflow.analysis.sequences import sequences
    from faultflow.analysis.sil import sil
    from faultflow.analysis.steady_availability import steady_availability
    from faultflow.analysis.sweep import sweep
    from faultflow.analysis.uncertainty import uncertainty
    from faultflow.analysis.unreliability import analyze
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
    from faultflow.language import ComponentType
    from faultflow.loading import load, load_net, logic_skeleton
    from faultflow.metamodel import Model, ModelBuilder, at_least, priority_and, priority_or, spare
    from faultflow.metamodel.comparison import compare
    from faultflow.simulation.traces import trace
    from faultflow.store import Database
    from faultflow.support.times import time_grid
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

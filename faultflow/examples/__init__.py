"""Models that ship with the package. Each is built in code, as a user would build it."""

from importlib import import_module
from typing import TYPE_CHECKING

from faultflow.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from faultflow.metamodel import Model

EXAMPLES = {
    "gas-detection": "Three gas detectors whose failures take up to a day to show",
    "pressure-tank": "Rupture of a pressure tank, with densities fitted to percentiles",
    "cardiac-assist": "A dynamic fault tree with warm, cold and shared spares",
    "cascaded-pand": "Two priority gates over three blocks of four faults",
    "parallel-processors": "Four groups of processors with cold spares, cut by network faults",
    "distributed-database": "Processors, controllers and disks, each group with its own repair crew",
    "reactor-cooling": "Load-sharing pumps, and valves that stick open or closed; illustrative rates",
    "ring-network": "Sixty components with reconfiguration and imperfect coverage, for bounds",
    "computing-modules": "114 components with hierarchical coverage, for bounds",
    "safety-loop": "Sensors, logic and valves with proof tests, common causes and costs",
    "pumping-station": "Wear-out, spares, a priority gate, delays, repair and uncertain parameters in one model",
}


def example(name: str) -> "Model":
    """A model that comes with the package.

    Parameters
    ----------
    name
        One of those that `faultflow examples` lists.

    Returns
    -------
    The model.

    Examples
    --------
    >>> import faultflow as ff
    >>> len(ff.example("gas-detection").faults)
    12
    """
    if name not in EXAMPLES:
        raise InputError(
            "no example "
            f"'{name}'{suggestion(name, EXAMPLES) or f'; there are {quoted(EXAMPLES, 20)}'}"
        )
    return import_module(f"{__name__}.{name.replace('-', '_')}").build()

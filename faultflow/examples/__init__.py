"""Models that ship with the package. Each is built in code, as a user would build it."""

from importlib import import_module
from typing import TYPE_CHECKING

from faultflow.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from faultflow.metamodel import Model

EXAMPLES = {
    "gas-detection": "Three gas detectors whose failures take up to a day to show",
    "pressure-tank": "Rupture of a pressure tank, with densities fitted to percentiles",
}


def example(name: str) -> "Model":
    """One of the models listed in `EXAMPLES`."""
    if name not in EXAMPLES:
        raise InputError(f"no example '{name}'{suggestion(name, EXAMPLES) or f'; there are {quoted(EXAMPLES, 20)}'}")
    return import_module(f"{__name__}.{name.replace('-', '_')}").build()

"""Find a model or a net by whatever names it."""

from typing import TYPE_CHECKING

from faultflow.errors import InputError, located
from faultflow.examples import example
from faultflow.files import PathLike
from faultflow.importers import read_any
from faultflow.metamodel import Model

if TYPE_CHECKING:
    from faultflow.stpn import Net


def load(source: PathLike) -> Model:
    """Read a model file of any supported format, or `example:NAME`."""
    found = load_any(source)
    if not isinstance(found, Model):
        raise InputError(f"{source}: this is a Petri net, not a model; analyse it with `faultflow net` or load_net()")
    return found


def load_net(source: PathLike) -> "Net":
    """Read a net in JSON or XPN. A model is turned into its net."""
    from faultflow.transform.to_stpn import to_net

    found = load_any(source)
    with located(str(source)):
        return to_net(found) if isinstance(found, Model) else found


def load_any(source: PathLike) -> "Model | Net":
    if isinstance(source, str) and source.startswith("example:"):
        return example(source.removeprefix("example:"))
    return read_any(source)

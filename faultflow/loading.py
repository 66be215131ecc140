"""Find a model by whatever names it."""

from faultflow.examples import example
from faultflow.files import PathLike
from faultflow.importers import read_model
from faultflow.metamodel import Model


def load(source: PathLike) -> Model:
    """Read a model file of any supported format, or `example:NAME`."""
    if isinstance(source, str) and source.startswith("example:"):
        return example(source.removeprefix("example:"))
    return read_model(source)

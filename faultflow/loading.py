"""Find a model or a net by whatever names it."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from faultflow.errors import InputError, located
from faultflow.examples import example
from faultflow.importers import read_any
from faultflow.importers.detection import Settings
from faultflow.metamodel import Model
from faultflow.support.files import PathLike

if TYPE_CHECKING:
    from faultflow.stpn import Net

Source = PathLike | Sequence[PathLike]


def load(
    source: Source,
    *,
    dialect: str | None = None,
    database: PathLike | None = None,
    parameters: Settings = None,
) -> Model:
    """Read a model. The format is found from the content.

    Parameters
    ----------
    source
        A file, several files of one model, `example:NAME`, or `db:NAME[@REVISION]`.
    dialect
        `storm` or `coral`: the semantics of a dynamic fault tree.
    database
        For `db:NAME`: a file or a URL. By default $FAULTFLOW_DB, or else `faultflow.db`.
    parameters
        Values for parameters, as for `Model.with_parameters`. In YAML they may also change a count.

    Returns
    -------
    The model, which is valid.

    Examples
    --------
    >>> import faultflow as ff
    >>> ff.save(ff.example("pressure-tank"), "tank.json")
    >>> ff.load("tank.json") == ff.example("pressure-tank")
    True
    """
    found = load_any(source, dialect=dialect, database=database, parameters=parameters)
    if not isinstance(found, Model):
        raise InputError(
            f"{source}: this is a Petri net, not a model; "
            "analyse it with `faultflow net` or load_net()"
        )
    return found


def load_net(
    source: Source, *, database: PathLike | None = None, parameters: Settings = None
) -> "Net":
    """Read a Petri net.

    Parameters
    ----------
    source
        A net in JSON, XPN, PNPRO or PNML, or a model, which is turned into its net.
    database
        For `db:NAME`: a file or a URL. By default $FAULTFLOW_DB, or else `faultflow.db`.
    parameters
        Values for parameters. A template of GreatSPN needs one.

    Returns
    -------
    The net.

    Examples
    --------
    >>> import faultflow as ff
    >>> ff.save(ff.to_net(ff.example("gas-detection")), "gas.json")
    >>> len(ff.load_net("gas.json").transitions) > 12
    True
    """
    from faultflow.transform.to_stpn import to_net

    found = load_any(source, database=database, parameters=parameters)
    with located(str(source)):
        return to_net(found) if isinstance(found, Model) else found


def load_any(
    source: Source,
    *,
    dialect: str | None = None,
    database: PathLike | None = None,
    parameters: Settings = None,
) -> "Model | Net":
    found = _found(source, dialect, database, parameters)
    if not isinstance(found, Model):
        return found
    with located(str(source)):
        found = found.with_parameters(parameters) if parameters else found
    return in_dialect(found, dialect, source)


def in_dialect(model: Model, dialect: str | None, source: Source) -> Model:
    if not dialect or model.dialect == dialect.lower():
        return model
    with located(str(source)):
        return model.changed(dialect=dialect.lower())


def _found(
    source: Source, dialect: str | None, database: PathLike | None, parameters: Settings
) -> "Model | Net":
    if isinstance(source, str) and source.startswith("example:"):
        return example(source.removeprefix("example:"))
    if isinstance(source, str) and source.startswith("db:"):
        from faultflow.store import Database

        with Database(database, create=False) as store:
            revision = store.resolve(source)
            return store.load(revision.name, revision.number)
    if isinstance(source, str) and source.lower().endswith(".xml") and not os.path.exists(source):
        source = source.split(os.pathsep)
    return read_any(source, dialect, parameters)

"""Find a model or a net by whatever names it."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from faultflow.errors import InputError, located
from faultflow.examples import example
from faultflow.importers import read_any
from faultflow.importers.detection import Settings, files_of, no_columns, no_root
from faultflow.importers.sysml.sources import is_system_model
from faultflow.metamodel import Model
from faultflow.support.files import PathLike, read_bytes

if TYPE_CHECKING:
    from faultflow.stpn import Net

Source = PathLike | Sequence[PathLike]


def load(
    source: Source,
    *,
    dialect: str | None = None,
    database: PathLike | None = None,
    parameters: Settings = None,
    root: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Model:
    """Read a model. The format is found from the content.

    Parameters
    ----------
    source
        A file, several files of one model, `example:NAME`, or `db:NAME[@REVISION]`.
    dialect
        `storm` or `coral`: the semantics of a dynamic fault tree. For AADL, `osate`.
    database
        For `db:NAME`: a file or a URL. By default $FAULTFLOW_DB, or else `faultflow.db`.
    parameters
        Values for parameters, as for `Model.with_parameters`. In YAML they may also change a count.
    root
        For SysML and AADL: the block that is the system. For a GreatSPN project or a workbook: the
        one page or sheet to read.
    columns
        For a table: the roles of some headings, as in `{"Tag No.": "name", "λ": "rate (FIT)"}`.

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
    found = load_any(
        source,
        dialect=dialect,
        database=database,
        parameters=parameters,
        root=root,
        columns=columns,
    )
    if not isinstance(found, Model):
        raise InputError(
            f"{source}: this is a Petri net, not a model; "
            "analyse it with `faultflow net` or load_net()"
        )
    return found


def load_net(
    source: Source,
    *,
    database: PathLike | None = None,
    parameters: Settings = None,
    root: str | None = None,
    columns: Mapping[str, str] | None = None,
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
    root
        For SysML and AADL: the block that is the system. For a GreatSPN project or a workbook: the
        one page or sheet to read.
    columns
        For a table: the roles of some headings, as in `{"Tag No.": "name", "λ": "rate (FIT)"}`.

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

    found = load_any(source, database=database, parameters=parameters, root=root, columns=columns)
    with located(str(source)):
        return to_net(found) if isinstance(found, Model) else found


def logic_skeleton(source: Source, *, root: str | None = None) -> str:
    """A file of failure logic to fill in, for a SysML structure.

    Parameters
    ----------
    source
        The SysML files.
    root
        The block that is the system.

    Returns
    -------
    YAML with a type for each block, its ports as inputs, and its connectors as suggestions.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("pump.sysml").write_text("part def Pump { port power; }")
    >>> "inputs: [power]" in logic_skeleton("pump.sysml")
    True
    """
    from faultflow.importers.sysml.skeleton import skeleton

    files = _sysml_files(source)
    if not files:
        raise InputError(f"{source}: a skeleton is made from SysML files alone")
    return skeleton(files, root)


def is_sysml(source: Source) -> bool:
    return bool(_sysml_files(source))


def _sysml_files(source: Source) -> list[tuple[str, bytes]]:
    """The files of a source, if all of them are SysML."""
    files = [(str(path), read_bytes(path)) for path in files_of(source) if os.path.isfile(path)]
    return files if all(is_system_model(content, name) for name, content in files) else []


def load_any(
    source: Source,
    *,
    dialect: str | None = None,
    database: PathLike | None = None,
    parameters: Settings = None,
    root: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> "Model | Net":
    found = _found(source, dialect, database, parameters, root, columns)
    if not isinstance(found, Model):
        return found
    with located(str(source)):
        found = found.with_parameters(parameters) if parameters else found
    is_read_so = (dialect or "").lower() == "osate" and not str(source).startswith(
        ("example:", "db:")
    )
    return found if is_read_so else in_dialect(found, dialect, source)


def in_dialect(model: Model, dialect: str | None, source: Source) -> Model:
    if not dialect or model.dialect == dialect.lower():
        return model
    with located(str(source)):
        return model.changed(dialect=dialect.lower())


def _found(
    source: Source,
    dialect: str | None,
    database: PathLike | None,
    parameters: Settings,
    root: str | None,
    columns: Mapping[str, str] | None,
) -> "Model | Net":
    if root is not None and str(source).startswith(("example:", "db:")):
        raise no_root(source)
    if columns and str(source).startswith(("example:", "db:")):
        raise no_columns(source)
    if isinstance(source, str) and source.startswith("example:"):
        return example(source.removeprefix("example:"))
    if isinstance(source, str) and source.startswith("db:"):
        from faultflow.store import Database

        with Database(database, create=False) as store:
            revision = store.resolve(source)
            return store.load(revision.name, revision.number)
    return read_any(source, dialect, parameters, root, columns)

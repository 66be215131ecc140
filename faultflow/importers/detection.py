"""Tell the format of a file from its content.

Each reader is loaded only when its format turns up.
"""

import os
import re
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from faultflow.errors import InputError, located
from faultflow.importers.markup import parse_xml
from faultflow.importers.records import parse_json
from faultflow.metamodel import Model
from faultflow.support.files import PathLike, read_text

if TYPE_CHECKING:
    from faultflow.stpn import Net

DIALECTS = ("storm", "coral")
_OPEN_PSA_ROOTS = ("opsa-mef", "open-psa")
_JSON_READERS = {
    "faultflow_json": {"bdd", "faulttree"},
    "net_json": {"places", "transitions"},
    "storm_json": {"toplevel", "nodes"},
    "native": {"format", "version", "faults"},
}


def read_any(source: PathLike | Sequence[PathLike], dialect: str | None = None) -> "Model | Net":
    """Several files must be Open-PSA files, which form one model."""
    if dialect is not None and dialect.lower() not in DIALECTS:
        raise InputError(f"the dialect is storm or coral, not '{dialect}'")
    first, *others = [source] if isinstance(source, str | os.PathLike) else source
    if not others:
        with located(str(first)):
            return from_text(read_text(first), dialect and dialect.lower(), Path(first))
    files = []
    for path in (first, *others):
        with located(str(path)):
            files.append((parse_xml(read_text(path)), Path(path)))
            if files[-1][0].name not in _OPEN_PSA_ROOTS:
                raise InputError("only Open-PSA files can be read together")
    with located(str(first)):
        return _reader("open_psa")(files)


def from_text(text: str, dialect: str | None = None, path: Path | None = None) -> "Model | Net":
    start = text.lstrip()[:1]
    name = path.stem if path else "model"
    if not start:
        raise InputError("the file is empty")
    if start == "<":
        root = parse_xml(text)
        if root.name not in (*_OPEN_PSA_ROOTS, "tpn-editor"):
            raise root.error(
                "not a model: the root is neither <opsa-mef> (Open-PSA) nor <tpn-editor> (ORIS)"
            )
        return (
            _reader("xpn")(root)
            if root.name == "tpn-editor"
            else _reader("open_psa")([(root, path)])
        )
    if start not in "{[":
        if ";" not in text and (opening := re.search(r"^[{<]", text, re.MULTILINE)):
            line = text.count("\n", 0, opening.start()) + 1
            raise InputError(
                f"{line}: JSON or XML starts here, and nothing may stand before it, "
                "not even a comment"
            )
        return _reader("galileo")(text, name, dialect)
    data = parse_json(text)
    keys = {key.strip().lower() for key in data} if isinstance(data, dict) else set()
    for reader, marks in _JSON_READERS.items():
        if keys & marks:
            return (
                _reader(reader)(data, name, dialect)
                if reader == "storm_json"
                else _reader(reader)(data)
            )
    raise InputError(
        "not a model: the JSON has none of the keys 'format', 'faultTree', 'toplevel' and 'places'"
    )


def _reader(name: str) -> Any:
    return import_module(f"faultflow.importers.{name}").read

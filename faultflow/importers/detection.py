"""Tell the format of a model file from its content."""

from importlib import import_module
from typing import TYPE_CHECKING

from faultflow.errors import InputError, located
from faultflow.files import PathLike, read_text
from faultflow.importers import faultflow_json, native
from faultflow.importers.markup import parse_xml
from faultflow.importers.records import parse_json
from faultflow.metamodel import Model

if TYPE_CHECKING:
    from faultflow.stpn import Net


def read_any(path: PathLike) -> "Model | Net":
    with located(str(path)):
        return from_text(read_text(path))


def from_text(text: str) -> "Model | Net":
    if not text.strip():
        raise InputError("the file is empty")
    if text.lstrip().startswith("<"):
        root = parse_xml(text)
        if root.name == "tpn-editor":
            return import_module("faultflow.importers.xpn").read(root)
        raise root.error("not a model: the root is neither <opsa-mef> (Open-PSA) nor <tpn-editor> (ORIS)")
    data = parse_json(text)
    keys = {key.strip().lower() for key in data} if isinstance(data, dict) else set()
    if keys & {"places", "transitions"}:
        return import_module("faultflow.importers.net_json").read(data)
    if keys & {"bdd", "faulttree"}:
        return faultflow_json.read(data)
    if keys & {"format", "version", "faults"}:
        return native.read(data)
    raise InputError("not a model: the JSON has neither 'format' (a faultflow file) nor 'faultTree' (FaultFlow)")

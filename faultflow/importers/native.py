"""The native file format."""

from typing import Any

from faultflow.errors import InputError
from faultflow.importers.records import number
from faultflow.metamodel import Element, Model
from faultflow.metamodel.element import part_type
from faultflow.metamodel.schema import FORMAT, VERSION

_KEYWORD_FIELDS = ("kind", "format", "policy", "dialect")


def read(data: dict[str, Any]) -> Model:
    fields = _tidied(data, Model)
    fields.pop("$schema", None)
    if fields.pop("format", None) != FORMAT or "version" not in fields:
        raise InputError(f'a faultflow file starts with "format": "{FORMAT}", "version": {VERSION}')
    version = number(fields.pop("version"))
    if version > VERSION:
        raise InputError(
            f"the file has format version {version:g}, and this release reads {VERSION}; upgrade faultflow"
        )
    if version != VERSION:
        raise InputError(f"there is no format version {version:g}")
    return Model(**fields)


def _tidied(data: dict[str, Any], kind: type[Element]) -> dict[str, Any]:
    """Keys and keywords in lower case. Names are kept to the letter, so that every model round-trips."""
    fields: dict[str, Any] = {}
    for given, value in data.items():
        key = given.strip().lower()
        part = part_type(kind, key) if key in kind.model_fields else None
        if part and isinstance(value, list):
            value = [_tidied(item, part) if isinstance(item, dict) else item for item in value]
        elif key in _KEYWORD_FIELDS and isinstance(value, str):
            value = value.strip().lower()
        if fields.setdefault(key, value) != value:
            raise InputError(f"the key '{key}' is given twice in one object, with different values")
    return fields

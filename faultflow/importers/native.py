"""The native file format."""

import json
import unicodedata
from typing import Any

from faultflow import limits
from faultflow.errors import InputError
from faultflow.importers.records import number
from faultflow.metamodel import Element, Model
from faultflow.metamodel.element import part_type
from faultflow.metamodel.schema import FORMAT, VERSION

_KEYWORD_FIELDS = ("kind", "format", "policy", "dialect")


def read(data: dict[str, Any]) -> Model:
    parts = sum(len(value) for value in data.values() if isinstance(value, list))
    limits.require(parts, limits.ELEMENTS, "elements in a model")
    fields = _tidied(data, Model)
    fields.pop("$schema", None)
    if fields.pop("format", None) != FORMAT or "version" not in fields:
        raise InputError(f'a faultflow file starts with "format": "{FORMAT}", "version": {VERSION}')
    version = number(fields.pop("version"))
    if version > VERSION:
        raise InputError(
            f"the file has format version {version:g}, and this release reads {VERSION}; "
            "upgrade faultflow"
        )
    if version != VERSION:
        raise InputError(f"there is no format version {version:g}")
    try:
        return Model(**fields)
    except InputError:
        # Editors differ in how they encode an accent, so one name may stand in the file in two
        # forms.
        if unicodedata.is_normalized("NFC", text := json.dumps(fields, ensure_ascii=False)):
            raise
        return Model(**json.loads(unicodedata.normalize("NFC", text)))


def _tidied(data: dict[str, Any], kind: type[Element]) -> dict[str, Any]:
    """Keys and keywords in lower case.

    Names are kept to the letter, so that every model round-trips.
    """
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

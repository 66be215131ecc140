"""A model in the model language."""

import unicodedata
from collections.abc import Mapping
from functools import partial
from typing import Any

from faultflow.errors import InputError
from faultflow.importers.yaml_text import as_typed, line_in, parse_yaml
from faultflow.language import instantiate
from faultflow.language.definitions import plain_key
from faultflow.language.places import Places
from faultflow.metamodel import Model


def read(text: str, name: str, settings: Mapping[str, Any] | None = None) -> Model:
    try:
        return from_data(parse_yaml(text), name, settings)
    except InputError:
        # Editors differ in how they encode an accent, so a name may stand in two forms. A file that
        # is valid as it stands keeps its typography.
        typed = as_typed(unicodedata.normalize("NFC", text))
        if typed == text:
            raise
        return from_data(parse_yaml(typed), name, settings)


def from_data(data: Any, name: str, settings: Mapping[str, Any] | None = None) -> Model:
    if not isinstance(data, dict):
        raise InputError("not a model: expected keys such as 'faults' and 'failures'")
    given = {key: value for key, value in data.items() if key != "$schema"}
    if "name" not in map(plain_key, given):
        given["name"] = name
    model = instantiate(given, Places(partial(line_in, data)), settings)
    if not model.events and len(model.components) < 2:
        raise InputError("the model is empty: it has neither faults nor parts")
    return model

"""The native file format: its name, version and JSON Schema."""

from typing import Any

from faultflow.metamodel.model import Model

FORMAT = "faultflow-model"
VERSION = 1


def json_schema() -> dict[str, Any]:
    schema = Model.model_json_schema()
    header = {
        "$schema": {"type": "string"},
        "format": {"const": FORMAT},
        "version": {"const": VERSION},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "title": f"{FORMAT}, version {VERSION}",
        "properties": {**header, **schema["properties"]},
        "required": ["format", "version", *schema["required"]],
    }

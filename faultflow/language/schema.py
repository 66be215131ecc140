"""The JSON Schema of the YAML format, for editors."""

from typing import Any

from faultflow.language.definitions import Document


def json_schema() -> dict[str, Any]:
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {**draft, **Document.model_json_schema(), "title": "faultflow model in YAML"}

"""The native file format, with one part to a line so that revisions compare well."""

import json
from typing import Any

from faultflow.metamodel import Model
from faultflow.metamodel.schema import FORMAT, VERSION


def write(model: Model) -> str:
    fields = {
        "format": FORMAT,
        "version": VERSION,
        **model.model_dump(mode="json", exclude_defaults=True),
    }
    return json_by_lines(fields)


def json_by_lines(fields: dict[str, Any]) -> str:
    """A JSON object in which each list of objects has one item to a line."""
    lines = []
    for key, value in fields.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            text = (
                "[\n"
                + ",\n".join(f"    {json.dumps(item, ensure_ascii=False)}" for item in value)
                + "\n  ]"
            )
        else:
            text = json.dumps(value, ensure_ascii=False)
        lines.append(f'  "{key}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}\n"

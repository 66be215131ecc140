"""What the database returns besides models."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from faultflow.results import Result, Sheet


@dataclass(frozen=True)
class Revision:
    name: str
    number: int
    created: str
    """In UTC, as ISO 8601."""
    version: str
    """Of faultflow."""
    message: str

    def __str__(self) -> str:
        return f"db:{self.name}@{self.number}"


@dataclass(frozen=True, repr=False)
class StoredResult(Result):
    """`data` is the JSON output of the analysis."""

    id: int
    revision: Revision
    analysis: str
    created: str
    version: str
    options: dict[str, Any]
    data: dict[str, Any]

    def fields(self) -> dict[str, Any]:
        return asdict(self)

    def sheet(self) -> Sheet:
        count = len(self.data.get("times", ()))
        flat = {}
        pending = list(self.data.items())
        while pending:
            key, value = pending.pop(0)
            if isinstance(value, dict):
                pending[:0] = [(f"{key}: {inner}", item) for inner, item in value.items()]
            elif key != "modules":
                flat["time" if key == "times" else key] = value
        columns = {
            key: value
            for key, value in flat.items()
            if isinstance(value, list) and len(value) == count > 0
        }
        notes = [f"{key}: {value}" for key, value in flat.items() if key not in columns]
        notes += [
            f"Options: {json.dumps(self.options, ensure_ascii=False)}",
            f"faultflow {self.version}, {self.created}",
        ]
        return Sheet.of(f"Result {self.id}: {self.analysis} of {self.revision}", columns, notes)

"""What differs between two models."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from faultflow.metamodel.element import Element
from faultflow.metamodel.model import Model
from faultflow.results import Result, Sheet


class Change(NamedTuple):
    change: str
    """added, removed or changed."""
    part: str
    field: str = ""
    old: Any = None
    new: Any = None


@dataclass(frozen=True, repr=False)
class Differences(Result):
    changes: list[Change]

    def fields(self) -> dict[str, Any]:
        return {"changes": [change._asdict() for change in self.changes]}

    def sheet(self) -> Sheet:
        def text(value: Any) -> str:
            if value is None or isinstance(value, str):
                return value or ""
            return json.dumps(value, ensure_ascii=False)

        columns = {
            name: [text(getattr(change, name)) for change in self.changes]
            for name in Change._fields
        }
        return Sheet.of(f"Differences: {len(self.changes):,}", columns)


def compare(old: Model, new: Model) -> Differences:
    """What differs between two models.

    Parameters
    ----------
    old, new
        The models. Parts are matched by name, so their order does not count.

    Returns
    -------
    One row for each part that was added or removed, and for each field that changed.

    Examples
    --------
    >>> import faultflow as ff
    >>> old = ff.example("pressure-tank")
    >>> len(ff.compare(old, old.with_laws({"K2": "exp(1e-3)"})).to_pandas())
    1
    """
    changes = list(_changed_fields(old, new, set(Model.collections())))
    for collection in Model.collections():
        before, after = (
            {part.key: part for part in getattr(model, collection)} for model in (old, new)
        )
        for key in before | after:
            if key not in after:
                changes.append(Change("removed", before[key].title))
            elif key not in before:
                changes.append(Change("added", after[key].title))
            elif before[key] != after[key]:
                changes += _changed_fields(before[key], after[key], set())
    return Differences(changes)


def _changed_fields(old: Element, new: Element, skipped: set[str]) -> Iterator[Change]:
    before, after = (part.model_dump(mode="json", exclude=skipped) for part in (old, new))
    return (
        Change("changed", new.title, key, before[key], after[key])
        for key in before
        if before[key] != after[key]
    )

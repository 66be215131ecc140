"""The parts of a model as tables, with their units."""

from collections.abc import Iterator
from typing import Any

from faultflow.metamodel import Element, ErrorMode, Model, PropagationPort
from faultflow.results import Sheet

_LOGIC = ("compositions", "external_faults", "gates", "failures", "event_trees", "networks")
"""The drawings show these."""
_TIMES = ("law", "delay", "repair", "dormant_law", "test", "replace", "every")


def input_tables(model: Model) -> Iterator[Sheet]:
    """Each has the fields that any of its parts sets."""
    unit = model.time_unit
    for collection, kind in Model.collections().items():
        parts = [part for part in getattr(model, collection) if _has_numbers(part)]
        if not parts or collection in _LOGIC:
            continue
        fields = [
            name
            for name, field in kind.model_fields.items()
            if any(getattr(part, name) not in (field.default, "dirac(0)") for part in parts)
            and (collection, name)
            not in (
                ("error_modes", "activation"),
                ("error_modes", "name"),
                ("propagations", "fault"),
            )
        ]
        columns: dict[str, Any] = {
            _headed(name, unit): [_text(getattr(part, name)) for part in parts] for name in fields
        }
        if collection == "parameters":
            columns["in use"] = [float(model.values[part.name]) for part in parts]
            units = {"time": unit, "rate": unit and f"1/{unit}"}
            columns["unit"] = [units.get(part.dimension, "") for part in parts]
        yield Sheet.of(collection.replace("_", " ").capitalize(), columns)


def _has_numbers(part: Element) -> bool:
    """An error mode without a delay and a port that always delivers are plain logic."""
    is_sure_port = isinstance(part, PropagationPort) and part.probability == 1
    return not is_sure_port and not (isinstance(part, ErrorMode) and part.delay == "dirac(0)")


def _headed(field: str, unit: str) -> str:
    if unit and field in _TIMES:
        return f"{field} ({unit})"
    return f"{field} (1/{unit})" if unit and field == "frequency" else field


def _text(value: Any) -> str:
    if isinstance(value, Element):
        return " ".join(
            f"{key} {item}" for key, item in value.model_dump(exclude_defaults=True).items()
        )
    if isinstance(value, tuple):
        return ", ".join(map(_text, value))
    return "" if value is None else str(value).removesuffix(".0")

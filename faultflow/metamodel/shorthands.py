"""The words in which engineers describe a fault, turned into the fields of `Fault`."""

from collections.abc import Mapping
from typing import Any, Protocol

from faultflow.errors import InputError, located
from faultflow.expressions.units import PURE, RATE, TIME
from faultflow.metamodel.maintenance import as_tuple

_LIVES = ("law", "rate", "mtbf", "mttf")
_NUMBERS = ("probability", "dormancy", "restoration", "cost", "diagnosed")
_TASK_TIMES = ("every", "first", "age")


class Reader(Protocol):
    """Converts units, and gives parameters their names in the flat model."""

    def number(self, value: Any, dimension: int) -> str: ...

    def law(self, text: Any) -> str: ...


def fault_fields(words: Mapping[str, Any], reader: Reader) -> dict[str, Any]:
    """Keys that are no shorthand pass through. An error starts with the key that it concerns."""
    fields = dict(words)
    lives = [key for key in _LIVES if fields.get(key) is not None]
    repairs = [key for key in ("repair", "mttr") if fields.get(key) is not None]
    for given in (lives, repairs):
        if len(given) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both")
    if not lives and "law" not in fields:
        if "probability" not in fields:
            raise InputError("it needs a law, a rate, an mtbf or a probability")
        fields["law"] = "dirac(0)"

    for key in (*lives, *repairs, "dormant_law"):
        if fields.get(key) is not None:
            with located(key):
                law = _law(key, fields.pop(key), reader)
            fields["law" if key in lives else "repair" if key in repairs else key] = law
    if fields.get("law") == "exp(0)" and lives == ["rate"]:
        fields |= {"law": "exp(1)", "probability": 0}
    if fields.get("diagnosed") is not None and not fields.get("test"):
        raise InputError("diagnosed: it needs a constant rate and a test")
    for key in _NUMBERS:
        if isinstance(fields.get(key), str):
            with located(key):
                fields[key] = reader.number(fields[key], PURE)
    for key in fields.keys() & {"test", "replace"}:
        with located(key):
            fields[key] = [_task(task, reader) for task in as_tuple(fields[key])]
    for key in (*_LIVES[1:], "mttr"):
        fields.pop(key, None)
    return fields


def _law(key: str, value: Any, reader: Reader) -> str:
    if key == "rate":
        return f"exp({reader.number(value, RATE)})"
    if key in ("mtbf", "mttf", "mttr"):
        mean = reader.number(value, TIME)
        if mean == "0":
            raise InputError("a mean time must be positive")
        return f"exp(1/{mean})" if mean.replace(".", "").isalnum() else f"exp(1/({mean}))"
    return "dirac(0)" if str(value).strip().lower() == "instant" else reader.law(value)


def _task(task: Any, reader: Reader) -> Any:
    """A test or a replacement."""
    if not isinstance(task, dict):
        return task
    fields = {}
    for key, value in task.items():
        with located(key):
            if key == "takes":
                value = _law(key, value, reader)
            elif isinstance(value, str):
                value = reader.number(value, TIME if key in _TASK_TIMES else PURE)
        fields[key] = value
    return fields

"""Reads numbers and laws with units, for a flat model with known parameters."""

from collections.abc import Mapping
from typing import Any

from faultflow.expressions.units import DIMENSIONS, Measured, has_units, measured
from faultflow.metamodel.parameters import Parameter


class FlatReader:
    def __init__(self, time_unit: str, parameters: Mapping[str, Parameter]) -> None:
        self._time_unit = time_unit
        self._parameters = parameters
        self.knows_dimensions = any(parameter.dimension for parameter in parameters.values())

    def number(self, value: Any, dimension: int) -> str:
        found = self._measured(value)
        found.require(dimension, self._dimension)
        return found.text

    def law(self, text: Any) -> str:
        """A law without units is left for validation, which reports all problems together."""
        if not isinstance(text, str):
            return text
        if not has_units(text) and not self.knows_dimensions:
            return text
        found = self._measured(text)
        found.require_law(self._dimension)
        return found.text

    def deviate(self, text: str, dimension: str | None) -> str:
        """The law of an uncertain parameter, whose dimension is named if it is known."""
        if not has_units(text):
            return text
        found = self._measured(text)
        found.require_deviate(DIMENSIONS.get(dimension or ""), self._dimension)
        return found.text

    def parameter_fields(self, value: Any, old: Parameter | None = None) -> dict[str, Any]:
        """A value in the model's unit, with its dimension. That must be the old one's, if known."""
        if not isinstance(value, str):
            return {"value": value}
        found = self._measured(value)
        if old and old.dimension:
            found.require(DIMENSIONS[old.dimension], self._dimension)
            return {"value": found.text}
        return {"value": found.text, "dimension": dimension_name(found.dimension(self._dimension))}

    def _measured(self, value: Any) -> Measured:
        return measured(str(value), self._time_unit, self._parameters.__contains__)

    def _dimension(self, name: str) -> int | None:
        parameter = self._parameters.get(name)
        return DIMENSIONS.get(parameter.dimension or "") if parameter else None


def dimension_name(dimension: int | None) -> str | None:
    return next((name for name, power in DIMENSIONS.items() if power == dimension), None)

"""Parameters of types and parts, as the parameters of one flat model.

Each part has its own, such as `pump[2].wear`. Where that is a number which several parts take from
one place, it refers to a shared one, such as `Pump.wear`. So one setting can reach them all, and an
uncertain value is drawn once for all of them.
"""

from collections.abc import Container, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from faultflow.errors import InputError, suggestion
from faultflow.expressions import Value, evaluate_number, names_in, parse, written_name
from faultflow.expressions.syntax import with_names
from faultflow.expressions.units import DIMENSIONS, PURE, Measured, measured
from faultflow.language.definitions import ParameterDefinition
from faultflow.language.places import Place
from faultflow.metamodel.parameters import matching
from faultflow.metamodel.quantities import dimension_name
from faultflow.support.graphs import postorder

_BUILT_IN = ("time", "x", "true", "false", "pi", "inf", "infinity")


class Bound(NamedTuple):
    flat_name: str
    dimension: int | None


class FlatParameters:
    def __init__(self, time_unit: str, settings: Mapping[str, float | str]) -> None:
        self.time_unit = time_unit
        self._settings = settings
        self.rows: dict[str, dict[str, Any]] = {}
        self.places: dict[str, Place] = {}
        self.values: dict[str, Value] = {}
        self.used: set[str] = set()

    def add(self, name: str, place: Place, **fields: Any) -> None:
        if name in self.rows:
            raise InputError(f"another parameter has the name '{name}' too")
        self.rows[name] = {"name": name, **fields}
        self.places[name] = place
        text = fields["value"]
        for pattern, setting in self._settings.items():
            # A setting must be known by now only if it is a number that a count depends on.
            if matching(pattern, [name]) or pattern == name:
                given = measured(str(setting), self.time_unit, lambda name: False).text
                if not names_of(given):
                    self.rows[name]["value"] = text = given
        self.values[name] = evaluate_number(parse(text), self.values)

    def fix(self, text: str) -> None:
        """Mark the parameters on which a number depends that shapes the model."""

        def sources(name: str) -> list[str]:
            return [other for other in names_of(self.rows[name]["value"]) if other in self.rows]

        for name in postorder([name for name in names_of(text) if name in self.rows], sources):
            self.rows[name]["structural"] = True


class Environment:
    """The parameters that one part sees: its own, and then those of the parts around it."""

    def __init__(self, flat: FlatParameters, outer: "Environment | None") -> None:
        self._flat = flat
        self.outer = outer
        self.own: dict[str, Bound] = {}
        self._homes: dict[str, str] = {}
        """The flat parameter that holds each value as it was written."""

    def find(self, name: str) -> Bound | None:
        environment: Environment | None = self
        while environment and name not in environment.own:
            environment = environment.outer
        return environment.own[name] if environment else None

    def define(
        self, name: str, definition: ParameterDefinition, place: Place, flat_name: str, shared: str
    ) -> None:
        """Its value may use those defined before, and its own name for that of an outer part."""
        if name == "time":
            raise InputError("that name stands for the time in the model's expressions")
        found = self._measured(definition.value)
        dimension = DIMENSIONS.get(definition.dimension or "") or found.dimension(self._dimension)
        fields: dict[str, Any] = {
            "value": self._flat_text(found.text),
            "description": definition.description,
            "dimension": dimension_name(dimension),
            "structural": definition.structural,
        }
        texts = filter(None, [definition.value, definition.uncertainty])
        uses_others = any(self.names_used(text, ()) for text in texts)
        # Such a law can differ from part to part, so each has its own, and all share the draw.
        shares_draw = definition.uncertainty and uses_others and shared != flat_name
        fields["draw"] = definition.draw or (shared if shares_draw else None)
        self.own[name] = Bound(flat_name, dimension)
        self._homes[name] = flat_name if uses_others else shared
        if shared != flat_name and not uses_others:
            if self._flat.places.get(shared) != place:
                self._flat.add(shared, place, **fields)
            fields = {"value": written_name(shared), "dimension": fields["dimension"]}
        self._flat.add(flat_name, place, **fields)

    def make_uncertain(self, name: str, law: str) -> None:
        """The law may use any parameter, so all must be defined by now."""
        found = self._measured(law)
        found.require_deviate(self._dimension(name), self._dimension)
        self._flat.rows[self._homes[name]]["uncertainty"] = self._flat_text(found.text)

    def number(self, value: Any, dimension: int) -> str:
        found = self._measured(str(value))
        found.require(dimension, self._dimension)
        return self._flat_text(found.text)

    def law(self, text: Any) -> str:
        if not text.strip():
            raise InputError("the law is empty")
        found = self._measured(text)
        found.require_law(self._dimension)
        if text.lower().startswith(("expoly", "piecewise")) and self.find("x"):
            raise InputError("in a density x is the time, so no parameter can have that name")
        return self._flat_text(found.text)

    def whole_number(self, value: str) -> int:
        """One that shapes the model, and so is worked out now."""
        text = self.number(value, PURE)
        number = float(evaluate_number(parse(text), self._flat.values))
        if not abs(number) < 1e18 or number != int(number):
            raise InputError(f"a whole number is needed; found {number:g}")
        self._flat.fix(text)
        return int(number)

    def names_used(self, text: str, own: Container[str]) -> frozenset[str]:
        """Those in a value, before the parameters `own` are defined."""
        unit = self._flat.time_unit
        return names_of(measured(text, unit, lambda n: n in own or bool(self.find(n))).text)

    def _measured(self, text: str) -> Measured:
        return measured(text, self._flat.time_unit, lambda name: self.find(name) is not None)

    def _dimension(self, name: str) -> int | None:
        bound = self.find(name)
        return bound.dimension if bound else None

    def _flat_text(self, text: str) -> str:
        renamed = {}
        for name in names_of(text):
            bound = self.find(name)
            if bound:
                self._flat.used.add(bound.flat_name)
                if bound.flat_name != name:
                    renamed[name] = bound.flat_name
            elif name.lower() not in _BUILT_IN:
                raise InputError(f"there is no parameter '{name}'{suggestion(name, self._known())}")
        return with_names(text, renamed) if renamed else text

    def _known(self) -> list[str]:
        return [*self.own, *(self.outer._known() if self.outer else ())]


@lru_cache(maxsize=4096)
def names_of(text: str) -> frozenset[str]:
    return frozenset(names_in(parse(text)))

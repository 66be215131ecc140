"""Parameters of types and parts, as the parameters of one flat model.

Each part has its own, such as `pump[2].wear`. Where that is a number which several parts take from
one place, it refers to a shared one, such as `Pump.wear`. So one setting can reach them all, and an
uncertain value is drawn once for all of them. A type that inherits the number has a link in between,
such as `BigPump.wear`, which a setting can replace for the parts of that type alone.
"""

from collections.abc import Container, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from faultflow.errors import InputError, suggestion
from faultflow.expressions import Value, evaluate_number, names_in, parse, written_name
from faultflow.expressions.syntax import with_names
from faultflow.expressions.units import DIMENSIONS, PURE, Measured, measured
from faultflow.language.definitions import ParameterDefinition
from faultflow.language.places import Place
from faultflow.metamodel.parameters import broadest_first, matching
from faultflow.metamodel.quantities import dimension_name
from faultflow.support.graphs import postorder

_BUILT_IN = ("time", "x", "true", "false", "pi", "inf", "infinity")


class Bound(NamedTuple):
    flat_name: str
    dimension: int | None


class FlatParameters:
    def __init__(self, time_unit: str, settings: Mapping[str, float | str]) -> None:
        self.time_unit = time_unit
        self._settings = broadest_first(settings)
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
        for pattern, setting in self._settings:
            # A setting must be known by now only if it is a number that a count depends on.
            if pattern == name or (pattern not in self.rows and matching(pattern, [name])):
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
        """The flat parameter that holds the uncertainty of each."""

    def find(self, name: str) -> Bound | None:
        environment: Environment | None = self
        while environment and name not in environment.own:
            environment = environment.outer
        return environment.own[name] if environment else None

    def define(
        self,
        name: str,
        definition: ParameterDefinition,
        place: Place,
        flat_name: str,
        shared: Sequence[str],
    ) -> None:
        """Its value may use those defined before, and its own name for that of an outer part.

        `shared` names the parameters that pass a number on to it, the most general first.
        """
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
        in_value = self.names_used(definition.value, ())
        in_law = self.names_used(definition.uncertainty or "0", ())
        self.own[name] = Bound(flat_name, dimension)
        # A law that is written around the value follows a setting. Any other would ignore it.
        if not in_value and (not in_law or name in in_law):
            for link in shared:
                if self._flat.places.get(link) != place:
                    self._flat.add(link, place, **fields)
                fields = {"value": written_name(link), "dimension": fields["dimension"]}
        self._flat.add(flat_name, place, **fields)

        # What names parameters can differ from part to part, so each has its own law, and all
        # share the draw.
        can_differ = bool(in_value or in_law)
        self._homes[name] = shared[0] if shared and not can_differ else flat_name
        draw = shared[0] if shared and can_differ and definition.uncertainty else None
        self._flat.rows[self._homes[name]]["draw"] = definition.draw or draw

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

"""Dynamic fault trees in the Galileo format."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from faultflow.distributions import Dirac, Gamma, LogNormal, Weibull
from faultflow.errors import UnsupportedError, warn
from faultflow.metamodel import Fault, Gate, Model
from faultflow.metamodel.element import UniqueNames
from faultflow.metamodel.features import Feature, require_only

FEATURES = {
    Feature.LAWLESS,
    Feature.HOUSE_EVENT,
    Feature.CHANCE,
    Feature.ROUTING,
    Feature.PRIORITY_GATE,
    Feature.SPARE,
    Feature.DORMANCY,
    Feature.DEPENDENCY,
    Feature.RESTRICTION,
    Feature.RESTORATION,
    Feature.REPAIR,
    Feature.REPAIR_UNIT,
}
_UNITS = {"fcfs": "ru_f", "priority": "ru_p", "any": "ru_nd"}
_RESTRICTIONS = {"sequence": "seq", "exclusion": "mutex", "inhibition": "inhibit"}
_INSTANT = Dirac(0.0)


def write(model: Model) -> str:
    """Parameters are written as their values, and components are left out."""
    require_only(model, FEATURES, "the Galileo format")
    if model.dialect == "coral":
        warn("a Galileo file does not say its dialect; read this one with --dialect coral")
    return "\n".join(
        [f"toplevel {_quoted(model.target())};", *_GalileoWriter(model).statements(), ""]
    )


def _quoted(name: str) -> str:
    if "\u201d" in name:
        raise UnsupportedError(
            f"the name '{name}' holds a typographic quotation mark, "
            "which ends a name in a Galileo file"
        )
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _statement(name: str, word: str, inputs: list[str] | tuple[str, ...] = ()) -> str:
    return " ".join([_quoted(name), word, *map(_quoted, inputs)]) + ";"


class _GalileoWriter:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._taken = UniqueNames(model.events)
        couplings: list[Any] = [*model.dependencies, *model.restrictions, *model.repair_units]
        self._names = {part: self._taken.fresh(part.name) for part in couplings}

    def statements(self) -> Iterator[str]:
        model = self._model
        inputs = defaultdict(list)
        for mode in model.error_modes:
            inputs[mode.failure].append(mode.activation)
        for port in model.propagations:
            inputs[port.fault].append(port.failure)
            if (probability := model.number(port.probability)) < 1:
                inputs[port.fault][-1] = arrival = self._taken.fresh(
                    f"{port.failure}_to_{port.fault}"
                )
                yield _statement(arrival, "lambda=0.0 dorm=1.0")
                yield _statement(
                    self._taken.fresh(f"{arrival}_draw"),
                    f"pdep={probability!r}",
                    [port.failure, arrival],
                )
        yield from (
            _statement(name, "or", list(dict.fromkeys(causes))) for name, causes in inputs.items()
        )
        yield from map(self._gate, model.gates)
        for dependency in model.dependencies:
            probability = model.number(dependency.probability)
            word = "fdep" if probability == 1 else f"pdep={probability!r}"
            yield _statement(
                self._names[dependency], word, [dependency.trigger, *dependency.dependents]
            )
        yield from (
            _statement(self._names[part], _RESTRICTIONS[part.kind], part.inputs)
            for part in model.restrictions
        )
        for unit in (unit for unit in model.repair_units if unit.policy != "dedicated"):
            yield _statement(self._names[unit], _UNITS[unit.policy], unit.faults)
        yield from (
            _statement(house.name, f"prob={int(house.value)} dorm=1.0")
            for house in model.house_events
        )
        yield from (_statement(fault.name, self._attributes(fault)) for fault in model.faults)

    def _gate(self, gate: Gate) -> str:
        word = {"atleast": f"{gate.k}of{len(gate.inputs)}", "spare": "wsp"}.get(
            gate.kind, gate.kind
        ) + ("-excl" if not gate.inclusive else "")
        dummies = [
            self._names[part] for part in self._model.dependencies if gate.name in part.within
        ]
        return _statement(
            gate.name, f"vot{gate.k}" if dummies and gate.k else word, [*gate.inputs, *dummies]
        )

    def _attributes(self, fault: Fault) -> str:
        model = self._model
        law, repair = (model.law(text) if text else None for text in (fault.law, fault.repair))
        values: dict[str, float] = {}
        if law is None or (isinstance(law, Gamma) and float(law.shape).is_integer()):
            values = (
                {"lambda": law.rate, **({"phases": int(law.shape)} if law.shape > 1 else {})}
                if law
                else {"lambda": 0.0}
            )
        elif isinstance(law, Weibull | LogNormal):
            values = (
                {"shape": law.shape, "rate": law.scale}
                if isinstance(law, Weibull)
                else {"mean": law.mu, "stddev": law.sigma}
            )
        elif law != _INSTANT:
            raise UnsupportedError(f"{fault.title}: the Galileo format has no law like {fault.law}")
        if repair and not (isinstance(repair, Gamma) and repair.shape == 1):
            raise UnsupportedError(
                f"{fault.title}: the Galileo format has exponential repairs only"
            )
        values |= (
            {"prob": model.chance_of(fault)} if law == _INSTANT or fault.probability != 1 else {}
        )
        extras = {
            "res": model.number(fault.restoration),
            "repair": repair.rate if isinstance(repair, Gamma) else 0,
            "prio": fault.priority,
        }
        values |= {
            "dorm": model.number(fault.dormancy),
            **{key: value for key, value in extras.items() if value},
        }
        return " ".join(f"{key}={value!r}" for key, value in values.items())

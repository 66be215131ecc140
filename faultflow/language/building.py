"""The model language in Python. It only writes the mapping that a YAML file would hold."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from faultflow.errors import InputError, located
from faultflow.language.instantiation import instantiate
from faultflow.metamodel import Model
from faultflow.metamodel.networks import ENTRY, EXIT, paths_of_graph
from faultflow.support.graphs import postorder


class ComponentType:
    """A kind of component, defined once and used as parts. The whole system is one too.

    Its methods take the words of the YAML format, and each returns the type itself.

    Parameters
    ----------
    name
        The name of the type, or of the model that is built from it.
    extends
        A type whose entries it inherits.
    parameters
        Default values, which may have units.
    inputs
        The names of its inputs.
    description
        For drawings and reports.

    Examples
    --------
    >>> import faultflow as ff
    >>> pump = ff.ComponentType("Pump").fault("seal", mtbf="2 y").fault("motor", rate="250 FIT")
    >>> pump = pump.failure("stops", "seal or motor")
    >>> station = ff.ComponentType("Station").part("pump", pump, count=12)
    >>> model = station.failure("short", "at_least(3, pump[*].stops)").build()
    >>> len(model.faults), model.faults[-1].name
    (24, 'pump[12].motor')
    """

    def __init__(
        self,
        name: str,
        *,
        extends: "ComponentType | None" = None,
        parameters: Mapping[str, Any] | None = None,
        inputs: Iterable[str] = (),
        description: str = "",
    ) -> None:
        self.name = name
        self._used = [extends] if extends else []
        self._data: dict[str, Any] = {
            "extends": extends and extends.name,
            "description": description,
            "parameters": dict(parameters or {}),
            "inputs": inputs if isinstance(inputs, str) else list(inputs),
            "connections": [],
        }

    def add(self, section: str, name: str, entry: Any) -> Self:
        """Add an entry to any section of the language, such as `modes` or `house_events`."""
        entries = self._data.setdefault(section, {})
        if name in entries:
            raise InputError(f"type '{self.name}': '{name}' stands twice among its {section}")
        entries[name] = entry
        return self

    def parameter(self, name: str, value: float | str, **fields: Any) -> Self:
        """Add a parameter. It may have an `uncertainty` and a `description`."""
        return self.add("parameters", name, {"value": value, **fields})

    def fault(self, name: str, law: Any = None, **fields: Any) -> Self:
        """Add a fault with a `law`, `rate`, `mtbf` or `probability`, and perhaps an `mttr`."""
        return self.add("faults", name, fields if law is None else {"law": law, **fields})

    def failure(self, name: str, when: str | list[Any], **fields: Any) -> Self:
        """Add a failure with a condition and perhaps a `delay`, or with a list of error modes."""
        return self.add(
            "failures", name, {"when" if isinstance(when, str) else "modes": when, **fields}
        )

    def network(
        self, name: str, paths: Any, *, between: tuple[Any, Any] = (ENTRY, EXIT), **fields: Any
    ) -> Self:
        """Add a failure that holds while no way leads through blocks that work.

        `paths` are texts, perhaps with `junctions`. Or it is a networkx graph with its terminals in
        `between`, whose nodes and edges can fail if their attribute `block` names an event.
        """
        if hasattr(paths, "is_directed"):
            with located(f"network '{name}'"):
                paths, fields["junctions"] = paths_of_graph(paths, *between)
        return self.add("failures", name, {"paths": paths, **fields})

    def part(self, name: str, type: "ComponentType", **fields: Any) -> Self:
        """Add a part. It may have a `count`, and `parameters` of its own."""
        if not isinstance(type, ComponentType):
            raise InputError(f"part '{name}': its type must be a ComponentType")
        self._used.append(type)
        return self.add("parts", name, {"type": type.name, **fields})

    def connect(self, source: str, to: str | list[str], probability: float | str = 1) -> Self:
        """Let an event deliver to inputs."""
        self._data["connections"].append({"from": source, "to": to, "probability": probability})
        return self

    def repair_unit(self, name: str, faults: str | list[str], policy: str = "fcfs") -> Self:
        """Add a crew that repairs these faults one at a time."""
        return self.add("repair_units", name, {"faults": faults, "policy": policy})

    def common_cause(self, name: str, members: str | list[str], **factors: Any) -> Self:
        """Add a common cause, with `beta` and perhaps `beta_diagnosed`, or a list `mgl` or
        `alpha`.
        """
        return self.add("common_causes", name, {"members": members, **factors})

    def initiating_event(self, name: str, tree: str, frequency: float | str | None = None) -> Self:
        """Add an event that starts an event tree. It belongs to the whole system, not to a part."""
        return self.add("initiating_events", name, {"tree": tree, "frequency": frequency})

    def event_tree(
        self, name: str, functional_events: Mapping[str, Any], sequences: Mapping[str, Any]
    ) -> Self:
        """Add an event tree: when each function fails, and the `path` and end of each sequence."""
        tree = {"functional_events": dict(functional_events), "sequences": dict(sequences)}
        return self.add("event_trees", name, tree)

    def build(self, *tops: str, **fields: Any) -> Model:
        """The model of a system of this type. Keywords set fields such as `time_unit`."""
        types: dict[str, ComponentType] = {}
        for used in postorder(self._used, lambda one: one._used):
            if types.setdefault(used.name, used) is not used:
                raise InputError(f"two different types have the name '{used.name}'")
        definitions = {name: used._data for name, used in types.items()}
        own = {"name": self.name, "types": definitions, "top": list(tops)}
        return instantiate({**self._data, **own, **fields})

"""A whole model."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from faultflow.distributions import Law
from faultflow.errors import InputError, located, quoted, suggestion, warn
from faultflow.expressions import mentions
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.dimensions import require_dimensions
from faultflow.metamodel.element import Element, unused_name
from faultflow.metamodel.instances import ConcreteComponent, ConcreteSystem
from faultflow.metamodel.logic import (
    ErrorMode,
    Event,
    Failure,
    Fault,
    PropagationPort,
)
from faultflow.metamodel.parameters import broadest_first, matching
from faultflow.metamodel.quantities import FlatReader
from faultflow.metamodel.scenarios import Injection, Scenario
from faultflow.metamodel.share_ageing import ageing_alike
from faultflow.metamodel.sharing import diagnosed_name, require_clear_shares, shared_out
from faultflow.metamodel.validation import validate, validate_shares

if TYPE_CHECKING:
    import networkx


_FIELDS = tuple(Contents.model_fields)


class Model(Contents):
    """A system: its structure and its failure logic.

    A model that exists is valid; an edit returns a new one.
    """

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.has_shares:
            _ = self._shared_out  # Building it validates all that this model holds.
        else:
            validate(self)
        return self

    @cached_property
    def _shared_out(self) -> "Model":
        written = Contents.model_construct(**{name: getattr(self, name) for name in _FIELDS})
        validate_shares(written)
        return self.changed(**shared_out(written))

    @cached_property
    def _expansion(self) -> "Model | None":
        if self.has_shares:
            require_clear_shares(self)
        flat = self._shared_out if self.has_shares else self
        if changes := ageing_alike(flat):
            return flat.changed(**changes)
        return flat if self.has_shares else None

    @property
    def expanded(self) -> "Model":
        """The model that analyses solve: each diagnosed share and common cause is a fault in it."""
        return self._expansion or self

    @cached_property
    def events(self) -> Mapping[str, Event]:
        """By name. The faults that shares become are among them, such as `sensor.diagnosed`."""
        own = {part.name: part for part in self.parts() if isinstance(part, Event)}
        return {**self._shared_out.events, **own} if self.has_shares else own

    @cached_property
    def top_events(self) -> tuple[str, ...]:
        return self._shared_out.top_events if self.has_shares else super().top_events

    @cached_property
    def share_names(self) -> frozenset[str]:
        """The faults that diagnosed shares and common causes become."""
        if not self.has_shares:
            return frozenset()
        own = {fault.name for fault in self.faults}
        return frozenset(fault.name for fault in self._shared_out.faults) - own

    @cached_property
    def _shared_faults(self) -> frozenset[str]:
        """The faults that have a diagnosed share or are members of a common cause."""
        diagnosed = (fault.name for fault in self.faults if fault.diagnosed is not None)
        members = (name for group in self.common_causes for name in group.members)
        return frozenset([*diagnosed, *members])

    def with_parameters(self, values: Mapping[str, float | str]) -> "Model":
        """Set parameters by name.

        A value may have a unit, and a part with `[*]` or without an index means every member. A
        parameter that is set is no longer uncertain, unless its law is written around its own value.
        """
        known = {parameter.name: parameter for parameter in self.parameters}
        reader = FlatReader(self.time_unit, known)
        changed = []
        for pattern, value in broadest_first(values):
            names = self.parameters_named(pattern)
            if not names:
                raise InputError(
                    f"the model has no parameter '{pattern}'{suggestion(pattern, known)}"
                )
            for name in names:
                with located(known[name].title):
                    fields = reader.parameter_fields(value, known[name])
                    if not mentions(known[name].uncertainty or "", name):
                        fields |= {"uncertainty": None, "draw": None}
                    changed.append(known[name].changed(**fields))
        varied = self.with_parts(*changed)
        if any(one.dimension != known[one.name].dimension for one in changed):
            require_dimensions(varied, varied.parameters)
        for name, parameter in known.items():
            if parameter.structural and varied.values[name] != self.values[name]:
                raise InputError(
                    f"{parameter.title} decides the shape of the model; "
                    "set it when the YAML file is "
                    "read, with --set or load(parameters=...)"
                )
        return varied

    def parameters_named(self, pattern: str) -> list[str]:
        """The parameters that a setting reaches: by name, by their draw, or as members of a part."""
        if pattern in self.values:
            return [pattern]
        drawn = [parameter.name for parameter in self.parameters if parameter.draw == pattern]
        return drawn or matching(pattern, self.values)

    def value_for(self, name: str, value: float | str) -> float:
        """A value for a parameter as a number in the model's unit."""
        if not isinstance(value, str):
            return float(value)
        known = {parameter.name: parameter for parameter in self.parameters}
        parameter = known.get(next(iter(self.parameters_named(name)), name))
        with located(f"parameter '{name}'"):
            fields = FlatReader(self.time_unit, known).parameter_fields(value, parameter)
        if parameter and fields.get("dimension"):
            measured = {**known, parameter.name: parameter.changed(dimension=fields["dimension"])}
            require_dimensions(self, measured.values())
        with located(f"parameter '{name}'"):
            return self.number(fields["value"])

    def without_repair(self) -> "Model":
        """Also without tests, replacements and inspections."""
        if not self.repairable:
            return self
        return self.changed(
            faults=[
                fault.changed(repair=None, test=(), replace=(), threshold=None)
                for fault in self.faults
            ],
            outcomes=[outcome.changed(repair=None) for outcome in self.outcomes],
            repair_units=(),
            inspections=(),
        )

    def with_parts(self, *parts: Element) -> "Model":
        """Add parts. Each replaces the one of its kind that has the same name."""
        faults = {part.name: part for part in parts if isinstance(part, Fault)}
        if not self.share_names.isdisjoint(faults):
            return self._with_parts_of_shares(parts, faults)
        edited: dict[str, dict[Any, Element]] = {}
        for part in parts:
            home = self.homes()[type(part)]
            if home not in edited:
                edited[home] = {old.key: old for old in getattr(self, home)}
            edited[home][part.key] = part
        return self.changed(**{home: tuple(by_key.values()) for home, by_key in edited.items()})

    def _with_parts_of_shares(
        self, parts: Iterable[Element], faults: Mapping[str, Fault]
    ) -> "Model":
        """Edit the model with its shares written out, where a whole fault would count twice."""
        whole = self._shared_faults & faults.keys()
        if changed := sorted(name for name in whole if faults[name] != self.events[name]):
            raise InputError(
                f"one edit cannot change both a share and a fault that is shared out, such as "
                f"'{changed[0]}'; edit the fault alone, or take both from model.expanded"
            )
        own = (part for part in parts if not (isinstance(part, Fault) and part.name in whole))
        return self._shared_out.with_parts(*own)

    def with_laws(self, laws: Mapping[str, str | Law]) -> "Model":
        """Set the laws of faults, and the delays of failures or error modes, by name.

        The law of a fault that is shared out is that of the whole. If the shares cannot follow from
        it, or a share is named too, it is that of the fault's own part, and a warning says so.
        """
        whole = self._shared_faults.intersection(laws)
        if self.share_names.isdisjoint(laws):
            try:
                return self._with_laws(laws)
            except InputError:
                if not whole:
                    raise
        edited = self._shared_out._with_laws(laws)
        if whole:
            warn(
                f"the law set for {quoted(sorted(whole))} is that of its own part alone; "
                "its diagnosed and common shares come on top of that"
            )
        return edited

    def _with_laws(self, laws: Mapping[str, str | Law]) -> "Model":
        parts = []
        for name, law in laws.items():
            found = [
                fault.changed(law=law)
                for fault in [self.events.get(name)]
                if isinstance(fault, Fault)
            ]
            found = found or [
                mode.changed(delay=law)
                for mode in self.error_modes
                if name in (mode.name, mode.failure)
            ]
            if not found:
                raise InputError(
                    "the model has no fault, failure or error mode "
                    f"'{name}'{suggestion(name, self.events)}"
                )
            parts += found
        return self.with_parts(*parts)

    def without(self, *names: str) -> "Model":
        """Remove the parts of these names, with their ports and error modes, and take them out of
        gates.
        """
        groups = {group.name for group in self.common_causes}
        members = {name for group in self.common_causes for name in group.members}
        if not (members | self.share_names - groups).isdisjoint(names):
            return self._shared_out.without(*names)
        gone = set(names)
        known = {part.key for part in self.parts() if isinstance(part.key, str)}
        if gone - known:
            name = min(gone - known)
            raise InputError(f"the model has no part '{name}'{suggestion(name, known)}")

        def stays(part: Element) -> bool:
            keys = {part.key} if isinstance(part.key, str) else set(part.key)
            return not gone & (keys | {part.failure} if isinstance(part, ErrorMode) else keys)

        kept = {
            collection: tuple(filter(stays, getattr(self, collection)))
            for collection in self.collections()
        }
        gates = [
            gate.changed(inputs=[i for i in gate.inputs if i not in gone])
            for gate in self.gates
            if stays(gate)
        ]
        return self.changed(
            **{**kept, "gates": gates}, tops=[top for top in self.tops if top not in gone]
        )

    def with_system(self, serial: str, serials: Mapping[str, str] | None = None) -> "Model":
        """Add a concrete system.

        Components that `serials` does not list get the serial `<serial>/<component>`.
        """
        chosen = {
            **{component.name: f"{serial}/{component.name}" for component in self.components},
            **(serials or {}),
        }
        units = tuple(
            ConcreteComponent(serial=number, component=name) for name, number in chosen.items()
        )
        return self.with_parts(ConcreteSystem(serial=serial, components=units))

    def with_scenario(
        self,
        name: str,
        faults: Mapping[str, float | str | Law | None],
        *,
        system: str | None = None,
    ) -> "Model":
        """Add a scenario. Each fault comes at a time, by a law, or with None by its own law."""
        injections = [Injection(fault=fault, law=law) for fault, law in faults.items()]
        return self.with_parts(Scenario(name=name, system=system, injections=injections))

    def under(self, scenario: str | Mapping[str, float | str | Law | None]) -> "Model":
        """The model in which only the faults of a scenario arise.

        That is given by name, or as for `with_scenario`.
        """
        if not isinstance(scenario, str):
            return self.with_scenario("injected", scenario).under("injected")
        flat = self._shared_out if self.has_shares else self
        known = {stored.name: stored for stored in flat.scenarios}
        if scenario not in known:
            raise InputError(f"the model has no scenario '{scenario}'{suggestion(scenario, known)}")
        laws = {injection.fault: injection.law for injection in known[scenario].injections}
        if not self.has_shares:
            return self._with_only(laws)
        require_clear_shares(self)
        # A fault that arises by its own law does so with its diagnosed share.
        shares = {diagnosed_name(name) for name, law in laws.items() if law is None}
        return flat._with_only(dict.fromkeys(shares & self.share_names) | laws)

    def _with_only(self, laws: Mapping[str, str | None]) -> "Model":
        """The model in which only these faults arise: each by a law, or with None by its own."""
        parts: list[Element] = [
            fault.changed(probability=0) for fault in self.faults if fault.name not in laws
        ]
        for name, law in laws.items():
            event = self.events[name]
            if isinstance(event, Fault):
                parts += (
                    [
                        event.changed(
                            law=law, probability=1, dormancy=1, dormant_law=None, phase_map=()
                        )
                    ]
                    if law
                    else []
                )
                continue
            cause, relay = (
                unused_name(f"{name}_{role}", self.events) for role in ("injected", "injection")
            )
            mode = unused_name(relay, {other.name for other in self.error_modes})
            parts += [
                Fault(name=cause, component=event.component, law=law),
                Failure(name=relay, component=event.component),
                ErrorMode(name=mode, failure=relay, activation=cause),
                PropagationPort(failure=relay, fault=name),
            ]
        return self.changed(tops=self.top_events, rules=()).with_parts(*parts)

    def to_networkx(self) -> "networkx.DiGraph":
        """The failure logic as a graph, for analyses and drawings of your own.

        Returns
        -------
        A vertex for each event, with its `kind` and its fields. An edge leads from each cause to
        its effect. It has a `role`: `input` with a `position`, `error mode` with a `delay`,
        `propagation` or `dependency` with a `probability`, `block` or `outcome`. Restrictions,
        modes and repair units make no edges.

        Examples
        --------
        >>> import faultflow as ff
        >>> graph = ff.example("pressure-tank").to_networkx()
        >>> graph.nodes["K2"]["kind"], graph.out_degree("K2")
        ('fault', 1)
        """
        import networkx

        if self.has_shares:
            return self._shared_out.to_networkx()
        graph = networkx.DiGraph(name=self.name)
        for name, event in self.events.items():
            graph.add_node(
                name,
                **{"kind": event.noun, **event.model_dump(exclude={"name"}, exclude_none=True)},
            )
        for dependency in self.dependencies:
            for name in dependency.dependents:
                graph.add_edge(
                    dependency.trigger, name, role="dependency", probability=dependency.probability
                )
        for gate in self.gates:
            for position, name in enumerate(gate.inputs):
                graph.add_edge(name, gate.name, role="input", position=position)
        for network in self.networks:
            graph.add_edges_from(((block, network.name) for block in network.blocks), role="block")
        for mode in self.error_modes:
            graph.add_edge(mode.activation, mode.failure, role="error mode", delay=mode.delay)
        for port in self.propagations:
            graph.add_edge(
                port.failure, port.fault, role="propagation", probability=port.probability
            )
        for outcome in self.outcomes:
            graph.add_edge(outcome.fault, outcome.name, role="outcome")
        return graph

    def __repr__(self) -> str:
        return (
            f"<Model '{self.name}': "
            f"{', '.join(f'{size} {what}' for what, size in self.counts().items())}>"
        )

    __str__ = __repr__

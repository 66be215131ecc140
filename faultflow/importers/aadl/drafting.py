"""The parts of the model while they are gathered. A condition is an event's name, or a constant."""

from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Any

from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.occurrences import Occurrence, Variant
from faultflow.metamodel.draft import Draft
from faultflow.metamodel.element import unused_name
from faultflow.support.graphs import postorder

Logic = str | bool


class LogicDraft:
    def __init__(self, root: str, is_static: bool) -> None:
        self.root = root
        self.is_static = is_static
        """Whether every value is a probability, and order and recovery are left out."""
        self.events: dict[str, tuple[str, dict[str, Any]]] = {}
        """By name: its collection and its fields."""
        self._restrictions: dict[tuple[str, tuple[str, ...]], None] = {}
        self.unvalued: set[str] = set()
        self.notes: dict[str, list[str]] = defaultdict(list)
        """Warnings, each to be given if its event is used."""
        self._causes: dict[str, list[str]] = {}
        self._linked: dict[str, list[str]] = defaultdict(list)
        """For an event, the others that a restriction or a draw ties it to."""
        self._known: dict[Any, str] = {}
        self._counters: dict[str, int] = {}

    def add(
        self,
        key: Any,
        collection: str,
        owner: Instance,
        name: str,
        causes: list[str],
        **fields: Any,
    ) -> str:
        if (owner, key) not in self._known:
            name = self._known[owner, key] = unused_name(
                owner.named(name), self.events, self._counters
            )
            self.events[name] = (
                collection,
                {"name": name, "component": owner.path or self.root, **fields},
            )
            self._causes[name] = causes
        return self._known[owner, key]

    def fault(self, owner: Instance, name: str, found: Occurrence | None, **fields: Any) -> str:
        law, probability, _ = found or Occurrence(probability=0)
        made = self.add(
            ("fault", name.lower()),
            "faults",
            owner,
            name,
            [],
            law=law,
            probability=probability,
            **fields,
        )
        if found is None:
            self.unvalued.add(made)
        return made

    def faults(self, owner: Instance, name: str, variants: Iterable[Variant]) -> list[Logic]:
        """Return the fault of each type of an element."""
        return [self.fault(owner, f"{name}.{one.name}", one.value) for one in variants]

    def at_least(self, owner: Instance, k: int, operands: Iterable[Logic]) -> Logic:
        listed = list(operands)
        needs_all = k == len(listed)
        k -= listed.count(True)
        names = [operand for operand in listed if isinstance(operand, str)]
        if k <= 0 or k > len(names):
            return k <= 0
        if k == 1 or needs_all:
            names = list(dict.fromkeys(names))
            return (
                names[0] if len(names) == 1 else self.gate(owner, "and" if k > 1 else "or", names)
            )
        # One event may reach a voter through two ports, and then counts twice.
        distinct = [
            self.add((name, at), "gates", owner, "condition_or", [name], kind="or", inputs=[name])
            if name in names[:at]
            else name
            for at, name in enumerate(names)
        ]
        return self.gate(owner, "atleast", distinct, k=k)

    def any(self, owner: Instance, operands: Iterable[Logic]) -> Logic:
        return self.at_least(owner, 1, operands)

    def all(self, owner: Instance, *operands: Logic) -> Logic:
        return self.at_least(owner, len(operands), operands)

    def none(self, owner: Instance, operands: Iterable[Logic]) -> Logic:
        some = self.any(owner, operands)
        return not some if isinstance(some, bool) else self.gate(owner, "not", [some])

    def first(
        self, owner: Instance, winner: Logic, rivals: Iterable[Logic], may_tie: bool
    ) -> Logic:
        """That one event has come before all of some others."""
        rival = self.any(owner, rivals)
        if isinstance(winner, bool) or isinstance(rival, bool) or winner == rival:
            return winner if rival is False or (may_tie and winner in (True, rival)) else False
        return self.gate(owner, "por", [winner, rival], inclusive=may_tie)

    def gate(self, owner: Instance, kind: str, inputs: list[str], **fields: Any) -> str:
        key = kind, *inputs, *fields.values()
        return self.add(
            key, "gates", owner, f"condition_{kind}", inputs, kind=kind, inputs=inputs, **fields
        )

    def failure(
        self, owner: Instance, name: str, logic: Logic, even_if_constant: bool = False
    ) -> Logic:
        if isinstance(logic, bool):
            if not even_if_constant:
                return logic
            logic = self.add(
                logic, "house_events", owner, "always" if logic else "never", [], value=logic
            )
        return self.add((name, logic), "failures", owner, name, [logic])

    def need_each_other(self, draw: str, outcomes: list[str]) -> None:
        """A model has all the outcomes of a draw, or none."""
        self._linked[draw] = outcomes

    def restrict(self, kind: str, inputs: list[str]) -> None:
        """Make some events a `sequence`, or an `exclusion`."""
        if (kind, tuple(inputs)) not in self._restrictions:
            self._restrictions[kind, tuple(inputs)] = None
            for name in inputs:
                self._linked[name] += inputs

    def beneath(self, *tops: Logic, known: Container[str] = ()) -> list[str]:
        """Return the events that can affect some, through restrictions too, but for those known."""
        roots = [top for top in tops if isinstance(top, str) and top not in known]
        found = dict.fromkeys(roots)
        for name in (pending := list(found)):
            new = [
                other
                for other in dict.fromkeys((*self._causes[name], *self._linked.get(name, ())))
                if other not in found and other not in known
            ]
            found |= dict.fromkeys(new)
            pending += new
        return postorder(found, lambda name: [one for one in self._causes[name] if one in found])

    def has(self, field: str, *logic: Logic) -> bool:
        """Whether a fault beneath has a `repair`, or a `law` that takes time."""
        return any(
            self.events[name][1].get(field) not in (None, "dirac(0)")
            for name in self.beneath(*logic)
        )

    def can_cease(self, logic: Logic) -> bool:
        """True if a repair, or a negated event that takes time, can make it false again."""
        negations = [one for one in self.beneath(logic) if self.events[one][1].get("kind") == "not"]
        return self.has("repair", logic) or self.has("law", *negations)

    def alternatives(self, *logic: Logic) -> set[Logic]:
        """Return the events of which one must hold, looking through failures and OR gates."""

        def operands(one: Logic) -> list[Logic]:
            if isinstance(one, bool):
                return []
            collection, fields = self.events[one]
            is_plain = collection == "failures" or fields.get("kind") == "or"
            return [*self._causes[one]] if is_plain else []

        return {one for one in postorder(logic, operands) if not operands(one)} - {False}

    def traits(self, names: Iterable[str]) -> set[str]:
        """Return what these events have that some analysis or format cannot take."""
        found = set()
        for name in names:
            collection, fields = self.events[name]
            has = {
                "time": fields.get("law", "dirac(0)") != "dirac(0)",
                "general law": fields.get("law", "").startswith("weibull"),
                "probability": 0 < fields.get("probability", 1) < 1,
                "repair": fields.get("repair"),
                "restoration": fields.get("restoration"),
                "outcome": collection == "outcomes",
                "restriction": name in self._linked and fields.get("law") != "dirac(0)",
                "negation": fields.get("kind") == "not",
                "order": fields.get("kind") == "por",
            }
            found |= {trait for trait, is_there in has.items() if is_there}
        return found

    def draft_of(self, used: list[str]) -> Draft:
        """Return these events, with their error modes and the restrictions among them."""
        draft = Draft()
        for name in used:
            collection, fields = self.events[name]
            draft.add(collection, **fields)
            if collection == "failures":
                activation = self._causes[name][0]
                draft.add("error_modes", name=f"{name}_error", failure=name, activation=activation)
        present = set(used)
        for number, (kind, inputs) in enumerate(self._restrictions, 1):
            if present.issuperset(inputs):
                draft.add("restrictions", name=f"{kind} {number}", kind=kind, inputs=inputs)
        return draft

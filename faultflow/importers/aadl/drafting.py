"""The parts of the model while they are gathered. A condition is an event's name, or a constant."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.tokens import Words
from faultflow.metamodel.draft import Draft
from faultflow.metamodel.element import unused_name
from faultflow.support.graphs import postorder
from faultflow.support.tokens import Token

Logic = str | bool


class Occurrence(NamedTuple):
    law: str = "dirac(0)"
    probability: float = 1.0
    rate: float | None = None

    @property
    def is_timed(self) -> bool:
        return self.law != "dirac(0)"


def exponential(rate: float) -> Occurrence:
    return Occurrence(f"exp({rate!r})", rate=rate) if rate else Occurrence(probability=0)


def number_of(instance: Instance, words: list[Token], near: Token, *targets: str) -> float:
    """A number, a constant, or a property of the component."""
    for _ in range(10):
        if len(words) != 1:
            break
        if words[0].key[0].isdecimal():
            return float(words[0].key.replace("_", ""))
        name = words[0].key
        words = instance.declared.constants.get(name) or instance.value(name, *targets, "") or []
        if not words:
            raise near.refusal(f"the value '{name}', which no file gives a number,")
    raise near.refusal(f"the value '{' '.join(word.text for word in words)[:40]}'")


class LogicDraft:
    def __init__(self, root: str, is_static: bool) -> None:
        self.root = root
        self.is_static = is_static
        """Whether every value is a probability, and order and recovery are left out."""
        self.events: dict[str, tuple[str, dict[str, Any]]] = {}
        """By name: its collection and its fields."""
        self.restrictions: list[tuple[str, list[str]]] = []
        self.unvalued: set[str] = set()
        self.notes: dict[str, list[str]] = defaultdict(list)
        """Warnings, each to be given if its event is used."""
        self._causes: dict[str, list[str]] = {}
        self._outcomes: dict[str, list[str]] = {}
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

    def occurrence(self, owner: Instance, *targets: str) -> Occurrence | None:
        words = owner.value("occurrencedistribution", *targets)
        if not words:
            return None
        near = words[0]
        record = Words(owner.declared.constants.get(near.key, words), near)
        record.expect("[")
        fields = {part.name().key: part.rest()[1:] for part in record.until("]").split(";")}
        if record:
            raise near.refusal("an occurrence distribution that depends on a mode")
        kind = (
            "".join(word.key for word in fields.pop("distribution", ())).rpartition("::")[2]
            or "fixed"
        )
        values = {key: number_of(owner, listed, near) for key, listed in fields.items()}
        value = values.get("probabilityvalue", values.get("occurrencerate"))
        if value is not None and (self.is_static or kind == "fixed"):
            return Occurrence(probability=value)
        if not self.is_static and kind in ("poisson", "exponential"):
            if value is not None:
                return exponential(values.get("occurrencerate", value))
            if values.get("meanvalue"):
                return exponential(1 / values["meanvalue"])
        elif (
            not self.is_static
            and kind == "weibull"
            and {"shapeparameter", "scaleparameter"} <= values.keys()
        ):
            return Occurrence(f"weibull({values['shapeparameter']!r},{values['scaleparameter']!r})")
        raise near.refusal(
            f"the distribution '{kind}' with the values {', '.join(values) or 'none'}"
        )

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
        self._outcomes[draw] = outcomes

    def beneath(self, *tops: Logic) -> list[str]:
        """The events that can affect some, through restrictions too."""
        linked = defaultdict(list, {name: list(others) for name, others in self._outcomes.items()})
        for _, inputs in self.restrictions:
            for name in inputs:
                linked[name] += inputs
        roots = [top for top in tops if isinstance(top, str)]
        found = dict.fromkeys(roots)
        for name in (pending := list(found)):
            new = [
                other
                for other in dict.fromkeys((*self._causes[name], *linked[name]))
                if other not in found
            ]
            found |= dict.fromkeys(new)
            pending += new
        return postorder(found, self._causes.__getitem__)

    def has(self, field: str, *logic: Logic) -> bool:
        """Whether a fault beneath has a `repair`, or a `law` that takes time."""
        return any(
            self.events[name][1].get(field) not in (None, "dirac(0)")
            for name in self.beneath(*logic)
        )

    def draft_of(self, tops: list[str]) -> Draft:
        """The events that can affect these, with their error modes and restrictions."""
        draft = Draft()
        used = self.beneath(*tops)
        for name in used:
            collection, fields = self.events[name]
            draft.add(collection, **fields)
            if collection == "failures":
                activation = self._causes[name][0]
                draft.add("error_modes", name=f"{name}_error", failure=name, activation=activation)
        distinct = dict.fromkeys((kind, tuple(inputs)) for kind, inputs in self.restrictions)
        for number, (kind, inputs) in enumerate(distinct, 1):
            if inputs[0] in used:
                draft.add("restrictions", name=f"{kind} {number}", kind=kind, inputs=inputs)
        return draft

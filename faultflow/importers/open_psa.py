"""Fault trees and event trees in the Open-PSA Model Exchange Format."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from faultflow.errors import InputError, LimitError, Problems, located, suggestion, warn
from faultflow.expressions import evaluate_number, mentions, parse, written_name
from faultflow.importers import common_cause
from faultflow.importers.lines import with_lines
from faultflow.importers.markup import Tag
from faultflow.importers.open_psa_event_trees import EventTreeReader
from faultflow.importers.open_psa_expressions import DEVIATES, TIME, Translator, truth
from faultflow.importers.open_psa_names import PsaDefinition, PsaDefinitions, attribute
from faultflow.importers.open_psa_units import time_unit_of
from faultflow.metamodel import Model
from faultflow.metamodel.draft import Draft
from faultflow.metamodel.element import UniqueNames
from faultflow.metamodel.logic import UNKNOWN
from faultflow.metamodel.sharing import subsets
from faultflow.support.graphs import grouped, postorder

_REFERENCES = {
    "gate": "define-gate",
    "basic-event": "define-basic-event",
    "house-event": "define-house-event",
    "event": "",
}
_CONNECTIVES = (
    "and",
    "or",
    "not",
    "nand",
    "nor",
    "xor",
    "iff",
    "imply",
    "atleast",
    "cardinality",
    "constant",
)


def read(files: Sequence[tuple[Tag, Path | None]]) -> Model:
    """The first file gives the model its name."""
    definitions = PsaDefinitions()
    for at, (root, path) in enumerate(files):
        with located(str(path)) if at else nullcontext():
            definitions.add_file(root, path, str(path) if at else "")
    root, path = files[0]
    trees = [scope[0] for scope in definitions.containers if scope]
    name = root.attributes.get("name") or next(iter(trees), path.stem if path else "model")
    reader = _FaultTreeReader(definitions)
    fault_trees = {collection: list(parts) for collection, parts in reader.draft.parts.items()}
    named = (*definitions.parameters, *definitions.events)
    lines = {item.name: item.tag.line for item in named if not item.file}
    fields = {
        "name": name,
        "description": PsaDefinition(root, "", (), "").label,
        "time_unit": time_unit_of(definitions, root),
    }
    try:
        reader.add_event_trees()
        with with_lines(lines):
            return reader.draft.model(**fields, tops=reader.tops)
    except (InputError, LimitError) as error:
        if not any(definitions.of_event_trees.values()):
            raise
        cause = "; ".join(error.problems)
    # The fault trees may be sound all the same. No tree is kept, since a total would lack the rest.
    with with_lines(lines):
        model = Model(**fields, **fault_trees, tops=reader.tops)
    warn(f"the event trees are left out, and only the fault trees are read: {cause}")
    return model


class _FaultTreeReader:
    def __init__(self, definitions: PsaDefinitions) -> None:
        self._definitions = definitions
        self._problems = Problems()
        members = [member for group in definitions.groups.values() for member in group]
        self.draft = Draft(item.name for item in (*definitions.events, *members))
        self._parameter_names = UniqueNames(
            [TIME, "pi", "x", *(item.name for item in definitions.parameters)],
            self.draft.names.counters,
        )
        self._texts: dict[PsaDefinition, str] = {}
        self._values: dict[str, Any] = {}
        self._used: set[str] = set()
        for scope, label in definitions.containers.items():
            if scope:
                parent = ".".join(scope[:-1]) if len(scope) > 1 else None
                self.draft.add_component(".".join(scope), [parent], description=label)
        for item in postorder(definitions.parameters, self._parameters_in, self._cycle):
            with self._reading(item):
                self._parameter(item)
        self._problems.raise_any()
        for item in definitions.events:
            with self._reading(item):
                {"define-gate": self._gate, "define-basic-event": self._fault}.get(
                    item.tag.name, self._house
                )(item)
        for group, listed in definitions.groups.items():
            with self._reading(group):
                self._group(group, listed)
        self._problems.raise_any()
        gates = [item.name for item in definitions.events if item.tag.name == "define-gate"]
        self.tops = [name for name in gates if name not in self._used]

    def add_event_trees(self) -> None:
        of_fault_trees = len(self.draft.parts["gates"])
        EventTreeReader(
            self._definitions,
            self.draft,
            self._argument,
            self._helper,
            self._translator,
            self._occurrence,
        ).add_all()
        for gate in self.draft.parts["gates"][of_fault_trees:]:
            gate["observes"] = True

    @contextmanager
    def _reading(self, item: PsaDefinition) -> Iterator[None]:
        with self._problems.collected(), item.in_its_file():
            yield

    def _cycle(self, cycle: list[PsaDefinition]) -> None:
        names = " -> ".join(repr(item.name) for item in cycle)
        raise InputError(f"{cycle[0].tag.line}: parameters use each other in a cycle: {names}")

    def _parameters_in(self, item: PsaDefinition) -> list[PsaDefinition]:
        used = (
            tag for tag in postorder(item.body, lambda tag: tag.children) if tag.name == "parameter"
        )
        with item.in_its_file():
            return [self._definitions.find(tag, item.scope, is_parameter=True) for tag in used]

    def _translator(self, item: PsaDefinition) -> Translator:
        def parameter(reference: Tag) -> str:
            target = self._definitions.find(reference, item.scope, is_parameter=True)
            unit = target.tag.get("unit", "")
            if unit and reference.get("unit", unit).lower() != unit.lower():
                raise reference.error(
                    f"'{target.name}' is defined in {unit}, and units are never converted"
                )
            return self._texts.get(target, "0")

        def uncertain(mean: str, law: str) -> str:
            return self._new_parameter(
                item, self._parameter_names.fresh(f"{item.name}_deviate"), mean, law
            )

        return Translator(parameter, uncertain)

    def _new_parameter(self, item: PsaDefinition, name: str, value: str, law: str | None) -> str:
        if _varies(value) or (law and _varies(law)):
            raise item.tag.error("a deviate cannot depend on the mission time")
        with located(f"{item.tag.line}: '{item.name}'"):
            self._values[name] = self._number(value)
        draw = attribute(item.tag, "draw") if name == item.name else None
        self.draft.add(
            "parameters", name=name, value=value, uncertainty=law, description=item.label, draw=draw
        )
        return written_name(name)

    def _number(self, text: str) -> float:
        return float(evaluate_number(parse(text), self._values))

    def _parameter(self, item: PsaDefinition) -> None:
        expression = _only(item, "expression")
        translator = self._translator(item)
        value, law = (
            translator.deviate(expression)
            if expression.name in DEVIATES
            else (translator.text(expression), None)
        )
        name = (
            self._parameter_names.fresh(item.name) if item.name in (TIME, "pi", "x") else item.name
        )
        # One that depends on the mission time is no constant, and is written out wherever it is
        # used.
        self._texts[item] = (
            value if _varies(value) and not law else self._new_parameter(item, name, value, law)
        )

    def _define(self, item: PsaDefinition, collection: str, **fields: Any) -> None:
        own = {"name": item.name, "component": item.component, "description": item.label}
        self.draft.add(collection, **(own | fields))

    def _house(self, item: PsaDefinition) -> None:
        if item.body and _only(item, "<constant>").name != "constant":
            raise item.tag.error("a house event holds one <constant>")
        self._define(item, "house_events", value=bool(item.body) and truth(item.body[0]))

    def _fault(self, item: PsaDefinition) -> None:
        if item.body:
            occurrence = self._occurrence(_only(item, "probability"), item)
        else:
            occurrence = {"law": "dirac(0)", "probability": UNKNOWN}
        self._define(item, "faults", **occurrence)

    def _occurrence(self, tag: Tag, item: PsaDefinition) -> dict[str, Any]:
        """A law, where the expression is that of a lifetime; or else a probability, which may vary
        with time.
        """
        if tag.name == "float":
            return {"law": "dirac(0)", "probability": tag.number("value")}
        translator = self._translator(item)
        if (
            tag.name == "mul"
            and len(tag.children) == 2
            and tag.children[1].name in ("exponential", "weibull")
        ):
            share = translator.text(tag.children[0])
            inner = self._occurrence(tag.children[1], item)
            if not _varies(share) and "probability" not in inner and 0 <= self._number(share) <= 1:
                return {**inner, "probability": share}
            return {"law": "dirac(0)", "probability": f"{share}*{translator.text(tag.children[1])}"}
        if tag.name not in ("exponential", "weibull") or len(tag.children) != (
            2 if tag.name == "exponential" else 4
        ):
            return {"law": "dirac(0)", "probability": translator.text(tag)}
        *constants, time = (translator.text(child) for child in tag.children)
        if time == TIME and not any(map(_varies, constants)):
            if min(map(self._number, constants)) < 0:
                raise tag.error("its arguments cannot be negative")
            if tag.name == "exponential" and self._number(constants[0]):
                return {"law": f"exp({constants[0]})"}
            if constants[2:] == ["0.0"]:
                return {"law": f"weibull({constants[1]},{constants[0]})"}
        return {"law": "dirac(0)", "probability": f"{tag.name}({','.join([*constants, time])})"}

    def _group(self, group: PsaDefinition, members: list[PsaDefinition]) -> None:
        translator = self._translator(group)
        totals = [tag for tag in group.tag.named("distribution") if len(tag.children) == 1]
        for tag in group.body:
            if tag.name not in ("members", "distribution", "factor", "factors"):
                raise tag.error("unknown element in a common-cause group")
        if len(totals) != 1:
            raise group.tag.error("it needs one <distribution> with one expression")
        total = translator.text(totals[0].children[0])
        causes = []
        by_size = common_cause.shares(group.tag, len(members), translator.text, self._number)
        for subset in subsets([member.name for member in members], by_size):
            name = f"[{' '.join(subset)}]"
            self._define(
                group,
                "faults",
                name=name,
                law="dirac(0)",
                probability=f"{by_size[len(subset)]}*{total}",
            )
            causes += [(member, name) for member in subset]
        inputs = grouped(causes)
        for member in members:
            self._define(member, "gates", kind="or", inputs=inputs[member.name])

    def _gate(self, item: PsaDefinition) -> None:
        self._define(item, "gates", **self._formula(_only(item, "formula"), item))

    def _helper(self, item: PsaDefinition, collection: str, **fields: Any) -> str:
        return self.draft.add_new(collection, item.name, component=item.component, **fields)

    def _argument(self, tag: Tag, item: PsaDefinition) -> str:
        if tag.name == "constant":
            return self._helper(item, "house_events", value=truth(tag))
        if tag.name not in _REFERENCES:
            return self._helper(item, "gates", **self._formula(tag, item))
        target = self._definitions.find(tag, item.scope)
        wanted = _REFERENCES[tag.name] or _REFERENCES.get(tag.get("type", "").lower(), "")
        if wanted and wanted not in (target.tag.name, f"define-{target.tag.name}"):
            raise tag.error(f"'{target.name}' is a {target.tag.name.removeprefix('define-')}")
        self._used.add(target.name)
        return target.name

    def _formula(self, tag: Tag, item: PsaDefinition) -> dict[str, Any]:
        if tag.name in _REFERENCES or tag.name == "constant":
            return {"kind": "or", "inputs": [self._argument(tag, item)]}
        if tag.name not in _CONNECTIVES:
            raise tag.error(f"not a formula{suggestion(tag.name, [*_CONNECTIVES, *_REFERENCES])}")
        inputs = [self._argument(child, item) for child in tag.children]
        if not inputs or len(inputs) != {"not": 1, "imply": 2}.get(tag.name, len(inputs)):
            raise tag.error(f"it does not take {len(inputs)} arguments")

        def gate(kind: str, sources: list[str], k: int | None = None) -> str:
            return self._helper(item, "gates", kind=kind, inputs=sources, k=k)

        match tag.name:
            case "atleast":
                return {"kind": "atleast", "inputs": inputs, "k": tag.integer("min")}
            case "nand" | "nor":
                return {"kind": "not", "inputs": [gate(tag.name[1:], inputs)]}
            case "iff":
                # Chained, as the standard has it: true when an even number of arguments are false.
                return (
                    {"kind": "xor", "inputs": inputs}
                    if len(inputs) % 2
                    else {"kind": "not", "inputs": [gate("xor", inputs)]}
                )
            case "imply":
                return {"kind": "or", "inputs": [gate("not", inputs[:1]), inputs[1]]}
            case "cardinality":
                low = tag.integer("min")
                high = tag.integer("max")
                if not 0 <= low <= min(high, len(inputs)):
                    raise tag.error(
                        f"no number of its {len(inputs)} arguments lies between {low} and {high}"
                    )
                parts = (
                    [gate("atleast", inputs, low)]
                    if low
                    else [self._helper(item, "house_events", value=True)]
                )
                return {
                    "kind": "and",
                    "inputs": parts
                    + (
                        [gate("not", [gate("atleast", inputs, high + 1)])]
                        if high < len(inputs)
                        else []
                    ),
                }
        return {"kind": tag.name, "inputs": inputs}


def _varies(text: str) -> bool:
    return mentions(text, TIME)


def _only(item: PsaDefinition, what: str) -> Tag:
    if len(body := item.body) != 1:
        raise item.tag.error(f"'{item.name}' needs exactly one {what}; found {len(body)}")
    return body[0]

"""What Galileo and Storm JSON files have in common: a list of elements, turned into a model."""

from dataclasses import dataclass, field
from typing import Any

from faultflow.errors import InputError, Problems, suggestion, warn
from faultflow.importers.lines import with_lines
from faultflow.metamodel import Model
from faultflow.metamodel.draft import Draft
from faultflow.support.graphs import grouped

_RESTRICTIONS = {"seq": "sequence", "mutex": "exclusion", "inhibit": "inhibition"}
_WITHOUT_OUTPUT = (*_RESTRICTIONS, "fdep", "unit", "inspection")


@dataclass
class Item:
    """`kind` is be, a kind of gate, sand, fdep, seq, mutex, inhibit, unit or inspection.

    `fields` are those of the metamodel.
    """

    name: str
    kind: str
    children: list[str] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)
    line: int = 0


def assembled(
    name: str, top: str, items: list[Item], dialect: str, parameters: list[dict[str, Any]]
) -> Model:
    by_name: dict[str, Item] = {}
    draft = Draft()
    with with_lines({item.name: item.line for item in items if item.line}):
        problems = Problems(
            f"'{item.name}' is defined twice"
            for item in items
            if by_name.setdefault(item.name, item) is not item
        )
        for owner, child in [
            ("the top level", top),
            *((f"'{item.name}'", child) for item in items for child in item.children),
        ]:
            if child not in by_name:
                problems.append(
                    f"{owner}: '{child}' is not "
                    f"defined{suggestion(child, by_name) if len(problems) < 20 else ''}"
                )
        problems.raise_any()
        parents = grouped((child, item.name) for item in items for child in item.children)
        for item in (
            item
            for item in items
            if item.kind == "seq" and (item.name == top or parents[item.name])
        ):
            _sequence_with_output(item, by_name, parents, dialect)
        if by_name[top].kind in _WITHOUT_OUTPUT:
            raise InputError(f"'{top}' has no output, so it cannot be the top level")
        for item in items:
            inputs = [
                child for child in item.children if by_name[child].kind not in _WITHOUT_OUTPUT
            ]
            within = [
                parent
                for parent in parents[item.name]
                if by_name[parent].kind not in _WITHOUT_OUTPUT
            ]
            if not any(by_name[parent].kind == "inspection" for parent in parents[item.name]):
                item.fields.pop("threshold", None)
            collection, fields = _part_for(item, inputs, within)
            draft.add(collection, name=item.name, **fields, **item.fields)
        if dialect == "coral":
            for item in items:
                if item.name != top and item.kind not in _WITHOUT_OUTPUT and not parents[item.name]:
                    warn(
                        f"'{item.name}' is an input of nothing; "
                        "Definition 9 allows that of the top alone"
                    )
        return draft.model(name=name, dialect=dialect, tops=[top], parameters=parameters)


def _sequence_with_output(
    item: Item, by_name: dict[str, Item], parents: dict[str, list[str]], dialect: str
) -> None:
    warn(
        f"'{item.name}': a seq under a gate is a mere constraint for Storm, "
        "and a gate with an output for DFTCalc"
    )
    if dialect == "coral":
        for child in item.children:
            if by_name[child].kind != "be" or len(parents[child]) > 1:
                raise InputError(
                    f"'{item.name}': as a gate, a seq takes only basic events that "
                    "nothing else uses"
                )
            by_name[child].fields["dormancy"] = 0
        item.kind = "sand"


def _part_for(item: Item, inputs: list[str], within: list[str]) -> tuple[str, dict[str, Any]]:
    """The collection to which an item belongs, and the fields that link it to other events."""
    if item.kind == "be":
        return "faults", {}
    if item.kind == "fdep":
        if len(inputs) < 2:
            raise InputError(f"'{item.name}': a dependency needs a trigger and a dependent")
        dependents = list(dict.fromkeys(inputs[1:]))
        return "dependencies", {"trigger": inputs[0], "dependents": dependents, "within": within}
    if item.kind in _RESTRICTIONS:
        return "restrictions", {"kind": _RESTRICTIONS[item.kind], "inputs": inputs}
    if item.kind == "inspection":
        return "inspections", {"inputs": list(dict.fromkeys(inputs))}
    if item.kind == "unit":
        return "repair_units", {"faults": inputs}
    return "gates", {"kind": "spare" if item.kind == "sand" else item.kind, "inputs": inputs}

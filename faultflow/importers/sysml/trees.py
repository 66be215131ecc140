"""Failure logic from FaultFlow's `faultTree`, whose components are those of a SysML structure."""

from typing import Any

from faultflow.errors import InputError, quoted, suggestion
from faultflow.importers import faultflow_json
from faultflow.metamodel import Model
from faultflow.support.graphs import grouped


def with_fault_tree(structure: Model, root_block: str, data: dict[str, Any]) -> Model:
    if "bdd" in map(str.lower, data):
        raise InputError(
            "it has a block diagram of its own; beside SysML it must hold the faultTree alone"
        )
    paths = {one.name.casefold(): [one.name] for one in structure.components}
    uses = grouped(((one.type or root_block).casefold(), one.name) for one in structure.components)

    def component(name: str) -> str:
        found = paths.get(name.strip().casefold()) or uses.get(name.strip().casefold())
        if not found:
            known = [
                text for one in structure.components[:2000] for text in (one.name, one.type) if text
            ]
            raise InputError(
                f"componentName: there is no part or block '{name}'{suggestion(name, known)}"
            )
        if len(found) > 1:
            raise InputError(
                f"componentName: the block '{name}' is used as {quoted(found)}; name one"
            )
        return found[0]

    def with_paths(entry: Any, key: str = "") -> Any:
        if isinstance(entry, dict):
            return {inner: with_paths(value, inner) for inner, value in entry.items()}
        if isinstance(entry, list):
            return [with_paths(item) for item in entry]
        is_name = (
            key.strip().lower() == "componentname" and isinstance(entry, str) and entry.strip()
        )
        return component(entry) if is_name else entry

    blocks = [{"externalId": one.name, "name": one.name} for one in structure.components]
    tree = faultflow_json.read(
        {**with_paths(data), "bdd": {"blocks": blocks, "rootId": structure.root}}
    )
    return tree.changed(
        name=structure.name, components=structure.components, compositions=structure.compositions
    )

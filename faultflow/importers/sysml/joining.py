"""Give a structure its failure logic, from the first of four sources that is present."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from faultflow.errors import InputError, located, quoted, suggestion, warn
from faultflow.importers.sysml import rates, text, xmi
from faultflow.importers.sysml.blocks import Block, SystemModel, blocks_under
from faultflow.importers.sysml.sources import Files, Sources, sources_in
from faultflow.importers.sysml.trees import with_fault_tree
from faultflow.language import instantiate
from faultflow.language.definitions import plain_key
from faultflow.language.inheritance import BLOCK_ENDING, EVENT_SECTIONS
from faultflow.language.places import Places
from faultflow.metamodel import Model
from faultflow.metamodel.element import unused_name

Settings = Mapping[str, float | str] | None


def read(files: Files, root: str | None, settings: Settings) -> Model:
    sources = sources_in(files)
    system, block = structure_in(sources, root)
    blocks = blocks_under(block)
    if sources.logic or sources.tree:
        for message in dict.fromkeys(system.caveats):
            warn(message)
    if sources.logic:
        from faultflow.importers.yaml_text import line_in

        name, data = sources.logic
        with located(name):
            document = _Document(blocks, data)
            document.compare(system)
            return document.model(Places(partial(line_in, data)), settings)

    annotated = {} if sources.tree else system.annotations(block)
    document = _Document(blocks, annotated)
    if not sources.tree and not annotated:
        for one, sections in rates.logic_of(blocks).items():
            document.type_of(one).update(sections)
    with located(files[0][0]):
        model = document.model(Places(), settings)
    if sources.tree:
        with located(sources.tree[0]):
            return with_fault_tree(model, block.name, sources.tree[1])
    return model


def structure_in(sources: Sources, root: str | None) -> tuple[SystemModel, Block]:
    """Without a root, the `name` in a file of logic may say which it is."""
    files = sources.xmi or sources.text
    system = (xmi.read if sources.xmi else text.read)(files)
    hinted = _with_plain_keys(sources.logic[1]).get("name") if sources.logic else None
    if root is None and isinstance(hinted, str) and system.named(hinted):
        root = hinted
    with located(files[0][0]):
        return system, system.root(root)


def _with_plain_keys(entry: Any) -> dict[str, Any]:
    if not isinstance(entry, dict | None):
        raise InputError(f"expected keys with values; found '{str(entry)[:40]}'")
    plain = {plain_key(key): value for key, value in (entry or {}).items() if key != "$schema"}
    if len(plain) < len(set(entry or ()) - {"$schema"}):
        raise InputError("a key stands twice, in different spellings")
    return plain


def _table(entry: Any, key: str) -> dict[str, Any]:
    if not isinstance(entry.get(key), dict | None):
        raise InputError(f"{key}: expected keys with values")
    return dict(entry.get(key) or {})


class _Document:
    """Each block is a type with its parts, and extends the user's type of its name or of an
    ancestor's.
    """

    def __init__(self, blocks: list[Block], logic: Any) -> None:
        self._blocks = blocks
        self._data = _with_plain_keys(logic)
        self._logic = {
            name: _with_plain_keys(entry) for name, entry in _table(self._data, "types").items()
        }
        self._stated_parts = {name: _table(entry, "parts") for name, entry in self._logic.items()}
        self._types = dict(self._logic)
        self._keys: dict[Block, str] = {}
        self._bases: dict[str, str | None] = {}
        self._counters: dict[str, int] = {}
        for block in blocks:
            self._add(block)

    def type_of(self, block: Block) -> dict[str, Any]:
        return self._types[self._keys[block]]

    def _kinds(self, block: Block) -> list[str]:
        return [kind for kind in block.kinds() if kind in self._logic]

    def _add(self, block: Block) -> None:
        kinds = self._kinds(block) if self._logic else []
        for kind, base in zip(kinds, [*kinds[1:], None]):
            stated = self._logic[kind].get("extends")
            if self._bases.setdefault(kind, base) != base or (base and stated not in (None, base)):
                raise InputError(
                    f"the block '{block.name}' would inherit the logic of {quoted(kinds)}, "
                    "which is "
                    "not one line of descent; state it under the block's own name alone"
                )
            self._logic[kind]["extends"] = base or stated

        parts = {}
        for part in block.parts:
            stated = next(
                (
                    self._stated_parts[k][part.name]
                    for k in kinds
                    if part.name in self._stated_parts[k]
                ),
                {},
            )
            entry = {"count": part.lower} if part.lower > 1 else {}
            with located(f"the part '{part.name}' of '{block.name}'"):
                if isinstance(stated, str) or "type" in _with_plain_keys(stated):
                    raise InputError(
                        "its type comes from the SysML model; give only parameters or a count"
                    )
            parts[part.name] = {**entry, **_with_plain_keys(stated), "type": self._keys[part.block]}
            for kind in kinds:
                self._logic[kind]["parts"] = _table(self._logic[kind], "parts")
                self._logic[kind]["parts"].pop(part.name, None)
        wanted = block.name + BLOCK_ENDING if block.name in self._logic else block.name
        self._keys[block] = unused_name(wanted, self._types, self._counters)
        self._types[self._keys[block]] = {"extends": next(iter(kinds), None), "parts": parts}

    def compare(self, system: SystemModel) -> None:
        """Warn of logic whose block is gone, and of blocks that have none."""
        known = {block.name for block in (*system.blocks, *self._blocks)} | self._bases.keys()
        used = {
            entry.get("extends")
            for entry in self._logic.values()
            if isinstance(entry.get("extends"), str)
        }
        for parts in (*self._stated_parts.values(), _table(self._data, "parts")):
            used |= {
                str(part.get("type") if isinstance(part, dict) else part) for part in parts.values()
            }
        for name in self._logic:
            if name not in known and name not in used:
                warn(f"there is logic for '{name}', but no such block{suggestion(name, known)}")

        def has_logic(entry: dict[str, Any]) -> bool:
            return any(entry.get(section) for section in EVENT_SECTIONS if section != "inputs")

        bare = [
            block.name
            for block in self._blocks
            if not any(
                has_logic(self._logic[k]) or self._logic[k]["extends"] not in (None, *known)
                for k in self._kinds(block)
            )
            and not (block is self._blocks[-1] and has_logic(self._data))
        ]
        if bare:
            warn(f"these blocks have no failure logic: {quoted(dict.fromkeys(bare), 60)}")

    def model(self, places: Places, settings: Settings) -> Model:
        root = self._blocks[-1]
        if "extends" in self._data:
            raise InputError(
                "extends: the top level is the root of the SysML model, and extends nothing else"
            )
        data = {"name": root.name, **self._data, "types": self._types, "extends": self._keys[root]}
        model = instantiate(data, places, settings)
        titles = {key: block.name for block, key in self._keys.items()}
        if all(key == title for key, title in titles.items()):
            return model
        relabelled = [
            one.changed(type=titles.get(one.type or "", one.type)) for one in model.components
        ]
        return model.changed(components=relabelled)

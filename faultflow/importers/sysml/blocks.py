"""A system's structure, whatever it was read from."""

import difflib
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from faultflow import limits
from faultflow.errors import InputError, quoted, suggestion, warn
from faultflow.metamodel.element import unused_name

RELIABILITY_VALUES = ("failurerate", "mtbf", "mttf", "mttr")
_LIKENESS = 0.75
"""The share of letters that a misspelling keeps: three of the four in `mtbf`."""


def resembles_reliability(name: str) -> bool:
    """True for the name of a reliability value, also if it is misspelt or has a suffix."""
    plain = name.lower().replace("_", "")[:200]
    near = difflib.get_close_matches(plain, RELIABILITY_VALUES, cutoff=_LIKENESS)
    return bool(near) or plain.startswith(RELIABILITY_VALUES)


class BlockPart(NamedTuple):
    name: str
    block: "Block"
    lower: int = 1
    upper: float = 1


class StatedValue(NamedTuple):
    """A value in the words of the model language. Its text is empty if it was only declared."""

    text: str
    has_unit: bool = True


@dataclass(eq=False)
class Block:
    """What it holds is worked out on demand, so that a flaw elsewhere in a file does no harm."""

    name: str
    qualified_name: str
    place: str
    """The file and line."""
    kinds: Callable[[], list[str]]
    """Its own name and those of the blocks that it specialises, the most special first."""
    declared_parts: Callable[[], Iterable[BlockPart]]
    values: Callable[[], dict[str, StatedValue]]
    """Those among `RELIABILITY_VALUES`."""
    inputs: Callable[[], list[str]]
    """The ports that are not outputs alone."""
    connectors: Callable[[], list[tuple[str, str]]]
    """The paths of both ends."""
    origin: Any = None
    """What its reader made it from."""

    @cached_property
    def parts(self) -> list[BlockPart]:
        """Those that are surely there, each under a name of its own."""
        found: dict[str, BlockPart] = {}
        counters: dict[str, int] = {}
        for part in self.declared_parts():
            name = unused_name(part_name(part.name or part.block.name), found, counters)
            if part.lower > part.upper:
                raise InputError(f"{self.place}: '{name}' has a lower bound above its upper bound")
            if part.lower < part.upper:
                upper = "*" if part.upper == float("inf") else f"{part.upper:g}"
                warn(
                    f"{self.place}: '{name}' of '{self.name}' has the multiplicity "
                    f"{part.lower}..{upper}, and {part.lower} is taken"
                )
            if part.lower:
                found[name] = part._replace(name=name)
        return list(found.values())


def part_name(name: str) -> str:
    """A path joins names with dots, and puts indices in square brackets."""
    return re.sub(r"[.\[\]]", "_", " ".join(name.split())) or "part"


@dataclass
class SystemModel:
    blocks: list[Block]
    """All that can be named as the root."""
    candidates: list[Block]
    """Those that are no part's type."""
    preferred: set[Block] = field(default_factory=set)
    """Those that win among blocks of one name."""
    annotations: Callable[[Block], dict[str, Any]] = lambda root: {}
    """The failure logic that the model itself gives a root, as sections of the model language."""
    caveats: list[str] = field(default_factory=list)
    """Warnings on the blocks read so far, which matter only if another file gives the logic."""

    def root(self, name: str | None) -> Block:
        if name is None:
            if len(self.candidates) == 1:
                return self.candidates[0]
            if not self.blocks:
                raise InputError("the model has no blocks")
            listed = quoted((block.name for block in self.candidates or self.blocks), 60)
            raise InputError(f"say with --root which block is the system: {listed}")
        named = self.named(name)
        named = [block for block in named if block in self.preferred] or named
        if not named:
            hint = suggestion(name, [block.name for block in self.blocks][:5000])
            raise InputError(f"there is no block '{name}'{hint}")
        if len(named) > 1:
            listed = quoted(block.qualified_name for block in named)
            raise InputError(f"several blocks are named '{name}'; give --root one of {listed}")
        return named[0]

    def named(self, name: str) -> list[Block]:
        exact = [block for block in self.blocks if block.qualified_name == name]
        return exact or [b for b in self.blocks if b.qualified_name.endswith(f"::{name}")]


def blocks_under(root: Block) -> list[Block]:
    """Each once, parts before their wholes. Too many components are refused before any is made."""
    sizes: dict[Block, int] = {}

    def visit(block: Block, outer: tuple[Block, ...]) -> None:
        if block in outer:
            cycle = " -> ".join(one.name for one in (*outer[outer.index(block) :], block))
            raise InputError(f"{block.place}: the block '{block.name}' contains itself: {cycle}")
        if block not in sizes:
            limits.require(len(outer), limits.NESTING, "levels of parts")
            for part in block.parts:
                visit(part.block, (*outer, block))
            sizes[block] = 1 + sum(part.lower * sizes[part.block] for part in block.parts)
            limits.require(sizes[block], limits.ELEMENTS, "elements in a model")

    visit(root, ())
    return list(sizes)


def member_names(part: BlockPart) -> Iterator[str]:
    if part.lower == 1:
        yield part.name
    else:
        yield from (f"{part.name}[{at + 1}]" for at in range(part.lower))

"""A file of failure logic to fill in: a type for each block."""

import json
import re
from collections.abc import Iterator

from faultflow.importers.sysml.blocks import Block, blocks_under, part_name
from faultflow.importers.sysml.joining import structure_in
from faultflow.importers.sysml.sources import Files, sources_in

_INTRODUCTION = """\
# The failure logic of a SysML model. Give each block its faults and failures, such as
#     faults: {seal: {rate: 250 FIT}}
#     failures: {stops: seal or power}
# and name both files as one model: faultflow check STRUCTURE:THIS_FILE
"""


def skeleton(files: Files, root: str | None) -> str:
    system, top = structure_in(sources_in(files), root)
    by_name: dict[str, Block] = {}
    for block in reversed(blocks_under(top)):
        by_name.setdefault(block.name, block)
    name = top.name if system.named(top.name) == [top] else top.qualified_name
    lines = [f"name: {_scalar(name)}", "types:"]
    for block in by_name.values():
        lines += _type(block)
    return _INTRODUCTION + "\n".join(lines) + "\n"


def _type(block: Block) -> Iterator[str]:
    yield f"  {_scalar(block.name)}:"
    for part in block.parts:
        count = f"[{part.lower}]" if part.lower > 1 else ""
        yield f"    # part {part.name}{count}: {' '.join(part.block.name.split())}"
    if inputs := [name for name in dict.fromkeys(block.inputs()) if name]:
        yield f"    inputs: [{', '.join(map(_scalar, inputs))}]"
    yield "    faults: {}"
    yield "    failures: {}"
    if connectors := block.connectors():
        yield "    # Suggested by its connectors. Name the event that leaves in place of FAILURE."
        yield "    # connections:"
    for ends in dict.fromkeys(connectors):
        source, target = (_end(block, end) for end in ends)
        if source[1] and not target[1]:
            source, target = target, source
        origin = f"{source[0]}FAILURE" if source[0] or not source[1] else source[1]
        yield (
            "    #   - "
            f"{{from: {_scalar(origin)}, to: {_scalar(target[0] + (target[1] or 'INPUT'))}}}"
        )


def _end(block: Block, path: str) -> tuple[str, str]:
    """The parts that an end lies in, with a final dot; and its port, if that is an input."""
    prefix = ""
    for step in path.split("."):
        part = next((one for one in block.parts if one.name == part_name(step)), None)
        if part is None:
            return prefix, step if step in block.inputs() else ""
        prefix += f"{part.name}{'[*]' * (part.lower > 1)}."
        block = part.block
    return prefix, ""


def _scalar(text: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z][\w.]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)

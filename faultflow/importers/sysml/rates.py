"""Failure logic from values named failureRate, mtbf, mttf and mttr: every part is needed."""

from typing import Any

from faultflow.errors import InputError, quoted, warn
from faultflow.importers.sysml.blocks import Block
from faultflow.language.conditions import written_event

_KEYS = {"failurerate": "rate", "mtbf": "mtbf", "mttf": "mttf"}
_PARAMETERS = {"failurerate": "failureRate"}


def logic_of(blocks: list[Block]) -> dict[Block, dict[str, Any]]:
    """The sections of each block that can fail. Parts must be listed before their wholes."""
    logic: dict[Block, dict[str, Any]] = {}
    unstated = []
    unitless = []
    for block in blocks:
        declared = block.values()
        given = {key: value for key, value in declared.items() if value.text}
        lives = [key for key in _KEYS if key in given]
        if len(lives) > 1:
            raise InputError(f"{block.place}: '{block.name}' has both {quoted(lives)}; keep one")
        if not lives and (declared or not block.parts):
            unstated.append(block.name)
        causes = [
            written_event(f"{part.name}{'[*]' * (part.lower > 1)}.failure")
            for part in block.parts
            if part.block in logic
        ]
        sections: dict[str, Any] = {}
        if lives:
            names = {key: _PARAMETERS.get(key, key) for key in given}
            sections["parameters"] = {names[key]: value.text for key, value in given.items()}
            sections["faults"] = {"fault": {_KEYS.get(key, key): names[key] for key in given}}
            causes.insert(0, "fault")
            unitless += [block.name for value in given.values() if not value.has_unit]
        if causes:
            logic[block] = {**sections, "failures": {"failure": f"any({', '.join(causes)})"}}

    if logic:
        warn(
            "the logic comes from failure rates alone: no redundancy is assumed, "
            "so any fault fails the system"
        )
        if unstated:
            warn(
                "these blocks have no failure rate, and never fail: "
                f"{quoted(dict.fromkeys(unstated))}"
            )
        if unitless:
            warn(
                "values without a unit are taken in hours: "
                f"those of {quoted(dict.fromkeys(unitless))}"
            )
    return logic

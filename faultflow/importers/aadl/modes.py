"""Values that depend on the mode of a component. They are read where the mode never changes."""

from faultflow.errors import UnsupportedError
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.tokens import Association, Words
from faultflow.support.tokens import Token

_BY_MODE = "these values depend on the mode; that of the initial mode is used, as it is never left"


def value_in_mode(owner: Instance, association: Association) -> list[Token]:
    """Return the words of the value that holds for the whole life of a component."""
    word = association.name
    if all(one.key != "in" for one in association.value):
        return association.value
    by_mode: dict[str, list[Token]] = {}
    otherwise: list[Token] = []
    for part in Words(association.value, word).split(","):
        value = part.until("in", may_end=True).tokens
        if not part:
            otherwise = value
            continue
        if not part.accept("modes ("):
            raise word.refusal("a value that depends on a binding")
        for listed in part.until(")").split(","):
            mode = listed.name()
            if mode.key not in owner.modes:
                raise UnsupportedError(f"{mode.place}: there is no mode '{mode.text}'")
            by_mode[mode.key] = value
        part.finish()

    values = [by_mode.get(mode, otherwise) for mode in owner.modes]
    if len({tuple(one.key for one in value) for value in values}) == 1:
        return values[0]
    lasting = _lasting_mode(owner)
    if not lasting:
        raise UnsupportedError(
            f"{word.place}: this value depends on a mode that can change, or that is not known; "
            "give one value for all modes"
        )
    if not (value := by_mode.get(lasting, otherwise)):
        raise UnsupportedError(f"{word.place}: give a value for the initial mode, '{lasting}'")
    owner.declared.account.remark(_BY_MODE, word, lasting)
    return value


def modes_limited_to(association: Association) -> set[str]:
    """Return the modes outside which an association says nothing. It is empty if there are none."""
    found: set[str] = set()
    if all(one.key != "in" for one in association.value):
        return found
    for part in Words(association.value, association.name).split(","):
        part.until("in", may_end=True)
        if not part.accept("modes ("):
            return set()
        found |= {word.key for word in part.rest()} - {",", ")"}
    return found


def is_dormant(owner: Instance, association: Association) -> bool:
    """True if an association is only for modes that a component is never in."""
    modes = modes_limited_to(association)
    return bool(modes) and modes <= owner.modes.keys() and _lasting_mode(owner) not in ("", *modes)


def _lasting_mode(owner: Instance) -> str:
    """Return the mode that a component starts in and never leaves, or else nothing."""
    if any(one.requires_modes for one in owner.lineage):
        is_inherited = owner.parent and not (owner.part and owner.part.maps_modes)
        outer = _lasting_mode(owner.parent) if owner.parent and is_inherited else ""
        return outer if outer in owner.modes else ""
    initial = [mode for mode, is_initial in owner.modes.items() if is_initial]
    left = {mode for one in owner.lineage for mode in one.modes_left}
    return initial[0] if len(initial) == 1 and initial[0] not in left else ""

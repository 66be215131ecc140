"""The property associations of EMV2, each filed under the element that it applies to.

Filing them once makes a look-up independent of their number, and shows which of them name nothing
or are never used.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from faultflow.errors import InputError, UnsupportedError
from faultflow.importers.aadl.account import likely_meant
from faultflow.importers.aadl.error_types import ErrorType, Wanted
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.modes import is_dormant, value_in_mode
from faultflow.importers.aadl.tokens import Association, Target
from faultflow.support.tokens import Token

OCCURRENCE = "occurrencedistribution"
_DESCRIPTIVE = frozenset(
    {
        *("hazards", "hazardallocation", "severity", "likelihood", "description", "statekind"),
        *("detectionmechanism", "faultkind", "developmentassurancelevel"),
    }
)
"""The properties that have no bearing on any probability."""
_NAMES_NOTHING = "these associations name no element of an error model, and are not used"
_UNUSED = (
    "these values are not used, as their element has other causes or no effect, "
    "or as faultflow does not read the property"
)


class _Entry(NamedTuple):
    association: Association
    target: Target
    owner: Instance
    """The component that declares it."""
    types: Wanted
    misspelling: str
    """The text that only resembles what the entry is filed under, if any does."""


class Properties:
    """The outermost association wins. In one component, the most special one does."""

    def __init__(self, root: Instance) -> None:
        self._account = root.declared.account
        self._entries: dict[tuple[Instance, str, str], list[_Entry]] = defaultdict(list)
        self._filed: dict[tuple[Token, Target], None] = {}
        self._settled: set[tuple[Token, Target]] = set()
        for owner in root.everything():
            in_core = [own for own in owner.properties if _is_of_emv2(own.name)]
            for association in (*in_core, *owner.annex.properties):
                for target in _targets_that_matter(association):
                    self._file(owner, association, target)
        for library in root.declared.libraries.values():
            for association in library.properties:
                for target in _targets_that_matter(association):
                    self._filed[association.name, target] = None

    def _file(self, owner: Instance, association: Association, target: Target) -> None:
        word = association.name
        name = _plain(word.key)
        found = _element(owner, target)
        if found is None or found.is_guess:
            self._account.remark(_NAMES_NOTHING, word, target.text)
        else:
            self._filed[word, target] = None
        if found is None:
            return
        misspelling = target.text if found.is_guess else ""
        if name != OCCURRENCE and likely_meant(name, [OCCURRENCE]):
            name, misspelling = OCCURRENCE, word.text
        entry = _Entry(association, target, owner, found.types, misspelling)
        self._entries[found.holder, name, found.element].append(entry)

    def has(self, holder: Instance, element: str) -> bool:
        """True if an element has an occurrence distribution. This does not count as a use."""
        return (holder, OCCURRENCE, element) in self._entries

    def value(
        self, holder: Instance, name: str, elements: Sequence[str], kind: ErrorType | None = None
    ) -> list[Token] | None:
        """Return the words of a property of the first element that has it, for a type if given."""
        ranked = self._ranked(holder, _plain(name), elements, kind)
        if not ranked:
            return None
        winner = ranked[0]
        word = winner.association.name
        if winner.misspelling:
            raise UnsupportedError(
                f"{word.place}: '{winner.misspelling}' is not declared, and seems meant to give "
                f"the value of '{holder.named(elements[0])}'; correct it or remove the association"
            )
        for entry in ranked:
            is_alike = (entry.types, entry.target.steps) == (winner.types, winner.target.steps)
            if is_alike or entry.owner is not winner.owner:
                self._settled.add((entry.association.name, entry.target))
        return value_in_mode(winner.owner, winner.association)

    def is_overridden(self, holder: Instance, element: str, types: Sequence[ErrorType]) -> bool:
        """True if the value of each type is given further out than that of the whole element."""
        whole, *typed = (
            self._ranked(holder, OCCURRENCE, [element], kind)[0] for kind in (None, *types)
        )
        return all(entry.owner.depth < whole.owner.depth for entry in typed)

    def valued_types(self, holder: Instance, elements: Sequence[str]) -> list[ErrorType]:
        """Return the types for which some elements have an occurrence of their own."""
        entries = (self._entries.get((holder, OCCURRENCE, one), ()) for one in elements)
        named = dict.fromkeys(kind for own in entries for one in own for kind in one.types or ())
        return [
            kind
            for kind in named
            if kind in (self._ranked(holder, OCCURRENCE, elements, kind)[0].types or ())
        ]

    def _ranked(
        self, holder: Instance, name: str, elements: Sequence[str], kind: ErrorType | None
    ) -> list[_Entry]:
        """Return the entries that apply, with the winner first and those for other modes last."""
        lineage = kind.lineage if kind else ()
        ranks: list[tuple[tuple[int, ...], _Entry]] = []
        for preference, element in enumerate(elements):
            for order, entry in enumerate(self._entries.get((holder, name, element), ())):
                matching = [one for one in entry.types or () if kind and kind.is_within(one)]
                if entry.types and not matching:
                    continue
                distances = (lineage.index(one.lineage[0]) for one in matching)
                distance = min(distances, default=len(lineage))
                breadth = len(entry.types or ())
                ranks.append(((entry.owner.depth, preference, distance, breadth, -order), entry))
        ranked = [entry for _, entry in sorted(ranks, key=lambda pair: pair[0])]
        return sorted(ranked, key=lambda entry: is_dormant(entry.owner, entry.association))

    def remark_on_unused(self) -> None:
        """Name each association that was neither used nor overridden."""
        for word, target in self._filed:
            if (word, target) not in self._settled:
                shown = f"{word.text} of {target.text}" if target.text else word.text
                self._account.remark(_UNUSED, word, shown)


def _is_of_emv2(name: Token) -> bool:
    return name.key.startswith("emv2::") or _plain(name.key) == OCCURRENCE


def _plain(name: str) -> str:
    """Return the name of a property, without its set if it is one of EMV2."""
    return OCCURRENCE if name.endswith(f"::{OCCURRENCE}") else name.removeprefix("emv2::")


def _targets_that_matter(association: Association) -> Iterator[Target]:
    if association.name.key.rpartition("::")[2] not in _DESCRIPTIVE:
        yield from association.targets


class _Element(NamedTuple):
    holder: Instance
    element: str
    """Empty for the component itself."""
    types: Wanted
    is_guess: bool


def _element(owner: Instance, target: Target) -> _Element | None:
    """Return what a target names, or what it most likely was meant to name."""
    holder = owner
    steps = list(target.steps)
    is_guess = False
    while steps:
        is_in_path = holder.depth - owner.depth < target.components
        elements = {} if is_in_path else holder.elements
        if (whole := ".".join(steps)) in elements:
            return _Element(holder, elements[whole], None, is_guess)
        if (typed := ".".join(steps[:-1])) in elements:
            types = _types(steps[-1], holder, owner)
            return _Element(holder, elements[typed], types, is_guess or not types)
        if steps[0] in holder.children:
            holder = holder.children[steps.pop(0)]
            continue
        if steps[0] in holder.features or steps[0] in holder.connection_names:
            return None
        meant = likely_meant(steps[0], [*elements, *holder.children])
        if meant in ("", steps[0]) or _types(steps[0], holder, owner):
            return None
        steps[0] = meant
        is_guess = True
    return _Element(holder, "", None, is_guess)


def _types(name: str, *scopes: Instance) -> Wanted:
    """Return the types of a name in the first component that knows it."""
    for scope in scopes:
        try:
            return scope.types((Token("word", name, name),)) or None
        except InputError:
            continue
    return None

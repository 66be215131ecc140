"""The unit that a value type of SysML v1 gives to a bare number."""

import re
from collections.abc import Iterator, Mapping

from faultflow.errors import InputError, quoted
from faultflow.importers.markup import Tag
from faultflow.importers.sysml.blocks import StatedValue
from faultflow.importers.sysml.xmi_tags import foreign_names, name_of, references
from faultflow.support.graphs import postorder
from faultflow.support.units import HOURS

_PLAIN_TYPES = (
    *("", "real", "integer", "string", "float", "double", "number"),
    *("time", "duration", "frequency"),
)
_LIBRARY_OF_PLAIN_TYPES = re.compile(r"primitive|sysml|uml_standard|uml_libraries", re.IGNORECASE)
_BARE_NUMBER = re.compile(r"[-+\d.eE]+")
_BARE_FORMULA = re.compile(r"(?:[-+*/^().\s\d]|(?<=[\d.])[eE])+")
_COUNTED = r"(?:(?:failure|fault|event|occurrence)s?[ _]?|one[ _]?|1 ?)?"
"""What may stand before "per". A word such as `ppm` would scale the rate."""
_INVERSE = re.compile(rf"(?:{_COUNTED}per[ _]?|1? ?/ ?|reciprocal[ _]?)(\w+)|(\w+?)(?:\^?-1|⁻¹)")
_NAMED_RATES = {
    **dict.fromkeys(("fit", "fits", "failures in time"), "FIT"),
    **dict.fromkeys(("fpmh", "failures per million hours", "per million hours"), "fpmh"),
    **dict.fromkeys(("hz", "hertz"), "/s"),
}
_REMEDY = "write it after the number, as in '9000 h' or '250 FIT'"


class ValueTypes:
    """The value types of a model, from its elements and its stereotypes, both by id."""

    def __init__(self, by_id: Mapping[str, Tag], stereotypes: Mapping[str, dict[str, Tag]]) -> None:
        self._by_id = by_id
        self._stereotypes = stereotypes

    def value(self, text: str, features: list[Tag]) -> StatedValue:
        """Give a number without a unit that of its type.

        `features` are the property and those that it redefines, the nearest first.
        """
        if not _BARE_FORMULA.fullmatch(text):
            return StatedValue(text)
        unit = self._unit(features)
        if not unit:
            return StatedValue(text, has_unit=False)
        is_number = _BARE_NUMBER.fullmatch(text)
        return StatedValue(f"{text} {unit}" if is_number else f"({text}) * (1 {unit})")

    def _unit(self, features: list[Tag]) -> str:
        """Return the unit in the words of the model language, or nothing if none is stated."""
        subject = f"the unit of '{name_of(features[0])}'"
        typed = next((one for one in features if references(one, "type")), features[0])
        known = [self._by_id[key] for key in references(typed, "type") if key in self._by_id]
        type_names = [name_of(kind) for kind in known] or _foreign_type(typed)

        for holder in (*features, *self._with_ancestors(known)):
            stated = list(self._stated_units(holder))
            names = [] if holder in features else [name_of(holder)]
            from_names = set(map(_unit_in, names)) - {""}
            units = {_first_unit(spellings) for spellings in stated} | from_names
            # A unit that is only an id in another file may be known by the name of its type.
            if from_names and not any(stated):
                units.discard("")
            if "" in units or len(set(map(_size, units))) > 1:
                listed = quoted(word for spellings in stated for word in spellings)
                raise InputError(
                    f"{subject} does not follow from '{name_of(holder)}' and its unit "
                    f"{listed or 'in another file'}; {_REMEDY}"
                )
            if units:
                return min(units)

        inherited = [
            name
            for kind in self._with_ancestors(known)
            for link in kind.named("generalization")
            for name in foreign_names(link, "general")
        ]
        if unit := _first_unit([*type_names, *inherited]):
            return unit
        for name in type_names[:1]:
            if name.lower() not in _PLAIN_TYPES:
                raise InputError(f"{subject} does not follow from its type '{name}'; {_REMEDY}")
        return ""

    def _with_ancestors(self, kinds: list[Tag]) -> list[Tag]:
        """Return types with all that they specialise, the most special first."""

        def generals(kind: Tag) -> list[Tag]:
            ids = (
                key for link in kind.named("generalization") for key in references(link, "general")
            )
            return [self._by_id[key] for key in ids if key in self._by_id]

        return postorder(kinds, generals)[::-1]

    def _applied(self, element: Tag) -> list[Tag]:
        return list(self._stereotypes.get(element.get("xmi:id", ""), {}).values())

    def _stated_units(self, element: Tag) -> Iterator[list[str]]:
        """Yield the name and the symbol of each unit that a stereotype gives to an element."""
        for application in self._applied(element):
            ids = [key for key in references(application, "unit") if key]
            units = [self._by_id[key] for key in ids if key in self._by_id]
            # Older tools write the name of the unit in place of a reference.
            written = [
                application.get("unit", ""),
                *(one.text for one in application.named("unit")),
            ]
            if units:
                yield self._spellings(units[0])
            elif ids or any(written):
                yield [*foreign_names(application, "unit"), *filter(None, written)]

    def _spellings(self, unit: Tag) -> list[str]:
        """Return what a unit is called. It may be an element, or the stereotype of one."""
        bases = references(unit, "base_instancespecification")
        elements = [unit, *(self._by_id[key] for key in bases if key in self._by_id)]
        symbols = [one.get("symbol", "") for one in (unit, *self._applied(unit))]
        return [word for word in (*map(name_of, elements), *symbols) if word]


def _foreign_type(feature: Tag) -> list[str]:
    """Return the name of a type in another file, or its address if that does not tell its name."""
    links = [child.get("href", "") for child in feature.named("type")]
    unknown = [
        link
        for link in links
        if re.split(r"[#./]", link)[-1].lower() not in _PLAIN_TYPES
        and not _LIBRARY_OF_PLAIN_TYPES.search(link)
    ]
    return foreign_names(feature, "type") or unknown


def _first_unit(names: list[str]) -> str:
    return next(filter(None, map(_unit_in, names)), "")


def _unit_in(name: str) -> str:
    """Return the unit in a name such as `time[hour]`, `FIT` or `1/h`, or nothing."""
    unit = name.lower().rpartition("[")[2].rstrip("]").strip()
    inverse = _INVERSE.fullmatch(unit)
    time = (inverse[1] or inverse[2]) if inverse else unit
    if time in HOURS:
        return f"/{time}" if inverse else time
    return _NAMED_RATES.get(unit, "")


def _size(unit: str) -> tuple[bool, object]:
    """Return what all spellings of one unit have in common."""
    return unit.startswith("/"), HOURS.get(unit.lstrip("/"), unit)

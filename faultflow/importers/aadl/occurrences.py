"""How likely an element of an error model is, from its `OccurrenceDistribution`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from faultflow.errors import UnsupportedError
from faultflow.importers.aadl.annex import Atom
from faultflow.importers.aadl.error_types import ErrorType, Wanted, common
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.properties import OCCURRENCE, Properties
from faultflow.importers.aadl.tokens import Words
from faultflow.support.tokens import Token

_MOST_REFERENCES = 10
"""A constant may name another, but not without end."""
_ROUNDING = 1e-12
"""Values of subtypes that differ from that of their type by this share are equal to it as written."""
_WHY_NOT = "as it is smaller, or they are not all rates or all probabilities"
_SPARE_FIELDS = "these fields of an occurrence distribution are not used"
_UPPER_BOUND = (
    "these subtypes have no value of their own, so each is taken to be all of the type above it "
    "that no other subtype's value accounts for"
)
_FIXED_RATE = "these rates are taken as probabilities, as their distribution is Fixed"


class Occurrence(NamedTuple):
    law: str = "dirac(0)"
    probability: float = 1.0
    rate: float | None = None

    @property
    def is_timed(self) -> bool:
        return self.law != "dirac(0)"


def exponential(rate: float) -> Occurrence:
    return Occurrence(f"exp({rate!r})", rate=rate) if rate else Occurrence(probability=0)


class Variant(NamedTuple):
    """One of the independent faults that an element with error types consists of."""

    name: str
    types: Wanted
    """Its type, or those of which it has one."""
    value: Occurrence | None


class Values:
    """With `is_static`, every value is a probability."""

    def __init__(self, properties: Properties, is_static: bool) -> None:
        self._properties = properties
        self._is_static = is_static
        self.has = properties.has

    def number(self, owner: Instance, words: list[Token], near: Token, *elements: str) -> float:
        """Return a number, the value of a constant, or that of a property of the component."""
        for _ in range(_MOST_REFERENCES):
            if len(words) != 1:
                break
            name = words[0].key
            if name[0].isdecimal():
                return float(name.replace("_", ""))
            constant = owner.declared.constants.get(name)
            words = constant or self._properties.value(owner, name, [*elements, ""]) or []
            if not words:
                raise near.refusal(f"the value '{name}', which no file gives a number,")
        raise near.refusal(f"the value '{' '.join(word.text for word in words)[:40]}'")

    def occurrence(
        self, owner: Instance, *elements: str, kind: ErrorType | None = None
    ) -> Occurrence | None:
        """Return the value of the first element that has one."""
        words = self._properties.value(owner, OCCURRENCE, elements, kind)
        if not words:
            return None
        near = words[0]
        constants = owner.declared.constants
        record = Words(constants.get(near.key, words), near)
        record.expect("[")
        fields: dict[str, list[Token]] = {}
        for part in record.until("]").split(";"):
            field = part.name()
            if field.key in fields:
                raise field.refusal(f"a second '{field.text}' in one record")
            fields[field.key] = part.rest()[1:]
        record.finish()
        stated = "".join(word.key for word in fields.pop("distribution", ()))
        distribution = constants[stated][0].key if constants.get(stated) else stated
        numbers = {key: self.number(owner, listed, near) for key, listed in fields.items()}
        found = self._distributed(owner, distribution.rpartition("::")[2], numbers, near)
        for key in numbers:
            owner.declared.account.remark(_SPARE_FIELDS, near, key)
        return found

    def _distributed(
        self, owner: Instance, distribution: str, numbers: dict[str, float], near: Token
    ) -> Occurrence:
        """Return the occurrence that a record describes. The numbers used are taken out."""
        has_rate = "occurrencerate" in numbers
        has_probability = "probabilityvalue" in numbers
        if not distribution and has_rate and has_probability and not self._is_static:
            raise UnsupportedError(
                f"{near.place}: this has both a rate and a probability; "
                "choose with 'Distribution => Poisson' or 'Distribution => Fixed'"
            )
        distribution = distribution or ("poisson" if has_rate else "fixed")
        if self._is_static or distribution == "fixed":
            if has_probability:
                return Occurrence(probability=numbers.pop("probabilityvalue"))
            if has_rate:
                if not self._is_static:
                    owner.declared.account.remark(_FIXED_RATE, near, "OccurrenceRate")
                return Occurrence(probability=numbers.pop("occurrencerate"))
        elif distribution in ("poisson", "exponential"):
            if has_rate or has_probability:
                return exponential(
                    numbers.pop("occurrencerate" if has_rate else "probabilityvalue")
                )
            if numbers.get("meanvalue"):
                return exponential(1 / numbers.pop("meanvalue"))
        elif distribution == "weibull" and {"shapeparameter", "scaleparameter"} <= numbers.keys():
            shape = numbers.pop("shapeparameter")
            scale = numbers.pop("scaleparameter")
            return Occurrence(f"weibull({shape!r},{scale!r})")
        raise near.refusal(
            f"the distribution '{distribution}' with the values {', '.join(numbers) or 'none'}"
        )

    def variants(
        self, owner: Instance, elements: Sequence[str], listed: Wanted, wanted: Wanted, near: Token
    ) -> list[Variant]:
        """Return the faults of an element that give an error of a wanted type.

        Each listed type is a fault, and so is each subtype with a value. The value of a type
        includes those of its subtypes. A subtype without a value stands for what the type above
        it has beside its other subtypes.
        """
        valued = self._properties.valued_types(owner, elements)
        found: dict[ErrorType, None] = {}
        wanted = common(listed, wanted)
        for root in _gathered(listed or (), valued):
            family = [kind for kind in valued if kind.is_within(root)]
            has_total = self._properties.value(owner, OCCURRENCE, elements, root) is not None
            family += [root] if has_total else []
            for asked in common((root,), wanted) or ():
                above = [kind for kind in family if asked.is_within(kind)]
                nearest = max(above, key=lambda kind: len(kind.lineage), default=asked)
                below = [kind for kind in family if kind == nearest or kind.is_within(asked)]
                found |= dict.fromkeys(below or [root])
                if nearest != asked:
                    _remark_on_bound(owner, near, asked)
        return [
            Variant(kind.name, (kind,), self._own_share(owner, elements, kind, valued, near))
            for kind in found
        ]

    def _own_share(
        self,
        owner: Instance,
        elements: Sequence[str],
        kind: ErrorType,
        valued: list[ErrorType],
        near: Token,
    ) -> Occurrence | None:
        """Return what is left of the value of a type beside those of its subtypes."""
        total = self.occurrence(owner, *elements, kind=kind)
        below = [one for one in valued if one != kind and one.is_within(kind)]
        direct = [one for one in below if not one.is_among(set(below) - {one})]
        if total is None or not direct:
            return total
        parts = [self.occurrence(owner, *elements, kind=one) for one in direct]
        rest = _remainder(total, [part for part in parts if part and part.probability])
        if rest is None:
            raise UnsupportedError(
                f"{near.place}: the value of '{near.text}' for '{kind.name}' cannot include that "
                f"for its subtype '{direct[0].name}', {_WHY_NOT}; "
                "give values to the subtypes alone"
            )
        return rest

    def split(
        self, owner: Instance, declared: Atom, wanted: Wanted, by_type: bool = False
    ) -> list[Variant] | None:
        """Return the faults of an event or a state for some types, or None if it is one fault.

        With `by_type`, one without any value is split too, so that each fault has one type.
        """
        word = declared.path[0]
        valued = self._properties.valued_types(owner, [word.key])
        if not (valued or wanted or by_type):
            return None
        listed = owner.types(declared.types) or tuple(valued)
        if wanted and not common(listed, wanted):
            raise UnsupportedError(
                f"{word.place}: '{word.text}' is asked for the type '{wanted[0].name}', "
                "which it does not declare"
            )
        if not valued:
            has_value = self.has(owner, word.key)
            takes_all = all(common((kind,), wanted) for kind in listed)
            if len(listed) <= 1 or (takes_all and (has_value or not by_type)):
                for kind in common(listed, wanted) or () if has_value else ():
                    if kind not in listed:
                        _remark_on_bound(owner, word, kind)
                return None
            if has_value and not self._is_static:
                raise UnsupportedError(
                    f"{word.place}: '{word.text}' has one value, and its types are told apart; "
                    f"give each its own, with 'applies to {word.text}.{listed[0].name}'"
                )
        roots = _gathered(listed, valued)
        is_one_family = declared.types and len(roots) == 1 and not roots[0].is_among(valued)
        if valued and not is_one_family and (total := self.occurrence(owner, word.key)):
            return self._within_total(owner, declared, valued, wanted, total)
        return self.variants(owner, [word.key], listed, wanted, word)

    def _within_total(
        self,
        owner: Instance,
        declared: Atom,
        valued: list[ErrorType],
        wanted: Wanted,
        total: Occurrence,
    ) -> list[Variant]:
        """Return the faults of an event or a state that has a value, as some of its types have.

        That value is the total. What the types leave of it is one more fault.
        """
        word = declared.path[0]
        listed = _gathered(owner.types(declared.types) or (), valued) or None
        if listed and self._properties.is_overridden(owner, word.key, listed):
            return self.variants(owner, [word.key], listed, wanted, word)
        own = common(listed, tuple(valued)) or ()
        widest = tuple(kind for kind in own if not kind.is_among(set(own) - {kind}))
        parts = [self.occurrence(owner, word.key, kind=kind) for kind in widest]
        rest = _remainder(total, [part for part in parts if part and part.probability])
        if rest is None:
            near, *_ = self._properties.value(owner, OCCURRENCE, [word.key]) or [word]
            raise UnsupportedError(
                f"{near.place}: the value of '{word.text}' cannot include those for its types, "
                f"{_WHY_NOT}; give values to the types alone"
            )
        found = self.variants(owner, [word.key], widest, wanted, word)
        unvalued = tuple(kind for kind in listed or () if not kind.is_among(widest))
        if not (rest.probability or unvalued):
            return found
        possible = unvalued or listed
        if wanted and not (possible and all(kind.is_among(wanted) for kind in possible)):
            asked = [kind for kind in common(unvalued, wanted) or () if not kind.is_among(widest)]
            if not asked and (unvalued or not listed):
                return found
            if len(unvalued) != 1:
                raise UnsupportedError(
                    f"{word.place}: the types of '{word.text}' are told apart, and it is not known "
                    "which has the rest of its value; give a value to each type, and none to the whole"
                )
            _remark_on_bound(owner, word, asked[0])
        name = unvalued[0].name if len(unvalued) == 1 else "other types"
        return [*found, Variant(name, possible, rest)]


def _gathered(listed: tuple[ErrorType, ...], valued: list[ErrorType]) -> tuple[ErrorType, ...]:
    """Return some types, with a type that has a value in place of two or more of its subtypes."""
    totals = [kind for kind in valued if sum(one.is_within(kind) for one in listed) > 1]
    widest = (
        min(filter(one.is_within, totals), key=lambda kind: len(kind.lineage), default=one)
        for one in listed
    )
    return tuple(dict.fromkeys(widest))


def _remark_on_bound(owner: Instance, element: Token, kind: ErrorType) -> None:
    owner.declared.account.remark(_UPPER_BOUND, element, f"{element.text}.{kind.name}")


def _remainder(total: Occurrence, parts: list[Occurrence]) -> Occurrence | None:
    """Return the independent fault that makes up a total with some others, if there is one."""
    every = [total, *parts]
    if not parts:
        return total
    if all(one.rate for one in every):
        whole, *shares = (one.rate or 0.0 for one in every)
    elif all(not one.is_timed and one.probability < 1 for one in every):
        # Cumulative hazards of independent faults add up, as rates do.
        whole, *shares = (-math.log1p(-one.probability) for one in every)
    else:
        return None
    rest = whole - math.fsum(shares)
    if rest < -_ROUNDING * whole:
        return None
    rest = rest if rest > _ROUNDING * whole else 0.0
    return exponential(rest) if total.rate else Occurrence(probability=-math.expm1(-rest))

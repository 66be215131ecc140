"""The small checks from which the rules of validation are made. Each yields its complaints."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

from faultflow.errors import InputError, located, suggestion, warn
from faultflow.expressions import compile_expression, parse
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.element import Element
from faultflow.support.graphs import cycles

_MOST_SUGGESTIONS = 20


class Checks:
    def __init__(self, model: Contents) -> None:
        self.model = model
        self._unknown_names = 0
        self._plain_laws: set[str] = set()

    def known(
        self, owner: Element | str, names: Iterable[str], among: Collection[str], noun: str
    ) -> Iterator[str]:
        for name in names:
            if name not in among:
                self._unknown_names += 1  # Each suggestion searches all names.
                hint = suggestion(name, among) if self._unknown_names <= _MOST_SUGGESTIONS else ""
                yield f"{_title(owner)}: there is no {noun} '{name}'{hint}"

    def listed(
        self,
        owner: Element,
        names: Sequence[str],
        among: Collection[str],
        noun: str,
        least: int = 1,
    ) -> Iterator[str]:
        yield from self.known(owner, names, among, noun)
        yield from (f"{owner.title}: '{name}' is listed twice" for name in repeated(names))
        if len(names) < least:
            yield f"{owner.title}: it must list at least {least} {noun}{'s' * (least > 1)}"

    def law(self, owner: Element | str, text: str) -> Iterator[str]:
        if text in self._plain_laws:
            return
        try:
            with located(_title(owner)):
                notes = self.model.law(text).notes
        except InputError as error:
            yield from error.problems
            return
        self._plain_laws.update(() if notes else [text])
        for note in notes:
            warn(f"{_title(owner)}: {text[:80]}: {note}")

    def repair(self, owner: Element, text: str | None) -> Iterator[str]:
        if text is not None:
            yield from self.law(f"{owner.title}: repair", text)

    def number(
        self, owner: Element, what: str, quantity: float | str, most: float = math.inf
    ) -> Iterator[str]:
        try:
            value = self.model.number(quantity)
        except InputError as error:
            yield f"{owner.title}: {what}: {error}"
            return
        if not 0 <= value <= most:
            allowed = (
                "cannot be negative" if most == math.inf else f"must lie between 0 and {most:g}"
            )
            yield f"{owner.title}: the {what} {allowed}; found {value:g}"

    @staticmethod
    def expression(
        owner: Element, what: str, text: str, names: Mapping[str, object]
    ) -> Iterator[str]:
        try:
            compile_expression(parse(text), names)
        except InputError as error:
            yield f"{owner.title}: {what}: {error}"

    @staticmethod
    def acyclic(successors: Mapping[str, Sequence[str]], complaint: str) -> Iterator[str]:
        for cycle in cycles(successors, lambda name: successors.get(name, ())):
            yield f"{complaint}: {' -> '.join(f'{name!r}' for name in cycle)}"


def repeated(names: Iterable[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]


def _title(owner: Element | str) -> str:
    return owner if isinstance(owner, str) else owner.title

"""A model while its parts are gathered.

The builders, the model language and the readers of files all make their models through it.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from faultflow import limits
from faultflow.errors import InputError
from faultflow.metamodel.element import UniqueNames
from faultflow.metamodel.model import Model

Place = tuple[str | int, ...]
"""Where something stands in a file: the keys and indices that lead to it."""


class Draft:
    """`with_line` puts the line of a place in front of a complaint about the part that stands there."""

    def __init__(
        self,
        taken: Iterable[str] = (),
        with_line: Callable[[Place, str], str] = lambda place, cause: cause,
    ) -> None:
        self.parts: dict[str, list[Any]] = defaultdict(list)
        """By the field of `Model` that lists them."""
        self.names = UniqueNames(taken)
        self._with_line = with_line
        self._origins: dict[str, Place] = {}
        self._size = 0
        self._references = 0

    def add(self, collection: str, place: Place = (), /, **fields: Any) -> None:
        self.parts[collection].append(fields)
        if place and "name" in fields and fields["name"] not in self._origins:
            self.reserve(fields["name"], place)
        self._size += 1
        limits.require(self._size, limits.ELEMENTS, "elements in a model")

    def add_new(self, collection: str, wanted: str, place: Place = (), /, **fields: Any) -> str:
        """Add a part under the name wanted, with a number if that is taken, and return its name."""
        name = self.names.fresh(wanted)
        self.add(collection, place, name=name, **fields)
        return name

    def add_component(
        self, name: str, parents: Iterable[str | None], place: Place = (), **fields: Any
    ) -> None:
        """Add a component within others. None stands for no parent."""
        self.add("components", place, name=name, **fields)
        for parent in parents:
            if parent is not None:
                self.add("compositions", place, parent=parent, child=name)

    def reserve(self, name: str, place: Place) -> None:
        """Keep a name for the part that stands at a place."""
        self.names.add(name)
        self._origins[name] = place

    def count_references(self, count: int) -> None:
        self._references += count
        limits.require(self._references, limits.REFERENCES, "references to events")

    def model(self, **fields: Any) -> Model:
        try:
            return Model(**fields, **self.parts)
        except InputError as error:
            raise type(error)(*self._placed(error.problems)) from None

    def _placed(self, problems: tuple[str, ...]) -> list[str]:
        """The complaints with their lines. A mistake in a type is told once, not for each part."""
        told: dict[Any, str] = {}
        for problem in problems:
            names = re.findall(r"'(.*?)'(?!\w)", problem)
            place = next(filter(None, map(self._origins.get, names)), None)
            if place is None:
                told[problem] = problem
            else:
                pattern = re.sub(r"'.*?'|\".*?\"", "", problem)
                told.setdefault((place, pattern), self._with_line(place, problem))
        return list(told.values())

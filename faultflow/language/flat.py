"""The parts of the flat model while they are gathered, each with the place that it came from."""

import re
from collections import defaultdict
from typing import Any

from faultflow import limits
from faultflow.errors import InputError
from faultflow.language.places import Place, Places
from faultflow.metamodel import Model
from faultflow.metamodel.element import unused_name


class FlatParts:
    def __init__(self, places: Places) -> None:
        self._places = places
        self.rows: dict[str, list[Any]] = defaultdict(list)
        self.origins: dict[str, Place] = {}
        """By name. It also tells which names are taken."""
        self._counters: dict[str, int] = {}
        self._size = 0
        self._references = 0

    def add(self, collection: str, place: Place, **fields: Any) -> None:
        self.rows[collection].append(fields)
        if "name" in fields:
            self.origins.setdefault(fields["name"], place)
        self._size += 1
        limits.require(self._size, limits.ELEMENTS, "elements in a model")

    def count_references(self, count: int) -> None:
        self._references += count
        limits.require(self._references, limits.REFERENCES, "references to events")

    def fresh_name(self, wanted: str, place: Place) -> str:
        name = unused_name(wanted, self.origins, self._counters)
        self.origins[name] = place
        return name

    def model(self, **fields: Any) -> Model:
        try:
            return Model(**fields, **self.rows)
        except InputError as error:
            raise type(error)(*self._placed(error.problems)) from None

    def _placed(self, problems: tuple[str, ...]) -> list[str]:
        """With their lines. A mistake in a type is told once, not for each of its parts."""
        told: dict[Any, str] = {}
        for problem in problems:
            names = (name for name in re.findall(r"'(.*?)'(?!\w)", problem) if name in self.origins)
            name = next(names, None)
            if name is None:
                told[problem] = problem
            else:
                place = self.origins[name]
                pattern = re.sub(r"'.*?'|\".*?\"", "", problem)
                told.setdefault((place, pattern), self._places.with_line(place, problem))
        return list(told.values())

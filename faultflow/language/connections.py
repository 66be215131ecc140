"""Connections, as propagation ports."""

from collections.abc import Iterator

from faultflow.errors import InputError, located
from faultflow.expressions.units import PURE
from faultflow.language.definitions import ConnectionDefinition
from faultflow.language.events import PartEvents
from faultflow.language.places import Place
from faultflow.language.scopes import Found, Scope
from faultflow.metamodel.draft import Draft
from faultflow.support.graphs import grouped


class Connections:
    def __init__(self, draft: Draft, root: str | None) -> None:
        self._draft = draft
        self._root = root
        self._relays: dict[str, str] = {}
        self._made: set[tuple[str, str]] = set()
        self.served: set[str] = set()
        """The inputs that have a connection."""

    def add(
        self, scope: Scope, events: PartEvents, connection: ConnectionDefinition, place: Place
    ) -> None:
        with located("from"):
            sources = events.events(connection.source)
        with located("probability"):
            probability = scope.environment.number(connection.probability, PURE)
        for path in connection.to:
            with located("to"):
                targets = events.events(path)
                if targets[0].section != "inputs":
                    raise InputError(f"'{path}' is no input; list it under inputs")
            for source, target in _paired(sources, targets):
                failure = self._failure_for(source, target.name, place)
                self._made.add((failure, target.name))
                self.served.add(target.name)
                self._draft.add(
                    "propagations",
                    place,
                    failure=failure,
                    fault=target.name,
                    probability=probability,
                )

    def _failure_for(self, source: Found, target: str, place: Place) -> str:
        """A port starts from a failure, and one pair has one port. Other cases get a relay."""
        failure = source.name if source.section == "failures" else self._relays.get(source.name)
        if failure is None or (failure, target) in self._made:
            component = source.scope.path or self._root
            failure = self._draft.add_new(
                "failures", f"{source.name}_sent", place, component=component
            )
            self._relays[source.name] = failure
            self._draft.add_new(
                "error_modes", f"{failure}_error", place, failure=failure, activation=source.name
            )
        return failure


def _paired(sources: list[Found], targets: list[Found]) -> Iterator[tuple[Found, Found]]:
    """The `[*]` that both sides have pair the members by index. Any others mean all."""
    shared = min(len(sources[0].indices), len(targets[0].indices))
    by_index = grouped((source.indices[:shared], source) for source in sources)
    indices = {target.indices[:shared] for target in targets}
    if indices != by_index.keys():
        raise InputError(
            f"[*] on both sides pairs the members, but there are {len(by_index)} and {len(indices)}"
        )
    for target in targets:
        for source in by_index[target.indices[:shared]]:
            yield source, target

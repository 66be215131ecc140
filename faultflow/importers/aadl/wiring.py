"""The connections and bindings of a tree of components, filed by where they lead."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from faultflow.importers.aadl.account import likely_meant
from faultflow.importers.aadl.core import PortConnection
from faultflow.importers.aadl.groups import is_joined_by_name
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.tokens import Association, Target

BINDINGS = {
    "processor": "processor",
    "memory": "memory",
    "connection": "connection",
    "binding": "function",
}
"""The kind of binding that feeds each of these propagation points."""
_BINDING_PROPERTIES = {f"actual_{kind}_binding": kind for kind in BINDINGS.values()}
_LOOSE_END = "these ends of connections name no feature of their component"
_LOOSE_BINDING = "these bindings are misspelt or name no component or connection, and are not used"


class End(NamedTuple):
    holder: Instance
    feature: tuple[str, ...]
    """Its name, after those of the feature groups that it is in."""

    @property
    def point(self) -> str:
        return ".".join(self.feature)


class Link(NamedTuple):
    """One direction of a connection."""

    source: End
    target: End
    scope: Instance
    connection: PortConnection


class Wiring:
    def __init__(self, root: Instance) -> None:
        self._root = root
        self._account = root.declared.account
        self._from_outside: dict[Instance, dict[str, list[Link]]] = defaultdict(dict)
        self._from_inside: dict[Instance, dict[str, list[Link]]] = defaultdict(dict)
        self._leaving: dict[Instance, list[Link]] = defaultdict(list)
        self._feeding_parts: set[tuple[Instance, str]] = set()
        self._bindings: dict[tuple[Instance, str, str], list[tuple[Instance, Association]]] = {}
        for scope in root.everything():
            for connection in scope.connections:
                self._connect(scope, connection)
            for association in scope.properties:
                self._bind(scope, association)

    def _connect(self, scope: Instance, connection: PortConnection) -> None:
        first = _end(scope, connection.source)
        second = _end(scope, connection.target)
        for end, written in ((first, connection.source), (second, connection.target)):
            if not end.holder.has_feature(end.feature[0]):
                self._account.remark(_LOOSE_END, connection.word, ".".join(written))
        ways = [(first, second), (second, first)] if connection.both_ways else [(first, second)]
        for source, target in ways:
            side = self._from_inside if target.holder is scope else self._from_outside
            link = Link(source, target, scope, connection)
            side[target.holder].setdefault(target.feature[0], []).append(link)
            if source.holder is scope:
                self._feeding_parts.add((scope, source.feature[0]))
            else:
                self._leaving[source.holder].append(link)

    def links_to(self, holder: Instance, point: str, from_inside: bool) -> Iterator[Link]:
        """Yield the links to a feature. One between whole groups is narrowed to that member."""
        feature = tuple(point.split("."))
        side = self._from_inside if from_inside else self._from_outside
        for link in side[holder].get(feature[0], ()):
            if not overlap(link.target.feature, feature):
                continue
            member = feature[len(link.target.feature) :]
            word = link.connection.word
            if not is_joined_by_name(link.source, link.target, member):
                raise word.refusal(
                    "a connection of feature groups whose members have different names "
                    "(connect the members one by one)"
                )
            source = link.source
            if len(source.feature) > 1 and not source.holder.has_feature(source.feature[0]):
                raise word.refusal(f"a connection from '{source.point}', which is not declared,")
            yield link._replace(source=source._replace(feature=source.feature + member))

    def links_into(self, holder: Instance) -> Iterator[Link]:
        """Yield all links that reach a component from outside."""
        for links in self._from_outside[holder].values():
            yield from links

    def links_out_of(self, holder: Instance) -> list[Link]:
        """Return all links that lead from a component to something outside it."""
        return self._leaving[holder]

    def links_from_inside(self, holder: Instance) -> Iterator[Link]:
        """Yield all links within a component that end at a feature of it."""
        for links in self._from_inside[holder].values():
            yield from links

    def feeds_parts(self, holder: Instance, point: str) -> bool:
        """True if a connection within a component starts at this feature of it."""
        return (holder, point.partition(".")[0]) in self._feeding_parts

    def is_fed_by_parts(self, holder: Instance, point: str) -> bool:
        """True if a connection within a component ends at this feature of it."""
        feature = tuple(point.split("."))
        links = self._from_inside[holder].get(feature[0], ())
        return any(overlap(link.target.feature, feature) for link in links)

    def _bind(self, scope: Instance, association: Association) -> None:
        name = association.name.key.rpartition("::")[2]
        if name not in _BINDING_PROPERTIES:
            is_allowance = name.startswith("allowed")
            if not is_allowance and likely_meant(name, _BINDING_PROPERTIES):
                self._account.remark(_LOOSE_BINDING, association.name)
            return
        for target in association.targets:
            bound = _bound(scope, target)
            if bound is None:
                self._account.remark(_LOOSE_BINDING, association.name, target.text)
                continue
            stated = self._bindings.setdefault((*bound, _BINDING_PROPERTIES[name]), [])
            # Outer components come first, and replace what inner ones say unless they append.
            if stated and stated[0][0] is not scope:
                if all(earlier.appends for _, earlier in stated):
                    stated.append((scope, association))
            elif association.appends:
                stated.append((scope, association))
            else:
                stated[:] = [(scope, association)]

    def resources(self, user: Instance, kind: str, connection: str = "") -> list[Instance]:
        """Return what a component, or one of its connections, is bound to. Parts inherit that."""
        if stated := self._bindings.get((user, connection, kind)):
            return [one for scope, own in stated for one in _referenced(scope, own)]
        parent = user.parent
        if connection or not parent:
            return []
        is_partition = user.category == "virtual processor" and parent.category.endswith(
            "processor"
        )
        return [parent] if is_partition and kind == "processor" else self.resources(parent, kind)

    @cached_property
    def users(self) -> dict[Instance, list[tuple[Instance, str]]]:
        """For each resource, the components bound to it, with the point of each binding."""
        found = defaultdict(list)
        for user in self._root.everything():
            for point, kind in BINDINGS.items():
                for resource in self.resources(user, kind):
                    found[resource].append((user, point))
        return dict(found)


def overlap(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    """True if two features are the same, or one is a group that holds the other."""
    return all(a == b for a, b in zip(one, other))


def _descended(scope: Instance, steps: tuple[str, ...]) -> End:
    """Return the innermost component that a path leads to, and the rest of the path."""
    while steps and steps[0] in scope.children:
        scope, steps = scope.children[steps[0]], steps[1:]
    return End(scope, steps)


def _end(scope: Instance, steps: tuple[str, ...]) -> End:
    """A subcomponent at the end of a connection, such as a bus, stands for its `access` point."""
    holder, feature = _descended(scope, steps)
    return End(holder, feature or ("access",))


def _bound(scope: Instance, target: Target) -> tuple[Instance, str] | None:
    """Return the component that a binding applies to, with the connection or feature if any."""
    holder, rest = _descended(scope, target.steps)
    name = ".".join(rest)
    is_known = not name or name in holder.connection_names or rest[0] in holder.features
    return (holder, name) if is_known else None


def _referenced(scope: Instance, association: Association) -> list[Instance]:
    paths = "".join(word.key for word in association.value).split("reference(")[1:]
    return [scope.below(path.partition(")")[0].split("."), association.name) for path in paths]

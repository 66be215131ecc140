"""Block diagrams and two-terminal networks."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, product
from typing import Any

from faultflow import limits
from faultflow.errors import InputError
from faultflow.metamodel.element import Element
from faultflow.metamodel.logic import Event
from faultflow.support.graphs import grouped, postorder

ENTRY = "in"
EXIT = "out"
_PIECE = re.compile(r'\s*("(?:[^"]|"")+"|.*?)\s*(->|--|<->|<-|$)')


class NetworkLink(Element):
    """A way from one block or junction to another. It never fails itself."""

    noun = "link"

    source: str
    target: str
    both_ways: bool = False

    @property
    def key(self) -> tuple[str, ...]:
        return self.source, self.target, str(self.both_ways)

    @property
    def title(self) -> str:
        return f"link from '{self.source}' to '{self.target}'"


class Network(Event):
    """Holds while no way leads from `in` to `out` through blocks that work.

    A block is any event, and works while that does not hold.
    """

    noun = "network"

    links: tuple[NetworkLink, ...]
    junctions: tuple[str, ...] = ()
    """The points that never fail, besides `in` and `out`."""

    @property
    def blocks(self) -> list[str]:
        perfect = {ENTRY, EXIT, *self.junctions}
        ends = (end for link in self.links for end in (link.source, link.target))
        return [end for end in dict.fromkeys(ends) if end not in perfect]

    def arcs(self) -> Iterator[tuple[str, str]]:
        """The links, each in every direction in which it can be passed."""
        for link in self.links:
            yield link.source, link.target
            if link.both_ways:
                yield link.target, link.source

    def reached(self, backwards: bool = False) -> set[str]:
        """What can be reached from `in` while all works, or else what can reach `out`."""
        onward = grouped((end, start) if backwards else (start, end) for start, end in self.arcs())
        return set(postorder([EXIT if backwards else ENTRY], onward.__getitem__))


def links_of_path(
    path: str, members: Callable[[str], list[str]] = lambda name: [name]
) -> list[NetworkLink]:
    """The links in a text such as `in -> a -- b -> out`. A name may stand for several members."""
    links: list[NetworkLink] = []
    before: list[str] = []
    arrow = ""
    for piece in _PIECE.finditer(path):
        name = piece[1]
        if not name:
            raise InputError(f"'{path[:80]}': a name is missing beside an arrow")
        here = members(name[1:-1].replace('""', '"') if name[0] == name[-1] == '"' else name)
        limits.require(len(links) + len(before) * len(here), limits.ELEMENTS, "links in a network")
        for source, target in product(here, before) if arrow == "<-" else product(before, here):
            links.append(
                NetworkLink(source=source, target=target, both_ways=arrow in ("--", "<->"))
            )
        before = here
        arrow = piece[2]
        if not arrow:
            break
    if not links:
        raise InputError(f"'{path[:80]}': a path joins at least two names, by -> or --")
    return links


def written_path(links: Iterable[NetworkLink]) -> list[str]:
    """The links as paths, each as long as their order allows."""

    def written(name: str) -> str:
        is_plain = not re.search(r'["<>]|--|^-|-$', name)
        return name if is_plain else '"' + name.replace('"', '""') + '"'

    paths: list[str] = []
    last = None
    for link in links:
        if link.source != last:
            paths.append(written(link.source))
        paths[-1] += f" {'--' if link.both_ways else '->'} {written(link.target)}"
        last = link.target
    return paths


def paths_of_graph(graph: Any, source: Any, target: Any) -> tuple[list[str], list[str]]:
    """The paths and junctions of a networkx graph between two of its nodes.

    A node or an edge can fail if its attribute `block` names an event.
    """
    for end in (source, target):
        if end not in graph:
            raise InputError(f"the graph has no node {end!r}")

    def block_of(attributes: dict[str, Any]) -> str | None:
        block = attributes.get("block")
        return getattr(block, "name", block)

    junctions = {node: f"({node})" for node in graph if block_of(graph.nodes[node]) is None}
    names = {node: junctions.get(node) or block_of(graph.nodes[node]) for node in graph}
    blocks = [block_of(attributes) for *_, attributes in graph.edges(data=True)]
    used = [*names.values(), *filter(None, blocks)]
    if len(set(used)) < len(used):
        raise InputError("a block stands at two places in the graph; put a gate over it for each")
    if len(junctions) == len(graph) and not any(blocks):
        raise InputError("nothing in the graph can fail; give nodes or edges an attribute 'block'")
    links = [NetworkLink(source=ENTRY, target=names[source], both_ways=not graph.is_directed())]
    for (start, end, _), block in zip(graph.edges(data=True), blocks):
        stops = [names[start], *filter(None, [block]), names[end]]
        for one, other in pairwise(stops):
            links.append(NetworkLink(source=one, target=other, both_ways=not graph.is_directed()))
    links.append(NetworkLink(source=names[target], target=EXIT, both_ways=not graph.is_directed()))
    return written_path(links), list(junctions.values())

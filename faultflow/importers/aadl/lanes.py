"""The lanes that lead from the parts that a rule names to the port that the rule is for."""

from collections import defaultdict
from functools import cache

from faultflow.importers.aadl.error_types import ErrorType
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.passing import is_led_to, other_inputs, passed_on, related_points
from faultflow.importers.aadl.replacing import Named
from faultflow.importers.aadl.wiring import Link, Wiring
from faultflow.support.graphs import postorder

Port = tuple[Instance, str]
"""A component, and the key of one of its outgoing points."""


class Lanes:
    """The links before one outgoing point of `owner`, as far back as flows or rules."""

    def __init__(self, wiring: Wiring, owner: Instance, links: list[Link], named: Named) -> None:
        self.named = named
        self.absorbed: dict[Port, list[tuple[Link, tuple[ErrorType, ...]]]] = defaultdict(list)
        """For a port that a rule names, the links whose own errors count as errors of that port."""
        self._wiring = wiring
        self._owner = owner
        self.feeders = cache(self._feeders)
        every = postorder(links, self.feeders) if named else []
        fed = defaultdict(list)
        for link in every:
            for feeder in self.feeders(link):
                fed[feeder].append(link)
        self._ruled = set(postorder(filter(self._is_named, every), lambda link: fed[link]))

    def has(self, link: Link) -> bool:
        """True if a link starts at, or lies downstream of, a part that a rule names."""
        return link in self._ruled

    def continues(self, link: Link) -> bool:
        """True if a link lies downstream of a part that a rule names."""
        return self.has(link) and not self._is_named(link)

    def start(self, link: Link) -> Port | None:
        """Return the named port from which alone a link is fed, if there is one."""
        seen = set()
        while self.continues(link) and link not in seen and len(self.feeders(link)) == 1:
            seen.add(link)
            link = self.feeders(link)[0]
        port = link.source.holder, link.source.point
        return port if port in self.named and link.source.holder is not link.scope else None

    def _is_named(self, link: Link) -> bool:
        holder = link.source.holder
        keys = (*related_points(link.source, "out"), *holder.annex.states)
        return holder is not link.scope and any((holder, key) in self.named for key in keys)

    def _feeders(self, link: Link) -> list[Link]:
        """Return the links whose errors a link carries on, though no flow or rule says so."""
        wiring = self._wiring
        holder, point = link.source.holder, link.source.point
        annex = holder.annex
        if holder is self._owner or annex.unsupported:
            return []
        if holder is link.scope:
            return list(wiring.links_to(holder, point, from_inside=False))
        declared = related_points(link.source, "out")
        if any(is_led_to(holder, key) for key in declared):
            return []
        if inner := list(wiring.links_to(holder, point, from_inside=True)):
            return inner
        if not annex.points:
            return passed_on(wiring, link)
        has_flows = annex.flows or annex.propagations
        return other_inputs(wiring, holder, point) if declared and not has_flows else []

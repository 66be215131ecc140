"""A monotone condition on the first draws without which the top cannot fail.

It steers the search for rare failures.
"""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from faultflow.metamodel import Fault, Gate, HouseEvent, Model, Network, Outcome
from faultflow.simulation.draws import links_into, variables
from faultflow.support.graphs import postorder


@dataclass(frozen=True, eq=False)
class Need:
    """At least k of the parts.

    Without parts it is the variable `key` running out, or with no key the truth k == 0.
    """

    k: int
    parts: tuple["Need", ...] = ()
    key: Hashable = None


ALWAYS = Need(0)
NEVER = Need(1)


def _at_least(k: int, parts: list[Need]) -> Need:
    k = k - parts.count(ALWAYS)
    parts = [part for part in parts if part not in (ALWAYS, NEVER)]
    return (
        ALWAYS
        if k <= 0
        else NEVER
        if k > len(parts)
        else parts[0]
        if len(parts) == 1
        else Need(k, tuple(parts))
    )


def necessity(model: Model, top: str, usable: Collection[Hashable] | None = None) -> list[Need]:
    """The needs, parts first and the top's last.

    A variable that is not `usable` is taken for granted.
    """
    known = variables(model)
    links = links_into(model)
    made = dict[str, list[Need]]()
    leaves = {key: Need(1, key=key) if usable is None or key in usable else ALWAYS for key in known}
    for fault in model.faults:
        if any(model.law(task.takes).mean for task in fault.replace):
            leaves |= {(fault.name, member): ALWAYS for member in range(fault.count)}
    forcers = {
        name: [d for d in model.dependencies if name in d.dependents]
        for d in model.dependencies
        for name in d.dependents
    }
    primaries = {
        s: [g.inputs[0] for g in model.gates if g.kind == "spare" and s in g.inputs]
        for g in model.gates
        if g.kind == "spare"
        for s in g.inputs[1:]
    }

    earlier: dict[str, list[str]] = {}
    for restriction in (r for r in model.restrictions if r.kind == "sequence"):
        for before, name in pairwise(restriction.inputs):
            earlier.setdefault(name, []).append(before)

    def causes(name: str) -> list[str]:
        rivals = (
            [p for s in model.causes[name] for p in primaries.get(s, ())]
            if getattr(model.events[name], "kind", "") == "spare"
            else []
        )
        return [
            *model.causes[name],
            *rivals,
            *earlier.get(name, ()),
            *(dependency.trigger for dependency in forcers.get(name, ())),
        ]

    def need(name: str) -> Need:
        if name in made:
            return _at_least(1, made[name])
        # Within a cycle, at least one of the faults behind it must have occurred.
        behind = [model.events[other] for other in postorder([name], causes)]
        if any(
            isinstance(event, HouseEvent) or getattr(event, "kind", "") in ("not", "xor")
            for event in behind
        ):
            return ALWAYS
        return _at_least(
            1,
            [
                leaves.get((e.name, m), ALWAYS)
                for e in behind
                if isinstance(e, Fault)
                for m in range(e.count)
            ],
        )

    def own(name: str) -> list[Need]:
        event = model.events[name]
        if isinstance(event, Fault):
            return [leaves.get((name, member), ALWAYS) for member in range(event.count)]
        if isinstance(event, HouseEvent | Outcome):
            return [
                need(event.fault)
                if isinstance(event, Outcome)
                else ALWAYS
                if event.value
                else NEVER
            ]
        if isinstance(event, Network):
            return [_at_least(1, [need(block) for block in event.blocks])]
        if not isinstance(event, Gate):
            return [
                _at_least(
                    1,
                    [
                        _at_least(2, [need(cause), leaves.get(link, ALWAYS)])
                        for link, cause in links[name]
                    ],
                )
            ]
        if event.kind in ("not", "xor", "por"):
            return [need(event.inputs[0]) if event.kind == "por" else ALWAYS]
        parts = [
            part
            for source in dict.fromkeys(event.inputs)
            for part in made.get(source) or [need(source)]
        ]
        if event.kind == "spare":
            parts = [
                _at_least(
                    1, [need(s), *(need(p) for p in primaries.get(s, ()) if p != event.inputs[0])]
                )
                for s in event.inputs
            ]
        return [_at_least(1 if event.kind == "or" else event.k or len(parts), parts)]

    for name in postorder([top], causes):
        forced = [
            _at_least(2, [need(d.trigger), leaves.get(d, ALWAYS)]) for d in forcers.get(name, ())
        ]
        made[name] = [_at_least(1, [*own(name), *forced])] if forced else own(name)
        if name in earlier and not model.repairable:
            made[name] = [
                _at_least(1 + len(earlier[name]), [*made[name], *map(need, earlier[name])])
            ]
    return postorder([need(top)], lambda need: need.parts)


def distance(needs: list[Need], has_run_out: Callable[[Hashable], Any]) -> Any:
    """Roughly how many more variables must run out."""
    left: dict[Need, Any] = {}
    for need in needs:
        parts = [left[part] for part in need.parts]
        left[need] = (
            np.sort(parts, axis=0)[: need.k].sum(axis=0)
            if parts
            else 0
            if need.key is None
            else 1 - has_run_out(need.key)
        )
    return left[needs[-1]]

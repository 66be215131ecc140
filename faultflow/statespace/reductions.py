"""Merge states that have the same future: forget what no longer matters, and sort interchangeable
subtrees.

Source: Volk, Junges and Katoen, Fast dynamic fault tree analysis by model checking techniques
(2018).
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from faultflow.logic.graph import Node, Role, influences, shapes
from faultflow.logic.kinds import (
    Spare,
    Vote,
)
from faultflow.statespace.layout import DOWN, SAFE, Layout, States
from faultflow.support.arrays import Bools, Ints, scrambled


def forget(layout: Layout, states: States) -> None:
    """Don't-care propagation, for a module in which nothing returns."""
    needed = np.zeros((len(layout.nodes), states.shape[1]), bool)
    needed[layout.status[layout.top]] = True
    up = states[: len(needed)] == 0
    stale = {layout.top}
    while stale:
        for node in (node for node in reversed(layout.nodes) if node in stale):
            stale.remove(node)
            open_cases = needed[layout.status[node]] & ~layout.down(states, node)
            if open_cases.any():
                for other, when in _needs(layout, states, node):
                    row = needed[layout.status[other]]
                    wanted = open_cases & when
                    if other in stale or (wanted > row).any():
                        row |= wanted
                        stale.add(other)
    for node, at in layout.status.items():
        # A shared spare that is not needed is one that no gate can take any more.
        states[at, ~needed[at]] = DOWN if "taken" in layout.extras[node] else SAFE
        for key, slot in layout.extras[node].items():
            # A spare that can no longer fail still belongs to the gate that took it.
            states[slot] *= needed[at] & (states[at] != DOWN if key == "taken" else up[at])


def _needs(layout: Layout, states: States, node: Node) -> Iterator[tuple[Node, Bools]]:
    up = layout.up(states, node)
    for at, source in enumerate(node.inputs):
        if isinstance(node.kind, Spare) and "taken" in layout.extras[source]:
            yield (
                source,
                up
                & (
                    (layout.row(states, source, "taken") == 0)
                    | (layout.row(states, node, "uses") == at)
                ),
            )
        else:
            yield source, up
    for link in node.links:
        if link.role is Role.RIVAL:  # Who gets a spare matters even once it can no longer fail.
            yield link.target, layout.row(states, node, "taken") == 0
        elif link.role is Role.ACTIVATOR:
            yield link.target, up & (layout.row(states, node, "active") == 0)
        else:
            yield link.target, up


def symmetries(layout: Layout) -> list[Ints]:
    """Tables of slots whose rows can be exchanged, inner ones first."""
    shape = shapes(layout.nodes)
    found = []
    referrers: dict[Node, list[Node]] = defaultdict(list)
    for node in layout.nodes:
        for other in influences(node):
            referrers[other].append(node)
    for gate in (node for node in layout.nodes if isinstance(node.kind, Vote)):
        alike: dict[int, list[Node]] = defaultdict(list)
        for source in gate.inputs:
            alike[shape[source]].append(source)
        for first, *others in alike.values():
            swaps = [
                swap
                for other in others
                if (swap := _exchange(first, other, shape, referrers, layout.top))
            ]
            swaps = [swap for swap in swaps if swap.keys() == swaps[0].keys()]
            blocks = (
                [list(swaps[0]), *([swap[node] for node in swaps[0]] for swap in swaps)]
                if swaps
                else []
            )
            if blocks and len({node for block in blocks for node in block}) == len(blocks) * len(
                blocks[0]
            ):
                found.append(
                    np.array(
                        [
                            [slot for node in block for slot in layout.slots(node)]
                            for block in blocks
                        ]
                    )
                )
    return found


def _exchange(
    one: Node, other: Node, shape: dict[Node, int], referrers: dict[Node, list[Node]], top: Node
) -> dict[Node, Node]:
    """A guess at the map from one subtree to the other, kept only if swapping them leaves the whole
    graph as it is.
    """
    pairs = dict[Node, Node]()
    pending = [(one, other)]
    for a, b in pending:
        if a is not b and a not in pairs and a not in pairs.values():
            pairs[a] = b
            common = set(a.inputs) & set(b.inputs) if isinstance(a.kind, Vote) else set()
            sides = [[source for source in node.inputs if source not in common] for node in (a, b)]
            pending += zip(
                *(
                    sorted(side, key=shape.__getitem__) if isinstance(a.kind, Vote) else side
                    for side in sides
                )
            )
            pending += zip(a.linked(Role.TRIGGER), b.linked(Role.TRIGGER))
    swap = pairs | {b: a for a, b in pairs.items()}
    if len(swap) != 2 * len(pairs) or top in swap:
        return {}
    for node in {*swap, *(referrer for moved in swap for referrer in referrers[moved])}:
        image = swap.get(node, node)
        mapped = Counter((role, swap.get(target, target)) for role, target in node.references())
        if node.kind != image.kind or mapped != Counter(image.references()):
            return {}
    return pairs


def sort_blocks(table: Ints, states: States) -> None:
    blocks = states[table]
    keys = np.einsum("bsc,s->bc", blocks, scrambled(np.arange(table.shape[1])), dtype=np.uint64)
    states[table] = np.take_along_axis(blocks, np.argsort(keys, axis=0)[:, None], axis=0)

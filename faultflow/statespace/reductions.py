"""Merge states with the same future: forget what no longer matters, and sort equal subtrees.

Source: Volk, Junges and Katoen, Fast dynamic fault tree analysis by model checking techniques
(2018).
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from faultflow.logic.graph import Node, Role, influences, shapes
from faultflow.logic.kinds import Spare, Vote
from faultflow.statespace.layout import DOWN, SAFE, UP, StateLayout, States
from faultflow.support.arrays import Bools, Ints, scrambled


def forget(layout: StateLayout, states: States) -> None:
    """Blank, in place, each node that cannot affect the top any more. Nothing may come back up."""
    needed = np.zeros((len(layout.nodes), states.shape[1]), bool)
    needed[layout.status[layout.top]] = True
    up = states[: len(needed)] == UP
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


def _needs(layout: StateLayout, states: States, node: Node) -> Iterator[tuple[Node, Bools]]:
    """Yield each node that this one depends on, with the states in which it still does."""
    up = layout.up(states, node)
    for at, source in enumerate(node.inputs):
        if isinstance(node.kind, Spare) and "taken" in layout.extras[source]:
            is_free = layout.row(states, source, "taken") == 0
            yield source, up & (is_free | (layout.row(states, node, "uses") == at))
        else:
            yield source, up
    for link in node.links:
        if link.role is Role.RIVAL:  # Who gets a spare matters even once it can no longer fail.
            yield link.target, layout.row(states, node, "taken") == 0
        elif link.role is Role.ACTIVATOR:
            yield link.target, up & (layout.row(states, node, "active") == 0)
        else:
            yield link.target, up


def symmetries(layout: StateLayout) -> list[Ints]:
    """Return tables of slots whose rows, one for each subtree, can be exchanged. Inner ones are first."""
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
            tried = (_exchange(first, other, shape, referrers, layout.top) for other in others)
            if blocks := _blocks_of(list(filter(None, tried))):
                rows = [[slot for node in block for slot in layout.slots(node)] for block in blocks]
                found.append(np.array(rows))
    return found


def _blocks_of(swaps: list[dict[Node, Node]]) -> list[list[Node]]:
    """Return the nodes of one subtree, and their images in the others, if no two share a node."""
    if not swaps:
        return []
    first = swaps[0].keys()
    blocks = [[*first], *([swap[node] for node in first] for swap in swaps if swap.keys() == first)]
    are_apart = len(set().union(*blocks)) == len(blocks) * len(first)
    return blocks if are_apart else []


def _exchange(
    one: Node, other: Node, shape: dict[Node, int], referrers: dict[Node, list[Node]], top: Node
) -> dict[Node, Node]:
    """Guess a map between two subtrees, and return it if swapping them leaves the graph as it is."""
    pairs = dict[Node, Node]()
    pending = [(one, other)]
    for a, b in pending:
        if a is not b and a not in pairs and a not in pairs.values():
            pairs[a] = b
            sides = [list(a.inputs), list(b.inputs)]
            if isinstance(a.kind, Vote):
                common = set(a.inputs) & set(b.inputs)
                own = ([source for source in side if source not in common] for side in sides)
                sides = [sorted(side, key=shape.__getitem__) for side in own]
            pending += zip(*sides)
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
    """Put equal subtrees in the order of a hash of their slots, so that equal states look alike."""
    blocks = states[table]
    keys = np.einsum("bsc,s->bc", blocks, scrambled(np.arange(table.shape[1])), dtype=np.uint64)
    states[table] = np.take_along_axis(blocks, np.argsort(keys, axis=0)[:, None], axis=0)

"""Compositional aggregation: compose, hide what no other part listens to, minimise, and again.

Weak bisimulation is a congruence for composition, so a part may be replaced by its minimal form at
any time. The whole product is never built. Source: Boudali, Crouzen and Stoelinga.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from faultflow.imc.automaton import IOIMC
from faultflow.imc.bisimulation import minimise
from faultflow.imc.composition import compose
from faultflow.support import progress
from faultflow.support.graphs import grouped, postorder

_FEW_STATES = 20_000


@dataclass(eq=False)
class Cluster:
    """Parts that belong together, such as a gate and the subtrees that it alone uses.

    They are composed first.
    """

    parts: list["IOIMC | Cluster"] = field(default_factory=list)


@dataclass(frozen=True)
class Aggregated:
    model: IOIMC
    largest_states: int
    largest_transitions: int
    """Of the largest model on the way, before it was minimised."""


def aggregate(
    parts: Sequence[IOIMC | Cluster], visible: Sequence[str] = (), most_states: int | None = None
) -> Aggregated:
    """Compose many automata, hiding and minimising as early as possible.

    Parameters
    ----------
    parts
        Automata, or clusters of them to be joined first. The rest of the order is chosen here.
    visible
        The outputs that are not hidden.
    most_states
        The most states to build at a time.

    Returns
    -------
    The closed `model`, and the size of the largest one on the way.

    Examples
    --------
    >>> from faultflow import imc
    >>> unit = imc.IOIMC.of(rates=[(0, 0.5, 1)], outputs=[(1, "fail", 2)])
    >>> counter = imc.IOIMC.of(inputs=[(0, "fail", 1), (1, "fail", 2)], marked=[2])
    >>> imc.aggregate([counter, unit, unit]).model.size
    3
    """
    root = Cluster(list(parts))
    clusters = postorder(
        [root], lambda cluster: [part for part in cluster.parts if isinstance(part, Cluster)]
    )
    state = _Aggregation(
        [part for cluster in clusters for part in cluster.parts if isinstance(part, IOIMC)],
        visible,
        most_states,
    )
    done: dict[Cluster, IOIMC] = {}
    for cluster in progress.track(clusters, "subsystems aggregated"):
        members = [done.pop(part) if isinstance(part, Cluster) else part for part in cluster.parts]
        done[cluster] = state.merged(members, is_last=cluster is root)
    return Aggregated(done[root], *state.largest)


class _Aggregation:
    def __init__(self, parts: list[IOIMC], visible: Sequence[str], most_states: int | None) -> None:
        self._most_states = most_states
        self._listeners = Counter([*visible, *(action for part in parts for action in part.inputs)])
        self._senders = Counter(action for part in parts for action in part.outputs)
        self.largest = max((part.size, part.transitions) for part in parts)

    def merged(self, members: list[IOIMC], is_last: bool) -> IOIMC:
        twins = grouped((member.identity, member) for member in members[1:])
        current = members[0]
        waiting = list(twins.values())
        while waiting:
            waiting.sort(key=lambda group: self._urgency(current, group))
            batch = waiting.pop()
            # Parts that only send cost little in a closed product, which has no states between
            # sending and reacting.
            if not any(group[0].inputs for group in waiting):
                is_small = (
                    is_last
                    and math.prod(map(_multisets, [[current], batch, *waiting])) <= _FEW_STATES
                )
                are_shared = all(
                    self._listeners[action] > 1 for group in waiting for action in group[0].outputs
                )
                if is_small or (
                    are_shared and batch[0].inputs and all(group[0].size <= 4 for group in waiting)
                ):
                    batch = [*batch, *(member for group in waiting for member in group)]
                    waiting = []
            current = self._step([current, *batch], is_last and not waiting)
        return (
            current if len(members) > 1 and not current.inputs else self._step([current], is_last)
        )

    def _urgency(self, current: IOIMC, group: list[IOIMC]) -> tuple[bool, bool, int, int]:
        """First those that talk to what is there; a sender waits for its other listeners; then the
        best connected.
        """
        part = group[0]
        shared = len(set(part.outputs) & set(current.inputs)) + len(
            set(part.inputs) & {*current.outputs, *current.inputs}
        )
        is_awaited = all(
            self._listeners[action]
            <= (action in current.inputs) + len(group) * (action in part.inputs)
            for action in part.outputs
        )
        return bool(shared), is_awaited or bool(part.inputs), shared, -part.size

    def _step(self, parts: list[IOIMC], is_last: bool) -> IOIMC:
        for part in parts:
            self._listeners.subtract(part.inputs)
            self._senders.subtract(part.outputs)
        hidden = {
            action for part in parts for action in part.outputs if not self._listeners[action]
        }
        inputs = {action for part in parts for action in part.inputs if self._senders[action]}
        product = compose(*parts, hidden=hidden, inputs=inputs, most_states=self._most_states)
        self.largest = max(self.largest, (product.size, product.transitions))
        # A large final model is solved faster than it is minimised.
        result = product if is_last and product.size > _FEW_STATES else minimise(product)
        self._listeners.update(result.inputs)
        self._senders.update(result.outputs)
        return result


def _multisets(twins: list[IOIMC]) -> int:
    return math.comb(int(twins[0].stable.sum()) + len(twins) - 1, len(twins))

"""Whether, or for how long, a way leads through a network, for a batch of runs."""

from collections import defaultdict, deque
from collections.abc import Mapping

import numpy as np

from faultflow.metamodel.networks import ENTRY, EXIT, Network
from faultflow.support.arrays import Floats


def best_way(network: Network, blocks: Mapping[str, Floats]) -> Floats:
    """Return the most, over all ways, of the least value of a block on that way.

    With the times at which the blocks fail, that is when the last way is cut. With whether they
    work, it is whether there is a way.
    """
    sample = next(iter(blocks.values()))
    lowest, highest = (False, True) if sample.dtype == bool else (-np.inf, np.inf)
    onward = defaultdict(list)
    for source, target in network.arcs():
        onward[source].append(target)
    best: dict[str, Floats] = defaultdict(lambda: np.full(sample.shape, lowest))
    best[ENTRY] = np.full(sample.shape, highest)
    pending = deque([ENTRY])
    waiting = {ENTRY}
    while pending:
        source = pending.popleft()
        waiting.remove(source)
        for target in onward[source]:
            offered = np.minimum(best[source], blocks[target]) if target in blocks else best[source]
            if (offered > best[target]).any():
                best[target] = np.maximum(best[target], offered)
                if target not in waiting:
                    waiting.add(target)
                    pending.append(target)
    return best[EXIT]

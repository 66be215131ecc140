"""Generate the up states with at most K failed components, a whole level of them at a time.

Without repair, each step adds failed components, so a breadth-first search by their number meets
each state once. Source: Suñé and Carrasco.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from faultflow import limits
from faultflow.bounds.chain import Truncated
from faultflow.bounds.distances import FAR, Distances
from faultflow.errors import InputError
from faultflow.numerics.markov.decisions import Decisions, Steps
from faultflow.support import progress
from faultflow.support.arrays import Floats, Ints, scrambled

_BATCH = 65_536
_FAILED = FAR + 1
"""The first states stand for distances 0 to FAR beyond the generated part; then comes the down
state.
"""


@dataclass(frozen=True)
class System:
    """A state is the number of failed members of each class.

    A batch of states has one row for each class.
    """

    classes: Sequence[str]
    sizes: Ints
    bag_names: Sequence[str]
    bags: Ints
    """One row for each bag."""
    rate_bounds: Floats
    rates: Callable[[Ints], Sequence[Floats]]
    """For each bag, its rate in each state."""


def generate(
    system: System, distances: Distances, most_failed: int, most_states: int | None = None
) -> Truncated:
    most_states = most_states or limits.BOUNDED_STATES
    # A state is known by a 64-bit hash that is linear in its counts, so a successor's is a sum.
    bag_keys = system.bags.astype(np.uint64) @ scrambled(np.arange(len(system.sizes)))
    bag_sizes = system.bags.sum(axis=1).tolist()
    counting = np.uint8 if system.sizes.max() < 128 else np.int32
    blocks = [np.zeros((len(system.sizes), 1), counting)]
    keys = [np.zeros(1, np.uint64)]
    count = _FAILED + 2
    steps = list[tuple[Ints, Ints, Floats]]()
    arriving: dict[int, list[tuple[Ints, int, Floats]]] = defaultdict(list)
    is_down_at_once = distances.values(blocks[0])[-1][0] == 0
    level = 0
    while not is_down_at_once:
        first = count - blocks[-1].shape[1]
        for start in range(0, blocks[-1].shape[1], _BATCH):
            failed = np.ascontiguousarray(blocks[-1][:, start : start + _BATCH])
            progress.report(f"states with {level} failed", start, blocks[-1].shape[1])
            values = distances.values(failed)
            own = first + start + np.arange(failed.shape[1], dtype=np.int32)
            outside: dict[int, Floats] = defaultdict(lambda size=own.size: np.zeros(size))  # type: ignore[misc]
            for bag, rate in enumerate(system.rates(failed)):
                rate = _checked(system, bag, rate, failed)
                if not rate.any():
                    continue
                left = distances.after(values, system.bags[bag])
                is_kept = level + bag_sizes[bag] <= most_failed
                for distance in [0] if is_kept else range(int(left.min()), int(left.max()) + 1):
                    outside[distance or _FAILED] += rate * (left == distance)
                if is_kept and (chosen := np.flatnonzero((left > 0) & (rate > 0))).size:
                    arriving[level + bag_sizes[bag]].append((own[chosen], bag, rate[chosen]))
            steps += [
                (own[rate > 0], np.full(np.count_nonzero(rate), end, np.int32), rate[rate > 0])
                for end, rate in outside.items()
            ]
            waiting = sum(part[0].size for parts in arriving.values() for part in parts)
            limits.require(
                count - _FAILED - 1 + waiting // max(level + max(bag_sizes), 1),
                most_states,
                "generated states",
                "lower --max-failed",
            )
        if not arriving:
            break
        level = min(arriving)
        parts = arriving.pop(level)
        source, rate = (np.concatenate([part[at] for part in parts]) for at in (0, 2))
        bags = np.repeat([part[1] for part in parts], [part[0].size for part in parts])
        new, example, target = np.unique(
            np.concatenate(keys)[source - _FAILED - 1] + bag_keys[bags],
            return_index=True,
            return_inverse=True,
        )
        steps.append((source, (count + target).astype(np.int32), rate))
        count += new.size
        limits.require(count - _FAILED - 1, most_states, "generated states", "lower --max-failed")
        blocks.append(
            np.concatenate(blocks, axis=1)[:, source[example] - _FAILED - 1]
            + system.bags.astype(counting).T[:, bags[example]]
        )
        keys.append(new)
    none = np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0)
    timed = Steps(*map(np.concatenate, zip(none, *steps)))
    rate_by_size = defaultdict[int, float](float)
    for size, bound in zip(bag_sizes, system.rate_bounds):
        rate_by_size[size] += bound
    number = np.arange(count)
    down = np.arange(count) == _FAILED
    beyond = np.where(
        (number < _FAILED) & (np.bincount(timed.target, minlength=count) > 0), number, -1
    )
    found = Truncated.of(
        Decisions(count, _FAILED + (not is_down_at_once), timed, Steps(*none)),
        down,
        beyond,
        rate_by_size,
    )
    return replace(found, up_states=0 if is_down_at_once else count - _FAILED - 1)


def _checked(system: System, bag: int, rate: Floats, failed: Ints) -> Floats:
    rate = np.broadcast_to(rate, failed.shape[1])
    for at in np.flatnonzero(system.bags[bag]):
        rate = np.where(failed[at] <= system.sizes[at] - system.bags[bag, at], rate, 0.0)
    bound = system.rate_bounds[bag] * (1 + 1e-12)
    if not 0 <= rate.min() <= rate.max() <= bound:
        at = np.argmin((rate >= 0) & (rate <= bound))
        state = (
            ", ".join(
                f"{count} of '{name}'"
                for name, count in zip(system.classes, failed[:, at])
                if count
            )
            or "nothing"
        )
        cause = (
            f"exceeds its declared bound {system.rate_bounds[bag]:g}"
            if rate[at] > bound
            else "is no rate"
        )
        raise InputError(
            f"failure bag '{system.bag_names[bag]}': the rate {rate[at]:g} of its rules {cause}, "
            f"with {state} failed"
        )
    return rate

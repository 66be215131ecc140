"""The ring network at K = 4, beside a plain search of the same chain with tuples and a dictionary.

The plain search computes no failure distance, so it gets the lower and the trivial upper bound
alone.
"""

import sys
from collections.abc import Callable, Iterator

import numpy as np
from measuring import in_fresh_process, timed, verdict
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import faultflow as ff
from faultflow.analysis.bounds import Bounds

MOST_FAILED = 4
TIME = 43_800
RING = range(8)
MODEL = ff.example("ring-network")
PLACE = {fault.name: at for at, fault in enumerate(MODEL.faults)}
State = tuple[int, ...]


def test_of(name: str) -> Callable[[State], bool]:
    gate = MODEL.events[name]
    counts = [PLACE[source] for source in gate.inputs if source in PLACE]
    gates = [test_of(source) for source in gate.inputs if source not in PLACE]
    if gate.kind == "or" or gate.k == 1:
        return lambda state: any(state[at] for at in counts) or any(test(state) for test in gates)
    if not counts:
        return lambda state: all(test(state) for test in gates)
    return lambda state: sum(state[at] for at in counts) >= gate.k


HOLDS = {gate.name: test_of(gate.name) for gate in MODEL.gates}


def failures(state: State) -> Iterator[tuple[str, float, float]]:
    """Each class with its rate and its coverage."""
    for units in ("PU0", "PU1", "PU2", "PU3"):
        yield units, 1e-6 * (3 - state[PLACE[units]] if state[PLACE[units]] else 2.2), 0.99
    first_is_lost = HOLDS["NETA"](state)
    for net, used, idle in (
        ("A", not first_is_lost, 0 if first_is_lost else 0.2),
        ("B", first_is_lost, 0.2),
    ):
        no_direct = HOLDS[f"DR{net}"](state)
        no_reverse = HOLDS[f"RR{net}"](state)
        folded = no_direct and no_reverse
        skips = folded and all(HOLDS[f"Fold{net}{at}"](state) for at in RING)
        skipped = [skips and not HOLDS[f"Skip{net}{at}"](state) for at in RING]
        for at in RING:
            is_active = used and not skipped[at]
            in_fold = folded and not skipped[at] and not skipped[(at + 1) % 8]
            for name, rate, coverage in (
                (f"N{net}{at}", 5e-7 * (1 if is_active else idle), 0.99 if is_active else 1),
                (f"D{net}{at}", 3e-7 * (1 if used and (not no_direct or in_fold) else idle), 1),
                (
                    f"R{net}{at}",
                    3e-7 * (1 if used and ((no_direct and not no_reverse) or in_fold) else idle),
                    1,
                ),
            ):
                if rate and not state[PLACE[name]]:
                    yield name, rate, coverage


def by_dictionary() -> tuple[int, float, float]:
    down = 0
    beyond = 1
    queue = [(0,) * len(PLACE)]
    index = {queue[0]: 2}
    rates = {}
    for state in queue:
        source = index[state]
        is_last = sum(state) == MOST_FAILED
        for name, rate, coverage in failures(state):
            at = PLACE[name]
            after = (*state[:at], state[at] + 1, *state[at + 1 :])
            target = index.get(after) or (
                down if HOLDS["Down"](after) else beyond if is_last else len(index) + 2
            )
            if target == len(index) + 2:
                index[after] = target
                queue.append(after)
            for end, share in ((target, coverage), (down, 1 - coverage)):
                rates[end, source] = rates.get((end, source), 0) + rate * share
    size = len(index) + 2
    flows = sparse.csc_array((list(rates.values()), tuple(zip(*rates))), (size, size))
    final = expm_multiply(
        (flows - sparse.diags_array(flows.sum(axis=0))) * TIME, np.arange(size) == 2
    )
    return len(index), final[down], final[down] + final[beyond]


def by_faultflow(distances: str) -> tuple[float, Bounds]:
    ff.reliability_bounds(MODEL, [TIME], max_failed=1, distances=distances)
    return timed(
        lambda: ff.reliability_bounds(MODEL, [TIME], max_failed=MOST_FAILED, distances=distances)
    )


if __name__ == "__main__":
    ours = {
        distances: in_fresh_process(by_faultflow, distances) for distances in ("auto", "estimated")
    }
    plain_seconds, expected = timed(by_dictionary)
    print(f"plain search: {plain_seconds:.1f} s, {expected[0]:,} states")
    for (seconds, result), megabytes in ours.values():
        if not np.allclose(
            [result.states, result.lower[0], result.trivial_upper[0]], expected, rtol=1e-6, atol=0
        ):
            sys.exit(f"the chains differ: {expected} against\n{result}")
        verdict(
            f"{result.method}, {seconds:.1f} s: time / plain search's", seconds / plain_seconds, 0.1
        )
        verdict("  MB", megabytes, 1000)

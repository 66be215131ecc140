"""An oracle for static models with exponential or instant laws: one flat Markov chain, built from
the definitions.
"""

from itertools import combinations

import numpy as np
from scipy.stats import poisson


def holds(model, name, fired):
    """Whether an event has occurred, given the faults, error modes and ports that have fired."""
    event = model.events[name]
    if event.noun == "fault":
        return name in fired
    if event.noun == "gate":
        count = sum(holds(model, source, fired) for source in event.inputs)
        return count >= {"and": len(event.inputs), "or": 1, "atleast": event.k}[event.kind]
    feeds = [m for m in model.error_modes if m.failure == name] + [
        p for p in model.propagations if p.fault == name
    ]
    return any(feed in fired for feed in feeds)


def unreliability(model, times, at_once=(), never=()):
    """F of the top. Faults in `at_once` occur at time 0, and those in `never` do not occur."""
    steps = [(f.name, None, f.law, f.probability) for f in model.faults if f.name not in never]
    steps = [(s[0], None, "dirac(0)", 1) if s[0] in at_once else s for s in steps]
    steps += [(mode, mode.activation, mode.delay, 1) for mode in model.error_modes]
    steps += [(port, port.failure, "dirac(0)", port.probability) for port in model.propagations]

    def enabled(fired, lost):
        for key, cause, law, probability in steps:
            if key not in fired | lost and (cause is None or holds(model, cause, fired)):
                yield key, law, probability

    def fire(fired, lost, key, probability):
        yield from ((state, p * probability) for state, p in settle(fired | {key}, lost))
        if probability < 1:
            yield from ((state, p * (1 - probability)) for state, p in settle(fired, lost | {key}))

    def settle(fired, lost):
        if holds(model, model.target(), fired):
            return [("failed", 1.0)]
        for key, law, probability in enabled(fired, lost):
            if law == "dirac(0)":
                return list(fire(fired, lost, key, probability))
        return [((fired, lost), 1.0)]

    def moves(state):
        if state != "failed":
            for key, law, probability in enabled(*state):
                yield from ((to, p * float(law[4:-1])) for to, p in fire(*state, key, probability))

    states, start, rates = explore(settle(frozenset(), frozenset()), moves)
    return transient(start, rates, times) @ [state == "failed" for state in states]


def explore(initial, moves):
    states = list(dict.fromkeys(state for state, _ in initial))
    entries = []
    index = {state: at for at, state in enumerate(states)}
    for source, state in enumerate(states):
        for target, rate in moves(state):
            if target not in index:
                index[target] = len(states)
                states.append(target)
            entries.append((source, index[target], rate))
    start = np.zeros(len(states))
    rates = np.zeros((len(states), len(states)))
    for state, probability in initial:
        start[index[state]] += probability
    for source, target, rate in entries:
        rates[source, target] += rate * (source != target)
    return states, start, rates


def transient(start, rates, times):
    """Uniformisation, which keeps the relative accuracy of small probabilities."""
    speed = rates.sum(axis=1).max() + 1
    step = rates / speed + np.diag(1 - rates.sum(axis=1) / speed)
    vectors = [start]
    for _ in range(int(2 * speed * max(times)) + 80):
        vectors.append(vectors[-1] @ step)
    return poisson.pmf(np.arange(len(vectors)), speed * np.array(times)[:, None]) @ np.array(
        vectors
    )


def minimal_cut_sets(model):
    def fails(faults):
        return holds_eventually(model.target(), faults)

    def holds_eventually(name, faults):
        event = model.events[name]
        causes = model.causes[name]
        needed = {"and": len(causes), "atleast": getattr(event, "k", 1)}.get(
            getattr(event, "kind", ""), 1
        )
        return name in faults or sum(holds_eventually(cause, faults) for cause in causes) >= needed

    names = [fault.name for fault in model.faults]
    found = []
    for size in range(len(names) + 1):
        for faults in map(frozenset, combinations(names, size)):
            if not any(known <= faults for known in found) and fails(faults):
                found.append(faults)
    return found

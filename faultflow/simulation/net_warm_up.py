"""How long the runs of a net must go on before they have forgotten how they started.

All runs start in one marking with new timers. That shows for as long as a law's tail is still
missing from them, and until they have been round the net's cycle, which can be many firings long.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from faultflow.distributions import Law
from faultflow.errors import InputError, LimitError, warn
from faultflow.simulation.draws import Seed
from faultflow.simulation.net_runs import Game
from faultflow.simulation.tails import Tail, long_time
from faultflow.stpn.net import Net
from faultflow.stpn.structure import Structure
from faultflow.support.arrays import Floats, Ints

_FIRINGS = 10
"""The slowest transition can fire about this often in the warm-up."""
_TAIL_SHARE = 0.2
"""The share of the tolerance that the part of a mean beyond the warm-up may take."""
_CYCLES = 4
"""The net goes round its cycle at least this often in the warm-up."""
_NOVELTY = 0.02
"""A cycle is complete once less than this share of the later time shows anything new."""
_TRIAL_RUNS = 256
_MOST_TRIALS = 5
_LENGTHENING = 4
_LONG_WAIT = 2
"""In means. About one exponential wait in ten is longer."""


def warm_up(net: Net, rewards: Sequence[str], stop: str | None, rtol: float, seed: Seed) -> float:
    """Return a time that covers the laws' tails, and several cycles of what is rewarded."""
    read = [net.tree(text) for text in (*rewards, stop or "false")]
    relevant = Structure(net).relevant_to(read)
    laws = [law for law in map(relevant.timing, relevant.transitions) if isinstance(law, Law)]
    length = _FIRINGS * _slowest_time(net)
    tails = [_reach_of_tail(law, _TAIL_SHARE * rtol) for law in laws]
    if not relevant.transitions:
        return length
    game = Game(relevant, stop, np.random.default_rng(seed))
    with suppress(LimitError):
        for trial in range(_MOST_TRIALS):
            longer = length * _LENGTHENING**trial
            if _novelty(game, longer) <= _NOVELTY:
                return max([longer, *tails])
    warn("the simulated runs keep reaching new markings, so they may not show the long run")
    return max([length, *tails])


def _novelty(game: Game, length: float) -> float:
    """Return the share of time in which a place has a number of tokens that no run had early."""
    early = length / _CYCLES
    known = np.empty(0, int)
    doubtful: list[tuple[Ints, Floats]] = []
    for _, marking, start, end in game.stays(_TRIAL_RUNS, length):
        places = len(marking)
        counts = marking * places + np.arange(places)[:, None]
        known = np.union1d(known, counts[:, start <= early])
        # Another run may yet show these counts early, so they are judged at the end.
        is_new = ~np.isin(counts, known).all(axis=0)
        doubtful.append((counts[:, is_new], (np.minimum(end, length) - start)[is_new]))
    new_time = sum(stays @ ~np.isin(counts, known).all(axis=0) for counts, stays in doubtful)
    return float(new_time) / (_TRIAL_RUNS * (length - early))


def _reach_of_tail(law: Law, share: float) -> float:
    """Return the time beyond which a law has this share of its mean, or 0 if it has an end."""
    return 0.0 if law.support[1] < np.inf else Tail.of(law).time_for(share)


def _slowest_time(net: Net) -> float:
    """Return how long the slowest transition may take. A rate is tried with few tokens and many."""
    most = max(sum(net.places.values()), 1)
    markings = [tuple(net.places.values()), (1,) * len(net.places), (most,) * len(net.places)]
    times = []
    for transition in net.transitions:
        timing = net.timing(transition)
        if isinstance(timing, Law):
            times.append(long_time(timing))
            continue
        for marking in markings:
            try:
                rate = float(net.function(timing, "rate")(marking))
            except InputError:
                continue
            times += [_LONG_WAIT / rate] if rate > 0 else []
    return max(times, default=0) or 1.0

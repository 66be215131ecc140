"""Answers for a net that is a Markov chain."""

from collections.abc import Sequence

import numpy as np

from faultflow.expressions import Expression
from faultflow.numerics import markov
from faultflow.stpn.batches import on_rows
from faultflow.stpn.markings import MarkingChain, marking_chain
from faultflow.stpn.process import NetProcess
from faultflow.stpn.question import NetRequest
from faultflow.stpn.solving import Rewarded, kind_of
from faultflow.support.arrays import Floats

_FIRST_HEADROOM = 8
_MARGIN = 4
"""A reward is taken to be at most so many times larger beyond the markings that were followed."""
_WELL_INSIDE = 1000
"""That is a guess, so what the cut loses must be so many times less than the tolerance."""
_TIGHTEST = 1e-11
"""Rounding allows no less, so a tighter tolerance gets no warning."""


def by_chain(process: NetProcess, rewards: Sequence[Expression], request: NetRequest) -> Rewarded:
    if request.is_over_time:
        return _transient(process, rewards, request)
    found = marking_chain(process)
    chain = found.chain
    statistics = {"states": chain.size}
    if request.is_mean_time:
        mean, error = markov.mean_time_with_error(chain, found.is_final, request.rtol / 10)
        values = np.array([mean])
        errors = np.array([error and error * mean])
    else:
        shares = markov.long_run(chain, request.rtol / 4)
        error = markov.long_run_error(chain, shares)
        gains, losses = np.split(_signed_parts(process, found, rewards) @ shares, 2)
        values = gains - losses
        errors = error * (gains + losses)
    if error > max(request.rtol, _TIGHTEST):
        request.warn_of(errors)
    return Rewarded(values, errors, "ctmc", statistics)


def _transient(process: NetProcess, rewards: Sequence[Expression], request: NetRequest) -> Rewarded:
    """Follow ever more tokens, until the markings beyond are too unlikely to matter."""
    initial = max(process.game.net.places.values(), default=0)
    headroom = _FIRST_HEADROOM
    while True:
        found = marking_chain(process, initial + headroom)
        parts = _signed_parts(process, found, rewards)
        solver = markov.Transient(found.chain, np.vstack([parts, found.is_cut]))
        *rows, lost = solver.at(request.times, request.cumulative)
        gains, losses = np.split(np.array(rows), 2)
        largest = np.maximum(*np.split(parts.max(axis=1), 2))
        largest = np.where(largest > 0, largest, 1)
        truncation = _MARGIN * largest[:, None] * lost
        if request.is_met(gains + losses, _WELL_INSIDE * truncation, largest):
            break
        headroom *= 2

    error = solver.error * (gains + losses) + truncation
    if solver.error > max(request.rtol, _TIGHTEST):
        request.warn_of(error)
    statistics: dict[str, float] = {"states": found.chain.size}
    if found.is_cut.any():
        statistics["truncation_error"] = float(truncation.max())
    return Rewarded(gains - losses, error, "ctmc", statistics, kind=kind_of(truncation))


def _signed_parts(
    process: NetProcess, found: MarkingChain, rewards: Sequence[Expression]
) -> Floats:
    """Return the positive part of each reward in each state, and then the negative parts."""
    net = process.game.net
    values = np.array([on_rows(net, tree, "reward")(found.markings) for tree in rewards])
    return np.concatenate([np.maximum(values, 0), np.maximum(-values, 0)])

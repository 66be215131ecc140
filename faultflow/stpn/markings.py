"""The Markov chain of a net whose timers are exponential or Erlang, generated in arrays.

A state is a row: the tokens of each place, and then the phase of each Erlang transition. States in
which an immediate transition is enabled *vanish*: they are generated, and eliminated at the end.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.numerics.markov.chain import Chain, Sparse, spread
from faultflow.stpn.batches import on_rows
from faultflow.stpn.firing import TokenGame
from faultflow.stpn.process import GREATEST_RATE, LEAST_RATE, NetProcess, NetState
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats, Ints
from faultflow.support.interning import RowIndex

_BATCH_BYTES = 2**19
_NEGLIGIBLE = 1e-200
"""A path through vanishing states that is less likely than this is not followed further."""


class MarkingChain(NamedTuple):
    """The Markov chain of a net, with what is known of each of its states."""

    chain: Chain
    markings: Ints
    """One row for each state."""
    is_final: Bools
    """Where the stop condition holds or nothing can fire."""
    is_cut: Bools
    """Where a place has more tokens than were to be followed. These states are absorbing."""


class _Overflow(Exception):
    """A place has more tokens than the type of the array holds."""


def marking_chain(process: NetProcess, most_tokens: float = np.inf) -> MarkingChain:
    """Return the chain of the states that can be reached.

    A state with more than `most_tokens` in a place is entered, but not left.
    """
    for dtype in (np.uint8, np.uint16, np.uint32):
        try:
            return _Explorer(process, most_tokens, dtype).explored()
        except _Overflow:
            continue
    return _Explorer(process, most_tokens, np.int64).explored()


class _Firing:
    """One transition, for arrays of states."""

    def __init__(self, game: TokenGame, number: int) -> None:
        net = game.net
        transition = net.transitions[number]
        title = f"transition '{transition.name}'"
        self.number = number
        self.rule = rule = game.rules[number]
        self.guard = on_rows(net, transition.guard, f"{title}: guard") if rule.guard else None
        self.weight = on_rows(net, str(transition.weight), f"{title}: weight")
        timing = net.timing(transition)
        self.rate = on_rows(net, timing, f"{title}: rate") if rule.rate else None  # type: ignore[arg-type]
        self.updates = [
            (net.index[place], on_rows(net, text, f"{title}: update"))
            for place, text in transition.assignments
        ]
        self.gives = Counter(rule.gives)
        self.writes = {*dict(rule.takes), *self.gives, *dict(self.updates)}

    def enabled(self, rows: Ints, among: Bools) -> Bools:
        found = among.copy()
        for place, count in self.rule.takes:
            found &= rows[:, place] >= count
        for place in self.rule.inhibitors:
            found &= rows[:, place] == 0
        if self.guard and found.any():
            found[found] = self.guard(rows[found]) != 0
        return found


class _Explorer:
    """A search of the states in batches, whose tokens are integers of one type."""

    def __init__(self, process: NetProcess, most_tokens: float, dtype: type) -> None:
        self._process = process
        self._game = game = process.game
        self._places = len(game.net.places)
        self._most_tokens = most_tokens
        self._dtype = dtype
        firings = [_Firing(game, number) for number in range(len(game.rules))]
        self._immediate = [firing for firing in firings if firing.rule.is_immediate]
        self._immediate.sort(key=lambda firing: -firing.rule.priority)
        self._timed = [firing for firing in firings if not firing.rule.is_immediate]
        erlang = [f for f in self._timed if process.phased.get(f.number, (1,))[0] > 1]
        self._phase_column = {firing: self._places + at for at, firing in enumerate(erlang)}
        self._stop = on_rows(game.net, game.stop, "stop condition") if game.stop else None
        self._index = RowIndex(self._places + len(erlang), dtype)

    def explored(self) -> MarkingChain:
        index = self._index
        first: Ints = np.zeros((1, index.width), self._dtype)
        tokens = list(self._game.net.places.values())
        if max(tokens, default=0) > np.iinfo(self._dtype).max:
            raise _Overflow
        first[0, : self._places] = tokens
        index.numbers(first)

        blocks = []
        vanishing = []
        done = 0
        batch = max(_BATCH_BYTES // first.nbytes, 4096)
        while done < len(index):
            rows = index.rows[done : done + batch]
            block, vanishes = self._expanded(rows)
            blocks.append(block)
            vanishing.append(vanishes)
            done += len(rows)
            progress.report("markings", len(index))
            remedy = "the net may be unbounded; a simulation has no such limit"
            limits.require(len(index), limits.NET_MARKINGS, "markings", remedy)
            limits.require(index.rows.nbytes, limits.NET_MARKING_BYTES, "bytes of markings", remedy)

        counts, targets, sizes = (np.concatenate(column) for column in zip(*blocks))
        del blocks
        pointers = np.append(0, np.cumsum(counts)).astype(np.int32)
        moves = sparse.csr_array((sizes, targets, pointers), shape=(done, done))
        return self._tangible(moves, np.concatenate(vanishing), counts == 0)

    def _is_cut(self, rows: Ints) -> Bools:
        if self._most_tokens == np.inf:
            return np.zeros(len(rows), bool)
        return (rows[:, : self._places] > self._most_tokens).any(axis=1) & ~self._is_stopped(rows)

    def _is_stopped(self, rows: Ints) -> Bools:
        if not self._stop:
            return np.zeros(len(rows), bool)
        is_stopped = self._stop(rows) != 0
        priority = self._game.net.stop_priority
        for firing in self._immediate:
            if priority is not None and firing.rule.priority >= priority:
                is_stopped &= ~firing.enabled(rows, is_stopped)
        return is_stopped

    def _expanded(self, rows: Ints) -> tuple[tuple[Ints, Ints, Floats], Bools]:
        """Return each state's number of moves, their targets and sizes; and which states vanish."""
        by_column = np.asfortranarray(rows)
        live = ~self._is_stopped(by_column) & ~self._is_cut(by_column)
        chosen, vanishes = self._choices(by_column, live)
        chosen += self._races(by_column, live & ~vanishes)
        if not chosen:
            return (np.zeros(len(rows), int), np.empty(0, np.int32), np.empty(0)), vanishes

        after = np.concatenate([self._after(firing, rows[at]) for firing, at, _ in chosen])
        sources = np.concatenate([at for _, at, _ in chosen])
        sizes = np.concatenate([size for _, _, size in chosen])
        order = np.argsort(sources, kind="stable")
        targets = self._index.numbers(after)
        return (np.bincount(sources, minlength=len(rows)), targets[order], sizes[order]), vanishes

    def _choices(self, rows: Ints, live: Bools) -> tuple[list[tuple[_Firing, Ints, Floats]], Bools]:
        """Return the immediate firings with their probabilities, and the states that have any."""
        top = np.full(len(rows), -np.inf)
        rivals = np.zeros(len(rows), int)
        enabled = []
        for firing in self._immediate:
            at = np.flatnonzero(firing.enabled(rows, live & (top <= firing.rule.priority)))
            if at.size:
                top[at] = firing.rule.priority
                rivals[at] += 1
                enabled.append((firing, at, np.ones(at.size)))

        totals = np.zeros(len(rows))
        for firing, at, weights in enabled:
            if (is_contested := rivals[at] > 1).any():
                weights[is_contested] = firing.weight(rows[at[is_contested]])
            totals[at] += np.where(weights >= 0, weights, np.nan)
        if (is_wrong := (rivals > 0) & ~((totals > 0) & (totals < np.inf))).any():
            self._explain(rows[is_wrong][0])
        chosen = [(f, at[w > 0], (w / totals[at])[w > 0]) for f, at, w in enabled]
        return chosen, rivals > 0

    def _races(self, rows: Ints, tangible: Bools) -> Iterator[tuple[_Firing, Ints, Floats]]:
        """Yield each timed transition with the states in which it can fire, and its rates there."""
        for firing in self._timed:
            at = np.flatnonzero(firing.enabled(rows, tangible))
            if not at.size:
                continue
            if firing.rate is None:
                yield firing, at, np.full(at.size, float(self._process.phased[firing.number][1]))
                continue
            rates = firing.rate(rows[at])
            if (
                is_wrong := ~((rates == 0) | ((rates > LEAST_RATE) & (rates < GREATEST_RATE)))
            ).any():
                self._explain(rows[at[is_wrong][0]])
            yield firing, at[rates > 0], rates[rates > 0]

    def _after(self, firing: _Firing, rows: Ints) -> Ints:
        """Return the rows after a firing or the next phase of an Erlang law.

        They may be overwritten.
        """
        column = self._phase_column.get(firing)
        if column is None:
            return self._fired(firing, rows)
        rows[:, column] += 1
        ends = rows[:, column] == self._process.phased[firing.number][0]
        rows[ends] = self._fired(firing, rows[ends])
        return rows

    def _fired(self, firing: _Firing, before: Ints) -> Ints:
        rows = before.copy()
        if not len(rows):
            return rows
        most = self._game.most_tokens
        for place, count in firing.rule.takes:
            rows[:, place] -= count
        self._drop_phases(firing, rows)
        for place, count in firing.gives.items():
            self._store(rows[:, place], rows[:, place].astype(np.int64) + count)
        for place, tokens in [(place, function(rows)) for place, function in firing.updates]:
            is_right = (tokens >= 0) & (tokens <= most) & (np.floor(tokens) == tokens)
            if not is_right.all():
                self._explain(before[~is_right][0], firing)
            self._store(rows[:, place], tokens)
        for place in firing.gives if np.iinfo(self._dtype).max > most else ():
            if rows[:, place].max() > most:
                self._explain(before[rows[:, place].argmax()], firing)
        self._drop_phases(firing, rows)
        return rows

    def _store(self, column: Ints, tokens: Ints | Floats) -> None:
        if tokens.max() > np.iinfo(self._dtype).max:
            raise _Overflow
        column[:] = tokens

    def _drop_phases(self, firing: _Firing, rows: Ints) -> None:
        """Restart each Erlang timer that is reset, or is not enabled at this point of a firing."""
        for other, column in self._phase_column.items():
            if other.number in firing.rule.resets:
                rows[:, column] = 0
            elif not other.rule.watches.isdisjoint(firing.writes):
                rows[:, column] *= other.enabled(rows, rows[:, column] > 0)

    def _explain(self, row: Ints, firing: _Firing | None = None) -> NoReturn:
        """Raise the error that one marking causes, by playing the token game, which has the names."""
        game = self._game
        marking = tuple(row[: self._places].tolist())
        now = game.entered(marking)
        if firing:
            game.fired(now, firing.number)
        game.settled(now)
        self._process.exponential_moves(NetState(marking, ()))
        raise AssertionError(f"the token game accepts the marking {game.net.describe(marking)}")

    def _tangible(self, moves: Sparse, vanishes: Bools, is_stuck: Bools) -> MarkingChain:
        """Return the chain without its vanishing states."""
        rows = self._index.rows
        initial = np.zeros(len(rows))
        initial[0] = 1
        if vanishes.any():
            is_trapped = ~spread(moves.T.tocsr(), ~vanishes)
            if is_trapped.any():
                self._explain(rows[is_trapped][0])
            ends = _ends(moves[vanishes][:, vanishes], moves[vanishes][:, ~vanishes])
            timed = moves[~vanishes]
            moves = timed[:, ~vanishes] + timed[:, vanishes] @ ends
            initial = initial[~vanishes] + initial[vanishes] @ ends
            rows = rows[~vanishes]
            is_stuck = is_stuck[~vanishes]
        moves.sum_duplicates()
        is_cut = self._is_cut(rows)
        chain = Chain(_without_diagonal(moves), initial)
        return MarkingChain(chain, rows[:, : self._places], is_stuck & ~is_cut, is_cut)


def _without_diagonal(matrix: Sparse) -> Sparse:
    diagonal = matrix.diagonal()
    return (matrix - sparse.diags_array(diagonal)).tocsr() if diagonal.any() else matrix


def _ends(onward: Sparse, out: Sparse) -> Sparse:
    """Return for each vanishing state the probability of each tangible one that comes next.

    Each round doubles the length of the paths. A loop is dropped and the rest scaled up to 1, which
    takes no difference.
    """
    while True:
        onward = _without_diagonal(onward)
        scale = sparse.diags_array(1 / (onward.sum(axis=1) + out.sum(axis=1)))
        onward = scale @ onward
        out = scale @ out
        onward.data[onward.data < _NEGLIGIBLE] = 0
        onward.eliminate_zeros()
        if not onward.nnz:
            return out
        out = out + onward @ out
        onward = onward @ onward
        limits.require(
            12 * onward.nnz, limits.NET_MARKING_BYTES, "bytes of paths that take no time"
        )

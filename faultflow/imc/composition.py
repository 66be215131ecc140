"""Parallel composition, breadth first over arrays of states.

Three reductions act while the product is built, and all keep it weakly bisimilar: identical parts
are counted rather than told apart; states from which nothing more can be observed are merged; and
in a product without inputs, a state whose only step is internal is skipped.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.imc.automaton import INTERNAL, IOIMC
from faultflow.numerics.markov.chain import spread
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats, Ints, Numbering, ranges, scrambled
from faultflow.support.graphs import grouped

_BATCH = 100_000


def compose(
    *parts: IOIMC,
    hidden: Collection[str] = (),
    inputs: Collection[str] | None = None,
    most_states: int | None = None,
) -> IOIMC:
    """The parallel composition of automata: an output moves all that have it as an input.

    Parameters
    ----------
    parts
        The automata.
    hidden
        Outputs that become internal.
    inputs
        The inputs of the result. By default, those that no part sends.
    most_states
        The most states to build at a time.

    Returns
    -------
    The reachable part of the product.

    Examples
    --------
    >>> from faultflow import imc
    >>> unit = imc.IOIMC.of(rates=[(0, 0.5, 1)], outputs=[(1, "fail", 2)])
    >>> imc.compose(unit, imc.IOIMC.of(inputs=[(0, "fail", 1)])).size
    3
    """
    sent = {action for part in parts for action in part.outputs}
    heard = {action for part in parts for action in part.inputs}
    open_inputs = heard - sent if inputs is None else heard & set(inputs)
    product = _Product(parts, tuple(sorted(open_inputs)), tuple(sorted(sent - set(hidden))))
    return product.built(most_states or limits.COMPOSED_STATES)


class _Product:
    """A batch of states has one row for each part."""

    def __init__(
        self, parts: tuple[IOIMC, ...], inputs: tuple[str, ...], outputs: tuple[str, ...]
    ) -> None:
        twins = grouped((part.identity, part) for part in parts)
        self._parts = [group[0] for group in twins.values() for _ in group]
        ends = np.cumsum([len(group) for group in twins.values()]).tolist()
        self._groups = [range(start, end) for start, end in zip([0, *ends], ends)]
        self._inputs = inputs
        self._outputs = outputs
        names = sorted({action for part in parts for action in (*part.inputs, *part.outputs)})
        self._number = {action: at for at, action in enumerate(names)}
        self._shown = np.array(
            [*(outputs.index(a) if a in outputs else INTERNAL for a in names), INTERNAL]
        )
        self._sends = [
            np.array([*(self._number[a] for a in part.outputs), INTERNAL])[part.moves[:, 1]]
            for part in self._parts
        ]
        self._tables = [self._reaction_table(part) for part in self._parts]
        self._degrees = [np.diff(part.first_moves).astype(np.int32) for part in self._parts]
        self._silent = [self._silent_states(at) for at in range(len(parts))]
        self._mute = [
            at
            for at, part in enumerate(self._parts)
            if self._silent[at].all() and not part.marked.any()
        ]
        sizes = [part.size for part in self._parts]
        exact = math.prod(sizes) < 2**63
        self._weights = (
            np.cumprod([1, *sizes[:-1]])
            if exact
            else scrambled(np.arange(len(sizes))).view(np.int64)
        )

    def _reaction_table(self, part: IOIMC) -> Ints | None:
        if not part.inputs:
            return None
        table = np.repeat(
            np.arange(part.size, dtype=np.int32)[:, None], len(self._number) + 1, axis=1
        )
        table[:, [self._number[action] for action in part.inputs]] = part.reactions
        return table

    def _silent_states(self, at: int) -> Bools:
        part = self._parts[at]
        timed = self._parts[at].rates.tocoo()
        source = np.concatenate(
            [np.repeat(np.arange(part.size), len(part.inputs)), part.moves[:, 0], timed.row]
        )
        target = np.concatenate([part.reactions.ravel(), part.moves[:, 2], timed.col])
        loud = np.zeros(part.size, bool)
        loud[part.moves[self._shown[self._sends[at]] != INTERNAL, 0]] = True
        loud[source[part.marked[source] != part.marked[target]]] = True
        backwards = sparse.csr_array((np.ones(source.size), (target, source)), (part.size,) * 2)
        return ~spread(backwards, loud) if loud.any() else ~loud

    def built(self, most_states: int) -> IOIMC:
        numbering = Numbering()
        queue = [self._normalised(np.array([[part.initial] for part in self._parts], np.int32))]
        numbering.add(self._weights @ queue[0])
        reactions = []
        moves = []
        timed = []
        marked = []
        done = 0
        while queue:
            states = queue.pop(0)
            own = done + np.arange(states.shape[1], dtype=np.int32)
            is_over = self._is_over(states)
            busy = sum(degree[row] for degree, row in zip(self._degrees, states))
            movers = np.flatnonzero((busy > 0) & ~is_over)
            waiters = np.flatnonzero((busy == 0) & ~is_over)
            sent = self._joined(self._moves(states[:, movers]))
            waited = self._joined(self._delays(states[:, waiters]))
            heard = [
                self._reacted(states, np.full(own.size, self._number[action]), None)
                for action in self._inputs
            ]
            reached = self._normalised(np.concatenate([sent[2], waited[2], *heard], axis=1))
            numbers, new = numbering.add(self._weights @ reached)
            queue += [reached[:, new[at : at + _BATCH]] for at in range(0, new.size, _BATCH)]
            after_move, after_delay, after_input = np.split(
                numbers, np.cumsum([sent[0].size, waited[0].size])
            )
            moves.append(
                np.column_stack(
                    [own[movers[sent[0]]], self._shown[sent[1].astype(int)], after_move]
                )
            )
            timed.append((own[waiters[waited[0]]], after_delay, waited[1]))
            reactions.append(np.where(is_over, own, after_input.reshape(-1, own.size)).T)
            marked.append(
                np.any([part.marked[row] for part, row in zip(self._parts, states)], axis=0)
            )
            done += own.size
            progress.report("states in a composition", numbering.count)
            limits.require(numbering.count, most_states, "states in a composition of I/O-IMCs")
        source, target, rate = map(np.concatenate, zip(*timed))
        rates = sparse.csr_array((rate * (source != target), (source, target)), (done, done))
        rates.eliminate_zeros()
        rows = np.concatenate(moves).astype(np.int32)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return IOIMC(
            0,
            self._inputs,
            np.concatenate(reactions),
            self._outputs,
            rows,
            rates,
            np.concatenate(marked),
        )

    def _joined(self, pieces: Iterator[tuple[Ints, Floats, Ints]]) -> tuple[Ints, Floats, Ints]:
        source, label, states = zip(
            (np.empty(0, int), np.empty(0), np.empty((len(self._parts), 0), np.int32)), *pieces
        )
        return np.concatenate(source), np.concatenate(label), np.concatenate(states, axis=1)

    def _leaders(self, states: Ints) -> Iterator[tuple[int, Ints, Ints]]:
        """Each part, the states in which no twin before it is in the same state, and how many twins
        are.
        """
        for group in self._groups:
            for at in group:
                leads = (
                    np.flatnonzero(states[at] != states[at - 1])
                    if at > group.start
                    else np.arange(states.shape[1])
                )
                yield at, leads, (states[at : group.stop, leads] == states[at, leads]).sum(axis=0)

    def _moves(self, states: Ints) -> Iterator[tuple[Ints, Floats, Ints]]:
        for at, leads, _ in self._leaders(states):
            owner, move = ranges(self._parts[at].first_moves, states[at, leads])
            if move.size:
                yield (
                    leads[owner],
                    self._sends[at][move],
                    self._moved(states[:, leads[owner]], at, move),
                )

    def _moved(self, states: Ints, at: int, move: Ints) -> Ints:
        after = self._reacted(states, self._sends[at][move], at)
        after[at] = self._parts[at].moves[move, 2]
        return after

    def _delays(self, states: Ints) -> Iterator[tuple[Ints, Floats, Ints]]:
        for at, leads, twins in self._leaders(states):
            rates = self._parts[at].rates
            owner, entry = ranges(rates.indptr, states[at, leads])
            after = states.take(leads[owner], axis=1)
            after[at] = rates.indices[entry]
            yield leads[owner], rates.data[entry] * twins[owner], after

    def _reacted(self, states: Ints, actions: Ints, sender: int | None) -> Ints:
        rows = zip(self._tables, states)
        return np.array(
            [
                row if table is None or at == sender else table[row, actions]
                for at, (table, row) in enumerate(rows)
            ]
        )

    def _is_over(self, states: Ints) -> Bools:
        is_over = np.ones(states.shape[1], bool)
        for at, silent in enumerate(self._silent):
            is_over &= at in self._mute or silent[states[at]]
        return is_over

    def _normalised(self, states: Ints) -> Ints:
        if not self._inputs:
            self._skip_lone_steps(states)
        over = np.flatnonzero(self._is_over(states))
        for at in self._mute:
            states[at, over] = self._parts[at].initial
        for group in self._groups:
            for start, stop in [
                (group.start + turn % 2, group.stop - 1) for turn in range(len(group))
            ] * (len(group) > 1):
                left = states[start:stop:2]
                right = states[start + 1 : stop + 1 : 2]
                left[:], right[:] = np.minimum(left, right), np.maximum(left, right)
        return states

    def _skip_lone_steps(self, states: Ints) -> None:
        columns = np.arange(states.shape[1])
        batch = states
        for _ in range(100):
            alone = sum(degree[row] for degree, row in zip(self._degrees, batch)) == 1
            columns = columns[alone]
            batch = batch[:, alone]
            advanced = []
            for at, part in enumerate(self._parts):
                mine = np.flatnonzero(self._degrees[at][batch[at]])
                move = part.first_moves[batch[at, mine]]
                is_hidden = self._shown[self._sends[at][move]] == INTERNAL
                if is_hidden.any():
                    advanced.append(columns[mine[is_hidden]])
                    states[:, advanced[-1]] = self._moved(
                        batch[:, mine[is_hidden]], at, move[is_hidden]
                    )
            if not advanced:
                return
            columns = np.concatenate(advanced)
            batch = states[:, columns]

"""Weak bisimulation, by refining a partition until the states of each block have equal signatures.

A signature is the set of (action, block) pairs that a state reaches around internal actions, with
the rates of the stable states that it reaches. Sets are compared by 64-bit hashes.
"""

import numpy as np
from scipy import sparse

from faultflow.errors import UnsupportedError
from faultflow.imc.automaton import INTERNAL, IOIMC
from faultflow.numerics.markov.chain import Sparse
from faultflow.support.arrays import Ints, scrambled

_RATE_BITS = 42


def minimise(model: IOIMC) -> IOIMC:
    """The smallest weakly bisimilar automaton. Rates within a block are ignored, as in the paper.

    Parameters
    ----------
    model
        The automaton.

    Returns
    -------
    One that no observer of its actions and their times can tell from it.

    Examples
    --------
    >>> from faultflow import imc
    >>> unit = imc.IOIMC.of(rates=[(0, 0.5, 1)], outputs=[(1, "fail", 2)])
    >>> imc.minimise(imc.hide(unit, ["fail"])).size
    1
    """
    size = model.size
    internal = model.moves[model.moves[:, 1] == INTERNAL]
    closure = _closure(size, internal)
    visible = model.moves[model.moves[:, 1] != INTERNAL]
    own = np.arange(size)
    inputs = len(model.inputs)
    # The last action is staying, so that a signature holds the blocks that internal actions alone
    # lead to.
    source = np.concatenate([np.repeat(own, inputs), visible[:, 0], own])
    action = np.concatenate(
        [
            np.tile(np.arange(inputs), size),
            inputs + visible[:, 1],
            np.full(size, inputs + len(model.outputs)),
        ]
    )
    target = np.concatenate([model.reactions.ravel(), visible[:, 2], own])
    order = np.argsort(source, kind="stable")
    action = action[order]
    target = target[order]
    firsts = np.searchsorted(source[order], np.arange(size + 1))
    block = np.zeros(size, np.int64)
    count = 1
    timed = model.rates.tocoo()
    while True:
        reached = closure @ _rows(np.arange(size + 1), block, count)
        steps = reached[target]
        columns = steps.indices + count * np.repeat(action, np.diff(steps.indptr))
        signatures = _set_hashes(
            closure @ _rows(steps.indptr[firsts], columns, count * (int(action.max()) + 1))
        )
        behaviours, kind = np.unique(_timed_hashes(model, timed, block, count), return_inverse=True)
        waits = closure @ _rows(
            np.append(0, np.cumsum(model.stable)), kind[model.stable], behaviours.size
        )
        hashes, refined = np.unique(
            scrambled(signatures + scrambled(block)) + _set_hashes(waits), return_inverse=True
        )
        if hashes.size == count:
            return _quotient(model, refined, count, internal)
        block = refined
        count = hashes.size


def _rows(pointers: Ints, columns: Ints, width: int) -> Sparse:
    return sparse.csr_array(
        (np.ones(columns.size, bool), columns, pointers), (pointers.size - 1, width)
    )


def _closure(size: int, internal: Ints) -> Sparse:
    own = np.arange(size)
    ends = np.append(own, internal[:, 0]), np.append(own, internal[:, 2])
    closure = sparse.csr_array((np.ones(ends[0].size, bool), ends), (size, size))
    while (longer := closure @ closure).nnz > closure.nnz:
        closure = longer
    if closure.multiply(closure.T).nnz > size:
        raise UnsupportedError("internal actions form a loop, so time cannot pass")
    return closure


def _row_sums(hashes: Ints, pointers: Ints) -> Ints:
    return np.diff(np.append(np.uint64(0), np.cumsum(hashes))[pointers])


def _set_hashes(matrix: Sparse) -> Ints:
    return _row_sums(scrambled(matrix.indices), matrix.indptr)


def _timed_hashes(model: IOIMC, timed: Sparse, block: Ints, count: int) -> Ints:
    leaves = block[timed.row] != block[timed.col]
    sums = sparse.csr_array(
        (timed.data[leaves], (timed.row[leaves], block[timed.col[leaves]])), (model.size, count)
    )
    spare_bits = np.uint64(52 - _RATE_BITS)
    rounded = (
        sums.data.view(np.uint64) + (np.uint64(1) << spare_bits >> np.uint64(1))
    ) >> spare_bits
    return _row_sums(scrambled(scrambled(sums.indices) + rounded), sums.indptr) + model.marked


def _quotient(model: IOIMC, block: Ints, count: int, internal: Ints) -> IOIMC:
    """Each block keeps the transitions of one state that has no internal action within the
    block.
    """
    inert = internal[
        (block[internal[:, 0]] == block[internal[:, 2]]) & (internal[:, 0] != internal[:, 2]), 0
    ]
    candidates = np.setdiff1d(np.arange(model.size), inert)
    degree = np.diff(model.first_moves)[candidates]
    candidates = candidates[np.argsort(-degree, kind="stable")]
    chosen = np.empty(count, int)
    chosen[block[candidates]] = candidates
    moves = model.moves[chosen[block[model.moves[:, 0]]] == model.moves[:, 0]]
    used = np.unique(moves[moves[:, 1] != INTERNAL, 1])
    renamed = np.where(moves[:, 1] == INTERNAL, INTERNAL, np.searchsorted(used, moves[:, 1]))
    moves = np.unique(
        np.column_stack([block[moves[:, 0]], renamed, block[moves[:, 2]]]), axis=0
    ).astype(np.int32)
    reactions = block[model.reactions[chosen]].astype(np.int32)
    heard = np.flatnonzero((reactions != np.arange(count)[:, None]).any(axis=0))
    timed = model.rates[chosen].tocoo()
    leaves = timed.row != block[timed.col]
    rates = sparse.csr_array(
        (timed.data[leaves], (timed.row[leaves], block[timed.col[leaves]])), (count, count)
    )
    inputs = tuple(model.inputs[at] for at in heard)
    outputs = tuple(model.outputs[at] for at in used)
    return IOIMC(
        int(block[model.initial]),
        inputs,
        reactions[:, heard],
        outputs,
        moves,
        rates,
        (model.marked & model.stable)[chosen],
    )

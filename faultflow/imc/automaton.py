"""An I/O-IMC as arrays."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from faultflow import limits
from faultflow.errors import InputError, UnsupportedError
from faultflow.numerics.markov.chain import Sparse
from faultflow.numerics.markov.decisions import CHOICE, Decisions, Steps
from faultflow.support.arrays import Bools, Ints

INTERNAL = -1

Transition = tuple[Any, Any, Any]
"""A state, an action or a rate, and the next state."""


@dataclass(frozen=True, eq=False, repr=False)
class IOIMC:
    """Outputs and internal actions take no time, and so pre-empt rates.

    An input can come in every state.

    Beyond the paper, several automata may have the same output; whoever has it as an input, the
    sender aside, reacts.
    """

    initial: int
    inputs: tuple[str, ...]
    reactions: Ints
    """The next state, by state and input."""
    outputs: tuple[str, ...]
    moves: Ints
    """Rows of a state, an output's index or INTERNAL, and the next state; sorted by state."""
    rates: Sparse
    marked: Bools
    """The states that an observer tells from the others, while time passes in them."""

    @classmethod
    def of(
        cls,
        *,
        rates: Iterable[Transition] = (),
        inputs: Iterable[Transition] = (),
        outputs: Iterable[Transition] = (),
        marked: Collection[Hashable] = (),
        initial: Hashable = None,
    ) -> "IOIMC":
        """From lists of transitions. An output of None is internal.

        By default it starts in state 0, or else in the first one named.
        """
        timed = list(rates)
        heard = list(inputs)
        sent = list(outputs)
        if not all(0 <= rate < np.inf for _, rate, _ in timed):
            raise InputError("a rate must be finite and not negative")
        reactions: dict[tuple[Any, str], Any] = {}
        for state, action, target in heard:
            if reactions.setdefault((state, action), target) != target:
                raise InputError(
                    f"state {state!r} has two reactions to '{action}'; choose by an internal action"
                )

        def react(action: str, state: Any) -> Any:
            return reactions.get((state, action), state)

        named = [source for source, _, _ in (*timed, *heard, *sent)] or [0]
        return cls.explored(
            initial if initial is not None else 0 if 0 in named else named[0],
            {action: partial(react, action) for _, action, _ in heard},
            lambda state: [(action, target) for source, action, target in sent if source == state],
            lambda state: [(rate, target) for source, rate, target in timed if source == state],
            marked.__contains__,
        )

    @classmethod
    def explored(
        cls,
        initial: Any,
        reactions: Mapping[str, Callable[[Any], Any]],
        moves: Callable[[Any], Iterable[tuple[str | None, Any]]] = lambda state: (),
        rates: Callable[[Any], Iterable[tuple[float, Any]]] = lambda state: (),
        is_marked: Callable[[Any], bool] = lambda state: False,
    ) -> "IOIMC":
        """From functions of a state, which may be anything hashable."""
        states = [initial]
        index = {initial: 0}
        inputs = tuple(sorted(reactions))

        def number(state: Any) -> int:
            if index.setdefault(state, len(states)) == len(states):
                states.append(state)
                limits.require(
                    len(states), limits.ELEMENT_STATES, "states in the I/O-IMC of one element"
                )
            return index[state]

        table = []
        sent = list[Transition]()
        timed = list[Transition]()
        for at, state in enumerate(states):
            table.append([number(reactions[action](state)) for action in inputs])
            own = [(at, action, number(target)) for action, target in moves(state)]
            sent += own
            timed += (
                []
                if own
                else [
                    (at, number(target), rate)
                    for rate, target in rates(state)
                    if rate and target != state
                ]
            )
        outputs = tuple(sorted({action for _, action, _ in sent if action is not None}))
        rows = [
            (at, INTERNAL if action is None else outputs.index(action), target)
            for at, action, target in sent
        ]
        source, target, rate = np.array(timed, dtype=float).reshape(-1, 3).T
        matrix = sparse.csr_array(
            (rate, (source.astype(np.int32), target.astype(np.int32))), (len(states),) * 2
        )
        reacting = np.array(table, np.int32).reshape(len(states), len(inputs))
        return cls(
            0,
            inputs,
            reacting,
            outputs,
            np.array(rows, np.int32).reshape(-1, 3),
            matrix,
            np.array([*map(is_marked, states)]),
        )

    @property
    def size(self) -> int:
        return self.marked.size

    @property
    def transitions(self) -> int:
        """Inputs that change nothing are not counted."""
        return (
            int((self.reactions != np.arange(self.size)[:, None]).sum())
            + len(self.moves)
            + self.rates.nnz
        )

    @cached_property
    def first_moves(self) -> Ints:
        return np.searchsorted(self.moves[:, 0], np.arange(self.size + 1))

    @cached_property
    def stable(self) -> Bools:
        return np.diff(self.first_moves) == 0

    @cached_property
    def identity(self) -> Hashable:
        arrays = (self.reactions, self.moves, self.rates.indptr, self.rates.indices, self.marked)
        rounded = np.ldexp(np.round(np.frexp(self.rates.data)[0], 13), np.frexp(self.rates.data)[1])
        return (
            self.initial,
            self.inputs,
            self.outputs,
            rounded.tobytes(),
            *(a.astype(np.int32).tobytes() for a in arrays),
        )

    def decisions(self) -> Decisions:
        """A closed model as a decision process. Where it has no choices, that is a Markov chain."""
        if self.inputs:
            raise UnsupportedError(f"the model still waits for the inputs {', '.join(self.inputs)}")
        timed = self.rates.tocoo()
        moves = self.moves
        instant = Steps(moves[:, 0], moves[:, 2], np.full(len(moves), CHOICE))
        return Decisions(self.size, self.initial, Steps(timed.row, timed.col, timed.data), instant)

    def __repr__(self) -> str:
        return f"<I/O-IMC: {self.size:,} states, {self.transitions:,} transitions>"


def hide(model: IOIMC, actions: Collection[str]) -> IOIMC:
    """Make outputs internal, so that nothing can listen to them.

    Parameters
    ----------
    model
        The automaton.
    actions
        The outputs to hide.

    Returns
    -------
    An automaton with the same states.

    Examples
    --------
    >>> from faultflow import imc
    >>> unit = imc.IOIMC.of(rates=[(0, 0.5, 1)], outputs=[(1, "fail", 2)])
    >>> imc.hide(unit, ["fail"]).outputs
    ()
    """
    outputs = tuple(action for action in model.outputs if action not in actions)
    moves = model.moves.copy()
    moves[:, 1] = np.array(
        [*(outputs.index(a) if a in outputs else INTERNAL for a in model.outputs), INTERNAL]
    )[moves[:, 1]]
    return replace(model, outputs=outputs, moves=moves)

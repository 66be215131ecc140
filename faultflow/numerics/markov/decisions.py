"""Continuous-time Markov decision processes: chains with steps of zero time, some of them choices.

A scheduler makes the choices. The best and the worst one bound all that the model allows. Source:
Puterman, Markov Decision Processes.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from faultflow.errors import UnsupportedError
from faultflow.numerics.markov.chain import Chain, Sparse
from faultflow.numerics.markov.steady import long_run
from faultflow.support import progress
from faultflow.support.arrays import Bools, Floats, Ints, selected

CHOICE = -1.0
"""Stands for the probability of a step that a scheduler may choose."""
RESOLUTION = 1e-60
"""The absolute tolerance of the backward equations."""
_MOST_EXPLICIT_STEPS = 20_000
"""Equations that would take more explicit steps are stiff, and are solved implicitly."""
_RTOL = 1e-10
_FIRST_STEP = 1e-9
"""As a share of the shortest mean stay in a state."""


class Steps(NamedTuple):
    """Transitions, as one array for each of their ends and one for their rates or probabilities."""

    source: Ints
    target: Ints
    size: Floats


@dataclass(frozen=True, eq=False)
class Decisions:
    """States that are left either by timed steps (they are *lasting*) or by instant steps.

    Values and rewards are given for the lasting states, in their order.
    """

    size: int
    initial: int
    timed: Steps
    instant: Steps

    @cached_property
    def lasting(self) -> Bools:
        return np.bincount(self.instant.source, minlength=self.size) == 0

    @cached_property
    def _layers(self) -> list[tuple[Steps, Ints]]:
        """The instant steps in layers whose targets are settled by the layers before.

        Each layer comes with the place of the first step of each of its sources.
        """
        steps = selected(self.instant, np.argsort(self.instant.source, kind="stable"))
        settled = self.lasting.copy()
        layers = []
        while steps.source.size:
            ready = np.bincount(steps.source, ~settled[steps.target], self.size)[steps.source] == 0
            if not ready.any():
                raise UnsupportedError("steps of zero time form a loop, so time cannot pass")
            layer = selected(steps, ready)
            steps = selected(steps, ~ready)
            layers.append((layer, np.flatnonzero(np.diff(layer.source, prepend=-1))))
            settled[layer.source] = True
        return layers

    def simplified(self) -> "Decisions":
        """Return the process without the instant states whose steps all come to the same."""
        alias = np.arange(self.size)
        for layer, firsts in self._layers:
            least, most = (
                pick.reduceat(alias[layer.target], firsts) for pick in (np.minimum, np.maximum)
            )
            alias[layer.source[firsts][least == most]] = least[least == most]
        instant = selected(self.instant, alias[self.instant.source] == self.instant.source)
        instant, timed = (
            steps._replace(target=alias[steps.target]) for steps in (instant, self.timed)
        )
        kept = alias == np.arange(self.size)
        number = np.cumsum(kept) - 1
        renumbered = (
            Steps(number[steps.source], number[steps.target], steps.size)
            for steps in (timed, instant)
        )
        return Decisions(int(kept.sum()), int(number[alias[self.initial]]), *renumbered)

    @property
    def has_choices(self) -> bool:
        return bool((self.instant.size == CHOICE).any())

    @cached_property
    def _rates(self) -> Sparse:
        """The rates from the lasting states to all states."""
        number = np.cumsum(self.lasting) - 1
        timed = self.timed
        return sparse.csr_array(
            (timed.size, (number[timed.source], timed.target)), (int(self.lasting.sum()), self.size)
        )

    def _completed(self, values: Floats, signs: Floats) -> Floats:
        """Extend the values of the lasting states to all states, in one column for each sign.

        The sign +1 chooses the step with the largest value, and -1 that with the least.
        """
        full = np.empty((self.size, signs.size))
        full[self.lasting] = values.reshape(-1, signs.size)
        for layer, firsts in self._layers:
            reached = full[layer.target]
            best = signs * np.maximum.reduceat(signs * reached, firsts)
            mean = np.add.reduceat(layer.size[:, None] * reached, firsts)
            full[layer.source[firsts]] = np.where(layer.size[firsts, None] == CHOICE, best, mean)
        return full

    def chain(self, values: Floats | None = None) -> Chain:
        """Return the chain of the lasting states when each choice takes the largest value.

        Without values, each choice takes its first step.
        """
        lasting = np.flatnonzero(self.lasting)
        if not self._layers:
            return Chain.of(*self.timed, np.arange(self.size) == self.initial)
        full = np.zeros(self.size) if values is None else self._completed(values, np.ones(1))[:, 0]
        ends = sparse.csr_array(
            (np.ones(lasting.size), (lasting, np.arange(lasting.size))), (self.size, lasting.size)
        )
        for layer, firsts in self._layers:
            weights = np.maximum(layer.size, 0)
            best = np.lexsort((-full[layer.target], layer.source))[firsts]
            weights[best[layer.size[best] == CHOICE]] = 1
            ends = (
                ends
                + sparse.csr_array((weights, (layer.source, layer.target)), (self.size,) * 2) @ ends
            )
        rates = (self._rates @ ends).tocoo()
        return Chain.of(rates.row, rates.col, rates.data, ends[[self.initial]].toarray()[0])

    def extreme(self, inside: Bools, times: Floats, sign: int, rtol: float = _RTOL) -> Floats:
        """Return the largest (+1) or least (-1) probability of being inside a set at each time.

        A second row holds its complement. These are Bellman's backward equations, so the scheduler
        may use the time that is left.
        """
        from scipy.integrate import DOP853, Radau

        signs = np.array([sign, -sign])
        exits = self._rates.sum(axis=1)[:, None]

        def slope(_: float, flat: Floats) -> Floats:
            return (
                self._rates @ self._completed(flat, signs) - exits * flat.reshape(-1, 2)
            ).ravel()

        def jacobian(_: float, flat: Floats) -> Sparse:
            chain = self.chain(sign * flat[::2])
            return sparse.kron(
                chain.rates - sparse.diags_array(chain.exits), np.eye(2), format="csc"
            )

        start = np.column_stack([inside, ~inside]).ravel().astype(float)
        end = float(times.max())
        found = np.tile(self._completed(start, signs)[self.initial][:, None], times.size)
        if not end or not exits.any():
            return found
        settings = {
            "rtol": rtol,
            "atol": RESOLUTION,
            "first_step": min(_FIRST_STEP / exits.max(), end),
        }
        is_stiff = end * exits.max() > _MOST_EXPLICIT_STEPS
        solver = (
            Radau(slope, 0, start, end, jac=jacobian, **settings)
            if is_stiff
            else DOP853(slope, 0, start, end, **settings)
        )
        while solver.status == "running":
            if failure := solver.step():
                raise UnsupportedError(
                    f"the equations of the decision process could not be solved: {failure}"
                )
            progress.report("decision process, per cent", int(100 * solver.t / end), 100)
            passed = np.flatnonzero((times > solver.t_old) & (times <= solver.t))
            if passed.size:
                for at, values in zip(passed, solver.dense_output()(times[passed]).T):
                    found[:, at] = self._completed(values, signs)[self.initial]
        return np.clip(found, 0, 1)

    def extreme_chain(self, inside: Bools, sign: int) -> Chain:
        """Return the chain of a scheduler that spends the most (+1) or least (-1) time in a set.

        It is found by policy iteration.
        """

        chain = self.chain()
        is_absorbing = not chain.exits[inside].any()
        previous = None
        for _ in range(200):
            if is_absorbing:
                anchors = inside | ~chain.can_reach(inside)
                earned = chain.rates @ inside.astype(float)
            else:
                shares = long_run(chain)
                anchors = np.arange(chain.size) == shares.argmax()
                earned = inside - shares @ inside
                if not chain.can_reach(anchors).all():
                    raise UnsupportedError(
                        "the model is nondeterministic and has several possible long runs"
                    )
            values = inside * float(is_absorbing)
            free = np.flatnonzero(~anchors)
            flow = (sparse.diags_array(chain.exits) - chain.rates).tocsr()[free][:, free]
            values[free] = sparse.linalg.spsolve(flow.tocsc(), earned[free]) if free.size else 0
            if previous is not None and np.allclose(values, previous, rtol=_RTOL, atol=0):
                break
            chain = self.chain(sign * values)
            previous = values
        return chain

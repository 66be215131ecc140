"""What the state-class method needs to know of a system with timers, and a net seen that way."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, NamedTuple, Protocol

from faultflow import limits
from faultflow.distributions import Dirac, Gamma, Law, Uniform
from faultflow.distributions.expolynomial import Expolynomial
from faultflow.distributions.fixed_times import intended
from faultflow.distributions.phases import is_expolynomial
from faultflow.distributions.piecewise import Piece, PiecewiseLaw
from faultflow.errors import InputError, UnsupportedError, located
from faultflow.expressions import exact
from faultflow.stpn.firing import Instant, TokenGame
from faultflow.stpn.net import Marking

_MOST_PHASES = 8
"""An Erlang law up to this is taken as exponential steps, which cost less than a timer."""
LEAST_RATE = 1e-20
GREATEST_RATE = 1e100
"""A rate that depends on the marking is 0, or between these two."""

State = Any
"""Each process has a hashable type of its own for these, which only it looks into."""

Duration = Fraction | Sequence[Piece]
"""A fixed time, or a density."""


class Move(NamedTuple):
    """One way in which a state is left."""

    target: State
    size: Fraction
    """A probability, or for an exponential move a rate."""
    kept: frozenset[int] = frozenset()
    """The timers that run on. Any other timer of the target starts anew."""


class Process(Protocol):
    """States in which time passes, left by exponential moves or when timers expire."""

    laws: dict[int, Law]
    """By timer."""
    rate_denominator: int
    """Every rate is a whole multiple of one over this."""

    @property
    def durations(self) -> dict[int, Duration]:
        """The laws in exact form, which they have only if they are expolynomial."""

    def start(self) -> list[Move]:
        """Return the initial states, with their probabilities."""

    def timers(self, state: State) -> tuple[int, ...]:
        """Return the timers that run in a state, in order."""

    def exponential_moves(self, state: State) -> list[Move]:
        """Return the moves out of a state that need no timer, with their rates."""

    def expiry(self, state: State, due: frozenset[int]) -> list[Move]:
        """Return what follows when some timers expire together, with the probabilities."""


class DownProcess(Process, Protocol):
    """A process whose states are up or down, such as a module of a model."""

    has_repair: bool
    always_ends: bool
    fails_by_rates: bool
    """False once a timer has been seen to fail the top, so that its rates are not all failures."""

    def is_down(self, state: State) -> bool: ...

    def rewards(self, state: State) -> list[Fraction]:
        """Return being down, being up, and the rate of failing by an exponential move."""


def duration_of(law: Law) -> Duration:
    """Return a law in exact form, or refuse it if it is not expolynomial."""
    if isinstance(law, Dirac):
        return intended(law.value)
    if isinstance(law, Uniform):
        low = intended(law.low)
        high = intended(law.high)
        return [Piece(Expolynomial.term(1 / (high - low)), low, high)]
    if isinstance(law, PiecewiseLaw):
        return law.normalised_pieces
    if not is_expolynomial(law):
        raise UnsupportedError(
            f"{law} is not expolynomial, which the stpn engine needs; "
            "the engines auto and simulate take any law"
        )
    assert isinstance(law, Gamma)
    power = int(law.shape) - 1
    rate = exact(law.rate)
    limits.require(power, limits.DENSITY_DEGREE, "as a power in a density")
    return [
        Piece(
            Expolynomial.term(rate ** (power + 1) / math.factorial(power), power, -rate),
            Fraction(0),
            math.inf,
        )
    ]


class NetState(NamedTuple):
    marking: Marking
    phases: tuple[tuple[int, int], ...]
    """The Erlang transitions that are past their first phase, each with its phases done."""


class NetProcess:
    """A net as a `Process`. Its timers are the numbers of the transitions in `laws`."""

    def __init__(self, game: TokenGame) -> None:
        self.game = game
        self.laws: dict[int, Law] = {}
        self.phased: dict[int, tuple[int, Fraction]] = {}
        for number, rule in enumerate(game.rules):
            law = rule.law
            if game.net.transitions[number].speed.strip():
                raise UnsupportedError(
                    f"transition '{rule.name}' has a speed and a law that is not exponential, "
                    "which only the method simulate takes"
                )
            if isinstance(law, Gamma) and is_expolynomial(law) and law.shape <= _MOST_PHASES:
                self.phased[number] = int(law.shape), exact(law.rate)
            elif law is not None and not rule.is_immediate:
                self.laws[number] = law
        # Rates that depend on the marking are not known yet, and are rounded to 30 decimals.
        varying = 10**30 * 2520 if any(rule.rate for rule in game.rules) else 1
        self.rate_denominator = math.lcm(
            varying, *(rate.denominator for _, rate in self.phased.values())
        )
        self._after_firing = cache(self._fire)

    @cached_property
    def durations(self) -> dict[int, Duration]:
        found = {}
        for number, law in self.laws.items():
            with located(f"transition '{self.game.rules[number].name}'"):
                found[number] = duration_of(law)
        return found

    def start(self) -> list[Move]:
        return self._moves(self.game.start(), (), Fraction(1))

    def timers(self, state: NetState) -> tuple[int, ...]:
        return tuple(sorted(self.game.enabled(state.marking) & self.laws.keys()))

    def exponential_moves(self, state: NetState) -> list[Move]:
        moves = []
        done = dict(state.phases)
        enabled = self.game.enabled(state.marking)
        for number in sorted(enabled - self.laws.keys()):
            phases, rate = self.phased.get(number) or (1, self._rate(number, state.marking))
            if done.get(number, 0) + 1 < phases:
                advanced = tuple(sorted({**done, number: done.get(number, 0) + 1}.items()))
                moves.append(Move(NetState(state.marking, advanced), rate, enabled))
            elif rate:
                moves += self._moves(self._after_firing(state.marking, number), state.phases, rate)
        return moves

    def expiry(self, state: NetState, due: frozenset[int]) -> list[Move]:
        enabled = self.game.enabled(state.marking)
        return self._moves(
            self.game.settled(Instant(state.marking, enabled, enabled, due)),
            state.phases,
            Fraction(1),
        )

    def _fire(self, marking: Marking, number: int) -> list[tuple[Instant, Fraction]]:
        enabled = self.game.enabled(marking)
        return self.game.settled(
            self.game.fired(Instant(marking, enabled, enabled, frozenset()), number)
        )

    def _rate(self, number: int, marking: Marking) -> Fraction:
        rule = self.game.rules[number]
        assert rule.rate is not None
        rate = rule.rate(marking)
        if not (rate == 0 or LEAST_RATE < rate < GREATEST_RATE):
            where = self.game.net.describe(marking)
            raise InputError(
                f"transition '{rule.name}': the rate is {float(rate):g} in the marking {where}"
            )
        return Fraction(round(exact(rate) * self.rate_denominator), self.rate_denominator)

    @staticmethod
    def _moves(
        ends: Iterable[tuple[Instant, Fraction]], phases: Iterable[tuple[int, int]], size: Fraction
    ) -> list[Move]:
        """Return the moves to some settled instants. Only timers that run on keep their phases."""
        return [
            Move(
                NetState(end.marking, tuple(p for p in phases if p[0] in end.kept)),
                size * probability,
                end.kept,
            )
            for end, probability in ends
        ]

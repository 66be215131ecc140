"""The token game: what is enabled, what a firing does, and what follows it in zero time."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from faultflow import limits
from faultflow.distributions import Dirac, Law
from faultflow.errors import InputError, LimitError, quoted
from faultflow.expressions import Expression, exact, names_in, parse
from faultflow.stpn.net import Marking, Net, Transition
from faultflow.support.graphs import absorption, postorder

_ONE = Fraction(1)


class FiringRule:
    """One transition, with its places as numbers and its expressions as functions of the marking."""

    def __init__(self, net: Net, transition: Transition, numbers: dict[str, int]) -> None:
        self.name = transition.name
        self.priority = transition.priority
        title = f"transition '{transition.name}'"
        self.takes = list(Counter(net.index[place] for place in transition.inputs).items())
        self.gives = [net.index[place] for place in transition.outputs]
        self.inhibitors = [net.index[place] for place in transition.inhibitors]
        self.guard = (
            net.function(transition.guard, f"{title}: guard") if transition.guard.strip() else None
        )
        self.updates = [
            (net.index[p], net.function(text, f"{title}: update"))
            for p, text in transition.assignments
        ]
        self.weight = net.function(str(transition.weight), f"{title}: weight")
        self.resets = {numbers[name] for name in (transition.name, *transition.resets)}
        timing = net.timing(transition)
        self.law = timing if isinstance(timing, Law) else None
        self.rate = None if isinstance(timing, Law) else net.function(timing, f"{title}: rate")
        self.is_immediate = timing == Dirac(0.0)
        guarded = names_in(parse(transition.guard)) & net.index.keys() if self.guard else ()
        self.watches = {
            *dict(self.takes),
            *self.inhibitors,
            *(net.index[place] for place in guarded),
        }

    def is_enabled(self, marking: Marking) -> bool:
        for place, count in self.takes:
            if marking[place] < count:
                return False
        return not any(marking[place] for place in self.inhibitors) and (
            not self.guard or bool(self.guard(marking))
        )


class Instant(NamedTuple):
    """A marking in the middle of a sequence of firings that takes no time."""

    marking: Marking
    enabled: frozenset[int]
    kept: frozenset[int]
    """The transitions whose timers have run on since before this instant."""
    due: frozenset[int]


def _stopped(marking: Marking) -> Instant:
    return Instant(marking, frozenset(), frozenset(), frozenset())


class TokenGame:
    """The firing rules of a net.

    Once `stop` holds in a marking, nothing more fires; but see `Net.stop_priority`.
    """

    def __init__(self, net: Net, stop: str | Expression | None = None) -> None:
        numbers = {transition.name: at for at, transition in enumerate(net.transitions)}
        self.net = net
        self.rules = [FiringRule(net, transition, numbers) for transition in net.transitions]
        self.stop = stop
        self._stop = net.function(stop, "stop condition") if stop else None
        self._immediate = frozenset(at for at, rule in enumerate(self.rules) if rule.is_immediate)
        self.most_tokens = max(net.places.values(), default=0) + limits.NET_TOKEN_GROWTH
        self._watchers: dict[int, set[int]] = defaultdict(set)
        for number, rule in enumerate(self.rules):
            for place in rule.watches:
                self._watchers[place].add(number)
        self.enabled = cache(self._enabled)

    def start(self) -> list[tuple[Instant, Fraction]]:
        """Return the instants in which time first passes, with their probabilities."""
        return self.settled(self.entered(tuple(self.net.places.values())))

    def entered(self, marking: Marking) -> Instant:
        """Return the instant at which a marking is entered with no timer running."""
        if self._stops_at_once(marking):
            return _stopped(marking)
        enabled = self._enabled_without_stop(marking)
        return self._unless_stopped(
            Instant(marking, enabled, frozenset(), enabled & self._immediate)
        )

    def fired(self, now: Instant, number: int) -> Instant:
        """Return the instant after one firing.

        A timer runs on only if its transition stays enabled, also while the input tokens are taken,
        and is not reset.
        """
        rule = self.rules[number]
        tokens = list(now.marking)
        for place, count in rule.takes:
            tokens[place] -= count
        emptied = tuple(tokens)
        for place in rule.gives:
            tokens[place] += 1
        moved = tuple(tokens)
        for place, function in rule.updates:
            value = function(moved)
            if not 0 <= value < math.inf or value != int(value):
                name = list(self.net.places)[place]
                raise InputError(
                    f"transition '{rule.name}': the update gives '{name}' {float(value):g} tokens"
                )
            tokens[place] = int(value)
        marking = tuple(tokens)
        changed = [*dict(rule.takes), *rule.gives, *dict(rule.updates)]
        if any(tokens[place] > self.most_tokens for place in changed):
            name = list(self.net.places)[tokens.index(max(tokens))]
            raise LimitError(
                f"the net looks unbounded: transition '{rule.name}' brings place "
                f"'{name}' more than "
                f"{limits.NET_TOKEN_GROWTH:,} tokens above the initial marking, which is the limit"
            )
        if self._stops_at_once(marking):
            return _stopped(marking)
        touched = set().union(*(self._watchers[p] for p in changed if tokens[p] != now.marking[p]))
        enabled = (now.enabled - touched) | {
            other for other in touched if self.rules[other].is_enabled(marking)
        }
        robbed = set().union(*(self._watchers[place] for place, _ in rule.takes)) & now.kept
        interrupted = {other for other in robbed if not self.rules[other].is_enabled(emptied)}
        kept = (now.kept & enabled) - interrupted - rule.resets
        due = (now.due & kept) | (enabled & self._immediate)
        return self._unless_stopped(Instant(marking, enabled, kept, due))

    def choices(self, now: Instant) -> list[tuple[int, Fraction]]:
        """Return the due transitions that may fire first, each with its probability."""
        top = max(self.rules[number].priority for number in now.due)
        rivals = sorted(number for number in now.due if self.rules[number].priority == top)
        if len(rivals) == 1:
            return [(rivals[0], _ONE)]
        weights = [exact(self.rules[number].weight(now.marking)) for number in rivals]
        if min(weights) < 0 or not any(weights):
            names = quoted(self.rules[number].name for number in rivals)
            marking = self.net.describe(now.marking)
            raise InputError(
                f"the weights of {names} are negative, or all 0, in the marking {marking}"
            )
        return [
            (number, weight / sum(weights)) for number, weight in zip(rivals, weights) if weight
        ]

    def settled(self, first: Instant) -> list[tuple[Instant, Fraction]]:
        """Return the instants in which nothing more is due, with their probabilities."""
        if not first.due:
            return [(first, _ONE)]
        steps: dict[Instant, list[tuple[int, Instant, Fraction]]] = {}

        def unsettled_successors(now: Instant) -> list[Instant]:
            limits.require(len(steps), limits.NET_INSTANT_MARKINGS, "markings passed in zero time")
            steps[now] = [(number, self.fired(now, number), p) for number, p in self.choices(now)]
            return [after for _, after, _ in steps[now] if after.due]

        order = postorder([first], unsettled_successors)
        moves = {now: [(after, p) for _, after, p in steps[now]] for now in order}
        ends, trap = absorption(first, moves)
        if trap is not None:
            loop = postorder([trap], lambda now: [after for after, _ in moves[now]])
            names = quoted(
                sorted({self.rules[number].name for now in loop for number, _, _ in steps[now]})
            )
            marking = self.net.describe(trap.marking)
            raise InputError(
                f"time cannot pass: the immediate transitions {names} loop for ever from {marking}"
            )
        return list(ends.items())

    def _stops_at_once(self, marking: Marking) -> bool:
        """True if a stop condition holds that waits for nothing."""
        return bool(self._stop and self.net.stop_priority is None and self._stop(marking))

    def _unless_stopped(self, now: Instant) -> Instant:
        """Return the instant, or its end if a stop condition holds and need not wait."""
        priority = self.net.stop_priority
        if not self._stop or priority is None:
            return now
        must_wait = any(self.rules[number].priority >= priority for number in now.due)
        return _stopped(now.marking) if not must_wait and self._stop(now.marking) else now

    def _enabled(self, marking: Marking) -> frozenset[int]:
        """Return what is enabled in a marking in which time passes."""
        if self._stop and self._stop(marking):
            return frozenset()
        return self._enabled_without_stop(marking)

    def _enabled_without_stop(self, marking: Marking) -> frozenset[int]:
        return frozenset(
            number for number, rule in enumerate(self.rules) if rule.is_enabled(marking)
        )

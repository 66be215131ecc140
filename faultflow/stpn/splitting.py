"""Drop what cannot affect the rewards, and solve independent subnets apart."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.distributions import Dirac
from faultflow.errors import InputError, LimitError, held_warnings
from faultflow.expressions import (
    Expression,
    Name,
    Number,
    Operation,
    Value,
    evaluate_number,
    exact,
    names_in,
)
from faultflow.questions import LongRun
from faultflow.results.estimate import ErrorKind
from faultflow.stpn.firing import TokenGame
from faultflow.stpn.methods import whole_net
from faultflow.stpn.net import Net
from faultflow.stpn.process import Move, NetProcess, NetState
from faultflow.stpn.products import Outcome, Separated, distribution, substituted
from faultflow.stpn.question import NetRequest
from faultflow.stpn.solving import Rewarded
from faultflow.stpn.structure import Structure
from faultflow.support.arrays import Floats
from faultflow.support.graphs import cycles

_MOST_SURVEYED = 20_000
_MOST_OUTCOMES = 64
_MOST_TIED = 6
_TIGHTEST = 1e-11
"""The parts share the tolerance, but rounding allows none of them less than this."""
_ROUNDING = 1e-14


class Subnet(NamedTuple):
    """A part of a net that is independent of the rest."""

    net: Net
    pieces: dict[Expression, str]
    """What the rewards read of it, each with its name in them."""


class Survey(NamedTuple):
    """What a part can do, whatever its timers take."""

    outcomes: list[Outcome]
    indicators: list[Expression]
    """For each outcome, the condition under which the pieces have it."""
    may_be_periodic: bool


def by_structure(
    net: Net, rewards: Sequence[Expression], stop: Expression | None, request: NetRequest
) -> Rewarded:
    """Return the rewards, from independent subnets if there are several that matter."""
    structure = Structure(net)
    if structure.may_stall():
        return whole_net(net, rewards, stop, request)
    if stop is None or structure.only_freezes(stop, rewards):
        trees, parts = independent_parts(structure, rewards)
        if len(parts) > 1 and (found := _from_parts(trees, parts, request)):
            return found
    return whole_net(
        structure.relevant_to([*rewards, *([stop] if stop else [])]), rewards, stop, request
    )


def mean_time_by_structure(net: Net, stop: Expression | None, request: NetRequest) -> Rewarded:
    """Return the mean time until the end, from the part of the net that the stop depends on.

    The rest matters only if that part can die without meeting the stop, for the net then goes on.
    """
    time = [Number(Fraction(1))]
    structure = Structure(net)
    relevant = structure.relevant_to([stop]) if stop and not structure.may_stall() else net
    is_smaller = len(relevant.transitions) < len(net.transitions)
    is_enough = stop and is_smaller and not _may_die(relevant, stop, request)
    return whole_net(relevant if is_enough else net, time, stop, request)


def _may_die(net: Net, stop: Expression, request: NetRequest) -> bool:
    """True if the net may run or rest for ever without meeting its stop condition, or may be too large to tell."""
    running = Operation("if", (stop, Number(Fraction(0)), Number(Fraction(1))))
    try:
        with held_warnings():
            in_the_end = whole_net(net, [running], stop, replace(request, question=LongRun()))
    except LimitError:
        return True
    return bool(in_the_end.values.any())


def independent_parts(
    structure: Structure, rewards: Sequence[Expression]
) -> tuple[list[Expression], list[Subnet]]:
    """Return the rewards over the names of pieces, and the parts that those pieces read."""
    trees = [structure.read_through(tree) for tree in rewards]
    relevant = Structure(structure.relevant_to(trees))
    constants = {p: Fraction(n) for p, n in relevant.net.places.items() if relevant.is_constant(p)}
    nets = relevant.parts()
    part_of = {
        place: at for at, net in enumerate(nets) for place in net.places if place not in constants
    }
    separated = Separated(part_of, len(nets))
    named = [separated.of(substituted(tree, constants)) for tree in trees]
    return named, [Subnet(net, pieces) for net, pieces in zip(nets, separated.pieces) if pieces]


def surveyed(part: Subnet) -> Survey | None:
    """Return None if the part has too many states or outcomes to be worth it, or if a fault shows.

    Without time, more can be reached than really is. A fault there need not be one of the net.
    """
    process = NetProcess(TokenGame(part.net))
    functions = [part.net.function(piece, "reward") for piece in part.pieces]
    fixed = {timer for timer, law in process.laws.items() if isinstance(law, Dirac)}
    starts: dict[int, set[int]] = defaultdict(set)

    def moves(state: NetState) -> list[Move]:
        found = list(process.exponential_moves(state))
        running = process.timers(state)
        tied = sorted(fixed.intersection(running))
        limits.require(len(tied), _MOST_TIED, "fixed timers")
        groups: list[tuple[int, ...]] = [(timer,) for timer in running if timer not in fixed]
        groups += [group for size in range(len(tied)) for group in combinations(tied, size + 1)]
        for group in groups:
            for move in process.expiry(state, frozenset(group)):
                found.append(move)
                for timer in fixed.intersection(group):
                    starts[timer] |= fixed.intersection(process.timers(move.target)) - move.kept
        return found

    try:
        states = [move.target for move in process.start()]
        known = set(states)
        values = set()
        for state in states:
            values.add(tuple(_as_fraction(function(state.marking)) for function in functions))
            states += (new := {move.target for move in moves(state)} - known)
            known |= new
            if len(states) > _MOST_SURVEYED or len(values) > _MOST_OUTCOMES:
                return None
    except (LimitError, InputError):
        return None

    outcomes: list[Outcome] = [dict(zip(part.pieces.values(), row)) for row in sorted(values)]
    indicators: list[Expression] = [
        Operation(
            "&&",
            tuple(
                Operation("==", (piece, Number(outcome[name])))
                for piece, name in part.pieces.items()
            ),
        )
        for outcome in outcomes
    ]
    # A rhythm needs fixed timers that start each other in a circle.
    return Survey(outcomes, indicators, bool(cycles(fixed, lambda timer: starts[timer])))


def _as_fraction(value: Value) -> Fraction:
    """A float is kept as the very number that it is, so that it equals itself again."""
    return Fraction(value) if isinstance(value, float) and math.isfinite(value) else exact(value)


def _from_parts(
    trees: list[Expression], parts: list[Subnet], request: NetRequest
) -> Rewarded | None:
    """Solve the subnets apart and join their answers; None if the rewards do not allow that."""
    finer = replace(request, rtol=max(request.rtol / len(parts), _TIGHTEST))
    sums = [_linear(tree) for tree in trees]
    with held_warnings() as doubts:
        if all(terms is not None for terms in sums):
            solved = [whole_net(part.net, list(part.pieces), None, finer) for part in parts]
            rows = [_sum(terms or {}, parts, solved, request) for terms in sums]
        else:
            surveys = [] if request.cumulative else [surveyed(part) for part in parts]
            known = [survey for survey in surveys if survey]
            # Two rhythms can stay in step, so the mean of their product is not that of their means.
            in_step = not request.is_over_time and sum(s.may_be_periodic for s in known) > 1
            if len(known) < len(parts) or in_step:
                return None
            solved = [whole_net(p.net, s.indicators, None, finer) for p, s in zip(parts, known)]
            try:
                rows = [_expectation(tree, known, solved) for tree in trees]
            except (LimitError, InputError):
                return None

    values, error = np.array(rows).swapaxes(0, 1)
    if doubts and not request.has_digits(values, error):
        request.warn_of(error)
    statistics: Counter[str] = Counter()
    for found in solved:
        statistics.update({key: n for key, n in found.statistics.items() if key != "degree"})
    method = ", ".join(dict.fromkeys(found.method for found in solved))
    kind = ErrorKind.weakest(*(found.kind for found in solved))
    return Rewarded(values, error, method, {**statistics, "subnets": len(parts)}, kind=kind)


def _linear(tree: Expression) -> dict[str | None, float] | None:
    """Return the factor of each piece, with the constant under None, if it is such a sum."""
    if not names_in(tree):
        return {None: float(evaluate_number(tree))}
    if isinstance(tree, Name):
        return {tree.name: 1.0} if tree.name[0].isdigit() else None
    assert isinstance(tree, Operation)
    operands = [_linear(operand) for operand in tree.operands]
    known = [terms for terms in operands if terms is not None]
    if len(known) < len(operands):
        return None
    varying = [terms for terms in known if terms.keys() != {None}]
    constants = [terms[None] for terms in known if terms.keys() == {None}]
    if tree.operator == "+":
        keys = dict.fromkeys(key for terms in known for key in terms)
        return {key: sum(terms.get(key, 0) for terms in known) for key in keys}
    if tree.operator == "neg":
        factor = -1.0
    elif tree.operator == "*" and len(varying) == 1:
        factor = float(np.prod(constants))
    elif tree.operator == "/" and varying == known[:1] and constants[0]:
        factor = 1 / constants[0]
    else:
        return None
    return {key: factor * size for key, size in varying[0].items()}


def _sum(
    terms: dict[str | None, float], parts: list[Subnet], solved: list[Rewarded], request: NetRequest
) -> tuple[Floats, Floats]:
    span = request.span * np.ones(solved[0].values.shape[1:])
    value = terms.get(None, 0) * span
    error = _ROUNDING * np.abs(value)
    for part, found in zip(parts, solved):
        factors = np.array([terms.get(name, 0) for name in part.pieces.values()])
        value = value + factors @ found.values
        error = error + np.abs(factors) @ found.error
    return value, error


def _expectation(
    tree: Expression, surveys: list[Survey], solved: list[Rewarded]
) -> tuple[Floats, Floats]:
    """The error is what the reward gains when every probability is raised by its own error."""
    parts = []
    for survey, found in zip(surveys, solved):
        with_raised = np.stack([found.values, np.abs(found.values) + found.error], axis=1)
        parts.append(list(zip(survey.outcomes, with_raised)))
    cases = distribution(tree, parts, np.ones_like(with_raised[0]))
    value = sum(float(size) * chance for size, (chance, _) in cases)
    error = sum(
        abs(float(size)) * (raised * (1 + _ROUNDING) - chance) for size, (chance, raised) in cases
    )
    return np.asarray(value), np.asarray(error)

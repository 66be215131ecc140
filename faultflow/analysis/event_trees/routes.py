"""The paths from each initiating event, through all links, made exclusive so that they add up."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from faultflow import limits
from faultflow.errors import InputError, located
from faultflow.expressions import evaluate_number, parse
from faultflow.metamodel import Branch, InitiatingEvent, Model
from faultflow.planning.observing import Conditions, Paths

Factors = tuple[float | str, ...]


class _Step(NamedTuple):
    """The branches of a path at one fork."""

    fork: Hashable
    """None for conditions that stand at no fork."""
    state: str
    branches: tuple[Branch, ...]

    @property
    def factors(self) -> Factors:
        return tuple(branch.factor for branch in self.branches if branch.factor != 1)


class _Draw(NamedTuple):
    """The way that a fork of pure chance goes. Two different ones exclude each other."""

    state: Hashable
    factors: Factors


class Path(NamedTuple):
    """One way from an initiating event to a sequence, as it was written."""

    initiator: InitiatingEvent
    sequence: str
    end_state: str
    conditions: Conditions
    draws: dict[Hashable, _Draw]
    """By fork."""

    @property
    def choices(self) -> dict[Hashable, Hashable]:
        """What it asks of each event and of each fork of chance."""
        return {**dict(self.conditions), **self.draws}


class Route(NamedTuple):
    """Paths that have the same draws. It is taken when the conditions of any of them are met."""

    paths: tuple[Path, ...]

    @property
    def initiator(self) -> InitiatingEvent:
        return self.paths[0].initiator

    @property
    def sequence(self) -> str:
        return self.paths[0].sequence

    @property
    def end_state(self) -> str:
        return self.paths[0].end_state

    @property
    def target(self) -> Paths:
        """The event that the conditions of any of its paths are met."""
        return Paths(tuple(dict.fromkeys(path.conditions for path in self.paths)))

    @property
    def factors(self) -> list[float | str]:
        return [factor for draw in self.paths[0].draws.values() for factor in draw.factors]

    def factor(self, model: Model, time: float) -> float:
        """The probability of its draws."""
        values = {"time": time, **model.values}
        with located(f"sequence '{self.sequence}'"):
            factors = [
                float(evaluate_number(parse(factor), values)) if isinstance(factor, str) else factor
                for factor in self.factors
            ]
            if min(factors, default=0) < -1e-14:
                raise InputError(f"a factor is {min(factors):g} at time {time:g}")
        return max(math.prod(factors), 0)

    def frequency(self, model: Model) -> float:
        return 1.0 if self.initiator.frequency is None else model.number(self.initiator.frequency)


def paths_of(model: Model) -> list[Path]:
    return [path for start in model.initiating_events for path in _paths_from(start, model)]


def routes_of_sequences(paths: Sequence[Path]) -> list[Route]:
    """Routes whose values add up to that of each sequence, also where its paths overlap."""
    by_sequence = defaultdict(list)
    for path in paths:
        by_sequence[path.initiator.name, path.sequence].append(path)
    return [route for own in by_sequence.values() for route in _exclusive(own)]


def routes_of_overlapping_ends(paths: Sequence[Path]) -> list[Route]:
    """Routes whose values add up to that of each end state whose sequences can occur together."""
    by_end = defaultdict(list)
    for path in paths:
        if path.end_state:
            by_end[path.initiator.name, path.end_state].append(path)
    routes = [route for own in by_end.values() for route in _exclusive(own)]
    overlapping = {
        route.end_state for route in routes if len({path.sequence for path in route.paths}) > 1
    }
    return [route for route in routes if route.end_state in overlapping]


def _exclusive(paths: list[Path]) -> list[Route]:
    """Routes that exclude each other, and together are the union of these paths."""
    routes = []
    pending = [paths]
    while pending:
        group = pending.pop()
        if parts := _parted(group) or _parted_by_draw(group):
            pending += reversed(parts)
        else:
            routes.append(Route(tuple(group)))
        limits.require(len(routes) + len(pending), limits.EVENT_PATHS, "paths of one sequence")
    return routes


def _parted(paths: list[Path]) -> list[list[Path]]:
    """Split the paths at the first event or fork that all of them decide, and not all in one way.

    The list is empty if there is none.
    """
    if len(paths) == 1:
        return []
    choices = [path.choices for path in paths]
    for key in choices[0]:
        if all(key in own for own in choices):
            parts = defaultdict(list)
            for path, own in zip(paths, choices):
                parts[own[key]].append(path)
            if len(parts) > 1:
                return list(parts.values())
    return []


def _parted_by_draw(paths: list[Path]) -> list[list[Path]]:
    """Split the paths by the way that a fork goes which only some of them pass, if there is one.

    The others go on whichever way it goes, and also where it goes a way that no path takes.
    """
    passes = Counter(fork for path in paths for fork in path.draws)
    fork = next((fork for fork, count in passes.items() if count < len(paths)), None)
    if fork is None:
        return []
    ways = list(dict.fromkeys(path.draws[fork] for path in paths if fork in path.draws))
    taken = ("*".join(f"({factor})" for factor in way.factors) or "1" for way in ways)
    ways.append(_Draw(None, (f"1-({'+'.join(taken)})",)))
    return [
        [
            path._replace(draws={**path.draws, fork: way})
            for path in paths
            if path.draws.get(fork, way) == way
        ]
        for way in ways
    ]


def _paths_from(initiator: InitiatingEvent, model: Model) -> list[Path]:
    trees = {tree.name: tree for tree in model.event_trees}

    def onward(
        name: str, before: list[_Step], depth: int
    ) -> Iterator[tuple[str, str, list[_Step]]]:
        limits.require(depth, limits.NESTING, "event trees that link to each other")
        for number, path in enumerate(trees[name].paths):
            steps = [*before, *_steps(path.branches, name, number)]
            if path.link:
                yield from onward(path.link, steps, depth + 1)
            else:
                yield path.sequence, path.end_state, steps

    walks = []
    ends: dict[str, str] = {}
    for sequence, end_state, steps in onward(initiator.tree, [], 0):
        if ends.setdefault(sequence, end_state) != end_state:
            raise InputError(f"{initiator.title} leads to two sequences named '{sequence}'")
        walks.append((sequence, end_state, steps))
        limits.require(len(walks), limits.EVENT_PATHS, "paths from one initiating event")

    every_step = [step for _, _, steps in walks for step in steps]
    with_factor = {step.fork for step in every_step if step.factors}
    with_event = {step.fork for step in every_step if any(b.event for b in step.branches)}
    paths = []
    for sequence, end_state, steps in walks:
        branches = (branch for step in steps for branch in step.branches)
        conditions = tuple((b.event, b.holds) for b in branches if b.event is not None)
        draws = {
            step.fork: _Draw(step.state, step.factors)
            for step in steps
            if step.fork and (step.fork in with_factor or step.fork not in with_event)
        }
        paths.append(Path(initiator, sequence, end_state, conditions, draws))
    return paths


def _steps(branches: Sequence[Branch], tree: str, path_number: int) -> Iterator[_Step]:
    """A fork is known by its tree and functional event, and by how often the path has met that."""
    met: Counter[str] = Counter()
    for (function, state), group in groupby(branches, lambda b: (b.functional_event, b.state)):
        own = tuple(group)
        # Nothing says that two factors without a name are one draw, so their paths add up.
        is_nameless_draw = not function and any(branch.factor != 1 for branch in own)
        way = f"{state} {path_number}" if is_nameless_draw else state
        is_fork = bool(function) or is_nameless_draw
        yield _Step((tree, function, met[function]) if is_fork else None, way, own)
        met[function] += 1

"""What the arcs and expressions of a net show before any marking is generated."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from fractions import Fraction

from faultflow.distributions import Dirac, Law
from faultflow.errors import held_warnings
from faultflow.expressions import Expression, Name, Number, Operation, names_in, written_name
from faultflow.stpn.net import Net, Transition
from faultflow.support.graphs import cycles, postorder

_ZERO = Number(Fraction(0))
_ONE = Number(Fraction(1))
_LARGEST_EXPANSION = 5000
_DEEPEST_EXPANSION = 40


def always_ends(net: Net) -> bool:
    """True if the structure alone shows that only finitely many firings can happen."""
    feeds: dict[str, list[str]] = {place: [] for place in net.places}
    for transition in net.transitions:
        if not transition.inputs:
            return False
        for place in transition.inputs:
            feeds[place] += [
                *transition.outputs,
                *(name for name, value in transition.assignments if value != "0"),
            ]
    return not cycles(feeds, feeds.__getitem__)


def unbounded_place(net: Net) -> tuple[str, str] | None:
    """Return a transition and a place that it fills without bound, if that is plain to see.

    One that is always enabled and can fire at once outruns any timed consumer, now and then.
    """
    timed = [t for t in net.transitions if net.timing(t) != Dirac(0.0)]
    drained = {place for t in net.transitions if t not in timed for place in t.inputs}
    drained |= {place for t in net.transitions for place, _ in t.assignments}
    consumed = {place for t in timed for place in t.inputs}
    interrupted = {name for t in net.transitions for name in t.resets}
    for source in timed:
        law = net.timing(source)
        if (
            not isinstance(law, Law)
            or source.inputs
            or source.inhibitors
            or (source.guard + source.speed).strip()
        ):
            continue
        filled = set(source.outputs) - drained
        if law.support[0] > 0:
            filled = set() if source.name in interrupted else filled - consumed
        if filled:
            return source.name, min(filled)
    return None


class Structure:
    """Who reads and who writes each place."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self._writers: dict[str, list[Transition]] = defaultdict(list)
        self._resetters: dict[str, list[Transition]] = defaultdict(list)
        for transition in net.transitions:
            assigned = (place for place, _ in transition.assignments)
            for place in dict.fromkeys((*transition.inputs, *transition.outputs, *assigned)):
                self._writers[place].append(transition)
            for name in transition.resets:
                self._resetters[name].append(transition)
        self._read = {t.name: self._places_read_by(t) for t in net.transitions}

    def places_in(self, tree: Expression) -> set[str]:
        return names_in(tree) & self.net.places.keys()

    def is_constant(self, place: str) -> bool:
        return not self._writers[place]

    def may_stall(self) -> bool:
        """True if immediate transitions without conditions form a loop, which may stop time."""
        net = self.net
        free = [
            t
            for t in net.transitions
            if not t.guard.strip() and not t.inhibitors and net.timing(t) == Dirac(0.0)
        ]
        feeds: dict[str, list[str]] = {place: [] for place in net.places}
        for transition in free:
            for place in transition.inputs:
                feeds[place] += transition.outputs
        return any(not t.inputs for t in free) or bool(cycles(feeds, feeds.__getitem__))

    def relevant_to(self, trees: Iterable[Expression]) -> Net:
        """Return the part of the net that can affect some expressions."""

        def causes(vertex: str | Transition) -> list[str | Transition]:
            if isinstance(vertex, str):
                return [*self._writers[vertex]]
            return [*self._read[vertex.name], *self._resetters[vertex.name]]

        roots: list[str | Transition] = [place for tree in trees for place in self.places_in(tree)]
        return self._subnet(set(postorder(roots, causes)))

    def parts(self) -> list[Net]:
        """Return the subnets that share no place that changes, and do not reset each other."""
        neighbours: dict[str | Transition, list[str | Transition]] = defaultdict(list)
        for transition in self.net.transitions:
            written = {*transition.outputs, *dict(transition.assignments)}
            touched = [p for p in self._read[transition.name] | written if not self.is_constant(p)]
            linked: list[str | Transition] = [*touched, *self._resetters[transition.name]]
            for other in linked:
                neighbours[transition].append(other)
                neighbours[other].append(transition)
        found = []
        seen: set[str | Transition] = set()
        for transition in self.net.transitions:
            if transition not in seen:
                start: list[str | Transition] = [transition]
                members = set(postorder(start, neighbours.__getitem__))
                seen |= members
                read = [self._read[t.name] for t in members if isinstance(t, Transition)]
                found.append(self._subnet(members.union(*read)))
        return found

    def only_freezes(self, stop: Expression, rewards: Iterable[Expression]) -> bool:
        """True if the stop waits for a place that is filled once, and the rewards read no other."""
        watched = self.places_in(stop)
        if len(watched) != 1 or any(self.places_in(tree) - watched for tree in rewards):
            return False
        holds_at_first = self.net.function(stop, "stop condition")(tuple(self.net.places.values()))
        return not holds_at_first and self._filler(watched.pop()) is not None

    def read_through(self, tree: Expression) -> Expression:
        """Return the expression with each place that only mirrors a condition replaced by that."""
        budget = _LARGEST_EXPANSION

        def expanded(part: Expression, depth: int) -> Expression:
            nonlocal budget
            budget -= 1
            if isinstance(part, Operation):
                return Operation(
                    part.operator, tuple(expanded(p, depth + 1) for p in part.operands)
                )
            if not isinstance(part, Name) or budget < 0 or depth > _DEEPEST_EXPANSION:
                return part
            condition = self._mirrored(part.name) if part.name in self.net.places else None
            return (
                Operation("if", (expanded(condition, depth + 1), _ONE, _ZERO))
                if condition
                else part
            )

        return expanded(tree, 0)

    def _mirrored(self, place: str) -> Expression | None:
        """Return the condition under which a place has its one token whenever time passes."""
        writers = self._writers[place]
        rise = self._filler(place) if len(writers) == 1 else next(iter(writers), None)
        if rise is None or not all(map(self._is_switch, writers)):
            return None
        condition = self.net.tree(rise.guard.strip() or "true")
        if place in self.places_in(condition):
            return None
        if len(writers) == 1:
            return condition if self._never_falls(condition) else None

        fall = writers[-1]
        is_pair = len(writers) == 2 and (rise.inputs, rise.outputs) == (fall.outputs, fall.inputs)
        is_own = is_pair and rise.outputs == (place,) and self._writers[rise.inputs[0]] == writers
        is_opposite = self.net.tree(fall.guard.strip() or "true") == Operation("!", (condition,))
        tokens = self.net.places[rise.inputs[0]], self.net.places[place]
        return condition if is_own and is_opposite and tokens == (1, 0) else None

    def _is_switch(self, transition: Transition) -> bool:
        has_one_path = len(transition.inputs) == len(transition.outputs) == 1
        is_plain = not transition.inhibitors and not transition.assignments
        return has_one_path and is_plain and self.net.timing(transition) == Dirac(0.0)

    def _filler(self, place: str) -> Transition | None:
        """Return the one transition that moves a token of its own into an empty place, once."""
        if self.net.places[place] or len(self._writers[place]) != 1:
            return None
        (filler,) = self._writers[place]
        if len(filler.inputs) != 1 or filler.outputs != (place,) or filler.assignments:
            return None
        source = filler.inputs[0]
        return (
            filler if self.net.places[source] == 1 and self._writers[source] == [filler] else None
        )

    def _never_falls(self, tree: Expression) -> bool:
        """True if an expression is never negative, and no firing makes it smaller."""
        if isinstance(tree, Number):
            return tree.value >= 0
        if isinstance(tree, Name):
            writers = self._writers[tree.name]
            return not any(tree.name in (*t.inputs, *dict(t.assignments)) for t in writers)
        first, *rest = tree.operands or (_ZERO,)
        if tree.operator in (">", ">="):
            return self._never_falls(first) and isinstance(rest[0], Number)
        if tree.operator == "if":
            return self._never_falls(first) and rest == [_ONE, _ZERO]
        is_rising = tree.operator in ("+", "*", "&&", "||", "min", "max")
        return is_rising and all(map(self._never_falls, tree.operands))

    def _places_read_by(self, transition: Transition) -> set[str]:
        texts = [
            transition.guard.strip() or "true",
            str(transition.weight),
            transition.speed.strip() or "1",
        ]
        texts += [text for _, text in transition.assignments]
        trees = [self.net.tree(text) for text in texts]
        timing = self.net.timing(transition)
        trees += [] if isinstance(timing, Law) else [timing]
        return {*transition.inputs, *transition.inhibitors}.union(*map(self.places_in, trees))

    def _subnet(self, members: Collection[str | Transition]) -> Net:
        net = self.net
        places = {name: tokens for name, tokens in net.places.items() if name in members}
        chosen = [transition for transition in net.transitions if transition in members]
        if len(places) == len(net.places) and len(chosen) == len(net.transitions):
            return net
        names = {transition.name for transition in chosen}
        transitions = [
            replace(
                transition,
                outputs=[place for place in transition.outputs if place in places],
                update="".join(
                    f"{written_name(place)}={text};"
                    for place, text in transition.assignments
                    if place in places
                ),
                resets=[name for name in transition.resets if name in names],
            )
            for transition in chosen
        ]
        with held_warnings():
            return Net(
                places, transitions, parameters=net.parameters, stop_priority=net.stop_priority
            )

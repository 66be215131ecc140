"""A module as a net, in the forms that the state-class method takes."""

from fractions import Fraction

from faultflow import limits
from faultflow.distributions.expolynomial import Expolynomial
from faultflow.errors import LimitError
from faultflow.expressions import Name, written_name
from faultflow.planning.contract import Module
from faultflow.stpn.firing import TokenGame
from faultflow.stpn.methods import rewards_of
from faultflow.stpn.process import Move, NetProcess, NetState
from faultflow.stpn.products import distribution
from faultflow.stpn.solving import Solver
from faultflow.stpn.splitting import independent_parts, surveyed
from faultflow.stpn.structure import Structure
from faultflow.stpn.timeline import Timeline
from faultflow.transform.dynamic_net import dynamic_net
from faultflow.transform.to_stpn import reduced_net


class ModuleNet(NetProcess):
    """A module as a net. It shares no rule of the semantics with the steps of `direct`."""

    def __init__(self, module: Module, is_final: bool, counts_failures: bool) -> None:
        limits.require(len(module.nodes), limits.NET_EVENTS, "events in a net for analysis")
        if module.is_static:
            net, place = reduced_net(module.top)
        else:
            net, places = dynamic_net([module.top], module.model.dialect, events={})
            place = places[module.top]
        super().__init__(TokenGame(net, f"{written_name(place)}>0" if is_final else None))
        self._top = net.index[place]
        self.has_repair = bool(module.returning)
        self.always_ends = not self.has_repair and not any(n.life.restoration for n in module.nodes)
        self.fails_by_rates = True
        self._counts_failures = counts_failures and not self.always_ends

    def is_down(self, state: NetState) -> bool:
        return state.marking[self._top] > 0

    def rewards(self, state: NetState) -> list[Fraction]:
        is_down = self.is_down(state)
        moves = self.exponential_moves(state) if self._counts_failures and not is_down else []
        failing = sum((move.size for move in moves if self.is_down(move.target)), Fraction(0))
        return [Fraction(is_down), Fraction(not is_down), failing]

    def expiry(self, state: NetState, due: frozenset[int]) -> list[Move]:
        moves = super().expiry(state, due)
        self.fails_by_rates &= self.is_down(state) or not any(self.is_down(m.target) for m in moves)
        return moves


def by_independent_parts(module: Module, rtol: float, budget: int) -> tuple[Timeline, int] | None:
    """Return the distribution of a static module and its classes, if its net falls into parts."""
    limits.require(len(module.nodes), limits.NET_EVENTS, "events in a net for analysis")
    net, place = reduced_net(module.top, apart=True)
    (top,), parts = independent_parts(Structure(net), [Name(place)])
    if len(parts) < 2:
        return None
    chances = []
    classes = 0
    for part in parts:
        if not (survey := surveyed(part)):
            return None
        rewards = rewards_of(part.net, survey.indicators)
        solver = Solver(NetProcess(TokenGame(part.net)), rewards, rtol, max(budget - classes, 1))
        functions, count = solver.closed_forms()
        chances.append(list(zip(survey.outcomes, functions)))
        classes += count
    try:
        cases = dict(distribution(top, chances, Timeline([(Fraction(0), Expolynomial.term(1))])))
    except LimitError:
        return None
    return cases.get(Fraction(1), Timeline([(Fraction(0), Expolynomial())])), classes

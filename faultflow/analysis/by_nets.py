"""Solve a module with the engine for stochastic time Petri nets."""

from faultflow.analysis.sources import ChainCurve, ExactCurve
from faultflow.curves import Curve
from faultflow.errors import located
from faultflow.stpn.analysis import net_solver
from faultflow.stpn.firing import TokenGame
from faultflow.stpn.net import written_name
from faultflow.stpn.process import NetProcess, duration_of
from faultflow.times import DEFAULT_RTOL
from faultflow.transform.logic import Node, nodes_under
from faultflow.transform.to_stpn import reduced_net


def by_state_classes(top: Node, max_classes: int | None = None) -> tuple[Curve, str]:
    """The exact curve of static logic with delays, and a word on the work that it took."""
    for node in nodes_under(top):
        with located(f"'{node.name}'"):
            duration_of(node.law)
    net, place = reduced_net(top)
    process = NetProcess(TokenGame(net))
    solver = net_solver(process, [written_name(place)], DEFAULT_RTOL, max_classes)
    if not process.durations:
        chain, rewards = solver.chain()
        return ChainCurve(chain, rewards[0] > 0), f"Markov chain of {chain.size:,} markings"
    (cdf,), classes = solver.closed_forms()
    return ExactCurve(cdf), f"{classes:,} state classes"

"""Solve a whole module through its states: by I/O-IMCs, by direct exploration, or by state classes."""

from typing import Any

import numpy as np

from faultflow import limits
from faultflow.analysis.results import ModuleReport
from faultflow.analysis.solution import Request, Solution
from faultflow.analysis.sources import ChainCurve, DecisionCurve, ExactCurve, RenewalCurve, SteadyCurve
from faultflow.arrays import Bools
from faultflow.curves import Curve
from faultflow.errors import UnsupportedError, located
from faultflow.expressions import written_name
from faultflow.markov.decisions import Decisions
from faultflow.transform.graph import Node, nodes_under
from faultflow.transform.traits import laws, races, returning, ties


def _is_final(top: Node, request: Request) -> bool:
    """Whether nothing after the top's first failure matters."""
    nodes = nodes_under(top)
    return request.question == "first" or not (returning(nodes) or any(node.is_timeless for node in nodes))


def by_composition(top: Node, request: Request, dialect: str, most_states: int | None = None) -> Solution:
    from faultflow.imc import aggregate
    from faultflow.transform.to_imc import to_imc

    for tie in ties(nodes_under(top)) if dialect == "storm" else ():
        raise UnsupportedError(f"{tie}, and I/O-IMCs know no such step; --dialect coral interleaves them")
    found = aggregate(to_imc(top, _is_final(top, request)), most_states=most_states)
    sizes = {
        "largest_states": found.largest_states,
        "largest_transitions": found.largest_transitions,
        "states": found.model.size,
    }
    detail = f"largest model {found.largest_states:,} states and {found.largest_transitions:,} transitions"
    return _of_decisions(
        top, found.model.decisions(), found.model.marked, request, ModuleReport(top.name, "imc", detail, sizes)
    )


def by_exploration(top: Node, request: Request, dialect: str, most_states: int | None = None) -> Solution:
    from faultflow.direct.exploration import explore

    _require_atomic_steps(top, dialect)
    decisions, down, _ = explore(top, _is_final(top, request), most_states)
    report = ModuleReport(top.name, "direct", f"{decisions.size:,} states", {"states": decisions.size})
    return _of_decisions(top, decisions, down, request, report)


def _require_atomic_steps(top: Node, dialect: str) -> None:
    for tie in ties(nodes_under(top)) if dialect == "coral" else ():
        raise UnsupportedError(f"{tie}, and only I/O-IMCs interleave them as the coral dialect does")


def _of_decisions(top: Node, decisions: Decisions, down: Bools, request: Request, report: ModuleReport) -> Solution:
    down, decisions = down[decisions.lasting], decisions.simplified()
    is_steady, causes = request.question == "steady", tuple(races(nodes_under(top))) if decisions.has_choices else ()
    if not decisions.has_choices:
        return Solution.exact((SteadyCurve.of if is_steady else ChainCurve)(decisions.chain(), down), report)
    sides = [
        SteadyCurve.of(decisions.extreme_chain(down, s), down) if is_steady else DecisionCurve(decisions, down, s)
        for s in (-1, 1)
    ]
    return Solution(
        sides[0], sides[1], (report,), causes or (f"simultaneous events under '{top.name}' can come in several orders",)
    )


def by_state_classes(top: Node, request: Request, dialect: str, most_classes: int | None = None) -> Solution:
    from faultflow.stpn.process import duration_of
    from faultflow.stpn.solving import Solver

    nodes = nodes_under(top)
    for node in nodes:
        with located(f"'{node.name}'"):
            for law in laws(node):
                duration_of(law)
    process: Any
    if all(node.is_static and not node.is_timeless for node in nodes):
        process, rewards, always_ends = *_net_of(top), True
    else:
        from faultflow.direct.process import ModuleProcess

        _require_atomic_steps(top, dialect)
        process = ModuleProcess(top, _is_final(top, request), counts_failures=request.question != "first")
        rewards, always_ends = process.rewards, process.always_ends
    solver = Solver(process, rewards, request.rtol / 4, min(most_classes or limits.NET_CLASSES, limits.NET_CLASSES))
    curve: Curve
    if not process.durations:
        chain, values = solver.chain()
        curve = (SteadyCurve.of if request.question == "steady" else ChainCurve)(chain, values[0] > 0)
        return Solution.exact(
            curve, ModuleReport(top.name, "stpn", f"Markov chain of {chain.size:,} states", {"states": chain.size})
        )
    if always_ends:
        (cdf, *_), classes = solver.closed_forms()
        curve, statistics = ExactCurve(cdf), {"classes": classes}
    elif request.question == "steady":
        found = solver.steady()
        down, up, frequency = found.values
        frequency = frequency if process.fails_by_rates else np.nan
        has_value = found.values > 0
        relative_error = float((found.error[has_value] / found.values[has_value]).max())
        curve = SteadyCurve(down, up, frequency, relative_error, 0.0 if down else float(found.error[0]))
        statistics = found.statistics
    else:
        curve = RenewalCurve(solver, process, request.times, with_means=request.question == "point")
        statistics = curve.statistics
    return Solution.exact(curve, ModuleReport(top.name, "stpn", f"{statistics['classes']:,} state classes", statistics))


def _net_of(top: Node) -> tuple[Any, Any]:
    from faultflow.stpn.firing import TokenGame
    from faultflow.stpn.process import NetProcess
    from faultflow.transform.to_stpn import reduced_net

    limits.require(len(nodes_under(top)), limits.NET_EVENTS, "events in a net for analysis")
    net, place = reduced_net(top)
    tokens = net.function(written_name(place), "top")
    return NetProcess(TokenGame(net)), lambda state: [tokens(state.marking)]


def by_renewal_reward(fault: Node, request: Request) -> Solution:
    """One component with any laws: in the long run only their means matter."""
    life = fault.life
    if (
        request.question != "steady"
        or fault.kind != "fault"
        or fault.links
        or fault.probability != 1
        or not all(life.repairs)
    ):
        raise UnsupportedError()
    up = fault.law.mean / (1 - life.restoration)
    down = sum(share * repair.mean for share, repair in zip(life.outcomes, life.repairs) if repair)
    rounding = (8 + 4 * len(life.repairs)) * float(np.finfo(float).eps)
    return Solution.exact(
        SteadyCurve(down / (up + down), up / (up + down), 1 / (up + down), rounding),
        ModuleReport(fault.name, "renewal"),
    )

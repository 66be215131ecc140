"""A search of all states of a module."""

from collections.abc import Iterator

from faultflow.metamodel.features import Feature
from faultflow.planning.contract import Module, Request
from faultflow.planning.engines import bounds
from faultflow.planning.engines.markovian import STEPPED, MarkovianEngine, of_decisions
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.statespace.layout import combinations_beyond


class Direct(MarkovianEngine):
    name = "direct"
    method = "A search of the states, which merges those that have the same future"
    cost = "the number of states"
    features = STEPPED | {Feature.RULES}
    akin = frozenset({"bounds"})

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        return (
            bounds.beyond_rules(module) if module.model.rules else combinations_beyond(module.nodes)
        )

    def solve(self, module: Module, request: Request) -> Solution:
        from faultflow.statespace.exploration import explore

        if module.model.rules:
            return bounds.by_rules(module, request)
        decisions, down, _ = explore(module.top, module.is_final(request), request.budget)
        report = ModuleReport(
            module.name, self.name, f"{decisions.size:,} states", {"states": decisions.size}
        )
        return of_decisions(module, decisions, down, request, report)

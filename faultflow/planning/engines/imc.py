"""Compositional aggregation of input/output interactive Markov chains (I/O-IMCs)."""

from collections.abc import Iterator

from faultflow.metamodel.features import Feature
from faultflow.planning.contract import Module, Request
from faultflow.planning.engines.markovian import DYNAMIC, MarkovianEngine, of_decisions
from faultflow.planning.solution import ModuleReport, Solution


class Imc(MarkovianEngine):
    name = "imc"
    method = "One small automaton for each element; they are joined and minimised a few at a time"
    cost = "the largest intermediate automaton"
    features = DYNAMIC | {Feature.INTERLEAVED_TIE}

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        from faultflow.transform.to_imc import combinations_beyond

        return combinations_beyond(module.nodes)

    def solve(self, module: Module, request: Request) -> Solution:
        from faultflow.imc import aggregate
        from faultflow.transform.to_imc import to_imc

        found = aggregate(to_imc(module.top, module.is_final(request)), most_states=request.budget)
        sizes = {
            "largest_states": found.largest_states,
            "largest_transitions": found.largest_transitions,
            "states": found.model.size,
        }
        detail = (
            f"largest model {found.largest_states:,} states and "
            f"{found.largest_transitions:,} transitions"
        )
        report = ModuleReport(module.name, self.name, detail, sizes)
        return of_decisions(module, found.model.decisions(), found.model.marked, request, report)

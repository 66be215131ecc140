"""One repairable component with any laws.

In the long run only their means matter (the renewal-reward theorem).
"""

from collections.abc import Iterator

import numpy as np

from faultflow.logic.kinds import Basic
from faultflow.metamodel.features import Feature
from faultflow.planning.contract import ExactEngine, Module, Question, Request
from faultflow.planning.solution import ModuleReport, Solution


class Renewal(ExactEngine):
    name = "renewal"
    method = "The long run of one component, from the means of its laws"
    cost = "nothing"
    features = frozenset(
        {
            Feature.REPAIR,
            Feature.RESTORATION,
            Feature.OUTCOME,
            Feature.GENERAL_LAW,
            Feature.NON_EXPOLYNOMIAL_LAW,
        }
    )
    questions = frozenset({Question.LONG_RUN})

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        fault = module.top
        if not (
            isinstance(fault.kind, Basic) and fault.probability == 1 and all(fault.life.repairs)
        ):
            yield f"'{fault.name}' is not one fault that fails and is repaired again and again"

    def solve(self, module: Module, request: Request) -> Solution:
        from faultflow.planning.sources import SteadyCurve

        life = module.top.life
        up = module.top.law.mean / (1 - life.restoration)
        down = sum(
            share * repair.mean for share, repair in zip(life.outcomes, life.repairs) if repair
        )
        cycle = up + down
        rounding = (8 + 4 * len(life.repairs)) * float(np.finfo(float).eps)
        return Solution.exact(
            SteadyCurve(down / cycle, up / cycle, 1 / cycle, rounding),
            ModuleReport(module.name, self.name),
        )

"""Input/output interactive Markov chains (Boudali, Crouzen, Stoelinga). Usable without any model.

>>> unit = IOIMC.of(rates=[("up", 0.5, "failing")], outputs=[("failing", "fail", "down")])
>>> both = IOIMC.of(inputs=[(0, "fail", 1), (1, "fail", 2)], outputs=[(2, "alarm", 3)])
>>> minimise(hide(compose(unit, unit, both), ["fail"])).size
4
"""

from faultflow.imc.aggregation import Aggregated, Cluster, aggregate
from faultflow.imc.automaton import IOIMC, hide
from faultflow.imc.bisimulation import minimise
from faultflow.imc.composition import compose

__all__ = ["IOIMC", "Aggregated", "Cluster", "aggregate", "compose", "hide", "minimise"]

"""Monte Carlo simulation, written from the semantics of the metamodel and of nets.

It uses none of the transformations that the other engines use, so that it can check them.

`batches.py` makes the runs of a model, and `net_runs.py` those of a net. `estimation.py` and
`nets.py` answer for given times, and `means.py` for the long run and the mean time.
"""

from faultflow.simulation.nets import net_rewards

__all__ = ["net_rewards"]

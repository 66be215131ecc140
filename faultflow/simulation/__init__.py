"""Monte Carlo simulation, written from the semantics of the metamodel and of nets.

It uses none of the transformations that the other engines use, so that it can check them.
"""

from faultflow.simulation.nets import net_rewards

__all__ = ["net_rewards"]

"""Stochastic time Petri nets, solved by the method of stochastic state classes.

Usable without any model.
"""

from faultflow.stpn.analysis import closed_form, mean_time, steady_state, transient
from faultflow.stpn.net import Net, Transition

__all__ = ["Net", "Transition", "closed_form", "mean_time", "steady_state", "transient"]

"""Rewards of a process whose timers overlap for ever, so that it seldom or never regenerates.

Just after a firing, the future depends on the state and on the times left to the timers that ran
on. The expected future reward is a function of those times. It is smooth on each *cell*, in which
the whole ticks of every time and the order of their fractions are fixed. There it is held as a
polynomial, and the equations from one firing to the next are imposed at the polynomial's nodes.
"""

from faultflow.stpn.collocation.solving import by_collocation

__all__ = ["by_collocation"]

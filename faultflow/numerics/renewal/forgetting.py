"""How slowly a unit may forget its start, from its laws alone.

A small change from one period to the next does not show that the long run has come: it may go on
for a billion periods. These bounds say for how long.
"""

import math

import numpy as np

from faultflow.distributions import Dirac, Law
from faultflow.numerics.renewal.kernels import Kernel
from faultflow.support.arrays import Floats

_HALVINGS = 3


def _rule(law: Law) -> tuple[Floats, Floats]:
    """Return quadrature nodes for a law, and their masses."""
    if isinstance(law, Dirac):
        return np.array([law.value]), np.ones(1)
    kernel = Kernel(law, np.inf, law.mean)
    kernel.halve(_HALVINGS)
    times, (masses, _) = kernel.rule()
    return times, masses / masses.sum()


def phase_lost(life: Law, age: float, takes: Law) -> float:
    """Return the share of its phase that a unit loses in one cycle of replacement by age.

    A failure loses it. Otherwise it fades as the characteristic function of the cycle at its own
    frequency (Feller, An Introduction to Probability Theory, volume 2, chapter XI).
    """
    times, masses = _rule(takes)
    waves = np.exp(2j * math.pi * (times - takes.mean) / (age + takes.mean))
    blurred = max(1 - abs(complex(waves @ masses)), 0)
    return float(life.cdf(age)) + float(life.sf(age)) * blurred


def share_beyond(law: Law, time: float) -> float:
    """Return the share of a law's mean that lies beyond a time: E[(T - time)+] / E[T]."""
    if not law.mean:
        return 0.0
    times, masses = _rule(law)
    return float(np.maximum(times - time, 0) @ masses) / law.mean

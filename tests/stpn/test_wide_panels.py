"""The renewal equations try panels far wider than any fixed time, and must survive them."""

import numpy as np
from scipy.sparse import linalg

import faultflow as ff
from faultflow.stpn import Net, Transition
from tests.support.comparing import near


def test_a_panel_whose_equations_are_singular_is_narrowed(monkeypatch):
    """Whether such equations are exactly singular depends on rounding, so the first are made so."""
    factorise = linalg.splu
    sizes = []

    def singular_at_first(matrix, **options):
        sizes.append(matrix.shape[0])
        return factorise(matrix * (len(sizes) > 1), **options)

    monkeypatch.setattr(linalg, "splu", singular_at_first)
    transitions = [
        Transition("tick", "dirac(1.25)", "clock", "clock"),
        Transition("fail", "exp(0.001)", "up", "down"),
    ]
    net = Net({"clock": 1, "up": 1, "down": 0}, transitions)
    times = np.array([3000, 6000])
    found = ff.analyze_net(net, times, ["down"], method="regenerative")
    assert len(sizes) > 1
    assert found["down"] == near(-np.expm1(-0.001 * times), rel=1e-6)

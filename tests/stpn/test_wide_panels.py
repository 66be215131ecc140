"""The renewal equations try panels far wider than any fixed time, and must survive them."""

import numpy as np
import pytest
from scipy.sparse import linalg

import faultflow as ff
from faultflow.stpn import Net, Transition
from tests.support.comparing import near

NET = Net(
    {"clock": 1, "up": 1, "down": 0},
    [
        Transition("tick", "dirac(1.25)", "clock", "clock"),
        Transition("fail", "exp(0.001)", "up", "down"),
    ],
)
TIMES = np.array([3000, 6000])


def test_a_panel_whose_equations_are_singular_is_narrowed(monkeypatch):
    """Whether such equations are exactly singular depends on rounding, so the first are made so."""
    factorise = linalg.splu
    sizes = []

    def singular_at_first(matrix, **options):
        sizes.append(matrix.shape[0])
        return factorise(matrix * (len(sizes) > 1), **options)

    monkeypatch.setattr(linalg, "splu", singular_at_first)
    found = ff.analyze_net(NET, TIMES, ["down"], method="regenerative")
    assert len(sizes) > 1
    assert found["down"] == near(-np.expm1(-0.001 * TIMES), rel=1e-6)


def test_equations_that_stay_singular_are_refused(monkeypatch):
    factorise = linalg.splu
    monkeypatch.setattr(linalg, "splu", lambda matrix, **options: factorise(0 * matrix, **options))
    with pytest.raises(ff.LimitError, match="singular"):
        ff.analyze_net(NET, TIMES, ["down"], method="regenerative")

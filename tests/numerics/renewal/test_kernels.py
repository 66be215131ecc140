"""The weights that carry a piecewise polynomial over a fixed delay."""

import numpy as np
import pytest

from faultflow.numerics.renewal.kernels import shifted_with_mass
from faultflow.numerics.renewal.panels import ORDER, RULE
from tests.support.comparing import near


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("edges", [[-2, -1, 0, 1], [-2, -1, -1, 0, 1], [-2, -0.5, -0.5, 0, 1]])
def test_a_constant_is_shifted_into_itself_even_over_a_panel_of_no_width(edges):
    offsets = RULE.nodes(np.zeros(1), np.ones(1)).ravel()
    weights = shifted_with_mass(np.array(edges, float), offsets, delay=1, scale=10)
    # The first Legendre polynomial is the constant 1.
    assert weights[:, :, 0].sum(axis=1) == near(np.ones(ORDER), rel=1e-12)

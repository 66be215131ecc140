"""The one way in which tests compare numbers."""

import numpy as np
import pytest


def near(expected, *, rel=1e-6, floor=0.0, nan_ok=False):
    """Equal to values within a relative tolerance, however small they are.

    `pytest.approx` alone passes any two values below 1e-12. Here an absolute tolerance must be
    asked for, as `floor`. NaN equals nothing, unless `nan_ok` lets it equal NaN.

    >>> 1.0000001e-20 == near(1e-20), 0.0 == near(1e-20), np.nan == near(np.nan)
    (True, False, False)
    """
    if isinstance(expected, list | tuple) and np.ndim(expected) > 1:
        expected = np.array(expected)
    return pytest.approx(expected, rel=rel, abs=floor, nan_ok=nan_ok)  # noqa: TID251

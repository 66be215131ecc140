"""Run a property on many random models, and fail if too few of them could be compared."""

import warnings
from contextlib import contextmanager

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import faultflow as ff
from faultflow import limits
from faultflow.planning.inquiry import Inquiry
from tests.support.answers import COUNTS, Refused

_BUDGETS = {
    "NET_CLASSES": 60,
    "RENEWAL_PANELS": 600,
    "CONDITIONED_POINTS": 2_000_000,
    "SIMULATION_WORK": 100_000_000,
}
_MOST_LACKING = 0.35
"""The share of the columns that may be left out by one side."""


@contextmanager
def small_budgets():
    """A model that is hard is refused soon, and never simulated unless a test asks for that."""

    def refuse(inquiry, failure):
        raise failure

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", ff.FaultflowWarning)
        for name, value in _BUDGETS.items():
            patch.setattr(limits, name, value)
        patch.setattr(Inquiry, "_simulated_instead", refuse)
        yield


def is_compared(check, seed):
    """Run a check of one seed. False if the product refused the question."""
    try:
        with small_budgets():
            check(seed)
    except (Refused, ff.UnsupportedError, ff.LimitError):
        return False
    return True


def on_random_models(most_refused, effort=1.0):
    """Make a test of a check of one seed. `effort` scales the profile's number of examples."""

    def as_test(check):
        def test():
            outcomes = []
            COUNTS.clear()

            @settings(max_examples=round(effort * settings().max_examples))
            @given(st.integers(0, 10**9))
            def run(seed):
                outcomes.append(is_compared(check, seed))

            run()
            assert outcomes.count(False) <= most_refused * len(outcomes), "too many were refused"
            assert COUNTS["lacking"] <= _MOST_LACKING * COUNTS.total(), COUNTS

        test.check = check
        return test

    return as_test

"""Whatever a file holds, nothing but our own error type comes out."""

import contextlib
import random
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultflow as ff
from faultflow.importers.detection import from_text
from tests.support.mutation import mutated
from tests.support.samples import LIFETIMES, SAMPLES


def is_refused(read, *arguments):
    with warnings.catch_warnings(), contextlib.suppress(ff.FaultflowError):
        warnings.simplefilter("ignore", ff.FaultflowWarning)
        read(*arguments)
        return False
    return True


@pytest.mark.parametrize("kind", SAMPLES)
@given(seed=st.integers(0, 10**9))
def test_a_damaged_model(kind, seed):
    chance = random.Random(seed)
    assert any([is_refused(from_text, mutated(SAMPLES[kind][0], chance)) for _ in range(30)])  # noqa: C419


@given(seed=st.integers(0, 10**9))
def test_damaged_lifetimes(seed, written):
    chance = random.Random(seed)
    refusals = [
        is_refused(ff.read_lifetimes, written(mutated(LIFETIMES, chance))) for _ in range(30)
    ]
    assert any(refusals)


@pytest.mark.parametrize(
    ("read", "words"),
    [
        (
            lambda: ff.parse_law("expoly(Exp[-4 x],0,1e308)"),
            "exponent of the density is out of range",
        ),
        (
            lambda: ff.fit_lifetimes([1200, 30], [False, True], counts=[2, 1e308]),
            "no count of units",
        ),
    ],
)
def test_numbers_at_the_end_of_the_range(read, words):
    with pytest.raises(ff.InputError, match=words):
        read()

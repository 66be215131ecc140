"""A model's net gives the model's answer, for the place of every event."""

from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import faultflow as ff
from faultflow.expressions import written_name
from tests.support.comparing import near
from tests.support.mixed_models import mixed_model

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")

TIMES = [0.6, 1.0, 1.9]
"""Fixed durations, tests and delays can end at the second."""
MOST_CLASSES = 150
"""A net that needs more counts as refused, which keeps the test short."""
RTOL = 1e-5
"""Each of the two answers is within 1e-6 of the truth."""
LEAST_SHARE_COMPARED = 0.25
"""About half are. The others need what no net has, such as a replacement, or are too large."""
ENGINES = ("direct", "hsmp", "bdd")
REFUSALS = (ff.UnsupportedError, ff.LimitError)


def place_of(event):
    return written_name(f"{event}_Occurred")


def assert_agree(found, error, expected, expected_error, event):
    for value, wanted, slack in zip(found, expected, error + expected_error):
        assert value == near(wanted, rel=RTOL, floor=slack), event


def exact_answer(question, model, event):
    """The answer of the first engine that takes the model, of those that use no net."""
    for engine in ENGINES:
        with suppress(*REFUSALS):
            return question(model, TIMES, failure=event, engine=engine)
    raise ff.UnsupportedError("no exact engine takes the model")


def compare_holding(model):
    net = ff.to_net(model)
    places = [place_of(event) for event in model.events]
    found = ff.analyze_net(net, TIMES, places, max_classes=MOST_CLASSES)
    for event, place in zip(model.events, places):
        expected = exact_answer(ff.availability, model, event)
        assert_agree(
            found[place], found.error[place], expected.unavailability, expected.error, event
        )


def compare_first_failure(model):
    for event in model.events:
        place = place_of(event)
        net = ff.to_net(model, event)
        found = ff.analyze_net(net, TIMES, [place], stop=f"{place}>0", max_classes=MOST_CLASSES)
        expected = exact_answer(ff.analyze, model, event)
        assert_agree(
            found[place], found.error[place], expected.unreliability, expected.error, event
        )


@pytest.mark.parametrize(
    ("compare", "without", "always"),
    [
        (compare_holding, (), ()),
        (compare_holding, ("general", "maintenance"), ("coupling", "class")),
        # With negation, an event has a probability at each time but no first failure.
        (compare_first_failure, ("negation",), ()),
    ],
    ids=["holding", "coupled", "first failure"],
)
def test_the_net_gives_the_answer_of_the_model(compare, without, always):
    outcomes = Counter()

    @settings(max_examples=settings().max_examples * 2 // 3)
    @given(st.integers(0, 10**9))
    def check(seed):
        model = mixed_model(seed, without=without, always=always)
        try:
            compare(model)
        except REFUSALS:
            outcomes["refused"] += 1
        else:
            outcomes["compared"] += 1

    check()
    assert outcomes["compared"] >= LEAST_SHARE_COMPARED * outcomes.total(), outcomes

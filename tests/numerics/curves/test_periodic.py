"""The long run of units whose schedules meet."""

import math

import pytest

import faultflow as ff
from faultflow.errors import FaultflowWarning
from faultflow.numerics.curves import resonance
from tests.support.comparing import near


def all_of(*faults):
    builder = ff.ComponentType("Plant")
    names = [f"u{at}" for at in range(len(faults))]
    for name, fields in zip(names, faults):
        builder.fault(name, **fields)
    return builder.failure("down", " and ".join(names)).build()


@pytest.mark.parametrize("mttr", [1 / 6, 1e-3])
def test_an_outage_that_begins_at_a_test_meets_the_repair_from_its_start(mttr):
    """The top fails if the unit is down at that test, or fails within the outage."""
    rate, every = 1e-5, 8760
    tested = {"rate": rate, "mttr": mttr, "test": {"every": every}}
    replaced = {"rate": 1e-30, "mttr": 8, "replace": {"every": 10 * every, "takes": "exp(0.25)"}}
    works = math.exp(-rate * every)
    works_after_repair = works / (1 - rate * mttr)
    down = (1 - works) / (1 - works + works_after_repair)
    outlasts_repair = 1 / (1 + 0.25 * mttr)
    in_outage = (1 - down + down * outlasts_repair) * rate / (rate + 0.25)
    found = ff.steady_availability(all_of(tested, replaced))
    assert found.frequency == near((down + in_outage) / (10 * every), rel=1e-8)


def sawtooth(period):
    return resonance.Wave(period, rhythm=round(period), swing=4.0, mean=0.5)


@pytest.mark.parametrize("factors", [(1, 1), (2, 3), (1, 1, 1), (1, 2, 1, 1)])
def test_a_joint_resonance_is_bounded(factors):
    """The n-th Fourier coefficient of a sawtooth is 1 / (pi n) of its mean."""
    periods = [1000 * math.sqrt(prime) for prime in (2, 3, 5, 7)[: len(factors)]]
    last = 1 / sum(factor / period for factor, period in zip(factors, periods))
    waves = [sawtooth(period) for period in (*periods, last)]
    first_term = 2 / math.pi ** len(waves) / math.prod(factors)
    assert resonance.of_pairs(waves) < 1e-9
    assert first_term < resonance.of_groups(waves, 0.5 ** len(waves)) < 50 * first_term


def test_periods_without_a_relation_are_independent():
    periods = [1000 * math.sqrt(prime) for prime in (2, 3, 5, 7, 11)]
    found = ff.steady_availability(
        all_of(*({"rate": 1e-12, "test": {"every": p}} for p in periods))
    )
    assert found.unavailability == near(math.prod(1e-12 * period / 2 for period in periods))
    assert found.error < 1e-6 * found.unavailability


def test_three_periods_that_keep_in_step_are_not_taken_as_independent():
    periods = [1, math.sqrt(2), 1 / (1 + 1 / math.sqrt(2))]
    model = all_of(*({"rate": 1, "test": {"every": period}} for period in periods))
    # Warnings are errors here, which spares the simulation that this one announces.
    with pytest.raises(FaultflowWarning, match=r"keep in step together.*is simulated"):
        ff.steady_availability(model)


def test_batches_of_points_keep_their_phases(monkeypatch):
    """Two sawteeth in step have a mean product of 1/3 of their peaks, and not of 1/4."""
    monkeypatch.setattr("faultflow.numerics.curves.layer._LIVE_VALUES", 1)
    monkeypatch.setattr("faultflow.numerics.curves.sensitivity._BATCH_VALUES", 1)
    periods = [1000, 1000, 1000 * math.sqrt(2), 1000 * math.sqrt(2)]
    model = all_of(*({"rate": 1e-12, "test": {"every": period}} for period in periods))
    peaks = [1e-12 * period for period in periods]
    assert ff.steady_availability(model).unavailability == near(math.prod(peaks) / 9)
    birnbaum = ff.importance(model, steady=True, measures=["birnbaum"])["birnbaum"]
    assert birnbaum["u0"] == near(math.prod(peaks[1:]) / 6)

"""The intervals of the simulator are as wide as the spread of its runs calls for."""

import math

import numpy as np
import pytest
from scipy import stats

import faultflow as ff
from faultflow.simulation.batches import Experiment
from faultflow.simulation.estimation import Estimation
from faultflow.simulation.intervals import UNSEEN, Tally, student_interval
from faultflow.support.parallel import LocalWorkers
from tests.support.comparing import near
from tests.support.texts import model_from

TIMES = np.array([0.5, 2.0])


def estimated(text, seed, at_points=True, rtol=0.5):
    experiment = Experiment(model_from(text), "a", at_points)
    experiment.with_frequency = True
    return Estimation(experiment, TIMES, rtol, seed, LocalWorkers(1), with_downtime=True).run()


def test_tallies_add_up_to_the_interval_of_all_their_samples():
    values = 1e6 + np.random.default_rng(1).random(50)
    found = student_interval(Tally.of(values[:7]) + Tally.of(values[7:]))
    assert found.half_width == near(stats.t.ppf(0.975, 49) * stats.sem(values), rel=1e-7)


def test_the_intervals_of_downtime_and_counts_cover_at_the_stated_rate(monkeypatch):
    """The unit is down with the probability (1 - exp(-2 t)) / 2, and fails at the rate 1 while up."""
    monkeypatch.setattr(Experiment, "batch_size", lambda *_: 500)
    down = -np.expm1(-2 * TIMES) / 2
    downtime = (TIMES - down) / 2
    failures = TIMES - downtime
    exact = [downtime, failures, 3 * failures, 1 - down]
    seeds = 40
    rows = []
    for seed in range(seeds):
        found = estimated("faults: {a: {rate: 1, mttr: 1, cost: 3}}", seed)
        rows.append([found.downtime, *map(found.counts.get, ("failures", "cost", "frequency"))])
    means, half_widths = np.moveaxis(rows, 2, 0)
    misses = np.sum(np.abs(means - exact) > half_widths, axis=0)
    assert misses.max() <= stats.binom.ppf(0.999, seeds, 0.05)
    # The widths neither vary by chance, as those from a few batches would, nor are too large.
    assert np.all(half_widths.min(axis=0) > 0.8 * half_widths.max(axis=0))
    assert np.all(half_widths < 3 * means.std(axis=0))


@pytest.mark.parametrize("at_points", [False, True])
def test_the_width_for_a_downtime_follows_from_its_variance(at_points):
    """A life that is uniform on [0, 2] has by t a downtime with the moments t²/4 and t³/6."""
    repair = ", repair: dirac(9)" if at_points else ""
    found = estimated(f"faults: {{a: {{law: 'uniform(0, 2)'{repair}}}}}", 1, at_points)
    deviation = np.sqrt(TIMES**3 / 6 - TIMES**4 / 16)
    expected = 1.96 * deviation / math.sqrt(found.runs) + UNSEEN * TIMES / found.runs
    assert found.downtime[1] == near(expected, rel=0.02)


def test_the_width_for_a_forced_downtime_follows_from_its_variance():
    """Given a failure by the last time, its time is uniform, and all runs have one weight."""
    experiment = Experiment(model_from("faults: {a: {rate: 1e-9}}"), "a", at_points=False)
    found = Estimation(experiment, np.ones(1), 0.01, 1, LocalWorkers(1), with_downtime=True).run()
    forced_runs = 6 * 2**14
    (mean,), (half_width,) = found.downtime
    assert half_width == near(1.96e-9 / math.sqrt(12 * forced_runs), rel=0.03)
    assert mean == near(0.5e-9, rel=0, floor=2 * half_width)


def test_the_frequency_has_an_interval_where_no_run_is_up():
    """The top is up at time 12 in one run of a million, and then fails at a rate of 1.25."""
    model = model_from("""
    faults: {a: {rate: 1.2}, b: {rate: 0.05, mttr: 0.01}}
    gates: {top: a or b}
    """)
    found = ff.availability(model, [12], engine="simulate", rtol=0.05, seed=1)
    assert abs(found.frequency[0] - 1.25 * np.exp(-1.2 * 12)) <= found.frequency_error[0]

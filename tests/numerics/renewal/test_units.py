"""One maintained unit against closed forms and series, with errors that hold."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import faultflow as ff
from tests.support.comparing import near

YEAR = 8760


def unit(law, **fields):
    return ff.Model(name="Unit", faults=[{"name": "A", "law": law, **fields}])


def assert_holds(found, error, expected, rtol=1e-6):
    assert np.all(np.abs(found - expected) <= error + 1e-11 * np.abs(expected))
    assert np.all(error <= rtol * np.abs(expected) + 1e-50)


@pytest.mark.parametrize(("life", "repair"), [(2.5, 0.7), (0.5, 0.4), (30.5, 1.5), (1, 2.5)])
@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8])
def test_gamma_laws_of_one_rate_against_their_series(life, repair, rtol):
    """The n-th failure and the n-th repair then come at gamma times."""
    times = np.array([1e-3, 0.4, 3, 47, 300])
    cycles = np.arange(900)[:, None] * (life + repair)
    failed = special.gammainc(cycles + life, times)
    found = ff.availability(
        unit(f"gamma({life}, 1)", repair=f"gamma({repair}, 1)"), times, rtol=rtol
    )
    down = (failed - special.gammainc(cycles + life + repair, times)).sum(axis=0)
    assert found.engine == "renewal"
    assert_holds(found.unavailability, found.error, down, rtol)
    assert_holds(
        found.frequency,
        found.frequency_error,
        stats.gamma.pdf(times, cycles + life).sum(axis=0),
        rtol,
    )
    assert np.all(np.abs(found.failures - failed.sum(axis=0)) <= found.failures_error)


def test_a_life_of_centuries_with_a_repair_of_minutes():
    found = ff.availability(unit("weibull(3, 1e9)", repair="uniform(0.1, 0.3)"), [1, 1e5])

    def down(time):
        return integrate.quad(
            lambda u: 3e-27 * (time - u) ** 2 * min(1, 1.5 - 5 * u), 0, 0.3, points=[0.1]
        )[0]

    assert_holds(found.unavailability, found.error, np.array([down(1), down(1e5)]))


def test_a_million_cycles_cost_no_more_than_a_few():
    found = ff.availability(unit("weibull(2, 10)", repair="lognormal(0, 0.5)"), [1e7])
    up, down = 10 * math.gamma(1.5), math.exp(0.125)
    assert_holds(found.unavailability, found.error, down / (up + down))


def test_a_fixed_repair_of_an_exponential_life():
    times = np.array([1, 2, 2.5, 7, 40])
    up = sum(
        stats.poisson.pmf(n, 0.5 * (times - 2 * n).clip(0)) * (times >= 2 * n) for n in range(30)
    )
    found = ff.availability(unit("exp(0.5)", repair="dirac(2)"), times)
    assert_holds(found.unavailability, found.error, 1 - up)


MAINTAINED = {
    "tests": {"test": {"every": 1.5, "first": 0.4}, "repair": "erlang(2, 5)"},
    "partial tests": {"test": [{"every": 0.5, "coverage": 0.7}, {"every": 2}], "repair": "exp(3)"},
    "instant": {"test": {"every": 0.7}},
    "block": {"replace": {"every": 1.2, "takes": "exp(6)", "cost": 2}, "repair": "exp(2)"},
    "both": {"replace": {"every": 2, "takes": "exp(6)", "cost": 2}, "test": {"every": 0.5}},
}


@pytest.mark.parametrize("fields", MAINTAINED.values(), ids=MAINTAINED)
@pytest.mark.parametrize("rate", [1, 1e-7])
def test_the_renewal_equations_agree_with_the_multi_phase_chain(fields, rate):
    """A gamma law whose shape is a hair off a whole number is no Erlang law to the planner."""
    markovian, general = (unit(f"gamma({k}, {rate})", cost=7, **fields) for k in (2, 2 + 1e-13))
    one, other = (ff.availability(model, [0.4, 1.2, 2, 9.3]) for model in (markovian, general))
    assert (one.engine, other.engine) == ("direct", "renewal")
    for column in (
        "unavailability",
        "downtime",
        "frequency",
        "failures",
        "hidden_failures",
        "cost",
    ):
        assert getattr(other, column) == near(getattr(one, column), rel=1e-7), column
    assert np.all(np.abs(one.unavailability - other.unavailability) <= one.error + other.error)
    one, other = map(ff.steady_availability, (markovian, general))
    for column in ("unavailability", "frequency", "hidden_frequency", "cost_rate"):
        assert getattr(other, column) == near(getattr(one, column), rel=1e-6), column
    assert abs(one.unavailability - other.unavailability) <= one.error + other.error


def test_a_tested_unit_that_wears_out_in_the_long_run():
    """It is renewed at a test, so a cycle is its life rounded up to whole intervals."""
    cycle = YEAR * np.exp(-((np.arange(200) / 10) ** 2.5)).sum()
    found = ff.steady_availability(unit("weibull(2.5, 87600)", test={"every": YEAR}))
    assert_holds(found.unavailability, found.error, 1 - 87600 * math.gamma(1.4) / cycle)
    assert found.frequency == near(1 / cycle)


def test_a_tested_unit_with_a_fixed_repair():
    """After a repair of 8 hours, the life is exponential again."""
    lasts = math.exp(-2e-6 * (YEAR - 8))
    cycle = YEAR * (1 + lasts / -math.expm1(-2e-6 * YEAR))
    found = ff.steady_availability(unit("exp(2e-6)", test={"every": YEAR}, repair="dirac(8)"))
    assert_holds(found.unavailability, found.error, 1 - 5e5 / cycle)


def test_the_first_failure_of_a_unit_that_is_replaced():
    model = unit("weibull(2, 10)", repair="instant", replace={"age": 3})
    assert ff.analyze(model, [7]).reliability == near([math.exp(-0.19)])
    mean = 5 * math.sqrt(math.pi) * math.erf(0.3) / -math.expm1(-0.09)
    assert ff.mttf(model).mttf == near(mean)
    other = ff.ModelBuilder(model)
    both = other.build(
        other.gate("Top", other["A"] | other.fault("B", "exp(1e-12)", repair="exp(1)"))
    )
    assert ff.mttf(both).mttf == near(mean)


def test_replacement_by_age_with_an_outage_settles_to_its_renewal_reward():
    planned = {"age": 6, "takes": "dirac(0.5)", "cost": 1}
    model = unit("weibull(2, 5)", repair="uniform(0, 2)", cost=5, replace=planned)
    lasts = math.exp(-1.44)
    cycle = 2.5 * math.sqrt(math.pi) * math.erf(1.2) + 1 - lasts + 0.5 * lasts
    steady = ff.steady_availability(model)
    assert (steady.cost_rate, steady.frequency) == near([(5 - 4 * lasts) / cycle, 1 / cycle])
    late = ff.availability(model, [6.25, 300, 400])
    assert np.diff(late.cost)[1] / 100 == near(steady.cost_rate, rel=1e-5)
    assert np.diff(late.failures)[1] / 100 == near(steady.frequency, rel=1e-5)
    assert late.unavailability[0] > lasts

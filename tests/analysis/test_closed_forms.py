"""Small models with answers by hand, for steps of the numerics that larger ones seldom reach."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import faultflow as ff
from faultflow.distributions.deviates import deviate
from faultflow.numerics.renewal.means import ReplacedLife
from faultflow.numerics.renewal.unit import Replacement
from faultflow.simulation.draws import Variable
from faultflow.simulation.forcing import Forcing
from faultflow.simulation.necessity import ALWAYS
from tests.support.comparing import near
from tests.support.texts import model_from


def test_an_order_with_a_cause_that_both_grows_and_jumps():
    model = model_from("""
        faults:
          wear: {law: "weibull(2, 5)"}
          shock: {law: dirac(2), probability: 0.1}
          alarm: {law: "weibull(2, 1)"}
        failures:
          leak: {when: wear or shock}
          unseen: priority_and(alarm, leak)
        top: unseen
    """)

    def alarmed(t):
        return -math.expm1(-(t**2))

    def worn(t):
        return alarmed(t) * 2 * t / 25 * math.exp(-((t / 5) ** 2)) * (0.9 if t >= 2 else 1)

    by_shock = 0.1 * math.exp(-0.16) * alarmed(2)
    expected = by_shock + integrate.quad(worn, 0, 3, points=[2], epsabs=0)[0]
    assert ff.analyze(model, [3]).unreliability == near([expected])


@pytest.mark.parametrize(
    ("gate", "expected"),
    [
        ("priority_and(wear, shock)", 0.3 * -math.expm1(-1)),
        ("spare(shock, wear)", 0.3 * -math.expm1(-4)),
    ],
)
def test_an_order_with_an_event_that_may_come_at_a_fixed_time(gate, expected):
    model = model_from(f"""
        faults:
          wear: {{law: "weibull(2, 1)", dormancy: 0}}
          shock: {{law: dirac(1), probability: 0.3}}
        failures: {{top: "{gate}"}}
    """)
    found = ff.analyze(model, [3])
    assert (found.unreliability[0], found.engine) == (near(expected), "quadrature")


def test_the_density_of_a_life_that_is_replaced():
    curve = ReplacedLife(ff.parse_law("weibull(2, 1)"), Replacement(age=1))
    assert curve.frequency(np.array([2.5])) == near([math.exp(-2) * math.exp(-0.25)])


def test_the_share_of_time_up_with_any_laws():
    model = model_from("faults: {a: {law: 'weibull(1, 30)', repair: 'lognormal(2, 1)'}}")
    found = ff.steady_availability(model)
    assert found.availability == near(30 / (30 + math.exp(2.5)))


def test_what_ages_very_slowly_has_failed_in_the_long_run():
    slow = model_from("""
        faults: {a: {law: "uniform(0, 1)"}, idle: {probability: 1}}
        modes: {rest: {faults: [a], when: idle, speed: 1e-6}}
        top: a
    """)
    assert ff.steady_availability(slow, engine="simulate", seed=1).unavailability == 1


@pytest.mark.parametrize(
    ("text", "peer"),
    [
        ("uniform(1, 3)", stats.uniform(1, 2)),
        ("loguniform(1, 30)", stats.loguniform(1, 30)),
        ("triangular(1, 2, 5)", stats.triang(0.25, 1, 4)),
        ("normal(2, 3)", stats.norm(2, 3)),
        ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=math.e)),
        ("gamma(2, 4)", stats.gamma(2, scale=0.25)),
        ("beta(2, 5)", stats.beta(2, 5)),
    ],
)
def test_the_laws_of_parameters_agree_with_scipy(text, peer):
    shares = np.array([0.01, 0.2, 0.6, 0.99])
    assert deviate(text, {})(shares) == near(peer.ppf(shares), rel=1e-9)


def test_a_phase_type_law_with_a_branch_has_its_density():
    law = ff.parse_law("phasetype(-3, 0.5; 0, -1)")
    in_second_phase = 0.5 * (math.exp(-2) - math.exp(-6)) / 2
    assert law.sf(2.0) == near(math.exp(-6) + in_second_phase)


def test_the_measures_of_a_sequence_follow_their_definitions():
    plant = ff.ComponentType("Plant").fault("a", probability=0.1).fault("b", probability=0.2)
    ends = {"ok": {"path": {"f": "success"}}, "bad": {"path": {"f": "failure"}}}
    model = plant.event_tree("T", {"f": "a or b"}, ends).initiating_event("I", "T", 3).build()
    found = ff.sequences(model, of="bad", importance=True).importance
    measures = [found[measure]["a"] for measure in ("birnbaum", "criticality", "raw", "rrw")]
    assert measures == near([3 * 0.8, 1 - 0.2 / 0.28, 1 / 0.28, 0.28 / 0.2])


@pytest.mark.parametrize(
    ("rates", "logic"),
    [
        ([1e-4, 3e-3, 2e-2], "at_least(2, a, b, c)"),
        ([1e-4, 0.2, 0.4], "at_least(2, a, b, c) and d"),
    ],
)
def test_forcing_rare_faults_of_unequal_rates_is_unbiased(rates, logic):
    faults = {name: {"rate": rate} for name, rate in zip("abcd", [*rates, 1e-5])}
    model = model_from(f"faults: {faults}\nfailures: {{f: '{logic}'}}")
    a, b, c = -np.expm1(-np.array(rates))
    expected = (a * b + a * c + b * c - 2 * a * b * c) * (
        -math.expm1(-1e-5) if "and" in logic else 1
    )
    found = ff.analyze(model, [1], engine="simulate", rtol=0.003, seed=1)
    assert abs(found.unreliability[0] - expected) <= 2 * found.error[0]


def test_the_slope_of_a_top_that_can_turn_false_is_not_given_as_its_frequency():
    model = model_from("""
        faults: {a: {rate: 1}, b: {law: "uniform(0, 4)"}}
        failures: {top: a and not b}
    """)
    found = ff.availability(model, [3], engine="stpn")
    assert found.unavailability == near([-math.expm1(-3) / 4])
    assert np.isnan([found.frequency, found.failures]).all()


@pytest.mark.parametrize("engine", ["auto", "simulate"])
def test_the_long_run_under_slow_failure_rules(engine):
    system = ff.ModelBuilder("Duplex")
    down = system.gate("Down", ff.at_least(2, system.fault("Unit", None, count=2)))
    system.rule("one", {"Unit": 1}, "1e-9 * (2 - Unit)", bound=2e-9)
    found = ff.steady_availability(system.build(down), engine=engine, seed=1)
    assert found.unavailability == near(1)


def test_raising_the_chance_of_a_likely_fault_keeps_its_probability():
    variables = {"a": Variable(ff.parse_law("uniform(0, 1)"), 1.0)}
    forcing = replace(Forcing.of([ALWAYS], variables, {"a": 0.2}), extra=0.3)
    draws, weights, _ = forcing.sample(variables, np.random.default_rng(1), 200_000)
    assert np.mean(weights * (draws["a"] <= 0.2)) == near(0.2, rel=0.015)


@pytest.mark.parametrize("engine", ["direct", "simulate"])
def test_a_top_that_is_up_for_no_time_has_not_failed_again(engine):
    model = model_from("""
        faults: {blink: {rate: 5, repair: instant}}
        failures: {top: not blink}
    """)
    found = ff.availability(model, [1], engine=engine, seed=1)
    assert found.failures == near([1])


@pytest.mark.parametrize("engine", ["direct", "simulate"])
def test_a_top_that_a_dependency_lifts_at_once_has_not_failed(engine):
    model = model_from("""
        faults: {leak: {rate: 1}, alarm: {law: null}}
        dependencies: {sensed: {trigger: leak, dependents: [alarm], probability: 0.75}}
        failures: {unnoticed: leak and not alarm}
    """)
    found = ff.availability(model, [1], engine=engine, seed=1)
    assert abs(found.failures[0] - 0.25 * -math.expm1(-1)) <= 2 * found.failures_error[0]

"""Several things that happen at one instant, and negated tops, against closed forms."""

from itertools import product
from math import exp, gamma

import pytest

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from

ENGINES = [("auto", 1e-6), ("direct", 1e-6), ("simulate", 0.02)]


@pytest.mark.parametrize(("engine", "rel"), ENGINES[1:])
def test_a_test_and_a_replacement_at_one_instant_each_bring_a_negated_top_down(engine, rel):
    model = model_from("""
    faults:
      a: {rate: 1, replace: {every: 1, takes: exp(1)}}
      b: {rate: 1, test: {every: 1}}
    failures: {top: a and not b}
    """)
    before = (1 - exp(-2)) / 2
    holds_already = exp(-1) * (1 - exp(-1))
    found = ff.availability(model, 1, engine=engine, seed=1)
    assert found.failures == near([before + 1 - holds_already], rel=rel)


@pytest.mark.parametrize(("engine", "rel"), ENGINES)
def test_a_dependent_that_follows_a_repair_at_once_is_no_new_failure(engine, rel):
    model = model_from("""
    faults: {a: {rate: 1e-9}, c: {rate: 1, mttr: 1}, g: {rate: 1}}
    dependencies: {D: {trigger: g, dependents: [a]}}
    restrictions: {r: {kind: inhibition, inputs: [c, a]}}
    failures: {top: a or c}
    top: top
    """)
    # It is up while g has not occurred and c is up, and leaves that state at the rate 2.
    expected = (1 - exp(-2)) + (1 - exp(-6)) / 3
    assert ff.availability(model, 2, engine=engine, seed=1).failures == near([expected], rel=rel)


def test_the_mean_time_of_a_negated_tree_is_that_until_it_first_holds():
    model = model_from("""
    faults: {a: {rate: 0.5}, b: {rate: 0.3}, c: {rate: 0.1}}
    failures: {top: (a and not b) or c}
    """)
    assert ff.mttf(model).mttf == near(1 / 0.9 + 0.3 / 0.9 / 0.1)


def test_the_time_at_which_a_negated_part_first_holds_is_not_joined_with_others():
    model = model_from("""
    faults: {a: {rate: 0.5}, b: {rate: 0.3}, c: {rate: 0.1}, d: {rate: 0.2}}
    modes: {m: {faults: [a], when: b, speed: 2}}
    failures: {top: ((a and not b) and c) or d}
    """)
    # Once b has occurred, only d is left.
    after_b = 1 / 0.2
    after_a = (1 + 0.3 * after_b) / (0.3 + 0.1 + 0.2)
    after_c = (1 + 0.3 * after_b) / (0.3 + 0.5 + 0.2)
    expected = (1 + 0.5 * after_a + 0.3 * after_b + 0.1 * after_c) / 1.1
    assert ff.mttf(model).mttf == near(expected)


def test_the_mean_time_of_a_large_negated_tree_is_refused_without_a_search():
    faults = ", ".join(f"a{at}: {{rate: {at + 1}}}" for at in range(41))
    terms = " or ".join(f"(a{at} and not a{at + 1})" for at in range(40))
    with pytest.raises(ff.UnsupportedError, match="more than 60 events and gates"):
        ff.mttf(model_from(f"faults: {{{faults}}}\nfailures: {{top: {terms}}}"))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_loose_tolerance_leaves_no_bias_from_runs_that_start_in_phase(seed):
    model = model_from(
        "faults: {a: {law: 'weibull(20, 10)', repair: dirac(1)}}\nfailures: {top: a}"
    )
    found = ff.steady_availability(model, engine="simulate", rtol=0.3, seed=seed)
    assert abs(found.unavailability - 1 / (1 + 10 * gamma(1.05))) < found.error


TIED = {
    "lives": """
    faults: {a: {law: dirac(1)}, b: {law: dirac(1)}, c: {rate: 0.1}}
    failures: {top: (a and not b) or c}
    """,
    "repaired lives": """
    faults:
      a: {law: dirac(1), repair: dirac(1)}
      b: {law: dirac(1), repair: dirac(1)}
      c: {rate: 0.1}
    failures: {top: "xor(a, b) or c"}
    """,
    "delays": """
    faults: {x: {rate: 1, mttr: 1}, c: {rate: 0.1}}
    failures:
      a: {when: x, delay: dirac(1)}
      b: {when: x, delay: dirac(1)}
      top: (a and not b) or c
    """,
}


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
@pytest.mark.parametrize(
    ("tied", "engine"),
    [
        *product(TIED, ["auto", "stpn"]),
        ("repaired lives", "simulate"),
        ("delays", "simulate"),
    ],
)
def test_a_negated_top_is_not_seen_between_fixed_times_of_one_instant(tied, engine):
    found = ff.mttf(model_from(TIED[tied]), engine=engine, seed=1, rtol=0.02)
    assert found.mttf == near(10, rel=0.05 if engine == "simulate" else 1e-6)


def test_the_simulator_counts_no_failure_between_fixed_times_of_one_instant():
    found = ff.availability(model_from(TIED["delays"]), 3, engine="simulate", seed=1)
    assert found.failures == near([1 - exp(-0.3)], rel=0.02)


def test_a_repair_that_brings_a_negated_top_down_is_no_hidden_failure():
    model = model_from("""
    faults: {a: {rate: 1}}
    inspections: {round: {inputs: [a], every: exp(2)}}
    failures: {top: not a}
    """)
    found = ff.availability(model, 5, engine="direct")
    assert found.failures[0] > 2
    assert ff.sil(model, until=5, engine="direct").pfh == 0


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
@pytest.mark.parametrize(("top", "failures"), [("a or b", 2), ("xor(a, b)", 1)])
def test_under_a_negation_outages_that_touch_are_one(top, failures):
    model = model_from(f"""
    faults: {{a: {{law: dirac(1), repair: dirac(2)}}, b: {{law: dirac(3), repair: dirac(2)}}}}
    failures: {{top: "{top}"}}
    """)
    assert ff.availability(model, 3.5, engine="simulate", seed=1).failures == near([failures])


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
@pytest.mark.parametrize("engine", ["direct", "simulate"])
def test_a_negated_top_is_not_seen_between_tests_and_replacements(engine):
    """At 3 the test lifts a, and the replacement takes b down. So only c before a counts."""
    model = model_from("""
    faults:
      a: {rate: 1, test: {every: 3}}
      b: {rate: 1e-9, repair: exp(1), replace: {every: 3, takes: exp(0.001)}}
      c: {rate: 0.5}
    failures: {top: c and not a and not b}
    """)
    c_fails_first = 0.5 / 1.5 * (1 - exp(-1.5 * 3))
    found = ff.analyze(model, 3, engine=engine, seed=1, rtol=0.01)
    assert found.unreliability == near([c_fails_first], rel=0.03 if engine == "simulate" else 1e-6)


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
@pytest.mark.parametrize("engine", ["direct", "simulate"])
def test_a_replacement_that_takes_over_from_a_tested_fault_is_no_new_failure(engine):
    model = model_from("""
    faults:
      a: {rate: 1, test: {every: 3}}
      b: {rate: 1e-9, repair: exp(1), replace: {every: 3, takes: exp(0.001)}}
    failures: {top: "xor(a, b)"}
    """)
    assert ff.availability(model, 3, engine=engine, seed=1).failures == near([1], rel=1e-6)


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
def test_a_negated_top_is_not_seen_between_a_repair_and_a_replacement():
    model = model_from("""
    faults:
      a: {law: dirac(1), repair: dirac(2), replace: {every: 3, takes: dirac(5)}}
      c: {law: dirac(2)}
    failures: {top: c and not a}
    """)
    assert ff.mttf(model, engine="simulate", seed=1).mttf == near(8)


def test_a_pfh_that_the_method_does_not_give_is_explained():
    model = model_from("""
    time_unit: h
    faults: {a: {rate: 0.01, test: {every: 10}}, b: {rate: 0.1, mttr: 1}}
    failures: {top: a and not b}
    """)
    with pytest.warns(ff.FaultflowWarning, match="no PFH here; try the engine direct"):
        assert ff.sil(model, until=30).sil_high_demand is None
    assert ff.sil(model, until=30, engine="direct").pfh > 0

"""Several things that happen at one instant, and negated tops, against closed forms."""

from itertools import product
from math import exp, gamma

import numpy as np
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
@pytest.mark.parametrize("top", ["a or b", "xor(a, b)"])
def test_outages_that_touch_are_two_failures(top):
    model = model_from(f"""
    faults: {{a: {{law: dirac(1), repair: dirac(2)}}, b: {{law: dirac(3), repair: dirac(2)}}}}
    failures: {{top: "{top}"}}
    """)
    assert ff.availability(model, 3.5, engine="simulate", seed=1).failures == near([2])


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
@pytest.mark.parametrize("top", ["a or b", "xor(a, b)", "(a or b) and not d"])
def test_a_replacement_that_takes_over_from_a_tested_fault_is_a_new_failure(engine, top):
    model = model_from(f"""
    faults:
      a: {{rate: 1, test: {{every: 3}}}}
      b: {{rate: 1e-9, repair: exp(1), replace: {{every: 3, takes: exp(0.001)}}}}
      d: {{probability: 0}}
    failures: {{top: "{top}"}}
    """)
    found = ff.availability(model, 3, engine=engine, seed=1)
    assert found.failures == near([2 - exp(-3)], rel=0.01 if engine == "simulate" else 1e-6)


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
@pytest.mark.parametrize(("engine", "rel"), ENGINES)
@pytest.mark.parametrize("replace", ["[]", "{every: 3}", "{every: 3, takes: exp(0.001)}"])
def test_a_negated_top_is_not_seen_between_the_instant_repairs_of_a_crew(engine, rel, replace):
    """The crew repairs a before d. Only a d that comes before a is a failure."""
    model = model_from(f"""
    faults:
      a: {{rate: 5, test: {{every: 3}}, repair: instant}}
      d: {{rate: 1, test: {{every: 3}}, repair: instant}}
      b: {{rate: 1e-12, replace: {replace}}}
    repair_units: {{crew: {{faults: [a, d], policy: fcfs}}}}
    failures: {{top: d and not a and not b}}
    """)
    found = ff.analyze(model, 3, engine=engine, seed=1)
    assert found.unreliability == near([(1 - exp(-18)) / 6], rel=rel)


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
@pytest.mark.parametrize(
    ("repair", "engine"), [("exp(1)", "direct"), ("dirac(1)", "auto"), ("dirac(1)", "simulate")]
)
def test_a_negated_top_is_not_seen_between_a_repair_and_the_instant_one_that_waited(repair, engine):
    model = model_from(f"""
    faults:
      a: {{rate: 5, repair: {repair}}}
      d: {{rate: 1, repair: instant}}
    repair_units: {{crew: {{faults: [a, d], policy: fcfs}}}}
    failures: {{top: d and not a}}
    """)
    # Until d occurs while a works, a works for a mean of 1 in all, and has 5 repairs of mean 1.
    found = ff.mttf(model, engine=engine, seed=1)
    assert found.mttf == near(6, rel=0.02 if engine == "simulate" else 1e-6)


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
def test_fixed_repairs_that_differ_only_by_rounding_end_together():
    model = model_from("""
    faults:
      a: {rate: 1e6, test: {every: 10, first: 0.1}, repair: dirac(0.2)}
      b: {rate: 1e6, test: {every: 10, first: 0.15}, repair: dirac(0.15)}
    failures: {top: "xor(a, b)"}
    """)
    # One of them fails first at the start, and again after the repairs.
    assert ff.availability(model, 1, engine="simulate", seed=1).failures == near([2])


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
def test_the_repair_after_an_inspection_ends_before_the_faults_of_its_instant():
    model = model_from("""
    faults: {a: {law: dirac(0.75), repair: dirac(0.5)}, b: {law: dirac(1.5)}}
    inspections: {round: {inputs: [a], every: 1}}
    failures: {top: a and b}
    """)
    assert ff.mttf(model, engine="simulate", seed=1).mttf == near(2.25)


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
@pytest.mark.parametrize("other", ["", "or (y and z)"])
def test_a_negated_top_is_not_seen_between_a_repair_and_a_replacement(other):
    model = model_from(f"""
    faults:
      a: {{law: dirac(1), repair: dirac(2), replace: {{every: 3, takes: dirac(5)}}}}
      c: {{law: dirac(2)}}
      y: {{rate: 1e-12}}
      z: {{law: dirac(3), repair: instant}}
    failures: {{top: c and not a {other}}}
    """)
    assert ff.mttf(model, engine="simulate", seed=1).mttf == near(8)


@pytest.mark.parametrize(("engine", "rel"), [ENGINES[0], ENGINES[2]])
@pytest.mark.parametrize(
    ("other", "top", "failures"),
    [
        # The fault is repaired at once, before the replacement begins.
        ("{rate: 1e-12, replace: {every: 2, takes: dirac(1)}}", "a or b", 2),
        ("{rate: 1e-12, replace: {every: 2, takes: dirac(1)}}", "a and b", 0),
        # The fault comes before the test.
        ("{rate: 1, test: {every: 2}}", "a and b", 1 - exp(-2)),
        ("{rate: 1, test: {every: 2}}", "a or b", 1),
        ("{law: 'weibull(2, 2)', test: {every: 2}}", "a and b", 1 - exp(-1)),
        ("{law: 'weibull(2, 2)', test: {every: 2}, replace: {age: 5}}", "a and b", 1 - exp(-1)),
    ],
)
@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
def test_a_fixed_life_ends_before_the_tests_and_replacements_of_other_parts(
    other, top, failures, engine, rel
):
    model = model_from(f"""
    faults: {{a: {{law: dirac(2), repair: instant}}, b: {other}}}
    failures: {{top: {top}}}
    """)
    found = ff.availability(model, 2, engine=engine, seed=1)
    assert found.failures == near([failures], rel=rel, floor=1e-11)


def test_parts_that_change_against_each_other_at_a_test_give_no_count_from_then_on():
    """The test that lifts a can bring the other part down. That is no failure of the top."""
    model = model_from("""
    faults:
      a: {rate: 1, test: {every: 1}}
      x: {rate: 1, test: {every: 1}, repair: instant}
      y: {rate: 1, repair: exp(1)}
      z: {rate: 1e-12, repair: exp(1)}
    repair_units: {crew: {faults: [x, z]}}
    dependencies: {joins: {trigger: z, dependents: [y]}}
    failures: {top: (y and not x) or a}
    """)
    whole = ff.availability(model, [0.5, 1, 3], engine="direct")
    found = ff.availability(model, [0.5, 1, 3])
    assert found.failures[0] == near(whole.failures[0])
    assert np.isnan(found.failures[1:]).all() and np.isfinite(whole.failures).all()
    assert found.hidden_failures == near(whole.hidden_failures)
    assert np.isnan(ff.steady_availability(model).frequency)


def test_a_negated_part_that_no_test_brings_down_keeps_the_count():
    """While y is down, the repair of x waits for the crew."""
    model = model_from("""
    faults:
      a: {rate: 1, test: {every: 1}}
      x: {rate: 1, test: {every: 1.5}, repair: instant}
      y: {rate: 1, repair: exp(1)}
    repair_units: {crew: {faults: [x, y]}}
    failures: {top: (y and not x) or a}
    """)
    whole = ff.availability(model, 4, engine="direct")
    assert ff.availability(model, 4).failures == near(whole.failures)
    settled = ff.steady_availability(model, engine="direct")
    assert ff.steady_availability(model).frequency == near(settled.frequency)


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
@pytest.mark.parametrize("top", ["a and b", "a or b"])
def test_a_hidden_fault_that_ties_with_another_leaves_the_cause_open(top):
    model = model_from(f"""
    faults: {{a: {{law: dirac(2), repair: instant}}, b: {{law: dirac(2)}}}}
    failures: {{top: {top}}}
    """)
    found = ff.availability(model, [1, 2])
    assert found.failures == near([0, 1], floor=1e-11)
    assert found.hidden_failures[0] == 0 and np.isnan(found.hidden_failures[1])
    simulated = ff.availability(model, 2, engine="simulate", seed=1)
    assert simulated.hidden_failures == near([0.5], rel=0.02)


@pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
def test_lives_that_end_at_fixed_phases_give_no_long_run_frequency():
    model = model_from("""
    faults:
      a: {law: dirac(1), repair: exp(1), replace: {every: 2.5}}
      b: {rate: 1, test: {every: 2.5}}
    failures: {top: a and b}
    """)
    # The top fails where b holds when a new a has lasted its life, which the rate alone would miss.
    found = ff.steady_availability(model)
    assert np.isnan(found.frequency) and 0 < found.unavailability < 1


def test_a_pfh_that_the_method_does_not_give_is_explained():
    model = model_from("""
    time_unit: h
    faults: {a: {rate: 0.01, test: {every: 10}}, b: {rate: 0.1, mttr: 1}}
    failures: {top: a and not b}
    """)
    with pytest.warns(ff.FaultflowWarning, match="no PFH here; try the engine direct"):
        assert ff.sil(model, until=30).sil_high_demand is None
    assert ff.sil(model, until=30, engine="direct").pfh > 0

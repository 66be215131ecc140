"""Fixed times that coincide do so in any unit of time, and however late."""

from math import exp

import numpy as np
import pytest

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")


def test_planned_outages_stay_together_in_the_long_run():
    def frequency(unit):
        fault = f"""{{law: "weibull(2, {8 * unit})", repair: dirac({2 * unit}),
          test: {{every: {2 * unit}}}, replace: {{age: {2 * unit}, takes: dirac({unit})}}}}"""
        model = model_from(f"faults:\n  a: {fault}\n  b: {fault}\nfailures: {{top: a or b}}")
        return ff.steady_availability(model).frequency * unit

    # Whole times have no rounding.
    assert frequency(0.1) == near(frequency(1))


def test_a_late_replacement_ends_on_time():
    model = model_from("""
    faults: {a: {rate: 1e-12, repair: instant, replace: {age: 0.2, takes: dirac(0.1)}}}
    failures: {top: a}
    """)
    found = ff.availability(model, [89.9, 90, 90.2, 90.3])
    assert found.unavailability == near([1, 0, 1, 0], floor=1e-8)


def test_a_fixed_repair_after_a_late_test_ends_on_time():
    model = model_from("""
    faults: {a: {rate: 1e3, test: {every: 0.7}, repair: dirac(0.1)}}
    failures: {top: a}
    """)
    ends_of_repairs = np.round(0.7 * np.arange(100, 110) + 0.1, 1)
    found = ff.availability(model, ends_of_repairs)
    assert found.unavailability == near(np.zeros(10), floor=1e-8)


@pytest.mark.parametrize("engine", ["auto", "simulate"])
@pytest.mark.parametrize("fault", ["law: dirac(2.1)", "law: dirac(0.7), repair: dirac(0.7)"])
def test_a_time_that_misses_a_jump_by_rounding_has_the_value_after_it(fault, engine):
    model = model_from(f"faults: {{a: {{{fault}}}}}\nfailures: {{top: a}}")
    assert 3 * 0.7 < 2.1
    assert ff.availability(model, 3 * 0.7, engine=engine, seed=1).unavailability == near([1])


@pytest.mark.parametrize(("unit", "months"), [("y", 12), ("h", 1 / 730)])
@pytest.mark.parametrize(
    ("law", "top", "month", "per_month"),
    [
        ("exp(1 /mo)", "late", 3, 1),
        ("exp(1 /mo)", "late and b", 3, 1 - exp(-3)),
        ("dirac(2 mo)", "late and b", 5, exp(-5)),
        ("dirac(5 mo)", "a and b", 5, exp(-5)),
        ("uniform(1 mo, 2 mo)", "late", 4, 1),
        ("uniform(1 mo, 2 mo)", "late", 5, 0),
        ("weibull(2, 1 mo)", "late", 3, 0),
    ],
)
def test_the_frequency_at_a_jump_is_that_after_it(law, top, month, per_month, unit, months):
    model = model_from(f"""
    time_unit: {unit}
    faults: {{a: {{law: "{law}"}}, b: {{rate: 1 /mo}}}}
    failures:
      late: {{when: a, delay: dirac(3 mo)}}
      top: {top}
    top: top
    """)
    times = month / months * np.array([1 - 4e-16, 1, 1 + 4e-16])
    assert ff.availability(model, times).frequency == near([per_month * months] * 3)


@pytest.mark.parametrize("unit", ["y", "d"])
@pytest.mark.parametrize("first", [1, 2, 4, 5])
def test_a_chain_of_fixed_delays_has_just_ended_at_its_sum(first, unit):
    def model(law):
        return model_from(f"""
        time_unit: {unit}
        faults: {{leak: {{law: "{law}"}}, alarm: {{probability: 0.1}}}}
        failures:
          low: {{when: leak, delay: dirac({first} mo)}}
          dry: {{when: low, delay: dirac(3 mo)}}
          top: dry and alarm
        """)

    ranks = ff.importance(model("exp(0.5 /y)"), [f"{first + 3}mo"], ["birnbaum"])
    assert ranks["birnbaum"]["leak"] == near([0.1])
    fixed = model("dirac(2 mo)")
    end = [f"{first + 5}mo"]
    assert ff.importance(fixed, end, ["birnbaum"])["birnbaum"]["alarm"] == near([1])
    assert ff.availability(fixed, end).downtime == [0]


@pytest.mark.parametrize(
    ("one", "other", "delay", "frequency"),
    [
        ("rate: 1e-9", "weibull(2, 1)", 3, 1e-9),
        ("rate: 1e-3", "weibull(1.2, 100)", 24, 1e-3),
        ("probability: 0.1", "exp(1)", 8760, 0.9),
        ("probability: 0", "exp(3600)", 8760, 3600),
        ("probability: 0", "uniform(0, 0.001)", 8760, 1000),
    ],
)
def test_fixed_delays_pass_on_the_frequency_of_their_cause(one, other, delay, frequency):
    model = model_from(f"""
    faults: {{a: {{{one}}}, b: {{law: "{other}"}}}}
    failures:
      late: {{when: a or b, delay: dirac({delay})}}
      top: {{when: late, delay: dirac(0.1)}}
    """)
    assert ff.availability(model, delay, failure="late").frequency == near([frequency], rel=1e-12)
    assert ff.availability(model, delay + 0.1).frequency == near([frequency], rel=1e-12)


@pytest.mark.parametrize(
    ("other", "delay"),
    [
        ("weibull(0.5, 1)", "dirac(3)"),
        ("weibull(0.9995, 1)", "dirac(3)"),
        ("dirac(3)", "weibull(0.5, 1)"),
        # All that the fixed life adds has passed before a table can be read.
        ("dirac(3)", "exp(1e9)"),
    ],
)
def test_a_frequency_without_a_clear_limit_at_a_fixed_time_is_blank(other, delay):
    model = model_from(f"""
    faults: {{a: {{rate: 1e-3}}, b: {{law: "{other}"}}}}
    failures: {{top: {{when: a or b, delay: "{delay}"}}}}
    """)
    at_the_instant, later = ff.availability(model, [3, 4]).frequency
    assert np.isnan(at_the_instant) and np.isfinite(later)


@pytest.mark.parametrize(
    ("one", "other", "cause"),
    [
        ("weibull(0.4, 1)", 'law: "weibull(0.4, 1)", dormancy: 0', "spare(a, b)"),
        ("weibull(0.3, 1)", 'law: "weibull(0.3, 1)", dormancy: 0.5', "spare(a, b)"),
        ("weibull(0.3, 1)", 'law: "weibull(0.3, 1)"', "priority_and(a, b)"),
        ("weibull(0.5, 1)", "rate: 1", "priority_or(a, b)"),
    ],
)
def test_a_pole_beneath_a_dynamic_gate_is_infinite_at_once_and_blank_after_a_delay(
    one, other, cause
):
    model = model_from(f"""
    faults: {{a: {{law: "{one}"}}, b: {{{other}}}}}
    gates: {{cause: "{cause}"}}
    failures: {{top: {{when: cause, delay: dirac(3)}}}}
    """)
    assert ff.availability(model, [0, 1], failure="cause").frequency[0] == np.inf
    assert np.isnan(ff.availability(model, 3).frequency)


def test_a_delayed_pole_hides_nothing_that_is_known():
    model = model_from("""
    faults: {a: {law: "weibull(0.3, 1)"}, b: {rate: 1e-6}, c: {law: "uniform(5, 6)"}}
    failures:
      late: {when: a, delay: dirac(3)}
      either: late or b
      both: late and c
    top: either
    """)
    assert ff.availability(model, 3, failure="both").frequency == [0]
    assert ff.importance(model, [3], ["criticality"])["criticality"]["b"] == near([1])


def test_a_frequency_that_ends_leaves_that_of_the_others():
    model = model_from("""
    faults: {a: {probability: 0.1}, c: {rate: 0.01}}
    failures: {late: {when: a, delay: "uniform(1, 2)"}, top: late or c}
    """)
    assert ff.availability(model, 2, engine="hsmp").frequency == near([0.9 * 0.01 * exp(-0.02)])


@pytest.mark.filterwarnings("error::faultflow.FaultflowWarning")
def test_only_a_steep_frequency_loses_digits_just_after_a_fixed_delay():
    def frequency(law):
        model = model_from(f"""
        faults: {{a: {{law: "{law}"}}}}
        failures: {{top: {{when: a, delay: dirac(8760)}}}}
        """)
        return ff.availability(model, 8760.000001, engine="hsmp").frequency

    assert frequency("exp(1e-3)") == near([1e-3])
    with pytest.warns(ff.FaultflowWarning) as caught:
        frequency("weibull(2, 1)")
    assert any("for the frequency" in str(warning.message) for warning in caught)


def test_a_frequency_that_a_second_jump_follows_closely_is_blank():
    model = model_from("""
    faults: {a: {rate: 1e-3}, b: {law: dirac(3)}}
    failures: {top: {when: a or b, delay: "uniform(0, 3e-6)"}}
    """)
    assert np.isnan(ff.availability(model, 3).frequency)


def test_a_random_delay_has_its_own_frequency_after_a_fixed_life():
    model = model_from("""
    faults: {a: {rate: 1}, b: {law: dirac(3)}}
    failures: {top: {when: a or b, delay: exp(2)}}
    """)
    in_the_delay = exp(-3) + (exp(-3) - exp(-6))
    assert ff.availability(model, 3).frequency == near([2 * in_the_delay])


def test_two_delays_that_end_together_under_an_and_start_with_no_frequency():
    model = model_from("""
    faults: {a: {rate: 1}, b: {rate: 1}}
    failures:
      late: {when: a, delay: dirac(3)}
      also_late: {when: b, delay: dirac(3)}
      top: late and also_late
    """)
    found = ff.availability(model, [3, np.nextafter(3, 4), 4])
    assert found.frequency == near([0, 0, 2 * exp(-1) * (1 - exp(-1))])


def test_importance_is_a_ratio_to_nothing_at_the_end_of_a_chain_of_delays():
    model = model_from("""
    time_unit: y
    faults: {b: {rate: 1}, d: {rate: 2}}
    failures:
      soon: {when: b, delay: dirac(1 mo)}
      late: {when: soon, delay: dirac(3 mo)}
      both: late and d
      either: late or d
    top: both
    """)
    ranks = ff.importance(model, ["4mo"], ["criticality", "raw"])
    assert np.isnan(ranks["criticality"]["b"]) and ranks["raw"]["b"] == [np.inf]
    assert ff.importance(model, ["4mo"], ["rrw"], failure="either")["rrw"]["d"] == [np.inf]


def test_a_residue_of_rounding_counts_as_nothing():
    start = 10 / 7  # In 15 digits it is rounded up.
    model = model_from(f"""
    faults: {{a: {{rate: 1}}, b: {{law: "uniform({start}, 5)"}}}}
    failures: {{top: {{when: a and b, delay: exp(1)}}}}
    """)
    found = ff.analyze(model, start)
    assert found.unreliability == [0] and found.error < 1e-25
    ranks = ff.importance(model, [start, 2], ["criticality", "fussell-vesely"])
    for measure in ranks:
        at_the_start, later = ranks[measure]["a"]
        assert np.isnan(at_the_start) and later == near(1)
    assert ranks.relative_error < 1e-5


@pytest.mark.parametrize(("chance", "shape"), [(0.05, 0.1), (1e-4, 0.3), (1e-15, 1)])
def test_a_jump_stays_where_something_steep_begins(chance, shape):
    model = model_from(f"""
    faults: {{a: {{probability: {chance}}}, b: {{law: "weibull({shape}, 10)"}}}}
    failures: {{top: {{when: a or b, delay: dirac(10)}}}}
    """)
    assert ff.analyze(model, 10).unreliability == near([chance])
    assert ff.importance(model, [10], ["criticality"])["criticality"]["a"] == near([1])


def test_a_residue_in_importance_is_within_the_error():
    model = model_from("""
    faults:
      a: {law: "weibull(0.2, 0.25)"}
      b: {law: dirac(0.1), dormancy: 0.5}
      r: {rate: 2}
    gates: {pair: "spare(a, b)"}
    failures:
      soon: {when: pair, delay: dirac(0.1)}
      late: {when: soon, delay: dirac(0.3)}
      top: late and r
    """)
    ranks = ff.importance(model, [0.5], ["birnbaum", "criticality"])
    assert ranks["birnbaum"]["r"] <= ranks.absolute_error < 1e-2
    assert np.isnan(ranks["criticality"]["r"])


@pytest.mark.parametrize("shape", [0.2, 0.3, 0.5])
@pytest.mark.parametrize("top", ["soon or late", "priority_or(soon, never)"])
def test_no_probability_is_lost_at_a_pole_after_a_fixed_time(shape, top):
    model = model_from(f"""
    faults: {{d: {{law: dirac(2190)}}, never: {{law: "weibull(2, 1e9)"}}}}
    failures:
      soon: {{when: d, delay: "weibull({shape}, 11700)"}}
      late: {{when: soon, delay: dirac(1460)}}
    gates: {{top: "{top}"}}
    top: top
    """)
    assert ff.analyze(model, 4000).unreliability == near([1 - exp(-((1810 / 11700) ** shape))])


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 9])
def test_a_jump_and_a_pole_at_one_instant_count_once_each(unit):
    model = model_from(f"""
    faults: {{d: {{law: dirac({unit})}}, j: {{law: dirac({3 * unit}), probability: 0.3}}}}
    failures:
      due: {{when: d, delay: dirac({2 * unit})}}
      worn: {{when: due, delay: "weibull(0.2, {5 * unit})"}}
      soon: worn or j
      late: {{when: soon, delay: dirac({unit})}}
      top: soon or late
    """)
    found = ff.analyze(model, [3 * unit, 8 * unit])
    assert abs(found.unreliability[0] - 0.3) <= found.error[0] < 1e-2
    assert found.unreliability[1] == near(1 - 0.7 * exp(-1))


def test_a_fault_that_alone_can_have_come_has_an_infinite_reduction_worth():
    model = model_from(f"""
    faults: {{d: {{law: dirac({10 / 7})}}, r: {{rate: 0.1}}}}
    failures:
      soon: {{when: d, delay: exp(1)}}
      late: {{when: soon, delay: dirac({30 / 7})}}
      top: late or r
    """)
    assert ff.importance(model, [40 / 7], ["rrw"])["rrw"]["r"] == [np.inf]


@pytest.mark.parametrize("unit", [1, 1 / 12, 0.7, 10 / 7, 1 / 9])
def test_a_warm_spare_with_fixed_lives_ends_on_time(unit):
    model = model_from(f"""
    faults:
      a: {{law: dirac({2 * unit})}}
      b: {{law: dirac({4 * unit}), dormancy: 0.5}}
      c: {{law: "weibull(2, {5 * unit})"}}
    gates: {{pair: "spare(a, b)"}}
    failures: {{top: {{when: pair and c, delay: dirac({unit})}}}}
    """)
    found = ff.analyze(model, unit * np.array([5.999, 6, 11]))
    assert found.unreliability == near([0, 1 - exp(-1), 1 - exp(-4)])


@pytest.mark.parametrize("unit", [1, 1 / 12, 0.7, 10 / 7, 1 / 9])
def test_a_shared_event_has_only_just_passed_its_fixed_delays(unit):
    model = model_from(f"""
    faults:
      a: {{law: "weibull(0.3, {unit})"}}
      b: {{law: "weibull(2, {4 * unit})"}}
    failures:
      soon: {{when: a, delay: dirac({unit})}}
      late: {{when: soon, delay: dirac({3 * unit})}}
      top: late or (a and b)
    """)
    assert ff.analyze(model, 4 * unit).unreliability == near([(1 - exp(-(4**0.3))) * (1 - exp(-1))])


def test_the_frequency_is_smooth_where_a_fault_that_comes_too_late_would_have_come():
    model = model_from("""
    faults: {a: {law: dirac(3)}, b: {law: dirac(4)}}
    failures:
      worn: {when: a or b, delay: "weibull(2, 3)"}
      top: {when: worn, delay: dirac(3)}
    """)
    ages = np.arange(1.0, 5)
    found = ff.availability(model, 6 + ages)
    assert found.frequency == near(2 * ages / 9 * np.exp(-((ages / 3) ** 2)))


@pytest.mark.parametrize("months", [1, 2])
def test_a_fixed_delay_counts_once_at_its_very_end(months):
    """In 15 digits, 1/12 is rounded down and 2/12 up."""
    model = model_from(f"""
    time_unit: y
    faults: {{a: {{law: "weibull(2, 1 y)"}}, b: {{rate: 1 /mo}}}}
    failures: {{late: {{when: a, delay: dirac({months} mo)}}, top: late or b}}
    """)
    times = [months / 12, float(f"{months / 12:.15g}"), 1]
    assert ff.analyze(model, times).unreliability[:2] == near([1 - exp(-months)] * 2)


@pytest.mark.parametrize(
    ("fault", "more"),
    [
        ("law: dirac(0.1), repair: dirac(0.2)", ""),
        ("rate: 1e-30, replace: {age: 0.1, takes: dirac(0.2)}", ""),
        ("law: dirac(0.1)", "inspections: {round: {inputs: [a], every: 0.3}}"),
    ],
)
def test_a_simulated_cycle_does_not_drift(fault, more):
    model = model_from(f"""
    faults:
      a: {{{fault}}}
    failures: {{top: a}}
    {more}
    """)
    events = ff.trace(model, 300.05, seed=1).to_pandas()
    times = events["time"][events["event"] == "a"].to_numpy()
    assert times[1::2] == near(0.3 * np.arange(1, 1001), rel=1e-15)


@pytest.mark.parametrize(
    "slow",
    ["law: dirac(100), repair: dirac(1)", "rate: 1e-30, replace: {age: 100, takes: dirac(1)}"],
)
def test_a_long_simulated_time_ends_with_the_last_of_many_short_ones(slow):
    model = model_from(f"""
    faults: {{a: {{law: dirac(0.1), repair: instant}}, b: {{{slow}}}}}
    failures: {{top: a and b}}
    """)
    events = ff.trace(model, 100.05, seed=1).to_pandas()
    last_times = events.groupby("event")["time"].max()
    assert [last_times["a"], last_times["b"]] == near([100, 100], rel=1e-15)


@pytest.mark.parametrize("replace", ["age: 2", "every: 2"])
def test_a_fixed_life_without_repair_is_a_hidden_failure(replace):
    model = model_from(f"""
    time_unit: h
    faults: {{a: {{law: dirac(1), replace: {{{replace}}}}}}}
    failures: {{top: a}}
    """)
    assert ff.sil(model, 12).pfh == near(1 / 12)


@pytest.mark.parametrize(
    ("law", "every", "takes", "unavailability", "frequency"),
    [
        # What survives the first period is never up again, and is replaced in every period.
        ("exp(0.05)", 2, 2, 1, exp(-0.1) / 2),
        # Half fail in the first period. The rest are never again up for long enough.
        ("uniform(1, 3)", 2, 1.5, 0.5 + 0.5 * 0.75, 0.5 / 2),
        ("uniform(1, 3)", 2, 0.5, 1, 0),
    ],
)
def test_long_replacements_can_keep_a_unit_from_ever_failing(
    law, every, takes, unavailability, frequency
):
    model = model_from(f"""
    faults: {{a: {{law: "{law}", replace: {{every: {every}, takes: dirac({takes})}}}}}}
    failures: {{top: a}}
    """)
    found = ff.steady_availability(model)
    assert (found.unavailability, found.frequency) == near([unavailability, frequency])

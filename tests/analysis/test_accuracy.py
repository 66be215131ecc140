"""Values that are easy to get wrong in silence: narrow peaks, tiny values, and rules used outside
their conditions.
"""

import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

import faultflow as ff
from faultflow import stpn
from faultflow.metamodel import Fault
from tests.support.comparing import near


def unit(law, **fields):
    return ff.Model(name="Unit", faults=[Fault(name="A", law=law, **fields)])


def irwin_hall(count, x):
    x = min(max(Fraction(x), 0), count)
    terms = ((-1) ** k * math.comb(count, k) * (x - k) ** count for k in range(math.floor(x) + 1))
    return float(sum(terms) / math.factorial(count)) if count else 1.0


def test_a_late_and_narrow_outage():
    # The twelfth outage starts after 12 lives and 11 repairs, and ends after one more repair.
    started, ended = (irwin_hall(n, Fraction(8686 - 12 * 720 - 2 * n, 4)) for n in (11, 12))
    found = ff.availability(unit("dirac(720)", repair="uniform(2,6)"), [8686, 8400])
    assert found.unavailability == near([started - ended, 0], rel=1e-7)
    assert found.downtime[1] == near(11 * 4, rel=1e-7)


def test_a_narrow_outage_without_a_last_instant():
    started, ended = (stats.gamma.cdf(40, n, scale=4) for n in (9, 10))
    found = ff.availability(unit("dirac(720)", repair="exp(0.25)"), [7240])
    assert found.unavailability[0] == near(started - ended, rel=1e-6)


def test_short_outages_add_up():
    assert ff.availability(unit("dirac(712)", repair="dirac(8)"), [715, 8761]).downtime == near(
        [3, 96], rel=1e-7
    )


@pytest.mark.parametrize(
    ("probability", "until", "downtime"),
    [
        (
            "periodic_test(2e-6,2160,2160,time)",
            21600,
            10 * (2160 + math.expm1(-2e-6 * 2160) / 2e-6),
        ),
        ("if(time % 720 < 0.5, 1, 0)", 72001, 50.5),
        ("if(time > 5000 && time < 5001, 0.5, 0)", 9000, 0.5),
        (
            "if(time^2 - 1000 * floor(time^2 / 1000) < 1, 1, 0)",
            99,
            sum((1e3 * k + 1) ** 0.5 - (1e3 * k) ** 0.5 for k in range(10)),
        ),
        ("exp(-(time - 5000)^2)", 9000, math.sqrt(math.pi)),
        ("max(0, 1 - abs(time - 4321))", 9000, 1),
    ],
)
def test_the_downtime_of_a_probability_that_varies(probability, until, downtime):
    found = ff.availability(unit("dirac(0)", probability=probability), [until])
    assert found.downtime[0] == near(downtime, rel=1e-7)
    assert found.downtime_error[0] < 1e-6 * downtime


def test_a_narrow_window_between_two_steep_laws():
    system = ff.ModelBuilder("Window")
    first, second = (
        system.fault(n, f"weibull(1e5,{scale})") for n, scale in (("A", 5000), ("B", 5002))
    )
    found = ff.availability(system.build(system.gate("Top", first & ~second)), [9000])
    assert found.downtime[0] == near(2 * math.gamma(1 + 1e-5), rel=1e-6)


@pytest.mark.parametrize(
    ("second_life", "together"), [(712, 8 / 720), (352, 8 / 720), (472, 8 / 1440)]
)
def test_periodic_outages_coincide_or_not(second_life, together):
    system = ff.ModelBuilder("Phase")
    both = system.fault("A", "dirac(712)", repair="dirac(8)") & system.fault(
        "B", f"dirac({second_life})", repair="dirac(8)"
    )
    other = system.fault("C", "weibull(1,3)", repair="lognormal(0,1e-9)")
    found = ff.steady_availability(system.build(system.gate("Top", both & other)))
    assert found.unavailability == near(together / 4, rel=1e-8)


def test_the_long_run_of_a_priority_gate_needs_the_times_of_its_inputs():
    system = ff.ModelBuilder("Order")
    pair = ff.spare(system.fault("A", "exp(1e-3)"), system.fault("B", "exp(1e-3)", dormancy=0))
    model = system.build(
        system.gate("Top", ff.priority_and(system.fault("W", "weibull(2,1000)"), pair))
    )
    expected = integrate.quad(lambda x: -math.expm1(-x * x) * x * math.exp(-x), 0, np.inf)[0]
    found = ff.steady_availability(model)
    assert (found.unavailability, found.frequency) == near((expected, 0), rel=1e-7)


def rare_overlap():
    system = ff.ModelBuilder("Overlap")
    system.failure(
        "Top",
        ff.at_least(3, system.fault("A", "exp(1e-5)", count=3, repair="dirac(8)")),
        "dirac(2)",
    )
    # Each unit has been down for 2 of its 8 hours already, in 6 hours of each cycle.
    return system.build(), (6 / 100_008) ** 3


def test_lost_classes_do_not_spoil_a_rare_long_run():
    model, expected = rare_overlap()
    found = ff.steady_availability(model)
    assert abs(found.unavailability - expected) <= found.error <= 1e-6 * expected


def test_lost_classes_enter_the_error():
    model, expected = rare_overlap()
    found = ff.steady_availability(model, rtol=0.5)
    assert 1e-9 * expected < abs(found.unavailability - expected) <= found.error


@pytest.mark.parametrize("others", [[], [20], [0.5, 300]])
def test_a_value_of_a_net_does_not_depend_on_the_other_times(others):
    steps = [
        stpn.Transition(f"t{at}", "uniform(1,2)", f"s{at}", f"s{(at + 1) % 4}") for at in range(4)
    ]
    net = stpn.Net({f"s{at}": int(at == 0) for at in range(4)}, steps)
    found = stpn.transient(net, [3, 3.000001, *others], ["s3"])["s3"]
    assert found[:2] == near([0, 1e-18 / 6], rel=1e-6)


def test_an_early_value_beside_a_late_one():
    found = ff.availability(unit("erlang(8,0.001)", repair="uniform(4,12)"), [1, 10_000])
    assert found.unavailability[0] == near(stats.gamma.cdf(1, 8, scale=1000), rel=2e-7)
    assert found.frequency[0] == near(stats.gamma.pdf(1, 8, scale=1000), rel=1e-6)


def test_the_frequency_in_the_tail_of_a_priority_gate():
    system = ff.ModelBuilder("Tail")
    times = np.array([1000, 5000, 9000])
    model = system.build(
        system.gate("Top", ff.priority_and(system.fault(n, "weibull(2,1000)") for n in "AB"))
    )
    law = stats.weibull_min(2, scale=1000)
    assert ff.availability(model, times).frequency == near(
        law.cdf(times) * law.pdf(times), rel=1e-8
    )


def test_the_frequency_in_the_tail_of_a_delayed_fault_that_may_never_come():
    system = ff.ModelBuilder("Tail")
    times = np.array([0.5, 2, 6, 9])
    system.failure("Top", system.fault("A", "weibull(2,1)", probability=0.5), "uniform(0,1)")
    survival = stats.weibull_min(2).sf
    assert ff.availability(system.build(), times).frequency == near(
        (survival(times - 1) - survival(times)) / 2, rel=1e-6
    )


def test_tiny_importance_beside_a_priority_gate():
    system = ff.ModelBuilder("Tiny")
    order = ff.priority_and(system.fault("A", "erlang(5,1e-5)"), system.fault("B", "exp(1e-2)"))
    model = system.build(system.gate("Top", order & system.fault("C", "exp(1e-2)")))
    expected = mpmath.quad(
        lambda t: 1e20 * mpmath.gammainc(5, 0, 1e-5 * t, True) * mpmath.exp(-t / 100) / 100, [0, 10]
    )
    found = ff.importance(model, [10], ["birnbaum", "criticality"])
    assert found["birnbaum"]["C"][0] == near(float(expected) * 1e-20, rel=1e-6)
    assert [row[0] for row in found["criticality"].values()] == near([1, 1, 1])


def test_tiny_importance_where_a_dynamic_module_has_all_but_surely_failed():
    system = ff.ModelBuilder("Late")
    model = system.build(
        system.gate(
            "Top",
            ff.spare(system.fault("A", "exp(1)"), system.fault("B", "exp(1)", dormancy=0))
            | system.fault("C", "exp(1)"),
        )
    )
    found = ff.importance(model, [50], ["birnbaum"])["birnbaum"]
    assert found["C"][0] == near(51 * math.exp(-50), rel=1e-6)
    assert found["A"][0] == near(-math.expm1(-50) * math.exp(-50), rel=1e-6)


@pytest.mark.parametrize("by", ["fault", "component"])
def test_tiny_importance_in_a_decision_diagram(by):
    chances = {"A": "0.3", "B": "0.2", "C": "0.1", "X": "0.001", "Y": "1e-18", "Z": "1e-18"}
    cuts = ["AB", "BC", "CXY", "AXZ"]
    owners = {"A": "Main", "B": "Main", "C": "Rest", "X": "Rare", "Y": "Rare", "Z": "Odd"}
    system = ff.ModelBuilder("Tiny")
    faults = {
        n: system.component(owners[n]).fault(n, "dirac(0)", probability=p)
        for n, p in chances.items()
    }
    model = system.build(
        system.gate("Top", ff.at_least(1, (ff.at_least(len(c), map(faults.get, c)) for c in cuts)))
    )

    def exactly(**changed):
        p = {name: Fraction(changed.get(name, text)) for name, text in chances.items()}
        states = (dict(zip(p, state)) for state in itertools.product([True, False], repeat=6))
        failed = (state for state in states if any(all(map(state.get, cut)) for cut in cuts))
        return sum(
            math.prod(p[name] if state[name] else 1 - p[name] for name in p) for state in failed
        )

    found = ff.importance(model, [1], ["birnbaum", "criticality", "fussell-vesely"], by=by)
    terms = {cut: math.prod(Fraction(chances[name]) for name in cut) for cut in cuts}
    for owner in chances if by == "fault" else set(owners.values()):
        own = [name for name in chances if owner in (name, owners[name])]
        never = exactly(**dict.fromkeys(own, 0))
        share = sum(term for cut, term in terms.items() if set(own) & set(cut)) / sum(
            terms.values()
        )
        expected = [exactly(**dict.fromkeys(own, 1)) - never, 1 - never / exactly(), share]
        assert ([found[measure][owner][0] for measure in found]) == near(
            [*map(float, expected)], rel=1e-7
        )


def test_a_fault_that_is_switched_off_has_its_own_probability_as_its_diagnostic_measure():
    system = ff.ModelBuilder("Off")
    off = system.house_event("H", False) & system.fault("A", "dirac(0)", probability=0.1)
    model = system.build(system.gate("Top", off | system.fault("B", "dirac(0)", probability=0.2)))
    assert ff.importance(model, [1], ["diagnostic"])["diagnostic"]["A"][0] == near(0.1)


@pytest.mark.parametrize("engine", ["auto", "direct", "simulate"])
@pytest.mark.filterwarnings("ignore:the dialects differ")
def test_an_unrelated_repair_does_not_change_when_a_nested_spare_is_claimed(engine):
    def model(**repair):
        system = ff.ModelBuilder("Nested")
        shared = system.fault("S", "exp(0.01)", dormancy=0)
        outer = ff.spare(
            system.fault("P", "exp(0.01)"),
            system.gate("Inner", ff.spare(system.fault("A", "exp(1)"), shared)),
        )
        rival = ff.spare(system.fault("B", "exp(1)"), shared)
        return system.build(
            system.gate("Top", rival | outer | system.fault("X", "exp(1e-12)", **repair))
        )

    found = ff.analyze(model(repair="exp(1)"), [1], engine=engine, seed=1)
    storm_without_x = 0.20459759
    assert abs(found.unreliability[0] - storm_without_x) <= 2 * found.error[0] + 1e-8


@pytest.mark.parametrize("engine", ["auto", "direct", "simulate"])
def test_an_unused_repair_does_not_change_what_a_negation_means(engine):
    system = ff.ModelBuilder("Negated")
    system.fault("Unused", "exp(1)", repair="exp(1)")
    model = system.build(
        system.gate("Top", system.fault("A", "exp(1)") & ~system.fault("B", "exp(1)"))
    )
    found = ff.analyze(model, [2], engine=engine, seed=1)
    assert abs(found.unreliability[0] + math.expm1(-2) * math.exp(-2)) <= 2 * found.error[0]


def test_switches_are_folded_but_keep_their_cut_sets_and_importance():
    system = ff.ModelBuilder("Switched")
    a, b, c = (system.fault(name, "dirac(0)", probability=0.1) for name in "ABC")
    switch = system.fault("Off", "dirac(0)", probability=0)
    hard = (b & c) | (b & system.fault("On", "dirac(0)"))
    model = system.build(system.gate("Top", a | (switch & hard)))
    found = ff.analyze(model, [1])
    assert (found.unreliability[0], found.engine) == (near(0.1), "hsmp")
    assert {frozenset(cut) for cut in ff.cut_sets(model)} == {
        *map(frozenset, [["A"], ["Off", "B", "C"], ["Off", "B", "On"]])
    }
    assert ff.importance(model, [1], ["birnbaum"])["birnbaum"]["Off"][0] == near(0.9 * 0.1)


def test_a_probability_that_rounds_to_just_above_one():
    testing = unit("dirac(0)", probability="periodic_test(1e-6,1e-6,0.125,730,730,0,2,0,1,0,time)")
    assert ff.availability(testing, [731, 8760.5]).unavailability == near(1, rel=1e-7)
    assert ff.analyze(unit("dirac(0)", probability=1 + 2e-16), [1]).unreliability[0] == 1


@pytest.mark.parametrize("cv", [0.11, 0.3, 3])
def test_the_mean_of_a_fitted_law(cv):
    assert ff.mttf(unit(ff.fit_moments(1000, cv).pdf), engine="hsmp").mttf == near(1000)


def test_each_of_several_identical_units_adds_its_frequency():
    model = unit("exp(1)", repair="exp(3)", count=3)
    assert ff.steady_availability(model).frequency == near(3 * 0.75**3)
    assert ff.availability(model, [0]).frequency[0] == near(3)

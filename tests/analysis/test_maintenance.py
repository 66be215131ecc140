"""Systems of maintained units: tests in step, common causes, crews, importance, SIL and optima."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import faultflow as ff
from faultflow.errors import held_warnings
from faultflow.importers.detection import from_text
from tests.support.comparing import near
from tests.support.texts import model_from

YEAR = 8760
RATE = 2e-6


def pair(first, second, gate="a and b"):
    system = ff.ComponentType("Pair").fault("a", **first).fault("b", **second)
    return system.failure("down", gate).build()


def hidden(every=YEAR, **test):
    return {"rate": RATE, "test": {"every": every, **test}}


def sawtooth(time, every=YEAR, first=0):
    return -np.expm1(-RATE * ((time - first) % every))


def mean_over(function, period, cuts=()):
    return integrate.quad(function, 0, period, points=cuts, limit=200, epsabs=0)[0] / period


@pytest.mark.parametrize("engine", ["auto", "direct"])
@pytest.mark.parametrize(("every", "first"), [(YEAR, YEAR), (YEAR, YEAR / 2), (5840, 20_000)])
def test_tested_units_keep_in_step(every, first, engine):
    found = ff.steady_availability(pair(hidden(), hidden(every, first=first)), engine=engine)
    cuts = [YEAR, *np.arange(first % every, 2 * YEAR, every)]
    exact = mean_over(lambda t: sawtooth(t) * sawtooth(t, every, first), 2 * YEAR, cuts)
    assert found.unavailability == near(exact, rel=1e-9)


def test_periods_without_a_common_multiple_drift_past_each_other():
    every = 1000 * math.sqrt(2)
    system = ff.ComponentType("S").fault("a", **hidden()).fault("b", **hidden())
    system.fault("c", **hidden(every)).fault("d", **hidden(every))
    found = ff.steady_availability(system.failure("down", "(a and c) or (b and d)").build())
    (p, p2), (q, q2) = (
        [mean_over(lambda t, k=k, T=T: sawtooth(t, T) ** k, T) for k in (1, 2)]
        for T in (YEAR, every)
    )
    assert found.unavailability == near(2 * p * q - p2 * q2, rel=1e-9)
    assert found.error < 1e-6 * found.unavailability


def test_the_mean_time_until_two_hidden_faults_meet():
    both = sawtooth(YEAR - 1e-9) ** 2
    up = YEAR * mean_over(lambda t: 1 - sawtooth(t) ** 2, YEAR)
    assert ff.mttf(pair(hidden(), hidden())).mttf == near(up / both, rel=1e-9)


def test_what_no_test_finds_stays():
    model = pair(hidden(coverage=0.9), hidden(), "a")
    with pytest.warns(ff.FaultflowWarning, match="no test finds every occurrence of 'a'"):
        assert ff.steady_availability(model).unavailability == near(1, rel=1e-14)


def test_planned_outages_at_one_instant_are_one_failure():
    planned = {"rate": 1e-12, "mttr": 1, "replace": {"every": 100, "takes": "dirac(2)"}}
    model = pair(planned, planned, "a or b")
    assert ff.availability(model, [99, 100, 250]).failures == near([0, 1, 2], rel=0, floor=1e-8)
    steady = ff.steady_availability(model)
    assert (steady.unavailability, steady.frequency) == near([0.02, 0.01])


def test_one_crew_with_a_lognormal_repair_by_gavers_formulas():
    rate, repair = 1e-3, stats.lognorm(0.8, scale=math.exp(2.5))
    lasts = repair.expect(lambda time: math.exp(-rate * time))
    unit = {"rate": rate, "repair": "lognormal(2.5, 0.8)"}
    system = ff.ComponentType("Pair").fault("a", **unit).fault("b", **unit)
    model = system.repair_unit("crew", ["a", "b"]).failure("down", "a and b").build()
    assert ff.mttf(model).mttf == near(1 / rate + 0.5 / rate / (1 - lasts), rel=1e-7)
    found = ff.steady_availability(model)
    cycle = repair.mean() + lasts / (2 * rate)
    assert found.unavailability == near((repair.mean() - (1 - lasts) / rate) / cycle)
    assert found.engine == "embedded"


def test_a_repair_that_cannot_matter_needs_no_engine_for_repair():
    unit = {"law": "weibull(2, 100)", "repair": "lognormal(1, 1)", "test": {"every": 5}}
    found = ff.mttf(pair(unit, unit, "a or b"), engine="hsmp")
    assert found.mttf == near(100 * math.gamma(1.5) / math.sqrt(2))


@pytest.mark.parametrize(
    ("factors", "by_size"),
    [
        ({"beta": 0.1}, [0.9, 0, 0.1]),
        ({"mgl": [0.1, 0.3]}, [0.9, 0.035, 0.03]),
        ({"alpha": [0.9, 0.07, 0.03]}, [0.9 / 1.13, 0.07 / 1.13, 0.09 / 1.13]),
    ],
)
def test_common_causes_of_three(factors, by_size):
    unit = ff.ComponentType("Unit").fault("off", probability=0.02)
    system = (
        ff.ComponentType("S").part("u", unit, count=3).common_cause("all", "u[*].off", **factors)
    )
    one, two, three = 1 - 0.02 * np.array(by_size)
    model = system.failure("any", "any(u[*].off)").build()
    assert ff.analyze(model).unreliability == near([1 - one**3 * two**3 * three])
    assert ff.analyze(model, failure="u[2].off").reliability == near([one * two**2 * three])


def test_a_share_that_a_parameter_sets_to_nothing():
    system = ff.ModelBuilder("S", time_unit="h")
    system.parameter("beta", 0.1)
    members = [system.fault(name, rate=RATE, test={"every": "1 y"}, diagnosed=0) for name in "ab"]
    system.common_cause("both", members, beta="beta")
    model = system.build(system.gate("down", members[0] & members[1]))
    found = ff.sweep(model, {"beta": [0, 1]}, measure="pfd_avg").values.ravel()
    assert found == near([mean_over(lambda t, k=k: sawtooth(t) ** k, YEAR) for k in (2, 1)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "a: {law: 'weibull(2, 9)', diagnosed: 0.5, test: {every: 1}}",
            "a constant rate and a test",
        ),
        ("a: {rate: 1, test: {every: 0}}", "the interval of a test must be positive"),
        ("a: {rate: 1, test: {every: 2 /y}}", "a time is needed"),
        ("a: {rate: 1, test: {every: 1, coverage: 90}}", "coverage must lie between 0 and 1"),
        ("a: {rate: 1, replace: {age: 1, every: 2}}", "either age or every"),
        ("a: {probability: 0.1, test: {every: 1}}", "there from the start"),
        (
            "a: {rate: 1}, b: {rate: 2}}\ncommon_causes: {c: {members: [a, b], beta: 0.1}",
            "differ in rate",
        ),
    ],
)
def test_a_mistake(text, words):
    with pytest.raises(ff.InputError, match=words):
        from_text(f"faults: {{{text}}}")


@pytest.mark.parametrize(("voting", "needed"), [("1oo1", 1), ("1oo2", 2), ("2oo3", 2)])
def test_the_simplified_formulas_of_iec_61508_are_near_for_small_rates(voting, needed):
    count = int(voting[-1])
    channel = ff.ComponentType("Channel").fault("du", rate=2e-8, test={"every": "1 y"})
    system = ff.ComponentType("S").part("c", channel, count=count)
    found = ff.sil(system.failure("down", f"at_least({needed}, c[*].du)").build())
    pairs = math.comb(count, needed)
    assert found.pfd_avg == near(pairs * (2e-8 * YEAR) ** needed / (needed + 1), rel=1e-3)
    assert found.pfh == near(pairs * (2e-8 * YEAR) ** needed / YEAR, rel=1e-3)


def test_sil_counts_hidden_faults_alone_per_hour_and_shares_out_the_subsystems():
    system = ff.ComponentType("S").fault("a", rate="0.01 /y", test={"every": "1 y"})
    model = (
        system.fault("b", rate="1 /y", mttr="0.001 y")
        .failure("down", "a or b")
        .build(time_unit="y")
    )
    found = ff.sil(model, verify=True, seed=1)
    a, b = 1 + math.expm1(-0.01) / 0.01, 0.001 / 1.001
    assert found.pfd_avg == near(a + b - a * b)
    assert found.pfh == near(0.01 / YEAR * (1 - a) * (1 - b))
    assert (found.sil_low_demand, found.sil_high_demand, found.verified.agrees) == (2, 1, True)
    assert found.to_dict()["subsystems"]["a"]["pfd_share"] == near(a / (a + b))
    assert found.plot().axes[0].lines[0].get_ydata().max() == near(0.0109, rel=0, floor=1e-4)


def test_importance_in_a_periodic_long_run_takes_ratios_of_means():
    system = ff.ComponentType("S").fault("a", **hidden()).fault("b", **hidden())
    model = system.fault("c", mtbf=1e5, mttr=10).failure("down", "(a and b) or c").build()
    measures = ["birnbaum", "fussell-vesely", "criticality", "diagnostic", "raw", "rrw"]
    found = ff.importance(model, measures=measures, steady=True)
    a, both, c = (
        mean_over(sawtooth, YEAR),
        mean_over(lambda t: sawtooth(t) ** 2, YEAR),
        10 / 100_010,
    )
    top = both + c - both * c
    expected = [
        a * (1 - c),
        both / (both + c),
        1 - c / top,
        1 - (1 - a) * c / top,
        (a + c - a * c) / top,
        top / c,
    ]
    assert [found[measure]["a"] for measure in measures] == near(expected)


def test_importance_in_the_long_run_is_verified_by_its_definition():
    model = pair({"rate": 1, "test": {"every": 0.5}}, {"rate": 1, "mttr": 0.3})
    assert ff.importance(model, measures=["birnbaum"], steady=True, verify=True).verified.agrees


def test_a_cut_set_whose_faults_share_a_crew_is_no_product():
    unit = {"rate": 1, "mttr": 0.1}
    system = (
        ff.ComponentType("Pair").fault("a", **unit).fault("b", **unit).failure("down", "a and b")
    )
    assert ff.cut_sets(system.build(), time=100).probabilities == near([1 / 121])
    model = system.repair_unit("crew", ["a", "b"]).build()
    assert ff.cut_sets(model, time=100).probabilities == near([0.02 / 1.22])
    assert ff.cut_sets(model, time=100, repair=False).probabilities == near([1])


def test_the_frequency_of_open_psa_formulas():
    faults = [
        {"name": "A", "law": "dirac(0)", "probability": "periodic_test(2e-6, 8760, 8760, time)"}
    ]
    found = ff.availability(ff.Model(name="M", faults=faults), [100, 3 * YEAR])
    assert found.frequency[0] == near(RATE * math.exp(-100 * RATE))
    assert found.failures[1] == near(-3 * math.expm1(-RATE * YEAR))


def two_intervals():
    system = ff.ComponentType("S", parameters={"x": 1000, "y": 1000})
    system.fault("a", **hidden("x", cost=100)).fault("b", **hidden("y", cost=400))
    return system.failure("down", "a or b")


def test_the_cheapest_interval_under_a_limit(command, tmp_path):
    ff.save(two_intervals().build(), tmp_path / "m.yaml")
    asked = [
        "optimize",
        tmp_path / "m.yaml",
        "--vary",
        "x=1d:5y",
        "--minimize",
        "cost_rate",
        "--format",
        "json",
    ]
    found = command(*asked, "--at-most", "pfd_avg=0.003", "--plot", tmp_path / "p.png").json()
    up = 1 - mean_over(lambda t: sawtooth(t, 1000), 1000)
    exact = optimize.brentq(lambda x: 1 + up * math.expm1(-RATE * x) / (RATE * x) - 0.003, 24, 1e5)
    assert found["best"]["x"] == near(exact, rel=1e-6)
    assert found["pfd_avg"] <= 0.003
    refused = command(*asked, "--at-most", "pfd_avg=1e-4")
    assert refused.code == 2
    assert "no values in these ranges meet the limits" in refused.err


def test_two_intervals_at_once():
    def cost(logs):
        x, y = np.exp(logs)
        return (
            100 / x + 400 / y + 50 * (1 - np.prod(np.expm1(-RATE * np.exp(logs)) / RATE / [x, y]))
        )

    exact = optimize.minimize(
        cost, [7, 8], method="Nelder-Mead", options={"fatol": 1e-13, "xatol": 1e-8}
    )
    model = two_intervals().build(downtime_cost=50)
    found = ff.optimize(model, {"x": (101.3, 2e4), "y": (97.1, 3e4)}, minimize="cost_rate")
    assert found["cost_rate"] == near(exact.fun, rel=1e-6)


INSPECTED = """toplevel A; A or B; I {clock} B; B lambda=1 phases=2 interval=1 {more};"""


@pytest.mark.parametrize("engine", ["auto", "simulate"])
def test_an_inspection_renews_what_has_passed_its_threshold(engine):
    model = from_text(INSPECTED.format(clock="insp0.5", more=""))
    found = ff.analyze(model, [2], engine=engine, seed=1)
    assert abs(found.reliability - stats.gamma.sf(0.5, 2) ** 4) <= 2 * found.error


@pytest.mark.parametrize("clock", ["insp0.5", "2insp3"])
@pytest.mark.slow
def test_an_inspection_with_a_repair_time_is_simulated_alike(clock):
    model = from_text(INSPECTED.format(clock=clock, more="repair=2"))
    assert ff.availability(model, [1.3, 4], verify=True, seed=1, engine="direct").verified.agrees
    assert ff.steady_availability(model, verify=True, seed=1, engine="direct").verified.agrees


@pytest.mark.parametrize("worn_first", [True, False])
def test_a_unit_that_is_never_down_adds_no_error_to_its_gate(worn_first):
    system = ff.ModelBuilder("Plant")
    worn = system.fault("Worn", "weibull(2,1.2)", repair="dirac(0)")
    lasting = system.fault("Lasting", "exp(1)")
    model = system.build(system.gate("Top", worn | lasting if worn_first else lasting | worn))
    times = np.array([0.4, 1.1, 2.6])
    result = ff.availability(model, times)
    exact = times + np.expm1(-times)
    assert np.all(np.abs(result.downtime - exact) <= result.downtime_error + 1e-14)


def test_varying_parameters_that_differ_warns():
    model = model_from("""
    types: {Pump: {parameters: {wear: 1}, faults: {f: {rate: wear}}}}
    parts: {pump: {type: Pump, count: 2}}
    failures: {top: 'any(pump[*].f)'}
    """).with_parameters({"pump[2].wear": 30})
    with pytest.warns(ff.FaultflowWarning, match="one value to parameters that differ"):
        assert ff.sweep(model, {"pump.wear": [2]}, measure="mttf").values.item() == near(1 / 4)
    with pytest.warns(ff.FaultflowWarning, match="one value to parameters that differ"):
        ff.optimize(model, {"pump.wear": (1, 2)}, maximize="mttf")
    with held_warnings() as notes:
        both = ff.sweep(model, {"pump.wear": [2], "pump[2].wear": [5]}, measure="mttf")
    assert both.values.item() == near(1 / 7) and not notes

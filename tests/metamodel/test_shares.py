"""Diagnosed shares and common causes stay as written, are checked at every edit, and age rightly."""

import math

import pytest

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from

SENSORS = """
    parameters:
      dc: {value: 0.9, uncertainty: "uniform(0.7, 1.1)"}
      beta: 0.1
    types:
      Sensor:
        parameters: {rate: 4e-6}
        faults: {stuck: {rate: rate, diagnosed: dc, mttr: 8, test: {every: 1 y}}}
    parts: {s: {type: Sensor, count: 2}}
    common_causes: {both: {members: "s[*].stuck", beta: beta}}
    failures: {blind: "all(s[*].stuck)"}
"""
BAD_SETTINGS = [
    ("beta", 10, "between 0 and 1"),
    ("beta", -0.1, "between 0 and 1"),
    ("dc", 60, "between 0 and 1"),
    ("s[1].rate", 5e-5, "differ in rate"),
]


def test_the_model_keeps_what_was_written_and_results_name_the_shares():
    model = model_from(SENSORS)
    assert [(fault.name, fault.diagnosed) for fault in model.faults] == [
        ("s[1].stuck", "dc"),
        ("s[2].stuck", "dc"),
    ]
    assert [group.beta for group in model.common_causes] == ["beta"]
    shares = {"both", "both.diagnosed", "s[1].stuck.diagnosed", "s[2].stuck.diagnosed"}
    assert shares < set(ff.importance(model, [100])["birnbaum"])
    assert shares < set(model.events)
    alone = ff.analyze(model, [100], failure="both").unreliability
    assert alone == near([-math.expm1(-4e-6 * 0.1 * 0.1 * 100)])


@pytest.mark.parametrize(("name", "value", "cause"), BAD_SETTINGS)
@pytest.mark.parametrize("form", ["built", "no repair", "model.json", "model.yaml", "database"])
def test_every_way_to_vary_a_parameter_passes_the_same_checks(name, value, cause, form, tmp_path):
    model = model_from(SENSORS)
    if form == "no repair":
        model = model.without_repair()
    elif form == "database":
        with ff.Database(tmp_path / "store.db") as store:
            store.save(model, "Sensors")
            model = store.load("Sensors")
    elif form != "built":
        ff.save(model, tmp_path / form)
        model = ff.load(tmp_path / form)
    with pytest.raises(ff.InputError, match=cause):
        model.with_parameters({name: value})
    with pytest.raises(ff.InputError, match=cause):
        ff.sweep(model, {name: [value]}, [100])
    with pytest.raises(ff.InputError, match=cause):
        ff.optimize(model, {name: (value, value + 1e-3)}, minimize="unreliability", until=100)


def test_shares_that_are_written_out_still_refuse_a_factor_out_of_range():
    with pytest.raises(ff.InputError, match="rate"):
        ff.sweep(model_from(SENSORS).expanded, {"beta": [10]}, [100])


def test_samples_with_a_share_above_one_are_left_out():
    with pytest.warns(ff.FaultflowWarning, match="5 of 20 samples"):
        found = ff.uncertainty(model_from(SENSORS), [100], samples=20, seed=1)
    assert len(found.samples) == 15


def test_edits_may_name_a_share():
    model = model_from(SENSORS)
    changed = model.with_laws({"both": "exp(1)"})
    assert ff.analyze(changed, [1], failure="both").unreliability == near([1 - 1 / math.e])
    assert ff.analyze(model.under({"both": 5}), [4, 6], repair=False).unreliability == near([0, 1])
    assert ff.ModelBuilder(model)["both.diagnosed"].name == "both.diagnosed"


SECOND = "b: {rate: 0.2, dormancy: 0, diagnosed: 0.9, test: {every: 1000}}"
ERLANG = 1 - math.exp(-0.4) * 1.4
"""That two stages of rate 0.2 have passed by the time 2."""


@pytest.mark.parametrize("engine", ["auto", "simulate"])
@pytest.mark.parametrize(
    ("logic", "expected"),
    [
        ("failures: {top: 'spare(a, b)'}", ERLANG),
        ("gates: {unit: any(b)}\nfailures: {top: 'spare(a, unit)'}", ERLANG),
        ("failures: {unit: b, top: 'spare(a, unit)'}", ERLANG),
        ("gates: {unit: {paths: [in -> b -> out]}}\nfailures: {top: 'spare(a, unit)'}", ERLANG),
        ("dialect: coral\nfailures: {top: 'spare(a, b)'}", ERLANG),
        ("restrictions: {r: {kind: sequence, inputs: [a, b]}}\ntop: b", ERLANG),
        ("restrictions: {r: {kind: inhibition, inputs: [a, b]}}\ntop: b", -math.expm1(-0.8) / 2),
        ("restrictions: {r: {kind: exclusion, inputs: [b, a]}}\ntop: b", -math.expm1(-0.8) / 2),
        # Twice as fast once a has failed: the hazard is 0.2 until then, and 0.4 after.
        ("modes: {m: {faults: [b], when: a, speed: 2}}\ntop: b", 1 - math.exp(-0.8) * 1.4),
    ],
)
def test_a_diagnosed_share_ages_as_its_fault_does(logic, expected, engine):
    model = model_from(f"faults: {{a: {{rate: 0.2}}, {SECOND}}}\n{logic}")
    found = ff.analyze(model, [2], repair=False, engine=engine, seed=1, rtol=0.02)
    assert found.unreliability == near([expected], rel=0.05 if engine == "simulate" else 1e-6)


def test_a_mode_over_all_members_reaches_their_common_cause():
    model = model_from("""
        faults: {a: {rate: 0.1}, b: {rate: 0.1}, hot: {probability: 1}}
        common_causes: {both: {members: [a, b], beta: 0.5}}
        modes: {summer: {faults: [a, b], when: hot, speed: 3}}
        top: a
    """)
    assert ff.analyze(model, [2]).unreliability == near([-math.expm1(-0.6)])


def test_edits_that_set_what_is_there_change_nothing():
    model = model_from(SENSORS)
    assert model.with_laws({fault.name: fault.law for fault in model.faults}) == model
    faults = [event for event in model.events.values() if isinstance(event, ff.metamodel.Fault)]
    assert model.with_parts(*faults) == model.expanded
    with pytest.raises(ff.InputError, match="both a share and a fault"):
        model.with_parts(*(fault.changed(law="exp(1)") for fault in faults))


def test_a_law_for_one_member_is_that_of_its_own_part():
    with pytest.warns(ff.FaultflowWarning, match="own part alone"):
        model = model_from(SENSORS).with_laws({"s[1].stuck": "exp(1e-3)"})
    found = ff.analyze(model, [100], failure="s[1].stuck")
    assert found.unreliability == near([-math.expm1(-100 * (1e-3 + 4e-6 * 0.91))])


def test_a_common_fault_is_inspected_with_its_members():
    model = model_from("""
        faults: {a: {rate: 0.1}, b: {rate: 0.1}}
        common_causes: {both: {members: [a, b], beta: 0.5}}
        inspections: {round: {inputs: [a, b], every: 2}}
        failures: {f: a and b}
    """)
    own = -math.expm1(-0.05 * 1.5)
    expected = 1 - (1 - own) * (1 - own**2)
    assert ff.availability(model, [1.5, 21.5]).unavailability == near([expected] * 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "faults: {a: {rate: 1}, b: {rate: 1}}\noutcomes: {open: {fault: a, probability: 1}}\n"
            "common_causes: {both: {members: [a, b], beta: 0.5}}\ntop: open",
            "'a' has outcomes",
        ),
        (
            "faults: {a: {rate: 1, probability: 0.5, diagnosed: 0.5, test: {every: 1}}}",
            "drawn for each share",
        ),
    ],
)
def test_a_draw_that_shares_could_take_in_several_ways_is_refused(text, cause):
    model = model_from(text)
    with pytest.raises(ff.UnsupportedError, match=cause):
        ff.analyze(model, [1], repair=False)


def test_a_fault_by_its_own_law_has_its_diagnosed_share_and_a_group_can_be_removed():
    whole = model_from(SENSORS).without("both")
    for model in (whole, whole.under({"s[1].stuck": None})):
        found = ff.analyze(model, [100], failure="s[1].stuck")
        assert found.unreliability == near([-math.expm1(-4e-4)])

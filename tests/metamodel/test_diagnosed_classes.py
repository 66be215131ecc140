"""A class with a diagnosed share equals its members, each written out with a share of its own."""

import math

import pytest

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from

SENSOR = "rate: 0.2, diagnosed: 0.6, mttr: 0.5, test: {every: 2, cost: 3}, cost: 7"
OTHER = "other: {rate: 0.5, mttr: 1}"
USES = {
    "vote": "failures: {down: 'at_least(2, @, other)'}",
    "all": "failures: {down: 'all(@) or other'}",
    "crew": "failures: {down: 'all(@, other)'}\nrepair_units: {crew: {faults: [@, other]}}",
    "mode": "failures: {down: 'all(@)'}\nmodes: {hot: {faults: [@], when: other, speed: 4}}",
    "spare": "failures: {down: 'spare(other, all(@))'}",
    "coral": "failures: {down: 'spare(other, all(@))'}\ndialect: coral",
}


def class_and_members(use):
    sensor = f"{SENSOR}, dormancy: 0.1"
    whole = f"faults: {{x: {{{sensor}, count: 2}}, {OTHER}}}\n{use.replace('@', 'x')}"
    apart = f"faults: {{a: {{{sensor}}}, b: {{{sensor}}}, {OTHER}}}\n{use.replace('@', 'a, b')}"
    return model_from(whole), model_from(apart)


def sensors(rest="failures: {down: 'at_least(2, x)'}"):
    return model_from(f"faults: {{x: {{{SENSOR}, count: 3}}, {OTHER}}}\n{rest}")


def one_is_down(time):
    """Before the first test, the hidden share stays and the diagnosed one comes and goes."""
    diagnosed = 0.12 / 2.12 * -math.expm1(-2.12 * time)
    return 1 - math.exp(-0.08 * time) * (1 - diagnosed)


@pytest.mark.parametrize("engine", ["auto", "simulate"])
def test_a_vote_counts_members_and_not_shares(engine):
    q = one_is_down(1.5)
    options = {"engine": engine, "rtol": 0.1, "seed": 1} if engine == "simulate" else {}
    found = ff.availability(sensors(), [1.5], **options)
    assert abs(found.unavailability[0] - (3 * q**2 - 2 * q**3)) <= 2 * found.error[0] + 1e-9


def test_the_name_of_the_class_means_any_member():
    expected = near([1 - (1 - one_is_down(1.5)) ** 3])
    assert sensors().top_events == ("down",)
    assert ff.availability(sensors(), [1.5], failure="x").unavailability == expected
    assert ff.availability(sensors("failures: {down: x}"), [1.5]).unavailability == expected
    assert ff.availability(sensors("top: x"), [1.5]).unavailability == expected


@pytest.mark.parametrize("use", USES)
def test_a_class_equals_its_members(use):
    whole, apart = (ff.availability(model, [1, 3]) for model in class_and_members(USES[use]))
    assert whole.unavailability == near(apart.unavailability, rel=1e-5)
    assert whole.cost == near(apart.cost, rel=1e-5)


@pytest.mark.parametrize("use", USES)
def test_the_simulated_class_equals_its_members(use):
    whole, apart = class_and_members(USES[use])
    found = ff.analyze(whole, [5], engine="simulate", rtol=0.05, seed=1)
    assert abs(found.unreliability - ff.analyze(apart, [5]).unreliability) <= 2 * found.error


def test_results_name_each_member_and_its_share():
    ranked = set(ff.importance(sensors(), [1])["birnbaum"])
    assert ranked >= {f"x#{at}{ending}" for at in (1, 2, 3) for ending in ("", ".diagnosed")}


def test_a_scenario_reaches_all_members():
    model = sensors().without_repair()
    assert ff.analyze(model.under({"x": 5}), [4, 6]).unreliability == near([0, 1])
    q = -math.expm1(-0.2)
    assert ff.analyze(model.under({"x": None}), [1]).unreliability == near([3 * q**2 - 2 * q**3])


def test_files_and_the_database_keep_the_class(tmp_path):
    model = sensors()
    for name in ("model.json", "model.yaml"):
        ff.save(model, tmp_path / name)
        assert ff.load(tmp_path / name) == model
    with ff.Database(tmp_path / "store.db") as store:
        store.save(model, "Sensors")
        assert store.load("Sensors") == model


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("failures: {down: 'priority_and(x, other)'}", "is a class"),
        ("failures: {down: not x}", "is a class"),
        ("failures: {down: {when: x, delay: exp(1)}}", "is a class"),
        ("failures: {down: {paths: in -> x -> out}}", "is a class"),
        ("dependencies: {cut: {trigger: other, dependents: x}}", "is a class"),
        ("common_causes: {both: {members: [x, other], beta: 0.1}}", "no common cause"),
        ("house_events: {'x#2': true}", "already that of an event"),
    ],
)
def test_a_class_cannot_stand_for_one_event(rest, cause):
    with pytest.raises(ff.InputError, match=cause):
        sensors(rest)

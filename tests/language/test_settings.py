"""Which parts a setting reaches. All faults are in series, so the MTTF is 1 over the sum of rates."""

import pytest

import faultflow as ff
from tests.support.comparing import near

PLANT = """
types:
  Seal: {faults: {leaks: {rate: wear}}, failures: {stops: leaks}}
  Pump:
    parameters: {wear: %s}
    parts: {seal: Seal}
    failures: {stops: seal.stops}
  Big: {extends: Pump}
  Huge: {extends: Big}
  Special: {extends: Big, parameters: {wear: 5 /h}}
  Train:
    parts: {pump: {type: Big, count: 2}}
    failures: {stops: "any(pump[*].stops)"}
parts:
  pump: {type: Pump, count: 3}
  huge: Huge
  own: {type: Big, parameters: {wear: 7 /h}}
  special: Special
  train: {type: Train, count: 2}
failures:
  down: any(pump[*].stops, huge.stops, own.stops, special.stops, train[*].stops)
"""
FIXED = 5 + 7
"""The rates of the two parts that do not keep the default. Eight parts do."""
REACHED = {
    "pump.wear": 3,
    "pump[*].wear": 3,
    "huge.wear": 1,
    "train.pump.wear": 4,
    "train[2].pump.wear": 2,
    "train[*].pump.wear": 4,
    "train.pump[1].wear": 2,
    "Pump.wear": 8,
    "Big.wear": 5,
    "Huge.wear": 1,
}


@pytest.fixture
def plant(written):
    return lambda default="1 /h": written(PLANT % default, "plant.yaml")


@pytest.mark.parametrize(("name", "reached"), REACHED.items())
def test_every_way_to_set_a_parameter_reaches_the_same_parts(plant, name, reached):
    expected = 1 / (FIXED + 8 + 2 * reached)
    assert ff.mttf(ff.load(plant(), parameters={name: "72 /d"})).mttf == near(expected)
    model = ff.load(plant())
    assert ff.sweep(model, {name: ["72 /d"]}, measure="mttf").values[0] == near([expected])
    with pytest.raises(ff.InputError, match="a rate is needed"):
        model.with_parameters({name: "3 h"})


@pytest.mark.parametrize("name", ["pump.wear", "Big.wear"])
def test_a_stored_model_can_be_optimized_by_these_names(plant, name, tmp_path):
    with ff.Database(tmp_path / "store.db") as store:
        store.save(ff.load(plant()), "Plant")
        model = store.load("Plant")
    found = ff.optimize(model, {name: ("48 /d", "72 /d")}, maximize="mttf")
    assert found.measures["mttf"] == near(1 / (FIXED + 8 + REACHED[name]), rel=1e-3)


@pytest.mark.parametrize(
    ("settings", "added"),
    [
        ({"pump[2].wear": 11, "pump.wear": 2}, 10 + 2),
        ({"pump[2].wear": 11, "pump[*].wear": 2}, 10 + 2),
        ({"Huge.wear": 11, "Pump.wear": 2}, 10 + 7),
    ],
)
def test_the_narrower_setting_wins(plant, settings, added):
    assert ff.mttf(ff.load(plant(), parameters=settings)).mttf == near(1 / (FIXED + 8 + added))


@pytest.mark.parametrize("name", ["pump.wear", "Big.wear"])
def test_the_parts_that_are_not_set_stay_uncertain_together(plant, name):
    model = ff.load(plant('{value: 1, uncertainty: "uniform(2, 2.000001)"}'), parameters={name: 3})
    found = ff.uncertainty(model, measure="mttf", samples=4, seed=1)
    assert found[50] == near([1 / (FIXED + 16 + REACHED[name])], rel=1e-5)


@pytest.mark.parametrize("name", ["pump.wear", "Big.wear", "Pump.wear"])
def test_a_law_around_the_value_follows_the_setting(plant, name):
    default = '{value: 1, uncertainty: "uniform(2 * wear, 2.000001 * wear)"}'
    model = ff.load(plant(default), parameters={name: 3})
    found = ff.uncertainty(model, measure="mttf", samples=4, seed=1)
    assert found[50] == near([1 / (FIXED + 16 + 4 * REACHED[name])], rel=1e-5)


@pytest.mark.parametrize("name", ["row.size", "Long.size"])
def test_these_names_can_change_a_count_as_the_file_is_read(written, name):
    text = """
    types:
      Row: {parameters: {size: 1}, faults: {cell: {rate: 1, count: size}}}
      Long: {extends: Row}
    parts: {row: {type: Long, count: 2}, other: Row}
    failures: {down: "any(row[*].cell, other.cell)"}
    """
    model = ff.load(written(text, "rows.yaml"), parameters={name: 3})
    assert ff.mttf(model).mttf == near(1 / 7)


def test_a_name_that_reaches_nothing_is_refused(plant):
    with pytest.raises(ff.InputError, match="has no parameter"):
        ff.load(plant(), parameters={"pump.seal.wear": 3})
